"""The three answers to a question: mend it, leave the interviews out for now, or accept it."""

import pytest

from qc import QcError
from tests.builders import export, load, qc_in_process, snapshot
from tests.intake.asking import checks
from tests.intake.mishaps import emptied, times_scaled
from tests.intake.test_questions import FIRST, NEW, SECOND, THIRD, after

IN_MINUTES = times_scaled(SECOND, NEW, 1 / 60)
THEN_IN_SECONDS = times_scaled(THIRD, after(THIRD) & ~after(THIRD, 42), 1 / 60)


@pytest.fixture
def begun(any_study):
    load(any_study, FIRST)
    return any_study


def files_of(study):
    return {path: path.read_bytes() for path in study.folder.rglob("*") if path.is_file()}


def test_a_review_stops_with_its_import_and_records_nothing(study, tmp_path):
    load(study, FIRST)
    before, file = snapshot(study), export(tmp_path, IN_MINUTES)
    for command in ("import", "review"):
        done = qc_in_process(command, file, cwd=study.folder)
        assert done.returncode == 1
        assert all(part in done.stderr for part in ("--accept times", "--skip-invalid"))
    assert snapshot(study) == before
    assert not list(study.folder.glob("reports/*"))


def test_what_is_accepted_is_listed_and_in_the_next_pack_alone(study, tmp_path):
    load(study, FIRST)
    options = ("--accept", "dates", "--accept", "times", "--no-pdf", "--date")
    file = export(tmp_path, IN_MINUTES)
    assert qc_in_process("review", file, *options, "2026-02-02", cwd=study.folder).returncode == 0
    assert study.imports()["accepted"].tolist() == ["", "times"]
    assert "times" in qc_in_process("imports", cwd=study.folder).stdout

    def in_the_pack(review):
        return "on another scale" in (review.folder / "meeting.html").read_text("utf-8")

    assert in_the_pack(study.review(redo=True, pdf=False))
    assert not in_the_pack(study.review(file, date="2026-02-16", pdf=False))


def test_an_answer_holds_for_its_interviews_and_no_others(begun):
    assert load(begun, IN_MINUTES, accept="times").accepted
    assert checks(begun, THEN_IN_SECONDS) == []
    assert checks(begun, times_scaled(THIRD, after(THIRD), 1 / 60)) == ["times: another_scale"]


def test_it_answers_one_topic_only(begun):
    rows = emptied(IN_MINUTES, NEW, "age")
    assert checks(begun, rows, accept="times") == ["empty: empty age"]
    assert load(begun, rows, accept=["times", "empty"]).new == 21


def test_it_goes_with_its_import_and_with_an_erased_interview(begun):
    load(begun, IN_MINUTES, accept="times")
    begun.forget("0030")
    assert "0030" not in set(begun.overview().round.facts.questions["interview"])
    begun.unimport(2)
    assert begun.imports()["accepted"].tolist() == ["", ""]
    assert checks(begun, IN_MINUTES) == ["times: another_scale"]


def test_an_answer_about_the_layout_holds_for_a_study_that_imports_in_parts(begun):
    def in_parts(rows, **options):
        load(begun, rows[rows["task"] != "dce"], **options)
        load(begun, rows[rows["task"] == "dce"])

    assert checks(begun, SECOND[SECOND["task"] != "dce"]) == ["empty: no dce choice"]
    in_parts(SECOND, accept="empty")
    in_parts(THIRD)
    assert len(begun.tables()["interviews"]) == 63


def test_those_left_out_for_now_count_nowhere_and_are_listed_until_mended(begun):
    summary = load(begun, THEN_IN_SECONDS, skip_invalid=True)
    assert (summary.new, summary.skipped["interview"].nunique()) == (21, 21)
    assert "0022" not in begun.tables()["interviews"]["interview"].tolist()
    assert any("0022" in note for note in begun.status().notes)
    assert checks(begun, THEN_IN_SECONDS) == ["times: another_scale"]
    assert load(begun, THIRD).new == 21
    assert not any("0022" in note for note in begun.status().notes)


def test_a_decision_about_one_that_is_left_out_suggests_no_other(begun):
    load(begun, IN_MINUTES, skip_invalid=True)
    with pytest.raises(QcError, match="“0022” was left out until it is mended"):
        begun.decide("void-interview", "0022", reason="A test")


def test_a_topic_that_there_is_not_is_wrong_usage(study, tmp_path):
    file = export(tmp_path, FIRST)
    assert qc_in_process("import", file, "--accept", "cells", cwd=study.folder).returncode == 2
    with pytest.raises(QcError, match="times, empty, codes, dates, ids, answers, missing"):
        study.import_files(file, accept="time")


def test_a_note_is_made_every_time(study):
    for rows in (FIRST, SECOND):
        (note,) = load(study, rows.assign(remark="x")).warnings
        assert "“remark”" in note


def test_a_dry_run_writes_nothing_and_removes_nothing(study, tmp_path):
    faulty = FIRST.assign(value=FIRST["value"].mask(after(FIRST, 15), "7"))
    for _ in ("without a list of problems", "with one"):
        before = files_of(study)
        with pytest.raises(QcError):
            load(study, faulty, dry_run=True)
        with pytest.raises(QcError):
            study.review(export(tmp_path, faulty), draft=True)
        assert load(study, faulty, dry_run=True, skip_invalid=True).new == 15
        assert files_of(study) == before
        with pytest.raises(QcError, match=r"import-problems\.csv"):
            load(study, faulty)


def test_they_are_asked_about_again_when_they_return_unmended_among_many(begun):
    def without_ages(rows):
        return emptied(rows, after(rows) & ~after(rows, 24), "age")

    assert load(begun, without_ages(SECOND[~after(SECOND, 24)]), skip_invalid=True).new == 0
    assert checks(begun, without_ages(THIRD)) == ["empty: empty age"]
    assert load(begun, THIRD).new == 42
