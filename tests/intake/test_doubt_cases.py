"""The imports that must stop and ask, each against what tests/cases/doubts/README.md says of it."""

import pytest

from qc import QcError
from tests.builders import CASES, copy_of, snapshot
from tests.intake.asking import stop_of
from tests.intake.test_files import assert_same

DOUBTS = CASES / "doubts"


def last_export(study, case):
    *earlier, last = sorted((DOUBTS / case).glob("export-*"))
    for file in earlier:
        study.import_files(file)
    return last


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize(
    ("case", "topic", "named"),
    [
        ("times-in-minutes", "times", ["“seconds”", "28 interviews"]),
        ("running-seconds", "times", ["“seconds”", "12 interviews"]),
        ("labels-then-codes", "codes", ["“sex”", "“region”"]),
        ("withdrawn-upstream", "missing", ["R002", "R005", "void-interview"]),
        ("id-reused", "ids", ["R004"]),
    ],
)
def test_it_stops_on_its_topic(study, case, topic, named, replace):
    stop = stop_of(study, last_export(study, case), replace=replace)
    assert {question.topic for question in stop.questions} == {topic}
    assert [part for part in (*named, f"--accept {topic}") if part not in str(stop)] == []
    assert "--replace" not in str(stop)


def test_a_download_without_its_repeat_groups_has_no_tasks(study):
    file = last_export(study, "kobo-csv-no-repeats")
    study.draft_mapping(file)
    assert "no tasks" in stop_of(study, file).message


def test_stray_quotes_are_refused_by_row(study):
    with pytest.raises(QcError, match=r"row 192: a quotation mark .* row 306"):
        study.import_files(last_export(study, "stray-quotes"))


@pytest.mark.parametrize(
    ("case", "drafted", "replace"),
    [
        ("status-column", False, False),
        ("status-column", True, False),
        ("blanked-phase", False, True),
        ("whole-interview-corrected", False, True),
    ],
)
def test_it_gives_the_truth(study, tmp_path, case, drafted, replace):
    truth = copy_of(study, tmp_path / "truth")
    truth.import_files(DOUBTS / case / "truth.csv")
    file = last_export(study, case)
    before = snapshot(study)
    if drafted:
        study.draft_mapping(file)
    if replace:
        assert "--replace" in str(stop_of(study, file))
    study.import_files(file, replace=replace)
    assert_same(study, truth, without=["slot"])
    if replace:
        study.unimport(2)
        assert snapshot(study) == before
