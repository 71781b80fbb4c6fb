import shlex

import pytest

from qc import QcError
from tests.builders import day, interview, load, qc_in_process, record, snapshot


@pytest.fixture
def failed(any_study):
    load(any_study, record("FFFF...... ..."))
    return any_study


@pytest.mark.parametrize(
    ("kind", "subject", "consequence"),
    [
        ("exclude-interview", "A11", "1 interview leaves the sample."),
        ("exclude-interviewer", "A", "3 interviews leave the sample."),
        ("keep-interview", "A5", "1 interview joins the sample."),
        ("waive-flag", "A1", "10 interviews join the sample."),
        ("relabel-pilot", "A1", "A’s block 1 goes from failed to passed."),
        ("void-interview", "A1", "A’s status goes from due for retraining to active."),
        ("left", "A", "A leaves the team and its agenda."),
    ],
)
def test_a_decision_states_its_consequence_and_can_be_undone(failed, kind, subject, consequence):
    before = snapshot(failed)
    assert consequence in failed.decide(kind, subject, reason="Because", by="manager")
    failed.decide("undo", 1, reason="A slip")
    assert snapshot(failed) | {"decisions": ""} == before | {"decisions": ""}
    log = failed.decisions()
    assert log["kind"].tolist() == [kind, "undo"]
    assert log.loc[0, ["who", "reason", "in_force"]].tolist() == ["manager", "Because", False]


@pytest.mark.parametrize(
    ("kind", "subjects", "details", "message"),
    [
        ("exclude-interview", ["A1", "a12"], {}, "no interview “a12”. Did you mean “A12”?"),
        ("exclude-interview", ["A"], {}, "“A” is an interviewer"),
        ("left", ["AA"], {}, "no interviewer “AA”. Did you mean “A”?"),
        ("waive-flag", ["A5"], {}, "no flag to waive"),
        ("waive-flag", ["A1"], {"rule": "ctto_shrot"}, "Did you mean “ctto_short”?"),
        ("retrained", ["A"], {}, "needs its date"),
        ("retrained", ["A"], {"on": "2126-01-01"}, "in the future"),
        ("retrained", ["A"], {"on": "1/2/2026"}, "not a date"),
        ("check-alert", ["A"], {}, "no alert"),
        ("check-finding", ["F1"], {}, "no finding"),
        ("reassign", ["A1"], {}, "Say who held"),
        ("reassign", ["A1"], {"to": "AA"}, "Did you mean “A”?"),
        ("reassign", ["A1"], {"to": "A"}, "A’s interview already"),
        ("relabel-pilot", ["A"], {"before": "2026-01-01"}, "no interview dated before"),
        ("accept-early", ["A"], {}, "no field interviews from before clearance"),
        ("close", ["A"], {}, "takes no id"),
        ("left", ["A"], {"to": "B"}, "takes no to; only reassign"),
        ("undo", [7], {}, "no decision 7"),
        ("left", ["A"], {"reason": " "}, "Give a reason"),
    ],
)
def test_a_decision_that_cannot_stand_changes_nothing(study, kind, subjects, details, message):
    load(study, record("FFFF...... ..."))
    with pytest.raises(QcError, match=message):
        study.decide(kind, *subjects, **{"reason": "Because"} | details)
    assert study.decisions().empty


def test_deciding_the_same_twice_records_it_once(failed):
    for kind in ("exclude-interview", "exclude-interview", "keep-interview", "exclude-interview"):
        failed.decide(kind, "A11", reason="Because")
    assert len(failed.decisions()) == 3


def test_a_retraining_that_was_not_due_says_so(study):
    load(study, record("..."))
    assert (
        "No retraining was due" in study.decide("retrained", "A", on=day(2), reason="Refresher")[1]
    )


def test_a_checked_finding_leaves_the_agenda_until_something_new_appears(study):
    def visit(name, value):
        load(study, interview(name, person_id="P", values=[value] * 10))

    visit("R1", 0.1)
    visit("R2", 0.2)
    (code,) = study.tables()["findings"]["code"]
    study.decide("check-finding", code, reason="Twins")
    assert study.status().to_check == 0
    visit("R3", 0.3)
    assert study.status().to_check == 1


def test_every_proposed_command_can_be_pasted_and_clears_its_action(study):
    rows = (
        record("ppppp FFFF", "d'Arc $HOME") + record("ppppp" + "F" * 20, "-x") + record("..", "C")
    )
    rows += [r for who in "DEFG" for r in record("ppppp" + "." * 12, who)]
    load(study, rows + record("ppppp" + "." * 12, "H", values=[1, 1, 0.5, 0.5, 0, 0, 0, 0, 0, 0]))
    actions = study.status().actions
    assert actions["kind"].tolist() == ["exclude", "pause", "alert", "uncleared"]
    for command in actions["command"]:
        assert qc_in_process(*shlex.split(command)[1:], cwd=study.folder).returncode == 0
    assert study.status().actions["command"].tolist() == ["", ""]  # Make sure -x stops; C pilots.


def test_explain_gives_an_interviews_figures_block_decisions_and_source(failed):
    load(failed, interview("A1", started=str(day(1)), seconds=10, age=30))
    failed.decide("keep-interview", "A1", reason="Recording checked")
    (found,) = failed.explain("A1")
    assert found.summary[1:] == [
        "Flagged: yes. Block 1 has 4 of 10 flagged; its verdict is failed.",
        "In the sample: a decision keeps it.",
    ]
    assert found.tables["Rules"].iloc[2].tolist() == [
        "Valuation tasks too quick",
        "flag",
        "1 min 40 s",
        "at least 5 min",
    ]
    assert found.tables["Decisions"]["reason"].tolist() == ["Recording checked"]
    assert found.tables["Source files"]["row"].tolist() == [2, 2]


def test_explain_gives_an_interviewers_record(failed):
    (found,) = failed.explain("A")
    assert found.summary == [
        "Status: due for retraining, with 1 strike.",
        "3 of 13 interviews in the sample. Out of it: block failed (10).",
    ]
    assert found.tables["Flags"]["interview"].tolist() == ["A1", "A2", "A3", "A4"]
