import pytest

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from tests.builders import assessed, record, retrained


def judged(flags, *decisions, **protocol):
    compliance = assessed(record(flags), *decisions, protocol=protocol).compliance
    status, strikes = compliance.interviewers.loc["A", ["status", "strikes"]]
    return " ".join(compliance.blocks["verdict"]), status, strikes


@pytest.mark.parametrize(
    ("flags", "verdicts", "status", "strikes"),
    [
        ("FFF.......", "pass", "active", 0),
        ("FFFF......", "fail", "retrain", 1),
        ("FFF?......", "undetermined", "active", 0),
        ("FFFF", "failing", "retrain", 0),
        ("FFF??", "open", "active", 0),
        ("FFFF...... ..........", "fail pass", "active", 1),
        ("FFFF...... ????......", "fail undetermined", "retrain", 1),
        ("FFFF...... .......... FFFFF.....", "fail pass fail", "excluded", 2),
        ("PPPPP ..........", "pass", "active", 0),
    ],
)
def test_blocks_give_verdicts_strikes_and_a_status(flags, verdicts, status, strikes):
    assert judged(flags) == (verdicts, status, strikes)


def test_a_due_retraining_closes_the_open_block():
    assert judged("FFFF. ...", retrained(6)) == ("fail open", "active", 1)
    assert judged("FFFF...... .. ...", retrained(13)) == ("fail pass open", "active", 1)


def test_a_refresher_changes_no_block():
    assert judged("F.... .....", retrained(6)) == ("pass", "active", 0)


def test_a_block_that_fails_before_the_retraining_is_no_second_strike():
    assert judged("FFFF...... FFFF...... ..", retrained(21)) == ("fail fail open", "active", 1)


@pytest.mark.parametrize(
    ("variant", "flags", "expected"),
    [
        ({"comparison": "more_than"}, "FFFF......", ("pass", "active", 0)),
        ({"block_size": 5}, "FF... ..", ("fail open", "retrain", 1)),
        ({"threshold": 0.3}, "FFF.......", ("fail", "retrain", 1)),
        ({"strikes": 1}, "FFFF......", ("fail", "excluded", 1)),
        ({"judge": "first_block"}, ".......... FFFFF.....", ("pass not_judged", "active", 0)),
        ({"judge": "first_block"}, "FFFF...... FFFFF.....", ("fail fail", "excluded", 2)),
    ],
)
def test_national_variants_are_settings(variant, flags, expected):
    assert judged(flags, **variant) == expected


def test_an_excluded_interview_counts_in_its_block_and_a_voided_one_does_not():
    assert judged("FFFF......", Decision(kinds.EXCLUDE_INTERVIEW, "A1"))[0] == "fail"
    assert judged("FFFF......", Decision(kinds.VOID_INTERVIEW, "A1"))[0] == "open"


def test_undated_interviews_follow_their_ids_as_numbers():
    blocks = assessed(record("." * 11, started=None)).interviews["block"]
    assert blocks[blocks == 2].index.tolist() == ["A11"]


@pytest.mark.parametrize(
    ("flags", "gate", "early"),
    [
        ("ppppp ..", "cleared", 0),
        ("pppp ..", "not_cleared", 2),
        ("PPppp", "not_cleared", 0),
        ("PPPppppppp", "cleared", 0),
        ("PPPPP pppppppp", "cleared", 0),
        (".. ppppp .", "cleared", 2),
        ("ppppP P ..", "not_cleared", 2),
    ],
)
def test_the_pilot_gate(flags, gate, early):
    result = assessed(record(flags))
    assert result.compliance.interviewers.loc["A", ["pilot_gate", "before_clearance"]].tolist() == [
        gate,
        early,
    ]
    assert len(result.sample.valid) == flags.count(".")


def test_pilots_that_could_not_be_checked_clear_nobody():
    rows = record("ppp") + record("??", first=4, phase="pilot")
    team = assessed(rows).compliance.interviewers
    assert team.loc["A", ["pilot_gate", "pilots_unknown"]].tolist() == ["not_cleared", 2]


def test_a_study_without_pilots_has_no_gate():
    team = assessed(record("...")).compliance.interviewers
    assert team["pilot_gate"].isna().all()
    assert team["before_clearance"].sum() == 0


def test_an_undated_pilot_does_not_make_all_fieldwork_early():
    undated = record("p", first=30, started=None)
    result = assessed(record("pppp...") + undated)
    gate = result.compliance.interviewers.loc["A", ["pilot_gate", "before_clearance"]]
    assert gate.tolist() == ["cleared", 0]
