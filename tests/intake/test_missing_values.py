"""Codes for missing, and ids that must stay what they are."""

import pandas as pd
import pyreadstat
import pytest

from qc import QcError
from tests.builders import VALUES, interview, load, record
from tests.intake.test_files import stored
from tests.intake.test_import import changed, mapping


@pytest.mark.parametrize(
    "code", ["##N/A##", "-999999999", "{question_not_shown}", ".a", "-99", "-9"]
)
def test_a_code_for_missing_is_missing_in_every_column(study, code):
    about = dict.fromkeys(("person_id", "age", "sex", "region", "started", "understood"), code)
    cells = dict.fromkeys(("value", "seconds", "moves", "lead_time"), code)
    load(study, changed(interview(**about), 3, **cells))
    interviews, tasks = stored(study)
    assert interviews[list(about)].isna().all(axis=None)
    assert tasks.loc[3, list(cells)].isna().all()


def test_a_recurring_999_is_no_time_and_cannot_make_an_example_pass(study):
    rows = interview(examples=[(50, "no"), (999, "yes")])
    (warning,) = load(study, rows + interview("R2", examples=[(999, "yes")])).warnings
    assert "read as missing: “999.0”" in warning
    assert study.tables()["interviews"]["wheelchair_short"].tolist() == ["unknown"] * 2


def test_a_single_999_is_asked_about_once_and_99_seconds_never(study):
    rows = interview(examples=[(999, "yes")], seconds=99)
    with pytest.raises(QcError, match=r'(?s)missing = \["999"\].*--accept times'):
        load(study, rows)
    load(study, rows, accept="times")
    assert load(study, rows).unchanged == 1
    assert stored(study)[1]["seconds"].sum() == 999 + 990


def test_a_mapping_can_keep_what_looks_like_a_code(study):
    rows = record("..", age=99) + interview("R9", age=40)
    load(study, rows, mapping=mapping(study, "[read]\nnot_missing = [99]"))
    assert stored(study)[0]["age"].tolist() == [99, 99, 40]


def test_99_and_na_stay_ids(study):
    load(
        study, interview("99", "NA") + interview("NA", "99") + interview("-99", "-99"), accept="ids"
    )
    assert sorted(stored(study)[0].index) == ["-99", "99", "NA"]


@pytest.mark.parametrize("ids", [("R1", "##N/A##"), ("##N/A##", "A"), ("R1", "-99"), ("-99", "A")])
def test_a_marker_or_a_declared_code_is_no_id(study, ids):
    with pytest.raises(QcError, match="is empty"):
        load(study, interview(*ids), mapping=mapping(study, "[read]\nmissing = [-99]"))


def test_a_declared_code_stays_an_id_where_the_ids_count_through_it(study):
    own = mapping(study, "[read]\nmissing = [99]")
    summary = load(study, interview("98") + interview("99"), mapping=own)
    assert summary.new == 2


@pytest.mark.parametrize(
    ("people", "dropped"),
    [("P1 P1 P2", 1), ("P1 P1 P1 P1", 3), ("Z7 Z7 Z7 Z7 Z7", 0), ("0 0", 0), ("98 99 99", 1)],
)
def test_a_person_id_shared_by_many_is_a_marker(study, people, dropped):
    for n, person in enumerate(people.split()):  # In separate exports, so the store must count.
        load(study, interview(f"R{n}", person_id=person), accept="ids")
    assert len(study.tables()["ctto"]) == 10 * (len(people.split()) - dropped)


def stata(study, rows, **labels):
    path = study.folder.parent / "export.dta"
    table = pd.DataFrame(rows)
    texts = table.select_dtypes(exclude="number").columns
    table = table.assign(**{name: table[name].fillna("").astype(object) for name in texts})
    table.to_stata(path, write_index=False, value_labels=labels, version=118)
    return path


def test_a_code_that_is_labelled_missing_is_missing(study):
    rows = changed(interview(age=99, region=7), 0, seconds=500)
    labels = {
        "age": {99: "Refused"},
        "region": {7: "7. Don't know"},
        "seconds": {500: "not recorded"},
    }
    study.import_files(stata(study, rows, **labels))
    interviews, tasks = stored(study)
    assert interviews[["age", "region"]].isna().all(axis=None)
    assert tasks["seconds"][:2].isna().tolist() == [True, False]


def test_a_code_that_spss_declares_missing_is_missing_even_as_an_id(study, tmp_path):
    table = pd.DataFrame(interview(interviewer=77, age=88)).fillna({"state": "", "lead_time": ""})
    table = table[table["task"] != "dce"].drop(columns=["state_b", "choice"])
    declared = {"interviewer": [77], "age": [{"lo": 80, "hi": 89}]}
    pyreadstat.write_sav(table, tmp_path / "f.sav", missing_ranges=declared)
    with pytest.raises(QcError, match="no other row names the interviewer"):
        study.import_files(tmp_path / "f.sav")
    load(study, interview())
    assert study.import_files(tmp_path / "f.sav").unchanged == 1


def test_labels_that_describe_states_do_not_replace_them(study):
    rows = [row | {"state": int(row["state"])} for row in interview() if row["task"] == "ctto"]
    study.import_files(stata(study, rows, state={r["state"]: f"Card {r['order']}" for r in rows}))
    assert study.tables()["ctto"]["value"].tolist() == VALUES


def test_ids_stored_or_erased_under_their_labels_still_match(study):
    load(study, interview("first", "North") + interview("second", "North"))
    study.forget("second")
    rows = interview(1, 1) + interview(2, 1) + interview(3, 1)
    labels = {"interview": {1: "first", 2: "second", 3: "third"}, "interviewer": {1: "North"}}
    summary = study.import_files(stata(study, rows, **labels))
    assert (summary.new, summary.unchanged) == (1, 1)
    assert stored(study)[0]["interviewer"].to_dict() == {"first": "North", "third": "North"}


def test_interviewers_that_a_label_merged_are_told_apart_by_replace(study):
    load(study, interview("R1", "Team") + interview("R2", "Team"))
    rows = interview("R1", 1) + interview("R2", 2) + interview("R3", 2)
    file = stata(study, rows, interviewer={1: "Team", 2: "Team"})
    with pytest.raises(QcError, match="add --replace"):
        study.import_files(file)
    study.import_files(file, accept="ids")
    assert stored(study)[0]["interviewer"].tolist() == ["Team", "Team", "2"]
    study.import_files(file, replace=True)
    assert stored(study)[0]["interviewer"].tolist() == ["1", "2", "2"]


@pytest.mark.parametrize("spelling", ['="{}"', "'{}", "\uff32{}"])
def test_ids_stored_or_erased_with_an_exporters_marks_still_match(study, monkeypatch, spelling):
    def rows(*numbers):
        own = {"interviewer": spelling.format(9), "region": spelling.format(5)}
        return [row for n in numbers for row in interview(spelling.format(n), **own)]

    with monkeypatch.context() as release_1:
        release_1.setattr("qc.intake.formats.grid.tidy", str.strip)
        load(study, rows(1, 2))
    study.forget(spelling.format(2))
    summary = load(study, rows(1, 2, 3), accept="codes")
    assert (summary.new, summary.unchanged) == (1, 1)
    assert set(stored(study)[0]["interviewer"]) == {spelling.format(9)}
