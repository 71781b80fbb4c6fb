import pytest

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from tests.builders import STATES, VALUES, assessed, interview


def outcome(rule, rows, *decisions, **protocol):
    return assessed(rows, *decisions, protocol=protocol).interviews[rule].iloc[0]


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (["no", "yes"], "pass"),
        ([None, "yes"], "pass"),
        (["no", "no"], "flag"),
        (["no", None], "unknown"),
        ([], "unknown"),
    ],
)
def test_the_lead_time_screen_must_be_shown_in_an_example(shown, expected):
    rows = interview(examples=[(100, answer) for answer in shown])
    assert outcome("wtd_not_explained", rows) == expected


@pytest.mark.parametrize(
    ("evidence", "expected"),
    [
        ({"wtd_moves": 2}, "pass"),
        ({"wtd_seconds": 5}, "pass"),
        ({"value": -0.2}, "pass"),
        ({"wtd_moves": 0}, "flag"),
        ({"value": 0}, "unknown"),
    ],
)
def test_moves_time_or_a_negative_value_tell_of_the_lead_time_screen(evidence, expected):
    rows = interview(examples=[(200, None)])
    rows[0] |= evidence
    assert outcome("wtd_not_explained", rows) == expected


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([90, 90], "pass"),
        ([90, 89.9], "flag"),
        ([180, None], "pass"),
        ([179, None], "unknown"),
        ([], "unknown"),
    ],
)
def test_the_examples_must_take_three_minutes_together(times, expected):
    rows = interview(examples=[(time, "yes") for time in times])
    assert outcome("wheelchair_short", rows) == expected


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([30] * 10, "pass"),
        ([30.1] * 9 + [29.1], "pass"),
        ([30] * 9 + [29], "flag"),
        ([30] * 9 + [None], "unknown"),
        ([34] * 9 + [None], "pass"),
    ],
)
def test_the_real_tasks_must_take_five_minutes_together(times, expected):
    assert outcome("ctto_short", interview(seconds=times)) == expected


@pytest.mark.parametrize(("worst", "expected"), [(0.25, "pass"), (0.3, "flag")])
def test_55555_may_not_be_half_a_point_above_the_lowest_value(worst, expected):
    assert outcome("worst_inconsistent", interview(values=[*VALUES[:9], worst])) == expected


def test_unconscious_takes_part_in_no_rule_or_count():
    rows = interview(states=[*STATES, "unconscious"], values=[*VALUES, -1], seconds=[30] * 10 + [0])
    assert outcome("flagged", rows) == "no"
    nine = interview(states=[*STATES[:9], "unconscious"])
    assert outcome("excluded", nine) == "incomplete"


def test_a_waived_flag_and_a_rule_that_is_off_flag_nothing():
    rushed = interview(seconds=10)
    assert outcome("flagged", rushed) == "yes"
    assert (
        outcome("flagged", rushed, Decision(kinds.WAIVE_FLAG, "R1", options={"rule": "ctto_short"}))
        == "no"
    )
    assert outcome("flagged", rushed, rules=["wheelchair_short"]) == "no"
