import datetime as dt

import pytest

from qc.analysis.alerts import is_raised
from qc.simulate import demo_team
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import assessed


def test_a_careful_team_comes_within_three_points_of_belgium():
    export = simulate([Interviewer(f"I{n}", 100) for n in range(10)], seed=1)
    values = export.loc[export["task"] == "ctto", "value"]
    belgium = {-1: 0.091, -0.5: 0.028, 0: 0.036, 0.5: 0.074, 0.95: 0.099, 1: 0.095}
    assert {spike: (values == spike).mean() for spike in belgium} == pytest.approx(
        belgium, abs=0.03
    )
    assert (values < 0).mean() == pytest.approx(0.252, abs=0.03)


def test_a_seed_gives_one_export():
    team = [Interviewer("A", 5)]
    assert simulate(team, 1).equals(simulate(team, 1))
    assert not simulate(team, 1).equals(simulate(team, 2))


@pytest.mark.parametrize(
    ("habit", "rule"), [("rushes", "wheelchair_short"), ("skips_lead_time", "wtd_not_explained")]
)
def test_a_habit_breaks_its_rule_until_the_retraining(habit, rule):
    on = dt.date(2026, 3, 15)
    found = assessed(simulate([Interviewer("A", 60, habit=habit, retrained=on)], 1)).interviews
    flagged = (found[rule] == "flag").groupby(found["started"].dt.date < on).mean()
    assert flagged[True] > 0.8
    assert flagged[False] < 0.2


@pytest.fixture(scope="module")
def varied():
    regions = ["North"] * 6 + ["South"] * 4 + ["Centre"] * 2
    team = [Interviewer(f"I{n}", 80, region=region) for n, region in enumerate(regions)]
    return simulate(team, seed=1, varied=True)


def test_a_varied_team_differs_as_much_as_published_ones(varied):
    assert 0.013 < assessed(varied).variance_share < 0.067
    means = varied[varied["task"] == "ctto"].groupby("region")["value"].mean()
    assert means["South"] + 0.05 < means["North"] < means["Centre"] - 0.05
    assert set(varied.groupby("cluster")["interview"].nunique()) == {10}


def test_a_varied_team_takes_the_published_times(varied):
    assert 35 < varied["interview_seconds"].mean() / 60 < 49
    times = varied.groupby("task")["seconds"].agg(["mean", "std"])
    assert 60 < times["mean"]["ctto"] < 84
    assert 43 < times["std"]["ctto"] < 116
    assert 39 < times["mean"]["dce"] < 51
    assert 30 < times["std"]["dce"] < 60
    examples = varied[varied["task"] == "wheelchair"].groupby("interview")["moves"].sum()
    assert 30 < examples.mean() < 40


def test_the_demos_planted_habit_is_the_only_one_found():
    export = demo_team.export(demo_team.review_dates(dt.date(2026, 6, 1)))
    found = assessed(export).variation
    assert set(found.loc[found["established"] == "yes", "interviewer"]) == {"I05"}
    assert set(found.loc[is_raised(found), "interviewer"]) <= {"I05", "I07"}
