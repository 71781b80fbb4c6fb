import datetime as dt

import pytest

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
