import pytest

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from qc.protocol import marks
from tests.builders import VALUES, assessed, fieldwork_of, interview, record

RISING = VALUES[::-1]
SAME = [0.5] * 10
MILD_AS_WORST = [0.4, 1, 1, 0.9, 0.8, 0.3, 0.2, 0.1, 0, 0.4]


def reason(rows, *decisions, **sections):
    return assessed(rows, *decisions, **sections).interviews["excluded"].fillna("in").tolist()


@pytest.mark.parametrize(
    ("answers", "belgium", "netherlands", "england"),
    [
        ({}, "in", "in", "in"),
        ({"values": RISING}, "positive_slope", "in", "worst_not_below_mild"),
        ({"values": SAME}, "all_same", "all_same", "all_same"),
        ({"values": MILD_AS_WORST}, "mild_equals_worst", "in", "worst_not_below_mild"),
        ({"understood": "no"}, "in", "not_understood", "in"),
    ],
)
def test_each_profile_has_its_reasons(answers, belgium, netherlands, england):
    expected = {"belgium": belgium, "netherlands": netherlands, "england": england, "eqvt": "in"}
    for profile, why in expected.items():
        assert reason(interview(**answers), sample={"profile": profile}) == [why]


def test_a_study_can_list_its_own_reasons():
    rows = interview("R1", values=RISING) + interview("R2", values=SAME)
    assert reason(rows, sample={"reasons": ["all_same"]}) == ["in", "all_same"]


@pytest.mark.parametrize(
    ("profile", "choices"), [("belgium", 0), ("netherlands", 7), ("england", 7)]
)
def test_only_belgium_removes_the_choices_of_an_implausible_respondent(profile, choices):
    assert len(assessed(interview(values=SAME), sample={"profile": profile}).sample.dce) == choices


@pytest.mark.parametrize(("profile", "values"), [("belgium", 10), ("eqvt", 9)])
def test_only_eqvt_removes_values_marked_in_the_feedback_module(profile, values):
    rows = interview()
    rows[3]["feedback_marked"] = "yes"
    assert len(assessed(rows, sample={"profile": profile}).sample.ctto) == values


def test_a_flag_removes_an_interview_only_with_drop_flagged():
    assert reason(record("F.")) == ["in", "in"]
    assert reason(record("F."), protocol={"drop_flagged": True}) == ["flagged", "in"]


def test_a_repeated_person_counts_only_against_an_interview_that_is_still_in():
    assert reason(record("..", person_id="P")) == ["in", "person_id"]
    assert reason(record("p.", person_id="P")) == ["pilot", "in"]


def test_a_decision_keeps_an_interview_that_a_rule_removes():
    found = reason(record("FFFF......"), Decision(kinds.KEEP_INTERVIEW, "A5"))
    assert found == ["block_failed"] * 4 + ["in"] + ["block_failed"] * 5


def test_a_constructed_study_has_belgiums_flow():
    answers = [RISING] * 2 + [SAME] * 15 + [MILD_AS_WORST] * 4 + [VALUES] * 895
    rows = [
        row
        for n, values in enumerate(answers)
        for row in interview(f"R{n}", f"I{n % 22}", values=values, person_id=f"P{min(n, 912)}")
    ]
    sample = assessed(rows).sample
    assert sample.flow.tail(5).to_numpy().tolist() == [
        ["block_failed", 0, 916],
        ["person_id", 3, 913],
        ["positive_slope", 2, 911],
        ["all_same", 15, 896],
        ["mild_equals_worst", 4, 892],
    ]
    assert (len(sample.ctto), len(sample.dce)) == (8920, 6244)


@pytest.mark.parametrize(
    ("last_four", "censored"),
    [
        ([0.2, 0.1, 0, -1], ["", "", "", "left -1"]),
        ([0.2, 0.1, 0, 0], ["", "", "left 0", "left 0"]),
        ([0.2, 0.1, 0.1, 0], ["", "", "", ""]),
        ([0.2, -0.5, -1, 0], ["", "left 0", "left 0", "left 0"]),
        ([1, 0.1, -0.5, 0], ["right 1", "", "", ""]),
    ],
)
def test_englands_censoring(last_four, censored):
    found = marks.censoring(fieldwork_of(interview(values=VALUES[:6] + last_four))).tail(4)
    assert [side and f"{side} {at:g}" for side, at in found.to_numpy()] == censored


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ({}, [False, False, False]),
        ({"values": [0.2, *VALUES[1:]]}, [False, False, False]),
        ({"values": [0.15, *VALUES[1:]]}, [False, True, False]),
        ({"values": [*VALUES[:9], 0.3]}, [True, False, False]),
        ({"choices": "BABABAB"}, [False, False, True]),
    ],
)
def test_the_dutch_marks(answers, expected):
    assert assessed(interview(**answers)).marks.iloc[0].tolist() == expected
