"""Rows that describe the same interview or task become one, where they agree."""

from collections.abc import Iterable

import pandas as pd

from qc.domain.fieldwork import INTERVIEW_FIELDS, TASK_FIELDS
from qc.intake.dates import is_coarser
from qc.intake.problems import Problems, shown

KIND = ["interview", "task"]


def one_per_interview(rows: pd.DataFrame, tasks: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    latest = rows.groupby("interview")["started"].transform("max")
    rows = rows.assign(started=rows["started"].mask(is_coarser(rows["started"], latest), latest))
    _report_conflicts(
        rows[rows["interview"].duplicated(keep=False)],
        ["interview"],
        INTERVIEW_FIELDS,
        "conflicts with another row of this interview. Keep one, or give each interview its own id",
        problems,
    )
    interviews = rows.groupby("interview", sort=False).first()
    first_task = tasks.groupby("interview")["task_started"].min()
    return interviews.assign(first_task=first_task.reindex(interviews.index))


def one_per_task(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """A task is known by its order; without one by its states; without those, by its place."""
    rows = _without_repeated_examples(rows.assign(states=states_of(rows)))
    if rows["order"].isna().any():
        twins = rows.groupby([*KIND, "states"])["order"].transform("first")
        rows["order"] = rows["order"].fillna(twins)
    place = rows.groupby(["file", *KIND]).cumcount() + 1
    rows["number"] = rows["order"].fillna(place.where(rows["states"].isna())).fillna(-1)
    rows["known_as"] = rows["states"].where(rows["number"] < 0, "")
    key = [*KIND, "number", "known_as"]

    repeated = rows.duplicated(key, keep=False)
    if repeated.any():
        copies = _with_finest_times(rows[repeated], key)
        problem = "conflicts with another copy of this task. Keep the right copy"
        _report_conflicts(copies, key, TASK_FIELDS, problem, problems)
        merged = copies.groupby(key)[[*TASK_FIELDS]].transform("first")
        rows.loc[repeated, merged.columns] = merged
        rows = rows.drop_duplicates(key)
    return rows.drop(columns=["states", "number", "known_as"])


def states_of(tasks: pd.DataFrame) -> pd.Series:
    return tasks["state"] + tasks["state_b"].fillna("")


def _with_finest_times(copies: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """A time that has lost its seconds is no conflict with the one that it was rounded from."""
    by_error = copies.sort_values("seconds_error", kind="stable").groupby(key)
    finest = by_error[["seconds", "seconds_error"]].transform("first").loc[copies.index]
    agrees = (copies["seconds"] - finest["seconds"]).abs() <= copies["seconds_error"]
    return copies.assign(
        seconds=copies["seconds"].mask(agrees, finest["seconds"]),
        seconds_error=finest["seconds_error"],
    )


def _without_repeated_examples(rows: pd.DataFrame) -> pd.DataFrame:
    """Unnumbered wheelchair rows may be alike by right, so the real tasks tell how many copies
    of the interview a file holds. Counting an example twice would let a short one pass."""
    examples = rows[(rows["task"] == "wheelchair") & rows["order"].isna()]
    if examples.empty:
        return rows
    real = rows[rows["task"] == "ctto"].groupby(["file", "interview", "state"]).size()
    copies = real.groupby(["file", "interview"]).min().rename("copies")
    alike = examples.groupby(["file", "interview", *TASK_FIELDS], dropna=False).cumcount()
    surplus = alike % examples.join(copies, on=["file", "interview"])["copies"].fillna(1) != 0
    return rows.drop(examples.index[surplus])


def _report_conflicts(
    rows: pd.DataFrame, key: list[str], fields: Iterable[str], problem: str, problems: Problems
) -> None:
    groups = rows.groupby(key)
    for field in fields:
        differing = rows[(groups[field].transform("nunique") > 1) & rows[field].notna()]
        values = [shown(field, value) for value in differing[field]]
        problems.add(differing, column=field, value=values, problem=problem)
