"""The imports that go wrong, each against what tests/cases/imports/README.md says of it."""

import shutil

import pandas as pd
import pytest

from qc import QcError
from qc.intake.stop import as_asked
from tests.builders import CASES, copy_of
from tests.intake.asking import stop_of
from tests.intake.test_files import assert_same, stored

IMPORTS = CASES / "imports"


def exports_of(case):
    return sorted((IMPORTS / case).glob("export-*"))


@pytest.fixture
def truth_of(empty_study, tmp_path):
    def imported(case):
        truth = copy_of(empty_study, tmp_path / "truth")
        truth.import_files(IMPORTS / case / "truth.csv")
        return truth

    return imported


def by_interviewer_and_start(study):
    """The tasks with their interviews' details, under a key that any platform's ids leave alike."""
    interviews, tasks = stored(study)
    rows = tasks.join(interviews[["interviewer", "started", "age", "sex"]], on="interview")
    key = ["interviewer", "started", "task", "order"]
    # None of these platforms' exports has the marks of the feedback module.
    return rows.drop(columns=["interview", "feedback_marked"]).set_index(key).sort_index()


def test_ids_that_lost_their_zeros_are_refused_in_both_spellings(study):
    first, second = exports_of("zeros-dropped")
    study.import_files(first)
    for options in ({}, {"replace": True, "skip_invalid": True}):
        with pytest.raises(QcError, match=r"(?s)“interview”.*“0001” is now “1”.*38 interviews"):
            study.import_files(second, **options)
    assert study.status().stored == 38


def test_a_renamed_column_is_asked_about_and_the_rest_of_the_mapping_is_kept(study, truth_of):
    first, second = exports_of("renamed-column")
    shutil.copy(IMPORTS / "renamed-column" / "mapping.toml", study.folder)
    study.import_files(first)
    with pytest.raises(QcError, match=r'(?s)“duration”.*“time \(s\)”.*seconds = "time \(s\)"'):
        study.import_files(second)

    draft = study.draft_mapping(second, overwrite=True)
    assert [(doubt.entry, doubt.options) for doubt in draft.unsettled] == [
        ("columns.seconds", ("time (s)",))
    ]
    answers = {"0.columns.seconds": "time (s)"}
    mended = study.settle_mapping(second, out=draft.path, answers=answers).draft
    assert mended.doubts == []
    assert study.import_files(second, mapping=mended.path).warnings == []
    assert_same(study, truth_of("renamed-column"), without=["first_import"])


def test_a_moved_column_is_named_with_the_one_that_filled_and_then_read_too(study, truth_of):
    first, second = exports_of("moved-column")
    study.draft_mapping(first)
    study.import_files(first)
    times, screens = map(as_asked, stop_of(study, second).questions)
    assert all(part in times for part in ("“tto-seconds”", "28 interviews", "“tto2-seconds”"))
    assert all(part in screens for part in ("“tto-lead_time”", "“tto2-lead_time”"))

    assert '["tto-seconds", "tto2-seconds"]' in study.draft_mapping(second, overwrite=True).text
    assert study.import_files(second).new == 28
    assert_same(study, truth_of("moved-column"), without=["first_import"])


def test_a_clock_that_says_2010_stops_the_import_and_the_dates_are_named(study):
    first, second = exports_of("clock-2010")
    study.import_files(first)
    said = str(stop_of(study, second))
    assert all(part in said for part in ("“started”", "I03", "January 2010", "--accept dates"))


def test_offsets_count_in_a_duration(study, truth_of):
    assert study.import_files(*exports_of("offsets-differ")).warnings == []
    assert_same(study, truth_of("offsets-differ"))


def test_two_codes_that_would_mean_one_sex_are_asked_about(study, truth_of, tmp_path):
    (file,) = exports_of("sex-codes")
    with pytest.raises(QcError, match=r"(?s)“sex”.*“H” and “M”.*\[codes\.sex\]"):
        study.import_files(file)
    answers = {"0.codes.sex.H": "male", "0.codes.sex.M": "female"}
    assert study.draft_mapping(file).unsettled
    draft = study.settle_mapping(file, out=tmp_path / "m.toml", answers=answers).draft
    study.import_files(file, mapping=draft.path)
    assert_same(study, truth_of("sex-codes"))


def test_a_population_in_thousands_gives_the_true_weights(study, truth_of):
    case = IMPORTS / "population-thousands"
    truth = truth_of(case.name)
    shutil.copy(case / "truth-population.csv", truth.folder / "population.csv")
    shutil.copy(case / "population.csv", study.folder)
    study.import_files(*exports_of(case.name))
    ours, theirs = (each.tables()["strata"]["weight"] for each in (study, truth))
    assert theirs.nunique() > 1
    pd.testing.assert_series_equal(ours, theirs)


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("rejected-submissions", ["“ReviewState”", "4 interviews", "rejected", "uuid:1e1a5cb6"]),
        ("suso-archive", ["interview__actions", "interview__errors", "export__readme.txt"]),
        ("redcap-unfinished", []),
        ("qualtrics-timers", []),
    ],
)
def test_a_platforms_download_imports_as_its_truth_through_the_unedited_draft(
    study, truth_of, case, said
):
    assert study.draft_mapping(exports_of(case)[0]).unsettled == []
    warnings = " ".join(w for file in exports_of(case) for w in study.import_files(file).warnings)
    assert [part for part in said if part not in warnings] == []
    pd.testing.assert_frame_equal(*map(by_interviewer_and_start, (study, truth_of(case))))
