"""Lays arriving interviews and tasks over the stored ones. Absence deletes nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from qc.domain.fieldwork import INTERVIEW_FIELDS, TASK_FIELDS, Fieldwork, is_yes
from qc.intake.copies import KIND, states_of
from qc.intake.dates import is_coarser
from qc.intake.problems import Problems, shown

_CHANGE = ["source", "file", "row", "interview", "task", "slot", "field", "old", "new"]


@dataclass(frozen=True, eq=False)
class Merged:
    new: pd.DataFrame
    changed: pd.DataFrame
    """Stored rows that gain or change a value, as they will be."""
    replaced: pd.DataFrame
    """One row for each stored value that an arriving one differs from."""
    blanked: Sequence[str] = ()
    """Interviews in which a stored cTTO value arrives blank, and is kept."""


def merge_interviews(stored: Fieldwork, arriving: pd.DataFrame, problems: Problems) -> Merged:
    old = stored.interviews.reindex(arriving.index).reset_index()
    new = arriving.reset_index()
    # A file with only an interview's later tasks does not know when it began.
    new["started"] = new["started"].fillna(old["started"]).fillna(new["first_task"])
    new["started"] = new["started"].mask(is_coarser(new["started"], old["started"]))
    old["started"] = old["started"].mask(is_coarser(old["started"], new["started"]))
    merged = _overlay(old, new, old["interviewer"].notna(), INTERVIEW_FIELDS)
    problems.add(
        merged.new[merged.new["interviewer"].isna()],
        column="interviewer",
        problem="is empty or absent, and no other row names the interviewer. Fill it in, or "
        "import this file together with the one that does",
    )
    return merged


def merge_tasks(stored: Fieldwork, arriving: pd.DataFrame, problems: Problems) -> Merged:
    own = stored.tasks[stored.tasks["interview"].isin(arriving["interview"].unique())]
    own = own.reset_index(drop=True)
    new = arriving.sort_values("order", kind="stable", ignore_index=True)
    match = _match(own, new)
    old = own.reindex(match.fillna(-1).astype(int)).set_axis(new.index)

    fresh = new[match.isna()]
    taken = fresh.join(own.groupby(KIND)["slot"].max(), on=KIND)["slot"].fillna(0)
    new["slot"] = old["slot"].fillna(taken + fresh.groupby(KIND).cumcount() + 1).astype(int)
    merged = _overlay(old, new, match.notna(), TASK_FIELDS)
    _check_whole(own, merged, problems)
    has_values = new["value"].notna().groupby(new["file"]).transform("any")
    blank = has_values & new["value"].isna() & old["value"].notna()
    return replace(merged, blanked=list(new.loc[blank, "interview"].unique()))


def _match(stored: pd.DataFrame, arriving: pd.DataFrame) -> pd.Series:
    """For each arriving task, the stored one with its states, or else the one in its place."""
    if stored.empty:
        return pd.Series(index=arriving.index, dtype=float)

    def keys(tasks: pd.DataFrame) -> pd.DataFrame:
        keyed = tasks[KIND].assign(states=states_of(tasks), at=tasks.index)
        return keyed.assign(
            copy=keyed.groupby([*KIND, "states"]).cumcount(),
            place=tasks["order"].fillna(keyed.groupby(KIND).cumcount() + 1),
        )

    def pairs(left: pd.DataFrame, right: pd.DataFrame, on: list[str]) -> pd.Series:
        on = [*KIND, *on]
        found = left.dropna(subset=on).drop_duplicates(on).merge(right.drop_duplicates(on), on=on)
        return found.set_index("at_x")["at_y"].reindex(arriving.index)

    old, new = keys(stored), keys(arriving)
    match = pairs(new, old, ["states", "copy"])
    # Unnumbered tasks have comparable places only in a file that repeats the stored ones.
    repeats = match.notna().groupby([new["interview"], new["task"]]).transform("any")
    placed = match.isna() & (arriving["order"].notna() | new["states"].isna() | repeats)
    return match.fillna(pairs(new[placed], old[~old["at"].isin(match)], ["place"]))


def _overlay(
    old: pd.DataFrame, new: pd.DataFrame, known: pd.Series, fields: Iterable[str]
) -> Merged:
    old, merged = old[known], new[known].copy()
    touched = pd.Series(False, index=merged.index)
    replaced = [pd.DataFrame(columns=_CHANGE)]
    for field in fields:
        before, after = old[field], merged[field]
        differs = before.notna() & after.notna() & is_yes(before != after)
        touched |= differs | (before.isna() & after.notna())
        if differs.any():
            change = merged[differs].assign(
                field=field,
                old=[shown(field, value) for value in before[differs]],
                new=[shown(field, value) for value in after[differs]],
            )
            replaced.append(change.reindex(columns=_CHANGE))
        merged[field] = after.fillna(before)
    return Merged(new[~known], merged[touched], pd.concat(replaced, ignore_index=True))


def _check_whole(stored: pd.DataFrame, merged: Merged, problems: Problems) -> None:
    """What only shows once the stored and the arriving tasks stand together."""
    tasks = pd.concat([merged.changed, merged.new, stored], ignore_index=True)
    if len(merged.changed):
        tasks = tasks.drop_duplicates([*KIND, "slot"])
    arrived = tasks["file"].notna()
    real = tasks["task"] == "ctto"
    stateless = tasks["state"].isna()
    problems.add(
        tasks[arrived & real & stateless],
        column="state",
        problem="names no state, and no cTTO task has this order. Import the cTTO tasks with it",
    )
    twice = tasks[arrived & real & ~stateless & tasks.duplicated([*KIND, "state"], keep=False)]
    problem = "is valued more than once in this interview. Keep the right copy"
    problems.add(twice, column="state", value=twice["state"], problem=problem)
    clash = tasks[arrived & tasks["order"].notna() & tasks.duplicated([*KIND, "order"], keep=False)]
    orders = [shown("order", order) for order in clash["order"]]
    problem = "is also the order of a stored task. Import all of the interview's tasks together"
    problems.add(clash, column="order", value=orders, problem=problem)
