"""A mapping that nearly fits is mended, and never dropped."""

import pytest

from qc import QcError
from tests.builders import export, load
from tests.intake.asking import stop_of
from tests.intake.mishaps import exported
from tests.intake.test_files import stored
from tests.intake.test_import import mapping

FIRST, SECOND = exported(1), exported(2)
SAVED = """
[columns]
interviewer = "who"
seconds = "duration"

[codes.sex]
female = "w"
"""


def own(rows, **more):
    rows = rows.replace({"sex": {"female": "w"}})
    return rows.rename(columns={"interviewer": "who", "seconds": "duration", **more})


@pytest.fixture
def mapped(study):
    load(study, own(FIRST), mapping=mapping(study, SAVED))
    return study


def test_a_column_with_a_name_that_says_nothing_is_found_by_its_cells(mapped):
    with pytest.raises(QcError, match=r"no column “duration”.*It may now be “Q17”"):
        load(mapped, own(SECOND, seconds="Q17"))


def test_codes_are_not_dropped_for_the_standard_layout(study):
    load(
        study,
        own(FIRST, interviewer="interviewer"),
        mapping=mapping(study, SAVED.replace('interviewer = "who"', "")),
    )
    rows = own(SECOND, interviewer="interviewer").drop(columns="duration")
    with pytest.raises(QcError, match=r'(?s)no column “duration”.*seconds = .* or ""'):
        load(study, rows)


def test_a_file_that_really_is_standard_is_read_so(mapped):
    (warning,) = load(mapped, SECOND).warnings
    assert "read in the standard layout" in warning


def test_the_answer_in_the_studys_file_is_used_and_the_old_exports_still_read(mapped, tmp_path):
    file = export(tmp_path, own(SECOND, seconds="time"))
    draft = mapped.draft_mapping(file)
    assert 'female = ["w"]' in draft.text
    with pytest.raises(QcError, match="no column “duration”"):
        mapped.import_files(file)
    draft.path.write_text(
        draft.text.replace("[columns]\n", '[columns]\nseconds = "time"\n'), "utf-8"
    )
    assert mapped.import_files(file).warnings == []
    assert stored(mapped)[1]["seconds"].notna().all()
    assert load(mapped, own(FIRST)).unchanged == 21


def test_a_column_can_be_answered_as_gone(mapped, tmp_path):
    file, out = export(tmp_path, own(SECOND).drop(columns="duration")), tmp_path / "m.toml"
    assert mapped.settle_mapping(file, out=out, answers={"0.columns.seconds": ""}).draft.unsettled
    draft = mapped.settle_mapping(file, out=out, answers={"0.columns.seconds": "= none"}).draft
    assert draft.unsettled == []
    assert "no column for “Time”" in stop_of(mapped, file, mapping=out).message
    assert mapped.import_files(file, mapping=out, accept="empty").new == 21


def test_a_new_column_is_added_to_what_is_kept(mapped, tmp_path):
    draft = mapped.draft_mapping(export(tmp_path, own(SECOND).assign(Taal="nl")))
    assert draft.tables[0].columns("columns.language", "columns.seconds") == ["Taal", "duration"]


def test_tables_for_other_files_are_kept(study, tmp_path):
    text = '[[tables]]\nsheet = "dce*"\nconstants.task = "dce"\n[[tables]]\n' + SAVED.replace(
        "[c", "[tables.c"
    )
    load(study, own(FIRST), mapping=mapping(study, text))
    draft = study.draft_mapping(export(tmp_path, own(SECOND, seconds="time")))
    assert [doubt.entry for doubt in draft.unsettled] == ["columns.seconds"]
    assert 'sheet = "dce*"' in draft.text


def test_a_new_log_gets_a_table_of_its_own_and_skipping_it_keeps_the_mapping(mapped, tmp_path):
    log = own(SECOND)[["interview", "who"]].assign(time=4)
    files = [export(tmp_path, own(SECOND), "answers.csv"), export(tmp_path, log, "log.csv")]
    out = tmp_path / "m.toml"
    assert not mapped.settle_mapping(*files, out=out, answers={"1.skip": "True"}).draft.unsettled
    assert mapped.import_files(*files, mapping=out).new == 21
    assert set(stored(mapped)[0]["sex"]) == {"female", "male"}


def test_no_column_for_the_interviewer_is_one_question(study, tmp_path):
    file = export(tmp_path, FIRST.rename(columns={"interviewer": "zz9"}))
    with pytest.raises(QcError, match="No column names the interviewer of 21 new") as refusal:
        study.import_files(file)
    assert len(refusal.value.message.splitlines()) == 3
    draft = study.draft_mapping(file)
    assert [(d.entry, d.options) for d in draft.unsettled] == [("columns.interviewer", ("zz9",))]
    answers = {"0.columns.interviewer": "zz9"}
    assert study.settle_mapping(file, out=draft.path, answers=answers).draft.doubts == []


def test_a_file_that_only_adds_to_stored_interviews_needs_no_interviewer(study, tmp_path):
    choices = export(tmp_path, FIRST[FIRST["task"] == "dce"].drop(columns="interviewer"))
    early = study.draft_mapping(choices, out=tmp_path / "m.toml")
    load(study, FIRST[FIRST["task"] != "dce"])
    assert study.draft_mapping(choices, out=tmp_path / "later.toml").unsettled == []
    assert study.import_files(choices, mapping=early.path).extended == 21
