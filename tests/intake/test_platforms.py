"""A platform's whole download, in the shapes of its public samples. The data is simulated."""

import zipfile

import pandas as pd
import pytest

from qc import QcError
from tests.builders import export, load
from tests.intake.asking import checks
from tests.intake.mishaps import exported
from tests.intake.test_files import stored
from tests.intake.test_import import mapping
from tests.intake.test_import_cases import exports_of
from tests.intake.two_rows import choices, verdict

ROWS = exported(1)
AUDIT = "instance ID,event,node,start,end\n0001,question,/data/age,1767600000000,1767600009000\n"


def with_status(column, usual, odd, rows=ROWS):
    return rows.assign(**{column: rows["interview"].map({"0002": odd}).fillna(usual)})


@pytest.mark.parametrize(
    ("column", "usual", "odd"),
    [
        ("ReviewState", "", "rejected"),
        ("_validation_status", "Approved", "Not Approved"),
        ("_validation_status", "", "validation_status_not_approved"),
        ("interview__status", "120", "65"),
        ("interview__status", "Completed", "RejectedByHeadquarters"),
        ("review_status", "APPROVED", "REJECTED"),
    ],
)
def test_what_is_unmistakably_rejected_is_left_out_unread_and_named(study, column, usual, odd):
    rows = with_status(column, usual, odd)
    rows.loc[rows["interview"] == "0002", "value"] = "nonsense"
    summary = load(study, rows)
    assert summary.new == 20
    (note,) = summary.warnings
    assert f"“{column}” marks 1 interview as rejected: 0002" in note


@pytest.mark.parametrize(
    ("column", "usual", "odd"),
    [
        ("Status", "0", "1"),
        ("Status", "IP Address", "Survey Preview"),
        ("DistributionChannel", "anonymous", "preview"),
        ("approval.status", "fine", "Rejected"),
    ],
)
def test_any_other_status_is_asked_about_until_the_mapping_names_it(
    study, tmp_path, column, usual, odd
):
    rows = with_status(column, usual, odd).assign(RecordedDate="")
    assert checks(study, rows) == [f"codes: status in {column}"]
    assert load(study, rows, accept="codes", dry_run=True).new == 21
    assert "[leave_out]" in study.draft_mapping(export(tmp_path, rows)).text
    assert load(study, rows).new == 20
    with pytest.raises(QcError, match=f"“{column}”"):
        load(study, rows.drop(columns=column))


def test_the_mapping_can_name_any_status_and_can_keep_the_rejected(study):
    rows = with_status("Status", "2", "1")
    assert load(study, rows, dry_run=True).new == 21
    leave_out = mapping(study, "[leave_out]\nstatus = 1")
    assert load(study, rows, mapping=leave_out, dry_run=True).new == 20
    keep = mapping(study, "[read]\nkeep_rejected = true")
    assert load(study, with_status("ReviewState", "", "rejected"), mapping=keep).new == 21


def test_the_latest_files_status_counts(study, tmp_path):
    rejected = with_status("ReviewState", "approved", "rejected")
    files = [export(tmp_path, rows) for rows in (rejected, ROWS.assign(ReviewState="approved"))]
    assert study.import_files(*reversed(files), dry_run=True).new == 20
    assert study.import_files(*files).new == 21


def test_child_tables_that_come_later_leave_out_what_their_parent_did(study):
    load(study, with_status("ReviewState", "", "rejected", ROWS[ROWS["task"] != "dce"]))
    summary = load(study, ROWS[ROWS["task"] == "dce"].drop(columns="interviewer"))
    assert (summary.new, summary.extended) == (0, 20)


def test_a_response_that_was_opened_and_left_is_named_and_stops_nothing(study):
    summary = load(study, pd.concat([ROWS, pd.DataFrame([{"interview": "0099"}])]))
    assert summary.new == 21
    assert "1 interview as abandoned" in summary.warnings[0]


@pytest.fixture
def revised(study):
    """The second export of a wide form, whose first the study has."""
    first, second = exports_of("redcap-unfinished")
    study.import_files(first, mapping=study.draft_mapping(first).path)
    return pd.read_csv(second, dtype=str)


def test_a_task_whose_columns_are_renamed_is_asked_about(study, revised):
    rows = revised.rename(columns=lambda h: h.replace("wheelchair2", "wtd"))
    assert checks(study, rows) == ["empty: one_example"]


def test_a_numbered_column_that_is_renamed_is_named(study, revised):
    with pytest.raises(QcError, match=r"no column “ctto10_value”\. Did you mean “ctto10_val”"):
        load(study, revised.rename(columns={"ctto10_value": "ctto10_val"}))


def test_a_file_of_nothing_but_rejected_submissions_stores_nothing(study):
    summary = load(study, ROWS.assign(ReviewState="rejected"))
    assert (summary.new, study.status().stored) == (0, 0)
    assert "21 interviews as rejected" in summary.warnings[0]


def test_a_zip_with_an_audit_log_and_files_without_rows_needs_no_mapping(study, tmp_path):
    parts = {"form.csv": ROWS.to_csv(index=False), "form - audit.csv": AUDIT}
    parts |= {"form-notes.csv": "PARENT_KEY,note\n", "empty.csv": "", "README.csv": "Exported."}
    with zipfile.ZipFile(tmp_path / "f.zip", "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    summary = study.import_files(tmp_path / "f.zip")
    assert summary.new == 21
    said = " ".join(summary.warnings)
    assert all(name in said for name in ("form - audit", "form-notes", "empty.csv", "README.csv"))


def test_an_unpacked_archive_reads_as_the_zip_does(study, tmp_path):
    zipfile.ZipFile(*exports_of("suso-archive")).extractall(tmp_path / "all")
    files = sorted(path for path in (tmp_path / "all").rglob("*") if path.is_file())
    assert study.draft_mapping(*files).unsettled == []
    summary = study.import_files(*files)
    assert summary.new == 38
    assert "interview__actions.tab: skipped" in " ".join(summary.warnings)
    with pytest.raises(QcError, match="no sheet of interviews"):
        study.import_files(tmp_path / "all" / "interview__actions.tab")


def test_any_table_can_be_skipped_by_an_answer(study, tmp_path):
    log = ROWS[["interview", "seconds"]].assign(screen="intro")
    files = [export(tmp_path, ROWS, "table-10.csv"), export(tmp_path, log, "table-11.csv")]
    asked = study.settle_mapping(*files, out=tmp_path / "m.toml", answers={})
    (number,) = (n for n, table in enumerate(asked.draft.tables) if table.asks("columns.task"))
    draft = study.settle_mapping(
        *files, out=tmp_path / "m.toml", answers={f"{number}.skip": "True"}
    ).draft
    assert draft.unsettled == []
    study.import_files(*files, mapping=draft.path)
    assert len(stored(study)[1]) == len(ROWS)


def test_limesurveys_question_times_are_drafted_and_its_other_times_are_not(study, tmp_path):
    real = ROWS[ROWS["task"] == "ctto"].set_index(["interview", "interviewer", "order"])
    wide = real[["state", "value", "seconds"]].unstack("order")
    names = {"state": "tto{}state", "value": "tto{}value", "seconds": "tto{}valueTime"}
    wide.columns = [names[field].format(order) for field, order in wide.columns]
    others = {f"tto{n}stateTime": 3.5 for n in range(1, 11)} | {"groupTime715": 900}
    file = export(tmp_path, wide.reset_index().assign(interviewtime=2400, **others))
    study.import_files(file, mapping=study.draft_mapping(file).path)
    assert stored(study)[1]["seconds"].tolist() == real["seconds"].astype(float).tolist()


@pytest.mark.slow("random trial")
def test_two_rows_for_a_choice_are_drafted_right_or_asked_about():
    found = pd.Series([verdict(seed) for seed in range(60)])
    assert "wrong" not in found.tolist()
    assert (found == "right").mean() > 0.9


def test_the_chosen_letter_is_not_taken_for_each_rows_own_and_the_advice_works(study):
    rows = pd.concat([choices(), choices().assign(state=choices()["state_b"])]).sort_index(
        kind="stable"
    )
    rows = rows.drop(columns="state_b").rename(columns={"choice": "option"})
    with pytest.raises(
        QcError, match=r'(?s)“option” has the same letter.*set choice.*set option = ""'
    ):
        load(study, rows, mapping=mapping(study, '[columns]\nchoice = "option"\noption = "option"'))
    load(
        study,
        rows,
        mapping=mapping(study, '[columns]\nchoice = "option"\noption = ""'),
        accept="empty",
    )
    assert stored(study)[1]["choice"].tolist() == choices()["choice"].tolist()


def test_a_file_that_has_lost_its_second_state_is_not_read_in_twos(study):
    with pytest.raises(QcError, match=r"no column for “state_b”.*\n.*set state_b"):
        load(study, ROWS.drop(columns=["state_b", "order"]))
