"""Merges arriving interviews and tasks into the stored ones.

Each arriving task is matched to the stored task that it repeats, if any. What a file lacks is never
deleted, and a file that would mix two interviews is refused.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from qc.domain import traits
from qc.domain.columns import INTERVIEW_COLUMNS, TASK_COLUMNS, Holds
from qc.domain.fieldwork import INTERVIEW_FIELDS, TASK_FIELDS, Fieldwork, in_survey, is_yes
from qc.domain.messages import Message
from qc.domain.remedies import Job
from qc.domain.states import UNCONSCIOUS
from qc.intake.formats.sheet import tidy
from qc.intake.parsing.batch import KIND, states_of
from qc.intake.parsing.dates import is_coarser
from qc.intake.problems import Problems, shown

_CHANGE = ["source", "file", "row", "interview", "task", "slot", "field", "old", "new"]
_WORKED_OUT = {column.name for column in TASK_COLUMNS if not column.given}


def _mixed_up() -> str:
    return Message(
        "is not among the states stored for this interview, and the file does not show which task "
        "it replaces. Give all of the interview's tasks with their order; or, if the stored ones "
        "are wrong, take their import back",
        Job("Take an import back", "unimport", "NUMBER"),
    )


@dataclass(frozen=True, eq=False)
class Merged:
    new: pd.DataFrame
    changed: pd.DataFrame
    """The stored rows that gain or change a value, as they will be after the import."""
    replaced: pd.DataFrame
    """One row for each stored value that an arriving one differs from."""
    blanked: Sequence[str] = ()
    """Interviews in which a stored cTTO value arrives blank, and is kept."""


def merge_interviews(stored: Fieldwork, arriving: pd.DataFrame, problems: Problems) -> Merged:
    old = stored.interviews.reindex(arriving.index).reset_index()
    new = arriving.reset_index()
    # A file with only an interview's later tasks does not show when it began, so a stored start is
    # preferred to the time of the first task.
    new["started"] = new["started"].fillna(old["started"]).fillna(new["first_task"])
    new["started"] = new["started"].mask(is_coarser(new["started"], old["started"]))
    old["started"] = old["started"].mask(is_coarser(old["started"], new["started"]))
    for name in (
        c.name for c in INTERVIEW_COLUMNS if c.given and c.holds in (Holds.TEXT, Holds.CODE)
    ):
        # Text that was stored with an exporter's marks (see `tidy`) equals the same text without
        # them.
        marked = {text: tidy(text) for text in old[name].dropna().unique() if tidy(text) != text}
        new[name] = new[name].mask(is_yes(old[name].map(marked) == new[name]))
    if own := traits.trait_columns(new):
        old = old.join(traits.unpacked(old, own))
    merged = _overlay(old, new, old["interviewer"].notna(), [*INTERVIEW_FIELDS, *own])
    # A survey respondent has no interviewer, which the store holds as an empty id.
    merged.new.loc[in_survey(merged.new["interview"]), "interviewer"] = ""
    merged = replace(merged, new=traits.packed(merged.new), changed=traits.packed(merged.changed))
    problems.add(
        merged.new[merged.new["interviewer"].isna()],
        column="interviewer",
        problem="is empty or absent, and no other row names the interviewer. Fill it in, or "
        "import this file together with the one that does",
    )
    return merged


def merge_tasks(
    stored: Fieldwork,
    arriving: pd.DataFrame,
    problems: Problems,
    *,
    min_tasks: int,
    replacing: bool,
) -> Merged:
    stored_tasks = stored.tasks[stored.tasks["interview"].isin(arriving["interview"].unique())]
    stored_tasks = stored_tasks.reset_index(drop=True)
    new = arriving.sort_values("order", kind="stable", ignore_index=True)
    match = match_tasks(stored_tasks, new, min_tasks)
    if len(stored_tasks):
        refuse_mixtures(stored_tasks, new, match, problems, min_tasks=min_tasks, replace=replacing)
    old = stored_tasks.reindex(match.fillna(-1).astype(int)).set_axis(new.index)

    fresh = new[match.isna()]
    taken = fresh.join(stored_tasks.groupby(KIND)["slot"].max(), on=KIND)["slot"].fillna(0)
    new["slot"] = old["slot"].fillna(taken + fresh.groupby(KIND).cumcount() + 1).astype(int)
    merged = _overlay(*_with_finest_times(old, new), match.notna(), TASK_FIELDS)
    _check_combined(stored_tasks, merged, problems)
    has_values = new["value"].notna().groupby(new["file"]).transform("any")
    blank = has_values & new["value"].isna() & old["value"].notna()
    return replace(merged, blanked=list(new.loc[blank, "interview"].unique()))


def match_tasks(stored: pd.DataFrame, arriving: pd.DataFrame, min_tasks: int) -> pd.Series:
    """For each arriving task, the index of the stored task with the same states, or else of the one
    at the same position. Missing for a new task."""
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
    placed = match.isna() & (arriving["order"].notna() | new["states"].isna())
    match = match.fillna(pairs(new[placed], old[~old["at"].isin(match)], ["place"]))
    if not (match.isna() & ~placed).any():
        return match

    # If a file without an order gives a whole set again, pair the unmatched tasks on both sides in
    # sequence.
    size = _count_same_kind(arriving, arriving)
    repeats = _count_same_kind(arriving, arriving[match.notna()]) > 0
    is_set = (size >= min_tasks) | (repeats & (arriving["task"] != "ctto"))
    whole = match.isna() & ~placed & is_set & (size == _count_same_kind(arriving, stored))
    left, right = (
        rest.assign(place=rest.groupby(KIND).cumcount())
        for rest in (new[whole], old[~old["at"].isin(match)])
    )
    return match.fillna(pairs(left, right, ["place"]))


def refuse_mixtures(
    stored: pd.DataFrame,
    arriving: pd.DataFrame,
    match: pd.Series,
    problems: Problems,
    *,
    min_tasks: int,
    replace: bool,
) -> None:
    """Reports a problem where the import would mix the tasks of two different interviews.

    An import never deletes a task that the file lacks. So a file that changes an interview's states
    must account for every stored task.
    """
    left = stored[~stored.index.isin(match) & (stored["state"] != UNCONSCIOUS)]
    if left.empty and arriving.loc[arriving["task"] == "ctto", "value"].notna().all():
        return
    before = stored.reindex(match.fillna(-1).astype(int)).set_axis(arriving.index)
    stated = arriving["state"].notna() & (arriving["state"] != UNCONSCIOUS)
    changed = stated & before["state"].notna() & is_yes(states_of(before) != states_of(arriving))
    unplaced = (
        stated & match.isna() & arriving["order"].isna() & (_count_same_kind(arriving, left) > 0)
    )
    if not (changed.any() or unplaced.any()):
        return
    real, size = arriving["task"] == "ctto", _count_same_kind(arriving, arriving)
    complete = _count_same_kind(arriving, stored) >= min_tasks
    # Later tasks may arrive in a separate file, but not on top of a set that is already complete.
    on_top = real & complete & ((size >= min_tasks) | replace)
    after_a_gap = replace & (_count_same_kind(arriving, arriving[match.notna()]) > 0)
    others = _count_same_kind(arriving, arriving[changed])
    another_interview = real & changed & (others > 2) & (others > size / 2)
    blanked = arriving.loc[arriving["value"].isna() & before["value"].notna(), "interview"]
    leaves_some = arriving["interview"].isin({*left["interview"], *blanked})
    mixed = arriving[(unplaced & (on_top | after_a_gap)) | (another_interview & leaves_some)]
    mixed = mixed.drop_duplicates(KIND)
    problems.add(mixed, column="state", value=mixed["state"], problem=_mixed_up())


def _with_finest_times(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where a stored and an arriving time agree to within the rounding of the coarser one, blanks
    the coarser, so that the finer is kept and no conflict is reported."""
    gap = (new["seconds"] - old["seconds"]).abs()
    old_error, new_error = old["seconds_error"], new["seconds_error"]
    # A stored time with no recorded error counts as exact, unless it equals the arriving time. Then
    # it may be that same rounded time, imported earlier.
    exact = old_error.fillna(pd.Series(0.0, old.index).where((gap > 0) | (new_error == 0)))
    coarser = (new_error > exact) & (gap <= new_error)
    finer = (new_error < old_error) & (gap <= old_error)
    old = old.assign(seconds=old["seconds"].mask(finer), seconds_error=exact)
    return old, new.assign(**{f: new[f].mask(coarser) for f in ("seconds", "seconds_error")})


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
        if differs.any() and field not in _WORKED_OUT:
            change = merged[differs].assign(
                field=field,
                old=[shown(field, value) for value in before[differs]],
                new=[shown(field, value) for value in after[differs]],
            )
            replaced.append(change.reindex(columns=_CHANGE))
        merged[field] = after.fillna(before)
    return Merged(new[~known], merged[touched], pd.concat(replaced, ignore_index=True))


def _check_combined(stored: pd.DataFrame, merged: Merged, problems: Problems) -> None:
    """Reports the problems that show only when stored and arriving tasks are put together."""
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


def _count_same_kind(tasks: pd.DataFrame, counted: pd.DataFrame) -> pd.Series:
    """For each row of `tasks`, the number of rows in `counted` with the same interview and kind."""
    sizes = counted.groupby(KIND).size().rename("size")
    return tasks[KIND].join(sizes, on=KIND)["size"].fillna(0)
