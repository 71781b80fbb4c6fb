"""A draft is right, or says that it does not know."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest

from qc import QcError
from qc.domain.settings import Settings
from qc.intake.mapping.draft.save import save_tables
from qc.intake.mapping.draft.so_far import SoFar
from tests.builders import ROOT, export, interview
from tests.intake.forms import save_workbook
from tests.intake.layouts import known_study, verdict
from tests.intake.test_files import stored
from tests.intake.test_formats import zipped


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow("random trial")
def test_a_draft_of_a_generated_layout_is_never_wrong(seed):
    assert verdict(seed, interviews=8 if seed % 2 else 24) in ("right", "unsettled")


def valued():
    rows = known_study(20).query("task == 'ctto'")
    return rows[["interview", "interviewer", "state", "value"]]


def test_two_readings_are_a_doubt_and_the_import_waits_for_the_answer(study, tmp_path):
    rows = valued().rename(columns={"value": "y1"})
    file = export(tmp_path, rows.assign(y2=rows["y1"].clip(lower=0)))
    draft = study.draft_mapping(file)
    (doubt,) = draft.unsettled
    assert (doubt.entry, doubt.options) == ("columns.ctto.value", ("y1", "y2"))
    with pytest.raises(QcError, match=r"(?s)“y1” and “y2”.*doubts still to settle"):
        study.import_files(file)

    edited = draft.text.replace("\n[columns.ctto]\n", '\n[columns.ctto]\nvalue = "y1"\n')
    draft.path.write_text(edited, "utf-8")
    assert study.import_files(file, dry_run=True).new == 20

    draft.tables[0].put(doubt.entry, "y1", "chosen")
    assert save_tables(draft.tables, [file], draft.path, Settings(), SoFar()).unsettled == []
    study.import_files(file)
    assert (stored(study)[1]["value"] / 20).tolist() == rows["y1"].tolist()


def test_a_dummy_is_not_taken_for_a_value_that_is_absent(study, tmp_path):
    rows = valued()
    file = export(
        tmp_path, rows.drop(columns="value").assign(n45=rows["state"].str.contains("4|5") * 1)
    )
    assert [doubt.entry for doubt in study.draft_mapping(file).unsettled] == ["columns.ctto.value"]


def test_the_order_of_day_and_month_is_written_down_for_later_exports(study, tmp_path):
    first = export(tmp_path, interview(started="13/01/2026"))
    assert study.draft_mapping(first).tables[0].entries["read.dates"].value == "day-first"
    study.import_files(first)
    study.import_files(export(tmp_path, interview("R2", started="02/03/2026")))
    assert stored(study)[0]["started"].dt.month.tolist() == [1, 3]


def test_a_wide_file_may_name_its_columns_by_state(study, tmp_path):
    rows = valued()
    wide = rows.pivot(index=["interview", "interviewer"], columns="state", values="value")
    file = export(tmp_path, wide.add_prefix("tto_").reset_index())
    study.import_files(file, mapping=study.draft_mapping(file).path)
    tasks = stored(study)[1].assign(value=lambda tasks: tasks["value"] / 20)
    assert len(tasks) == len(tasks.merge(rows, on=["interview", "state", "value"])) == 200


def test_rosters_and_logs_in_a_zip(study, tmp_path):
    rows = known_study(20).query("task == 'ctto'").rename(columns={"interview": "interview__id"})
    main = rows[["interview__id", "interviewer", "started"]].drop_duplicates()
    roster = rows[["interview__id", "order", "state", "value"]].rename(columns={"order": "tto__id"})
    log = pd.concat([main[["interview__id"]].assign(date="2026-06-01", action=n) for n in (1, 2)])
    tables = {"main.tab": main, "tto.tab": roster[::-1], "interview__actions.tab": log}
    parts = {name: table.to_csv(sep="\t", index=False) for name, table in tables.items()}
    file = zipped(tmp_path / "f.zip", **parts, **{"export__readme.txt": "About this export"})
    study.import_files(file, mapping=study.draft_mapping(file).path)
    interviews, tasks = stored(study)
    assert interviews["started"].tolist() == main["started"].tolist()
    assert tasks["state"].tolist() == rows["state"].tolist()


def test_row_numbers_that_join_sheets_are_not_kept_as_ids(study, tmp_path):
    def book(rows):
        main = (
            rows[["interview", "interviewer"]]
            .drop_duplicates()
            .rename(columns={"interview": "_uuid"})
        )
        main["_index"] = range(1, len(main) + 1)
        tasks = rows[["state", "value"]].assign(
            _index=range(1, len(rows) + 1), _parent_index=pd.factorize(rows["interview"])[0] + 1
        )
        return save_workbook({"form": main, "tto": tasks}, tmp_path / "f.xlsx")

    study.draft_mapping(book(valued()))
    study.import_files(tmp_path / "f.xlsx")
    assert study.import_files(book(valued()[10:]), accept="missing").unchanged == 19


_WITH_NEW_COLUMNS = """
from qc import Study
from qc.workspace import Workspace
study = Study.init("study")
entries = study.draft_mapping("f.csv").tables[0].entries
study.import_files("f.csv")
fieldwork = Workspace(study.folder).facts().fieldwork
ill, resets = fieldwork.interviews["ill"], fieldwork.tasks["resets"]
print(entries["columns.ill"].value, ill.all(), resets.sum())
"""


def test_a_new_input_column_takes_only_its_declaration_and_a_migration(tmp_path):
    for part in ("qc", "migrations", "templates"):
        shutil.copytree(ROOT / part, tmp_path / part)
    with (tmp_path / "qc/domain/columns.py").open("a", encoding="utf-8") as declaration:
        declaration.write('INTERVIEW_COLUMNS += (Column("ill", Holds.YES_NO),)\n')
        declaration.write('TASK_COLUMNS += (Column("resets", Holds.COUNT),)\n')
    with max((tmp_path / "migrations/versions").glob("0*.py")).open(
        "a", encoding="utf-8"
    ) as migration:
        migration.write(
            "\ndef upgrade(earlier=upgrade):\n    earlier()\n"
            '    op.add_column("interviews", sa.Column("ill", sa.Boolean()))\n'
            '    op.add_column("ctto_tasks", sa.Column("resets", sa.Integer()))\n'
        )
    export(tmp_path, [row | {"TTO resets": 2} for row in interview(Ill="ja")], "f.csv")
    command = [sys.executable, "-c", _WITH_NEW_COLUMNS]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert (result.stdout, result.stderr) == ("Ill True 24.0\n", "")


def test_a_dummy_is_doubted_even_under_the_name_value(study, tmp_path):
    rows = valued()[:60]
    file = export(tmp_path, rows.assign(value=(rows["state"].str[0] > "3") * 1))
    assert [doubt.options for doubt in study.draft_mapping(file).unsettled] == [("value",)]


def test_states_under_names_that_say_nothing_are_not_left_out_silently(study, tmp_path):
    rows = known_study(20).query("task == 'ctto'")
    wide = rows.pivot(
        index=["interview", "interviewer"], columns="order", values=["state", "value"]
    )
    file = export(tmp_path, wide.set_axis([f"Q{n}" for n in range(20)], axis=1).reset_index())
    assert [doubt.entry for doubt in study.draft_mapping(file).unsettled] == ["columns.ctto.state"]
