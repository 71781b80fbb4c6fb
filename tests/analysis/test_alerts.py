import datetime as dt
from dataclasses import replace

import pandas as pd
import pytest

from qc.domain.decisions import Decision, Kind
from qc.simulate.export import simulate
from qc.simulate.interviewers import Interviewer
from tests.builders import STATES, VALUES, assessed, interview


def team(*odd, size=10, interviews=30):
    careful = [Interviewer(f"I{n}", interviews) for n in range(size - len(odd))]
    return simulate([*careful, *odd], seed=3)


def alerted(result):
    found = result.variation.query("alert == 'yes'")
    return {who: set(own["indicator"]) for who, own in found.groupby("interviewer")}


def test_indicators_are_plain_shares_of_values_or_interviews():
    rows = interview("R1", values=[1, 0.95, 0.5, 0.5, 0, -0.5, -1, -1, 0.25, -0.5], choices="A" * 7)
    rows += interview("R2", values=[1] * 10)
    rows += interview("R3", values=VALUES, phase="pilot")
    found = assessed(rows).variation.set_index("indicator")
    expected = {"wtd": 4 / 20, "at_minus_1": 2 / 20, "at_minus_0_5": 2 / 20, "at_0": 1 / 20}
    expected |= {"at_0_5": 2 / 20, "at_1": 11 / 20, "minus_1_of_wtd": 2 / 4, "low_mild": 0}
    expected |= {"at_0_95_or_1": 12 / 20, "whole_years": 18 / 20, "mean_value": 10.2 / 20}
    halves = ["worst_not_lowest", "inconsistent", "few_values", "non_trader", "implausible"]
    expected |= dict.fromkeys([*halves, "dce_pattern"], 1 / 2)
    assert found["value"].dropna().to_dict() == pytest.approx(expected)
    assert found["alert"].isna().all()


def test_one_extreme_interviewer_neither_hides_another_nor_taints_the_rest():
    extreme = Interviewer("X", 120, habit="pushes_to_0")
    milder = Interviewer("Y", 40, habit="pushes_to_0", habit_share=0.6)
    found = alerted(assessed(team(extreme, milder)))
    assert found.keys() == {"X", "Y"}
    assert "at_0" in found["Y"]


def test_the_same_data_in_any_order_gives_the_same_alerts():
    rows = team(Interviewer("X", 30, habit="pushes_to_minus_1"))
    first, second = assessed(rows), assessed(rows.sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(first.variation, second.variation)
    assert alerted(first).keys() == {"X"}


def test_a_recent_change_shows_after_a_long_clean_record():
    late = Interviewer("X", 200, habit="pushes_to_0", habit_from=dt.date(2026, 5, 20))
    row = assessed(team(late)).variation.set_index(["interviewer", "indicator"]).loc["X", "at_0"]
    assert row["alert"] == "yes"
    assert row["latest"] in (10, 20)
    assert row["adjusted"] < row["upper_limit"] < row["latest_adjusted"]


def test_the_funnels_limits_agree_with_the_alerts():
    rows = team(
        Interviewer("X", 30, habit="pushes_to_0"), Interviewer("Y", 15, habit="pushes_to_minus_1")
    )
    found = assessed(rows).variation.dropna(subset="alert")
    found = found[found["latest"].isna()]
    outside = (found["adjusted"] > found["upper_limit"]) | (
        found["adjusted"] < found["lower_limit"]
    )
    assert outside.any()
    assert outside.equals(found["alert"] == "yes")
    assert found["adjusted"].between(found["low"], found["high"]).all()


def test_a_difference_must_be_large_enough_to_matter():
    rows = team(Interviewer("X", 30, habit="pushes_to_0"))
    assert "at_0" in alerted(assessed(rows))["X"]
    assert not alerted(assessed(rows, variation={"min_difference": 0.6}))


def test_too_few_interviews_or_peers_is_too_early_to_say():
    few = assessed(team(Interviewer("X", 9, habit="pushes_to_0"))).variation
    assert few.query("interviewer == 'X'")["alert"].isna().all()
    assert few.query("interviewer == 'I1'")["alert"].notna().any()
    assert assessed(team(size=2)).variation["alert"].isna().all()


def test_the_age_of_respondents_is_allowed_for():
    rows = team(Interviewer("X", 300, mean_age=80), interviews=150)
    row = assessed(rows).variation.set_index(["interviewer", "indicator"]).loc["X", "wtd"]
    assert abs(row["adjusted"] - row["team"]) < abs(row["value"] - row["team"]) / 2


def test_an_interviewer_who_alone_works_a_region_is_said_to():
    rows = team()
    rows.loc[rows["interviewer"] == "I1", "region"] = "Islands"
    found = assessed(rows).variation.dropna(subset="confounded_with")
    assert set(found["interviewer"] + ": " + found["confounded_with"]) == {"I1: region Islands"}


@pytest.mark.parametrize(("goes_on", "settled"), [(True, False), (False, True)])
def test_a_checked_alert_returns_only_if_later_interviews_show_it_again(goes_on, settled):
    odd = Interviewer("X", 80, habit="pushes_to_0")
    odd = odd if goes_on else replace(odd, retrained=dt.date(2026, 4, 20))
    check = Decision(Kind.CHECK_ALERT, "X", detail="at_0", interviews=60)
    row = (
        assessed(team(odd), check)
        .variation.set_index(["interviewer", "indicator"])
        .loc["X", "at_0"]
    )
    assert (row["alert"], row["checked"]) == ("yes", settled)


def test_indicators_by_block_show_the_effect_of_a_retraining():
    odd = Interviewer("X", 20, habit="pushes_to_0", retrained=dt.date(2026, 3, 18))
    blocks = assessed(team(odd)).by_block.query("interviewer == 'X'")
    assert blocks["wtd"].iloc[0] == 0
    assert blocks["wtd"].iloc[1] > 0.1


def test_an_interviewer_who_drew_harder_states_is_not_alerted_for_them():
    def answers(who, states, values):
        return [
            r for n in range(20) for r in interview(f"{who}{n}", who, states=states, values=values)
        ]

    hard = [
        "55554",
        "55545",
        "55455",
        "54555",
        "45555",
        "55544",
        "55445",
        "54455",
        "44555",
        "55555",
    ]
    rows = [row for who in "ABCDE" for row in answers(who, STATES, VALUES)]
    found = assessed(rows + answers("X", hard, [-0.5] * 10)).variation
    wtd = found.set_index(["interviewer", "indicator"]).loc["X", "wtd"]
    assert wtd["value"] == 1
    assert wtd["adjusted"] == pytest.approx(wtd["team"], abs=0.01)
    assert wtd["alert"] == "no"
