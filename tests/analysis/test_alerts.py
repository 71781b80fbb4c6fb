import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from qc.analysis import chance
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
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
    expected |= {"example_time": 200, "task_time": 40}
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
    check = Decision(kinds.CHECK_ALERT, "X", options={"indicator": "at_0"}, interviews=60)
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


def rows_of(result, who):
    return result.variation.set_index(["interviewer", "indicator"]).loc[who]


def test_an_alert_is_established_only_on_more_evidence():
    early, later = (
        rows_of(assessed(team(Interviewer("X", count, habit="pushes_to_0", habit_share=0.6))), "X")
        for count in (20, 80)
    )
    assert early.loc["at_0", ["alert", "established"]].tolist() == ["yes", "no"]
    assert later.loc["at_0", ["alert", "established"]].tolist() == ["yes", "yes"]
    assert later["established"].isna().equals(later["alert"].isna())
    assert (later.loc[later["established"] == "yes", "alert"] == "yes").all()


def test_the_boundary_holds_however_often_a_record_is_looked_at():
    counts = np.arange(1, 501)
    sums = np.random.default_rng(0).normal(size=(4000, len(counts))).cumsum(axis=1)
    surprise = np.maximum(sums, 0) ** 2 / (2 * counts)
    assert (
        0.02
        < (surprise > chance.boundary_for_a_whole_record(counts, 0.05)).any(axis=1).mean()
        < 0.05
    )
    assert (surprise > 1.645**2 / 2).any(axis=1).mean() > 0.3  # The bar of a single look.


def test_hurrying_inside_the_limits_is_an_alert_and_taking_longer_is_not():
    result = assessed(team(Interviewer("X", 40, pace=0.62), Interviewer("Y", 40, pace=1.8)))
    assert alerted(result).keys() == {"X"}
    quick = rows_of(result, "X").loc["task_time"]
    assert 30 < quick["adjusted"] < quick["lower_limit"] <= 0.77 * quick["team"]


def test_hurrying_that_the_rules_have_flagged_is_no_alert_as_well():
    rushed = Interviewer("X", 40, habit="rushes", retrained=dt.date(2026, 3, 1), pace=1)
    assert not {"example_time", "task_time"} & alerted(assessed(team(rushed))).get("X", set())


def test_a_drift_within_one_interviewer_is_measured_and_a_mending_is_not():
    midway = dt.date(2026, 3, 18)
    drifts = Interviewer("X", 80, habit="pushes_to_0", habit_from=midway)
    mends = Interviewer("Y", 80, habit="pushes_to_0", retrained=midway)
    found = assessed(team(drifts, mends)).variation.dropna(subset="drift")
    assert set(found["interviewer"]) == {"X"}
    assert found.set_index("indicator")["drift"]["at_0"] == pytest.approx(0.27, abs=0.1)


def test_a_habit_in_some_interviews_shows_by_rank_before_it_does_in_the_mean():
    rows = team(Interviewer("X", 20), interviews=20)
    some = rows["interview"].isin(rows.loc[rows["interviewer"] == "X", "interview"].unique()[::2])
    rows.loc[some, "value"] = (rows["value"] * 10).round() / 10
    found = rows_of(assessed(rows), "X").loc["whole_years"]
    assert (found["alert"], found["by_rank"]) == ("yes", True)


def test_an_interviewer_who_mends_and_later_relapses_comes_back():
    spells = [
        Interviewer("X", 20, dt.date(2026, 1, 5), dt.date(2026, 1, 30), habit="pushes_to_0"),
        Interviewer("X", 50, dt.date(2026, 2, 1), dt.date(2026, 4, 30)),
        Interviewer("X", 20, dt.date(2026, 5, 1), dt.date(2026, 5, 29), habit="pushes_to_0"),
    ]
    check = Decision(kinds.CHECK_ALERT, "X", options={"indicator": "at_0"}, interviews=20)
    assert assessed(team(*spells[:2]), check).open_alerts.query("indicator == 'at_0'").empty
    assert "at_0" in set(assessed(team(*spells), check).open_alerts["indicator"])


def test_inconsistencies_are_counted_before_and_after_the_feedback_module():
    odd = [0.2, *VALUES[1:]]  # The mild state lies below states that it dominates.
    rows = interview("R1", values=odd) + interview("R2", values=odd) + interview("R3")
    for row in rows:
        row["feedback_marked"] = (
            "yes" if (row["interview"], row.get("state")) == ("R1", "11112") else "no"
        )
    figures = assessed(rows).team_figures
    assert figures[["inconsistent", "inconsistent_after"]].tolist() == pytest.approx([2 / 3, 1 / 3])


def test_modes_are_compared_within_interviewers_or_not_at_all():
    rows = team(interviews=60)
    rows["mode"] = np.where(rows["interview"].str[-1].astype(int) % 2, "remote", "in person")
    rows["language"] = np.where(rows["interviewer"] < "I5", "nl", "fr")
    rows.loc[rows["mode"] == "remote", "value"] = (rows["value"] - 0.2).clip(lower=-1)
    found = assessed(rows).by_mode.set_index(["group", "indicator"])
    assert (
        found.loc["remote", "mean_value"]["low"]
        < -0.19
        < found.loc["remote", "mean_value"]["high"]
        < 0
    )
    assert found.loc["nl", "mean_value"][["interviews", "difference"]].fillna("").tolist() == [
        300,
        "",
    ]
    assert assessed(team()).by_mode.empty
