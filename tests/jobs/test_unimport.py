import pytest

from qc import QcError
from tests.builders import day, export, interview, load, qc_in_process, record, snapshot

pytestmark = pytest.mark.usefixtures("no_pages")


def test_imports_are_numbered_and_files_imported_together_share_a_number(any_study, tmp_path):
    load(any_study, record(".."))
    any_study.import_files(export(tmp_path, record("...")), export(tmp_path, record(".", "B")))
    assert any_study.imports()[["number", "new"]].to_numpy().tolist() == [[1, 2], [2, 2]]


def test_a_trial_import_is_taken_back_and_its_ids_are_new_again(any_study):
    load(any_study, record("FFFF...... FF"))
    any_study.decide("exclude-interview", "A11", reason="A trial")
    any_study.forget("A12")
    any_study.review(date=day(20))
    foretold = any_study.unimport(1, dry_run=True)
    assert any_study.status().stored == 11
    assert any_study.unimport(1)[1:] == foretold[1:]
    assert "Undone with it: decision 1." in foretold

    assert load(any_study, record("." * 13)).new == 12  # A12 stays barred.
    assert any_study.tables()["blocks"][["block", "interviews", "verdict"]].to_numpy().tolist() == [
        [1, 10, "pass"],
        [2, 2, "open"],
    ]
    assert any_study.tables()["interviews"]["excluded"].isna().all()


def test_taking_back_a_correction_restores_what_was_stored(any_study):
    load(any_study, interview("R1", started="2026-01-02 10:30", values=[0.5] * 4))
    before = snapshot(any_study)
    load(any_study, interview("R1", "B", seconds=10, age=40) + record("."), replace=True)
    assert "1 interview goes back to what was stored before." in any_study.unimport(2)
    assert snapshot(any_study) == before
    assert "Corrections" not in any_study.explain("R1")[0].tables


def test_an_import_that_a_later_one_built_on_is_refused(study):
    load(study, interview("R1"))
    load(study, interview("R1", age=40))
    with pytest.raises(QcError, match=r"import 2 extended or corrected R1\. Take back import 2"):
        study.unimport(1)
    study.unimport(2)
    study.unimport(1)
    assert study.status().stored == 0


@pytest.mark.parametrize(("number", "message"), [(1, "taken back already"), (2, "no import 2")])
def test_only_a_standing_import_can_be_taken_back(study, number, message):
    load(study, record("."))
    study.unimport(1)
    with pytest.raises(QcError, match=message):
        study.unimport(number)


def test_a_review_sees_that_an_import_was_taken_back(study):
    load(study, record(".", "B"))
    load(study, record("FFFF......"))
    study.review(date=day(14))
    study.unimport(2)
    with pytest.raises(QcError, match="--redo"):
        study.review(date=day(14))


def test_dry_runs_on_the_command_line_say_the_same_and_change_nothing(study):
    load(study, record("FFFF......"))
    before = snapshot(study)
    jobs = {
        ("unimport", 1): "A’s block 1 (failed, with 4 of 10 flagged) is gone.",
        ("forget", "A1"): "No block, strike or status changes",
        ("decide", "void-interview", "A1", "--reason", "x"): "has 0 strikes instead of 1",
    }
    for job, effect in jobs.items():
        assert effect in qc_in_process(*job, "--dry-run", "--study", study.folder).stdout
    assert snapshot(study) == before


def test_a_person_id_that_many_share_stays_a_marker_in_later_partial_exports(study):
    load(study, record(".....", person_id="P-0"), accept="ids")
    load(study, record("..", first=6, person_id="P-0"))
    assert study.status().valid == 7
