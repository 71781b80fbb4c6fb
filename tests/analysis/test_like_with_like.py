"""Alerts in teams as they really work: in regions, in clusters, and in threes."""

import numpy as np
import pandas as pd
import pytest

from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.wording.analysis import comparison_note
from tests.builders import assessed, record

HABITS = {
    "to 0": lambda value: value.mask(value < 0, 0),
    "to −1": lambda value: value.mask(value < 0, -1),
    "to −0.5": lambda value: value.mask(value < 0, -0.5),
    "to 0.5": lambda value: value.mask(value.between(0.3, 0.7), 0.5),
    "whole years": lambda value: (value * 10).round() / 10,
    "to 1": lambda value: value.mask(value >= 0.6, 1),
    "lower": lambda value: (value - 0.3).clip(lower=-1),
    "just below 0": lambda value: value.mask(value.between(0, 0.3), value - 0.35),
    "below 0": lambda value: value.mask(value.between(0, 0.75), -0.25),
}


def team(size, each=60, seed=1):
    rows = simulate([Interviewer(f"I{n}", each, pace=1) for n in range(size)], seed)
    return rows.drop(columns="region")


def altered(rows, habit, *who):
    theirs = rows["interviewer"].isin(who) & (rows["task"] == "ctto")
    return rows.assign(value=rows["value"].mask(theirs, HABITS[habit](rows["value"])))


def whose(rows, column="alert"):
    table = assessed(rows).variation
    return set(table.loc[table[column] == "yes", "interviewer"])


def with_three_apart(field):
    rows = altered(team(8), "lower", "I0", "I1", "I2")
    return rows.assign(**{field: np.where(rows["interviewer"] < "I3", "Low", "High")})


@pytest.mark.parametrize("field", ["region", "language", "mode"])
def test_interviewers_are_not_accused_of_where_or_how_they_work(field):
    rows = with_three_apart(field)
    assert whose(rows.drop(columns=field), "established")
    assert not whose(rows) | whose(rows, "team_split")
    assert f"of the same {field}." in comparison_note(assessed(rows))


def test_a_region_is_the_same_in_any_case_and_with_a_hyphen():
    rows = with_three_apart("region").replace("Low", "Low lands")
    rows.loc[rows["interviewer"] == "I0", "region"] = "LOW-LANDS"
    assert assessed(rows).variation["confounded_with"].isna().all()


def test_without_such_columns_the_assumption_is_stated():
    assert "assume that all interviewers meet" in comparison_note(assessed(team(3, each=10)))


@pytest.mark.parametrize("steerer", ["I0", "I7"])
def test_a_steerer_is_found_among_the_colleagues_of_their_region(steerer):
    rows = altered(with_three_apart("region"), "to 0", steerer)
    assert whose(rows) == whose(rows, "established") == {steerer}


def test_the_teams_figure_is_that_of_the_same_region():
    found = assessed(with_three_apart("region")).variation.query("indicator == 'mean_value'")
    assert (found["adjusted"] - found["team"]).abs().max() < 0.15
    assert found["team"].max() - found["team"].min() > 0.25


def each_alone(rows):
    return rows.assign(region="Land of " + rows["interviewer"])


def test_what_a_lone_interviewers_region_could_explain_is_at_most_to_be_watched():
    rows = altered(altered(team(8, each=120), "lower", "I0"), "lower", "I0")
    assert whose(rows, "established") == {"I0"}
    found = assessed(each_alone(rows)).variation.set_index(["interviewer", "indicator"])
    mean = found.loc["I0", "mean_value"]
    assert mean[["alert", "established", "confounded_with"]].tolist() == [
        "yes",
        "no",
        "region Land of I0",
    ]
    assert not (found["established"] == "yes").any()


@pytest.mark.parametrize("habit", ["to 0", "to 0.5", "to −1"])
def test_a_heap_that_no_region_would_explain_is_established(habit):
    assert whose(each_alone(altered(team(8), habit, "I0")), "established") == {"I0"}


def test_a_few_interviews_elsewhere_do_not_hide_what_happens_in_ones_own_region():
    rows = altered(team(8), "to 0", "I0").assign(region="Mainland")
    at_home = rows.loc[rows["interviewer"] == "I0", "interview"].unique()[4:]
    rows.loc[rows["interview"].isin(at_home), "region"] = "Islands"
    assert whose(rows, "established") == {"I0"}


def partly_on_the_islands(habit, *, shown_there=True, when=slice(30, None)):
    """I0 holds 60 of 90 interviews where nobody else works, and has the habit in one part."""
    rows = team(6, each=90)
    there = rows["interview"].isin(
        rows.loc[rows["interviewer"] == "I0", "interview"].unique()[when]
    )
    values = rows["value"].mask(there == shown_there, altered(rows, habit, "I0")["value"])
    return rows.assign(value=values, region=np.where(there, "Islands", "Mainland"))


def row_of(rows, who, indicator):
    return assessed(rows).variation.set_index(["interviewer", "indicator"]).loc[who, indicator]


@pytest.mark.parametrize("when", [slice(30, None), slice(60)], ids=["later", "earlier"])
def test_a_heap_is_found_in_the_part_of_a_record_that_nobody_shares(when):
    rows = partly_on_the_islands("to 0", when=when)
    assert whose(rows) == whose(rows, "established") == {"I0"}
    heap = row_of(rows, "I0", "at_0")
    assert heap[["part", "interviews", "confounded_with"]].tolist() == [
        "alone",
        60,
        "region Islands",
    ]
    assert heap["team"] < 0.06 < 0.15 < heap["adjusted"]
    assert "I0 works partly" in comparison_note(assessed(rows))


def test_the_part_that_colleagues_share_is_compared_with_theirs_and_blamed_on_no_region():
    heap = row_of(partly_on_the_islands("to 0", shown_there=False), "I0", "at_0")
    assert heap[["established", "part", "interviews"]].tolist() == ["yes", "shared", 30]
    assert pd.isna(heap["confounded_with"])


def test_moving_to_a_region_with_lower_values_establishes_nothing():
    assert not whose(partly_on_the_islands("lower"), "established")


def test_two_people_are_too_few_to_compare_even_if_one_works_partly_alone():
    rows = partly_on_the_islands("to 0").query("interviewer < 'I2'")
    assert assessed(rows).variation["alert"].isna().all()


def test_a_clusters_interviews_are_not_taken_as_independent():
    rows = team(12, each=40)
    place = rows.groupby("interviewer")["interview"].rank(method="dense").sub(1) // 10
    cluster = rows["interviewer"] + " " + place.astype(str)
    codes, places = pd.factorize(cluster)
    offsets = np.random.default_rng(0).choice([-0.4, 0], len(places))
    rows["value"] = (rows["value"] + offsets[codes]).clip(-1, 1)
    assert whose(rows)
    assert not whose(rows.assign(cluster=cluster))
    assert whose(altered(rows.assign(cluster=cluster), "to 0", "I0"), "established") == {"I0"}


@pytest.mark.parametrize("habit", ["to 0", "to 0.5", "to −1", "to −0.5", "to 1"])
@pytest.mark.parametrize(("size", "steering"), [(3, 1), (3, 2), (5, 3), (6, 3)])
def test_the_steerers_are_alerted_however_many_they_are(habit, size, steering):
    steerers = {f"I{n}" for n in range(steering)}
    found = assessed(altered(team(size), habit, *steerers)).variation
    assert set(found.loc[found["alert"] == "yes", "interviewer"]) == steerers
    assert not (found["team_split"] == "yes").any()


def test_the_same_holds_for_three_in_one_region_of_a_larger_team():
    rows = altered(with_three_apart("region"), "to 0", "I0", "I1")
    assert whose(rows) == {"I0", "I1"}


@pytest.mark.parametrize("rounding", [["I0"], ["I0", "I1"]])
def test_where_only_the_head_count_points_to_someone_the_team_is_split(rounding):
    rows = altered(team(3), "whole years", *rounding)
    rows["value"] = rows["value"].replace(1, 0.9)  # Or the share at 1 would leave its usual range.
    assert whose(rows, "team_split")
    assert not whose(rows)


def latest_of(rows, who, count):
    return rows["interview"].isin(
        rows.loc[rows["interviewer"] == who, "interview"].unique()[-count:]
    )


def test_a_run_without_some_value_in_the_latest_interviews_splits_nobody():
    rows = altered(team(3, each=300), "whole years", "I0", "I1", "I2")
    rows.loc[latest_of(rows, "I0", 10) & (rows["value"].abs() < 0.9), "value"] += 0.05
    assert not whose(rows, "team_split")


def test_the_last_one_left_to_compare_with_stays_even_if_they_have_changed():
    rows = altered(altered(team(3), "to 0", "I0", "I1"), "to 0.5", "I0", "I1")
    rows.loc[latest_of(rows, "I2", 20) & (rows["value"] < 0), "value"] = 0
    found = assessed(rows).variation.query("indicator == 'wtd' and alert == 'yes'")
    assert set(found["interviewer"]) == {"I0", "I1"}


def test_in_a_team_of_six_the_head_count_is_enough():
    rows = altered(team(6), "whole years", "I0")
    assert (whose(rows), whose(rows, "team_split")) == ({"I0"}, set())


def test_beside_someone_with_far_too_many_values_below_0_the_others_do_not_have_too_few():
    assert whose(altered(team(3), "below 0", "I0", "I1")) == {"I0", "I1"}
    assert whose(altered(team(3), "below 0", "I0")) == {"I0"}


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.slow("random trial")
def test_a_usual_share_below_0_is_not_too_few_beside_two_who_push_for_more(seed):
    rows = altered(team(3, each=100, seed=seed), "just below 0", "I1", "I2")
    assert row_of(rows, "I0", "wtd")["adjusted"] > 0.12
    assert "I0" not in whose(rows)
    assert whose(rows) | whose(rows, "team_split")


def test_a_share_just_outside_the_usual_range_is_not_too_few_either():
    rows = team(3, each=100)
    rows.loc[(rows["interviewer"] != "I0") & rows["value"].between(0.05, 0.1), "value"] = -0.25
    negative = rows.index[(rows["interviewer"] == "I0") & (rows["value"] < 0)]
    rows.loc[np.random.default_rng(0).permutation(negative)[170:], "value"] = 0.15
    assert 0.09 < row_of(rows, "I0", "wtd")["adjusted"] < 0.12
    assert "I0" in whose(rows, "team_split") - whose(rows)


def test_whoever_pushes_answers_below_0_is_no_yardstick_for_the_other_indicators():
    rows = team(3, each=300)
    rows.loc[(rows["interviewer"] == "I2") & rows["value"].between(0, 0.15), "value"] = -0.25
    assert row_of(rows, "I2", "wtd")["low"] < 0.41  # Not beyond the usual range.
    assert whose(rows) | whose(rows, "team_split") == {"I2"}
    first, second = (row_of(rows, who, "at_0_5") for who in ("I0", "I1"))
    assert first["team"] == pytest.approx(second["adjusted"])


def test_one_respondent_in_a_small_stratum_is_no_evidence():
    rows = record("." * 40, "A", mode="in person")
    rows += [row for n in range(400) for row in record(".", f"I{n % 8}", n, mode="in person")]
    rows += [row for who in ("I0", "I1", "I2") for row in record("." * 20, who, 500, mode="video")]
    for row in rows:
        if row["interview"] in ("I1510", "A1", "A2") and row["task"] == "ctto":
            row["value"] = 1
    assert not whose(rows) | whose(rows, "team_split")


@pytest.mark.parametrize("interviews", [9, 10])
def test_newcomers_make_no_majority_in_a_small_team(interviews):
    people = [Interviewer(f"I{n}", 70 if n < 3 else interviews, pace=1) for n in range(7)]
    rows = altered(simulate(people, 1).drop(columns="region"), "to 1", "I0", "I1")
    assert whose(rows) == {"I0", "I1"}


@pytest.mark.parametrize("written", [None, "Unknown", "-"])
@pytest.mark.parametrize("blank", ["at first", "for two"])
def test_blank_regions_are_not_taken_for_one_region(blank, written):
    rows = altered(team(8, each=100), "lower", "I0")
    rows["region"] = np.where(rows["interviewer"] == "I0", "West", "East")
    lacks = rows["started"] < "2026-04-15" if blank == "at first" else rows["interviewer"] < "I2"
    rows["region"] = rows["region"].mask(lacks, written)
    assert not whose(rows, "established") | whose(rows, "team_split")
    assert "The region is missing from" in comparison_note(assessed(rows))


def test_a_heap_that_a_whole_region_shares_reaches_the_agenda_as_a_split():
    rows = altered(team(8), "to 0.5", "I0", "I1")
    rows["region"] = np.where(rows["interviewer"] < "I2", "West", "East")
    assert (whose(rows), whose(rows, "team_split")) == (set(), {"I0", "I1"})
    assert not whose(altered(team(8), "to 0.5", *rows["interviewer"].unique()), "team_split")


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.slow("random trial")
def test_the_one_colleague_elsewhere_is_not_named_for_mirroring_such_a_heap(seed):
    rows = altered(team(3, seed=seed), "to 0", "I0", "I1")
    rows["region"] = np.where(rows["interviewer"] < "I2", "West", "East")
    assert (whose(rows), whose(rows, "team_split")) == (set(), {"I0", "I1"})


def test_a_usual_share_at_a_value_is_no_heap_beside_a_colleague_who_never_gets_it():
    rows = team(3, each=100)
    halves = (rows["task"] == "ctto") & (rows["value"] == 0.5)
    rows.loc[halves & (rows["interviewer"] != "I0"), "value"] = 0.55
    # A few more in the latest interviews, as chance gives now and then.
    rows.loc[latest_of(rows, "I0", 10) & rows["value"].between(0.4, 0.6), "value"] = 0.5
    assert (whose(rows), whose(rows, "team_split")) == (set(), {"I0"})
