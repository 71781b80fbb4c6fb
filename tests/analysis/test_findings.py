import datetime as dt

import pandas as pd
import pytest

from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.wording.analysis import word_findings
from tests.builders import assessed, interview, record


@pytest.fixture(scope="module")
def careful():
    return simulate([Interviewer(f"I{n}", 100) for n in range(10)], seed=5)


def found(rows, kind, **sections):
    result = assessed(rows, **sections)
    table = word_findings(result.findings, result.settings).query("kind == @kind").fillna("")
    return table[["interviewer", "interview", "other_interview"]].to_numpy().tolist()


def pairs(rows):
    return [pair[1:] for pair in found(rows, "same_answers")]


def with_copy(rows, change=lambda tasks: tasks):
    tasks = rows[(rows["interview"] == "R0002") & (rows["task"] == "ctto")]
    return pd.concat([rows, change(tasks.assign(interview="X", person_id="other"))])


def test_a_thousand_careful_interviews_give_no_finding(careful):
    assert assessed(careful).findings.empty


@pytest.mark.parametrize(
    "change",
    [
        lambda tasks: tasks,
        lambda tasks: tasks.assign(value=tasks["value"].mask(tasks["order"] <= 2, -0.95)),
        lambda tasks: tasks.assign(order=11 - tasks["order"]),
        lambda tasks: tasks[:9],
    ],
    ids=["exact", "two values changed", "another order", "a task missing"],
)
def test_a_copy_is_found_exact_or_nearly(careful, change):
    assert pairs(with_copy(careful, change)) == [["R0002", "X"]]


def test_two_non_traders_are_a_finding_only_if_their_order_matches(careful):
    rows = careful.assign(value=careful["value"].mask(careful["interview"] == "R0002", 1))
    assert pairs(with_copy(rows)) == [["R0002", "X"]]
    assert pairs(with_copy(rows, lambda tasks: tasks.assign(order=11 - tasks["order"]))) == []


def test_an_export_sorted_by_state_makes_no_evidence_of_order(careful):
    rows = careful.assign(value=careful["value"].mask(careful["interview"] == "R0002", 1))
    assert pairs(with_copy(rows).drop(columns="order").sort_values("state")) == []


def test_one_person_id_twice_is_found_without_showing_it():
    rows = record("..", person_id="secret")
    assert found(rows, "same_person") == [["A", "A1", "A2"]]
    assert "secret" not in assessed(rows).findings.to_csv()


@pytest.mark.parametrize(
    ("second", "who", "overlaps"),
    [("09:05", "A", True), ("09:10", "A", False), ("09:05", "B", False)],
)
def test_one_interviewers_interviews_cannot_overlap(second, who, overlaps):
    rows = interview("R1", started="2026-01-05 09:00") + interview(
        "R2", who, started=f"2026-01-05 {second}"
    )
    assert found(rows, "overlap") == [["A", "R1", "R2"]] * overlaps


def test_dates_without_times_never_overlap():
    assert found(record("..", started="2026-01-05"), "overlap") == []


def test_dates_in_the_future_or_before_fieldwork():
    rows = record("p... .", imported="2026-01-03 12:00")
    assert found(rows, "future_date") == [["A", "A5", ""]]
    start = {"fieldwork_start": dt.date(2026, 1, 3)}
    assert found(rows, "before_fieldwork", study=start) == [["A", "A2", ""]]


def test_a_timer_left_running():
    assert found(interview(seconds=[40] * 9 + [5000]), "timer_running") == [["A", "R1", ""]]


def test_dce_patterns_are_a_finding_only_beyond_chance():
    def patterned(count):
        return record("." * count, choices="A" * 7) + record("." * (20 - count), first=30)

    assert found(patterned(2), "dce_patterns") == []
    assert found(patterned(6), "dce_patterns") == [["A", "", ""]]


def test_speeding_through_the_choices(careful):
    quick = (careful["interviewer"] == "I3") & (careful["task"] == "dce")
    assert found(careful.assign(seconds=careful["seconds"].mask(quick, 2)), "speeding") == [
        ["I3", "", ""]
    ]


def test_times_that_bunch_just_above_a_limit():
    rows = record("." * 12, examples=[(91, "no"), (92, "yes")]) + record(
        "." * 12, "B", examples=[(400, "yes")]
    )
    assert found(rows, "bunching") == [["A", "", ""]]
    assert assessed(rows).times["wheelchair_just_above"].tolist() == [12, 0]
