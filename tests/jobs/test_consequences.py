"""Every change says what it does, before it is made and after."""

import datetime as dt
import os

import pytest

from qc import QcError
from tests.builders import day, export, interview, load, qc, qc_in_process, record

NEXT_YEAR = dt.date.today() + dt.timedelta(days=365)


def test_an_import_says_that_its_correction_fails_a_block(study, tmp_path):
    load(study, record("FFF......."))
    file = export(tmp_path, record("FFFF......"))
    for dry_run in (["--dry-run"], []):
        said = qc_in_process("import", file, "--replace", *dry_run, cwd=study.folder).stdout
        assert "1 corrected" in said
        for line in (
            "block 1 goes from passed to failed",
            "1 strike instead of 0",
            "10 interviews leave",
        ):
            assert line in said


def test_the_app_shows_the_same_before_it_imports(study, manager, tmp_path):
    load(study, record("FFF......"))
    manager.upload(export(tmp_path, record("FFF...... F")))
    assert "A’s block 1 goes from open to failed." in manager.text


def test_ordinary_fieldwork_is_summed_up_without_a_warning(study):
    load(study, record("F......."))
    summary = load(study, record("...", first=9) + record("F.", "B"))
    assert summary.consequences == ["1 more block passes.", "5 interviews join the sample."]
    assert summary.warnings == []


def test_a_file_that_was_imported_before_is_named_until_that_is_taken_back(study, tmp_path):
    file = export(tmp_path, record(".."), "week.csv")
    study.import_files(file)
    (warning,) = study.import_files(file, dry_run=True).warnings
    assert warning.startswith("week.csv was imported before: import 1 of")
    study.unimport(1)
    assert study.import_files(file).warnings == []


def test_an_export_that_ends_before_the_stored_ones_is_called_older(study):
    load(study, record("...") + record(".....", "B"))
    assert load(study, record("..")).warnings == []
    with pytest.raises(QcError, match="older than what is stored: its last interview is of 2 Jan"):
        load(study, record("F."))


def test_an_export_that_would_undo_a_correction_is_called_older(study, tmp_path):
    load(study, record("F."))
    study.import_files(export(tmp_path, record(".."), "mended.csv"), replace=True)
    older = "older than what is stored: it puts back 10 values that mended.csv corrected"
    with pytest.raises(QcError, match=older):
        load(study, record("F.."))


def test_the_retraining_that_makes_an_exclusion_final_says_so(history):
    study = history("FFFF...... FFFF......").retrain(on_day=11)
    assert "A’s exclusion is now final: no retraining can lift it any more." in study.said
    assert "A’s exclusion is no longer final: a retraining would lift it." in study.undo().said


def test_unimport_names_the_later_import_that_holds_the_same_interviews(study, tmp_path):
    load(study, record(".."))
    study.import_files(export(tmp_path, record("..."), "week 2.csv"))
    load(study, record(".", "B"))
    said = [line for line in study.unimport(1, dry_run=True) if line.startswith("Import")]
    assert said == [
        "Import 2 (week 2.csv) holds 2 of these interviews too, but does not keep them in the "
        "study. To have them back, import its file again."
    ]


def test_a_restore_says_what_it_takes_back(study):
    load(study, record("FFFF......"))
    backup = study.backup()
    study.decide("waive-flag", "A1", reason="The timer")
    said = " ".join(study.restore(study.folder, backup))
    assert "A’s block 1 goes from passed to failed." in said
    assert "No longer on record: decision 1." in said


@pytest.mark.usefixtures("no_pages")
def test_the_app_shows_a_review_before_it_is_issued(study, manager):
    load(study, record("FFFF...... .."))
    manager.go("/review").press("Issue the review", date="2026-01-11")
    assert study.reviews().empty
    for line in ("takes in 11 interviews", "1 interview is dated after", "1 block as failed (A)"):
        assert line in manager.text
    load(study, record(".", "B"))
    assert "would no longer be what was shown" in manager.press("Issue").text
    assert study.reviews().empty


@pytest.mark.usefixtures("no_pages")
def test_a_redo_in_the_app_keeps_its_date_and_says_so_if_it_does_not(study, manager):
    load(study, record(".."))
    study.review(date=day(14))
    manager.go("/review").press("Redo the review", redo_date="2026-01-15")
    assert "review 1 of 14 January 2026, and moves it to 15 January 2026" in manager.text
    manager.go("/review").press("Redo the review").press("Redo")
    assert study.reviews()["date"].dt.date.tolist() == [day(14), day(14)]


@pytest.mark.usefixtures("no_pages")
def test_a_date_in_the_future_is_warned_of_first_and_can_be_mended(study, manager):
    manager.go("/review").press("Issue the review", date=str(NEXT_YEAR))
    assert ("365 days in the future" in manager.text, study.reviews().empty) == (True, True)
    assert "is in the future" in study.review(date=NEXT_YEAR).warnings[0]  # A script still runs.
    with pytest.raises(QcError, match="add --redo"):
        study.review()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_at_a_terminal_a_date_in_the_future_gets_a_question(study):
    ours, theirs = os.openpty()
    os.write(ours, b"\n")
    result = qc("review", "--date", NEXT_YEAR, "--no-pdf", cwd=study.folder, stdin=theirs)
    assert "365 days in the future" in result.stdout
    assert (result.returncode, study.reviews().empty) == (1, True)


@pytest.mark.parametrize("name", ["10", "test"])
def test_a_reason_with_a_number_or_a_word_is_erased_only_if_that_is_the_id(study, name):
    load(study, interview(name) + interview("11"))
    study.note("A", "Take 10 minutes")
    study.note("A", f"In interview {name} the respondent wept")
    study.note("A", "A good test")
    study.forget(name)
    reasons = study.decisions()["reason"].tolist()
    assert reasons[:3] == ["Take 10 minutes", "(erased with the interview)", "A good test"]


def test_a_leaver_is_not_said_to_become_active(history):
    said = history("FFFF......").decide("left", "A").said
    assert "No retraining is asked of A any more." in said
    assert "active" not in " ".join(said)


def test_a_new_failure_is_not_open_since_the_one_that_was_waived(history):
    study = history("FFFF......").review().waive(day=1).holds("FFFF......", from_day=11)
    assert [action.since for action in study.round.agenda] == [None]
    assert [action.since for action in study.review().round.agenda] == [day(42)]


def test_a_letter_says_when_it_counts_flags_of_earlier_letters(history):
    study = history("FFFF......")
    assert "Flagged in 4 interviews. " in study.letter
    assert "earlier letters" not in study.letter
    letter = study.review().holds(".", from_day=11).letter
    assert "Flagged in 4 interviews. That includes interviews from earlier letters." in letter


def test_closing_the_fieldwork_makes_no_exclusion_final(history):
    study = history("FFFF...... FFFF......").decide("close")
    assert not any("final:" in line for line in study.said)
    assert study.retrain(on_day=21).standing[0] == 1


def test_waiving_points_to_the_rules_that_could_not_be_checked(history):
    with pytest.raises(
        QcError, match=r"A1 has no flag, but could not be checked on .*\n.*--rule ctto_short"
    ):
        history("?").waive(day=1)


def test_a_login_that_is_joined_to_another_is_not_said_to_become_active(study):
    load(study, record("FFFF......", "B") + record(".", "A", first=20))
    said = " ".join(study.set_member("A", aliases="B"))
    assert ("No interview counts as B’s any more" in said, "B’s status" in said) == (True, False)


def test_undated_field_interviews_are_named_among_the_gaps(study):
    load(study, record(".p") + record(".p", first=3, started=None))
    assert study.status().notes[0].startswith("1 field interview has no date (A3).")
