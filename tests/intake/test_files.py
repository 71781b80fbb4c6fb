"""The files as teams have them, each against what tests/cases/files/README.md says of it."""

import shutil

import pandas as pd
import pytest

from qc import QcError
from qc.workspace import Workspace
from tests.builders import CASES, copy_of

FILES = CASES / "files"
TIME_RULES = ["wheelchair_short", "ctto_short"]


def export_of(case):
    return next((FILES / case).glob("export.*"))


def stored(study):
    fieldwork = Workspace(study.folder).facts().fieldwork
    interviews = fieldwork.interviews.drop(columns="imported")
    tasks = fieldwork.tasks.assign(order=fieldwork.tasks["order"].fillna(fieldwork.tasks["slot"]))
    return interviews.assign(phase=interviews["phase"].fillna("field")), tasks


@pytest.fixture
def truth_of(empty_study, tmp_path):
    def imported(case):
        truth = copy_of(empty_study, tmp_path / "truth")
        truth.import_files(FILES / case / "truth.csv")
        return truth

    return imported


def assert_same(study, truth, without=()):
    for ours, theirs in zip(stored(study), stored(truth), strict=True):
        ours, theirs = (
            each.drop(columns=list(without), errors="ignore") for each in (ours, theirs)
        )
        pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("missing-marker", ""),
        ("hidden-sheet", "sheet “old test” is hidden, and was skipped"),
        ("labels-on-ids", "the labels were not read"),
        ("merged-cells", ""),
        ("web-page-as-xls", ""),
    ],
)
def test_a_file_imports_as_its_truth(study, truth_of, case, said):
    warnings = study.import_files(export_of(case)).warnings
    assert said in " ".join(warnings)
    assert len(warnings) == bool(said)
    truth = truth_of(case)
    assert_same(study, truth)
    assert len(study.tables()["ctto"]) == len(truth.tables()["ctto"])


@pytest.mark.parametrize(
    ("case", "in_only_one"),
    [
        ("label-rows", ["feedback_marked", "interview_seconds"]),
        ("repeating-forms", ["feedback_marked"]),
        ("zip-of-tables", ["feedback_marked"]),
        ("epoch-stamps", []),
        ("modelling-dummies", []),
        ("two-row-choices", []),
    ],
)
def test_a_file_imports_as_its_truth_through_the_unedited_draft(study, truth_of, case, in_only_one):
    draft = study.draft_mapping(export_of(case))
    assert draft.unsettled == []
    study.import_files(export_of(case), mapping=draft.path)
    assert_same(study, truth_of(case), without=in_only_one)


def test_stamps_without_seconds_give_no_outcome_that_the_lost_seconds_could_reverse(
    study, truth_of
):
    (warning,) = study.import_files(export_of("stamps-without-seconds")).warnings
    assert "lost their seconds" in warning
    ours = study.tables()["interviews"][TIME_RULES]
    truth = truth_of("stamps-without-seconds")
    assert ((ours == truth.tables()["interviews"][TIME_RULES]) | (ours == "unknown")).all(axis=None)
    assert set(ours["wheelchair_short"]) == {"pass", "unknown"}

    exact = study.import_files(FILES / "stamps-without-seconds" / "truth.csv")
    assert (exact.extended, exact.corrected) == (8, 0)
    assert study.import_files(export_of("stamps-without-seconds")).unchanged == 8
    assert study.tables()["interviews"][TIME_RULES].equals(truth.tables()["interviews"][TIME_RULES])
    assert set(stored(study)[1]["seconds_error"]) == {0}


def test_error_cells_are_refused_by_name(study):
    with pytest.raises(QcError, match="2 problems") as refusal:
        study.import_files(export_of("error-cells"))
    assert "row 7, column “value”, interview R0005: “#DIV/0!” is a spreadsheet's error" in str(
        refusal.value
    )


def test_a_roster_in_another_code_page_gets_a_warning_that_shows_a_name(study):
    shutil.copy(FILES / "roster-code-page" / "roster.csv", study.folder)
    study.import_files(FILES / "merged-cells" / "truth.csv")
    (warning,) = [note for note in study.status().notes if "roster.csv" in note]
    assert "“£ódŸ”" in warning
    assert "mapping" not in warning


def test_a_refusal_names_the_header_rows_of_a_file_that_has_several(study):
    with pytest.raises(QcError, match=r"has 3 header rows.*\n.*\n.*qc map"):
        study.import_files(export_of("label-rows"))


def test_qualtrics_duration_is_read_as_the_whole_interviews(study):
    study.draft_mapping(export_of("label-rows"))
    study.import_files(export_of("label-rows"))
    assert set(study.tables()["interviews"]["interview_seconds"]) == {2460}
