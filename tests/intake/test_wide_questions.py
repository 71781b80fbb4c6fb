"""Faults in one column of a file that has a row for each interview."""

import pytest

from tests.builders import export, load
from tests.intake.asking import asked, checks, stop_of
from tests.intake.mishaps import exported
from tests.intake.test_import import mapping

LAYOUT = """
[columns.wheelchair]
seconds = "wheelchair{n}_seconds"
lead_time = "wheelchair{n}_lead_time"
[columns.ctto]
state = "ctto{n}_state"
value = "ctto{n}_value"
seconds = "ctto{n}_seconds"
"""


def wide(rows):
    tasks = rows[rows["task"].isin(["wheelchair", "ctto"])]
    fields = ["state", "value", "seconds", "lead_time"]
    tasks = tasks.set_index(["interview", "task", "order"])[fields].unstack(["task", "order"])
    tasks.columns = [f"{task}{order}_{field}" for field, task, order in tasks.columns]
    about = rows.groupby("interview")[["interviewer", "started"]].first()
    return about.join(tasks).fillna("").reset_index()


FIRST, SECOND = wide(exported(1)), wide(exported(2))
NEW = ~SECOND["interview"].isin(FIRST["interview"])


def scaled(rows, hit, column, factor):
    times = (rows[column].astype(float) * factor).round(2).astype(str)
    return rows.assign(**{column: rows[column].mask(hit, times)})


@pytest.fixture
def begun(study):
    load(study, FIRST, mapping=mapping(study, LAYOUT))
    return study


def test_the_next_export_is_not_asked_about(begun):
    assert checks(begun, SECOND) == []


@pytest.mark.parametrize(
    ("column", "factor"),
    [("wheelchair1_seconds", 0), ("wheelchair2_seconds", 1 / 60), ("ctto3_seconds", 1000)],
)
def test_one_tasks_time_on_another_scale(begun, column, factor):
    (question,) = asked(begun, scaled(SECOND, NEW, column, factor))
    assert (question.topic, question.columns) == ("times", (column,))
    assert question.interviews == SECOND.loc[NEW, "interview"].tolist()


def test_in_a_first_export_it_is_asked_about_once_for_the_layout(study):
    first, second = (
        scaled(rows, rows["interview"] != "", "wheelchair2_seconds", 1 / 60)
        for rows in (FIRST, SECOND)
    )
    layout = mapping(study, LAYOUT)
    assert asked(study, first, mapping=layout)[0].columns == ("wheelchair2_seconds",)
    load(study, first, mapping=layout, accept="times")
    assert checks(study, second) == []


def test_the_column_that_is_empty_is_named_and_not_its_full_neighbours(begun):
    rows = SECOND.assign(ctto4_seconds=SECOND["ctto4_seconds"].mask(NEW, ""))
    assert asked(begun, rows)[0].columns == ("ctto4_seconds",)


@pytest.mark.parametrize("column", ["wheelchair2_seconds", "wheelchair2_lead_time"])
def test_so_is_one_that_has_another_name(begun, column):
    (question,) = asked(begun, SECOND.rename(columns={column: column[:-2]}))
    assert question.columns == (column,)
    assert f"“{column[:-2]}”" in question.details


def test_a_task_whose_cells_are_all_blank_now_is_a_change(begun, tmp_path):
    rows = FIRST.copy()
    rows.loc[0, rows.columns.str.startswith("ctto10_")] = ""
    assert "would change what is stored" in stop_of(begun, export(tmp_path, rows)).message
    assert load(begun, rows, replace=True).corrected == 1
    assert begun.tables()["interviews"]["excluded"].iloc[0] == "incomplete"


def test_a_download_without_its_tasks_says_so(begun, tmp_path):
    rows = SECOND[["interview", "interviewer", "started"]]
    assert "there are no tasks" in stop_of(begun, export(tmp_path, rows)).message
