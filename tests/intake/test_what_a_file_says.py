"""What a file says, holds: its blanks, its whole interviews, its rejections, and the mapping."""

import pandas as pd
import pytest

from qc import QcError
from tests.builders import (
    STATES,
    VALUES,
    configure,
    day,
    export,
    interview,
    load,
    record,
    snapshot,
    survey_of,
)
from tests.intake.asking import asked, stop_of
from tests.intake.test_files import stored
from tests.intake.test_import import mapping


def changes(study, rows):
    cells = load(study, rows, replace=True, dry_run=True).corrections
    return cells[["column", "stored", "value"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("blanked", "change"),
    [
        ({"age": None}, ["age", "40", "empty"]),
        ({"started": None}, ["started", "2026-01-05", "empty"]),
        ({"urban": None}, ["urban", "town", "empty"]),
        ({"values": [None, *VALUES[1:]]}, ["value", "0.95", "empty"]),
        ({"seconds": [None] + [40] * 9}, ["seconds", "40", "empty"]),
    ],
)
def test_a_blank_is_a_change_like_any_other(any_study, tmp_path, blanked, change):
    configure(any_study, 'traits = ["urban"]')
    about = {"age": 40, "started": "2026-01-05", "urban": "town"}
    load(any_study, interview(**about))
    before, rows = snapshot(any_study), interview(**about | blanked)
    assert "“{1}” → “{2}”".format(*change) in stop_of(any_study, export(tmp_path, rows)).message
    assert changes(any_study, rows) == [change]
    assert load(any_study, rows, replace=True).corrected == 1
    assert load(any_study, rows).unchanged == 1
    any_study.unimport(2)
    assert snapshot(any_study) == before


def test_a_column_that_the_file_lacks_changes_nothing_and_a_blank_phase_is_fieldwork(study):
    load(study, interview(age=40, phase="field"))
    rows = pd.DataFrame(interview(phase=None)).drop(columns="seconds")
    assert load(study, rows, replace=True).unchanged == 1


def test_a_whole_interview_loses_the_tasks_that_it_no_longer_has(any_study):
    load(any_study, interview(states=[*STATES, "21111"], values=[*VALUES, 0.9]))
    before, rows = snapshot(any_study), interview(examples=[(100, "no")], choices="ABBABA")
    lost = [change for change in changes(any_study, rows) if change[0] == "task"]
    assert sorted(lost) == [["task", kind, "empty"] for kind in ("ctto", "dce", "wheelchair")]
    load(any_study, rows, replace=True)
    assert len(stored(any_study)[1]) == len(rows)
    any_study.unimport(2)
    assert snapshot(any_study) == before


def test_it_keeps_the_kinds_of_task_that_come_in_other_files(study, tmp_path):
    load(study, interview())
    files = [export(tmp_path, interview(choices="")), export(tmp_path, interview("R2", values=[]))]
    assert study.import_files(*files, replace=True).corrected == 0


def with_status(rows, **statuses):
    return [row | {"ReviewState": statuses.get(row["interview"], "approved")} for row in rows]


@pytest.fixture
def with_a_rejection(any_study, no_pages):
    rows = record("FFFF......")
    any_study.review(export(any_study.folder.parent, with_status(rows)), date=day(14))
    assert load(any_study, with_status(rows, A1="rejected")).rejected == 1
    return any_study


def blocks(study):
    return study.tables()["blocks"][["interviews", "flagged", "verdict"]].to_numpy().tolist()


def test_an_interview_that_is_rejected_later_leaves_the_sample_and_its_block(with_a_rejection):
    study = with_a_rejection
    excluded = study.tables()["interviews"].set_index("interview")["excluded"]
    assert excluded.dropna().to_dict() == {"A1": "rejected"}
    assert blocks(study) == [[9, 3, "pass"]]
    assert load(study, with_status(record("FFFF......."), A1="rejected")).rejected == 0
    assert load(study, record("FFFF.......")).unchanged == 10
    study.unimport(2)
    assert blocks(study)[0] == [10, 4, "fail"]


def test_a_new_export_approves_it_again_and_an_old_one_does_not(with_a_rejection, tmp_path):
    old = export(tmp_path, with_status(record("FFFF.....")))
    assert "“yes” → “no”" in stop_of(with_a_rejection, old, accept="missing").message
    load(with_a_rejection, with_status(record("FFFF.......")))
    assert blocks(with_a_rejection)[0] == [10, 4, "fail"]


def test_a_file_that_has_lost_the_status_brings_nobody_back(study):
    load(study, with_status(record("F.."), A1="rejected"))
    assert load(study, record("F...")).new == 1


def test_a_status_that_the_mapping_no_longer_names_rejects_nobody(study):
    rows = [row | {"qa": row["interview"]} for row in record("F..")]
    load(study, rows)
    assert load(study, rows, mapping=mapping(study, '[leave_out]\nqa = "A1"')).rejected == 1
    load(study, rows, mapping=mapping(study, ""), replace=True)
    assert study.status().valid == 3


@pytest.mark.parametrize(
    ("listed", "codes"), [('"test"', ["2", "1", "1"]), ("1", ["yes", "no", "no"])]
)
def test_a_status_with_other_codes_than_the_mapping_lists_is_asked_about(study, listed, codes):
    rows = [row | {"qa": codes[int(row["interview"][1:]) - 1]} for row in record("F..")]
    (question,) = asked(study, rows, mapping=mapping(study, f"[leave_out]\nqa = {listed}"))
    assert (question.topic, question.columns) == ("codes", ("qa",))
    both = mapping(study, f'[leave_out]\nqa = [{listed}, "{codes[0]}"]')
    assert load(study, rows, mapping=both).new == 2


def test_erasing_it_changes_no_verdict(with_a_rejection):
    with_a_rejection.forget("A1")
    assert blocks(with_a_rejection) == [[9, 3, "pass"]]


def test_a_surveys_pilots_and_rejected_respondents_are_excluded(study):
    rows = survey_of([1], phase="pilot") + survey_of([2, 3], phase="field")
    load(study, with_status(rows), survey=True)
    load(study, with_status(rows, **{"2": "rejected"}), survey=True)
    excluded = study.tables()["survey_respondents"]["excluded"]
    assert excluded.fillna("").tolist() == ["pilot", "rejected", ""]


PILOTS = '[columns]\nphase = "stage"\n[codes.phase]\npilot = {}\nfield = {}'


def phases(study):
    return stored(study)[0]["phase"].tolist()


def test_an_edit_of_the_studys_mapping_counts_at_the_next_import_and_so_does_its_undoing(any_study):
    for number, codes in enumerate(["12", "21", "12"]):
        (any_study.folder / "mapping.toml").write_text(PILOTS.format(*codes), "utf-8")
        load(any_study, interview(f"R{number}", stage=1, started=day(1 + number)))
    assert phases(any_study) == ["pilot", "field", "pilot"]


def test_a_mapping_that_is_named_later_holds_until_the_next_edit(study):
    (study.folder / "mapping.toml").write_text(PILOTS.format(1, 2), "utf-8")
    rows = [interview(f"R{number}", stage=1, started=day(1 + number)) for number in range(3)]
    load(study, rows[0], mapping=mapping(study, PILOTS.format(2, 1)))
    load(study, rows[1])
    (study.folder / "mapping.toml").write_text(PILOTS.format(1, 3), "utf-8")
    load(study, rows[2])
    assert phases(study) == ["field", "field", "pilot"]


def test_no_earlier_mapping_stands_in_for_an_edit_that_does_not_fit(study):
    (study.folder / "mapping.toml").write_text(PILOTS.format(1, 2), "utf-8")
    load(study, interview(stage=1))
    (study.folder / "mapping.toml").write_text(
        PILOTS.format(2, 1).replace("stage", "stge"), "utf-8"
    )
    with pytest.raises(QcError, match="no column “stge”"):
        load(study, interview("R2", stage=1))


def test_a_comment_of_several_lines_is_one_cell(study):
    assert load(study, interview(comment='She said "no, no",\nand then,\nwell, "yes"')).new == 1


def test_a_state_that_is_a_code_for_missing_is_not_merely_called_empty(study, tmp_path):
    rows = [
        row | {"state": "66666"} if row.get("state") == STATES[0] else row for row in record(".")
    ]
    assert "is empty, or a code for missing" in stop_of(study, export(tmp_path, rows)).message
