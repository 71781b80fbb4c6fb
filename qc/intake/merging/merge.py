"""Merges arriving interviews and tasks into the stored ones.

Each arriving task is matched to the stored task that it repeats, if any. A blank cell is a value
like any other, and a column or a kind of task that the files lack changes nothing. An interview
that is given whole replaces the stored one whole, and a part that would mix two is refused.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from qc.domain import traits
from qc.domain.columns import INTERVIEW_COLUMNS, TASK_COLUMNS, Holds
from qc.domain.fieldwork import INTERVIEW_FIELDS, TASK_FIELDS, Fieldwork, in_survey, is_yes
from qc.domain.messages import Message
from qc.domain.remedies import Job
from qc.domain.states import UNCONSCIOUS
from qc.intake.formats.sheet import tidy
from qc.intake.observations import Observations
from qc.intake.parsing.batch import KIND, shown, states_of
from qc.intake.parsing.dates import is_coarser
from qc.intake.parsing.rows import HAS

CHANGE = ["source", "file", "row", "interview", "task", "slot", "field", "old", "new"]
_WORKED_OUT = {column.name for column in (*INTERVIEW_COLUMNS, *TASK_COLUMNS) if not column.given}
_MIXED_UP = Message(
    "is not among the states stored for this interview, and the file does not show which task it "
    "replaces. Give all of the interview's tasks; or, if the stored ones are wrong, take their "
    "import back",
    Job("Take an import back", "unimport", "NUMBER"),
)


@dataclass(frozen=True, eq=False)
class Merged:
    new: pd.DataFrame
    changed: pd.DataFrame
    """The stored rows that gain, change or lose a value, as they will be after the import."""
    removed: pd.DataFrame
    replaced: pd.DataFrame
    """A row, with the columns `CHANGE`, for each stored value that the files differ from."""


def merge_interviews(stored: Fieldwork, arriving: pd.DataFrame, seen: Observations) -> Merged:
    old = stored.interviews.reindex(arriving.index).reset_index()
    new = arriving.reset_index()
    # A file with only an interview's later tasks does not show when it began, so a stored start is
    # preferred to the time of the first task.
    by_its_tasks = old["started"].fillna(new["first_task"]).where(new["first_task"].notna())
    new["started"] = new["started"].fillna(by_its_tasks)
    new["started"] = new["started"].mask(is_coarser(new["started"], old["started"]), old["started"])
    old["started"] = old["started"].mask(is_coarser(old["started"], new["started"]))
    # A blank phase means fieldwork.
    new["phase"] = new["phase"].fillna(old["phase"].where(old["phase"] == "field"))
    for name in (
        c.name for c in INTERVIEW_COLUMNS if c.given and c.holds in (Holds.TEXT, Holds.CODE)
    ):
        # Text that was stored with an exporter's marks (see `tidy`) equals the same text without
        # them.
        marked = {text: tidy(text) for text in old[name].dropna().unique() if tidy(text) != text}
        new[name] = new[name].mask(is_yes(old[name].map(marked) == new[name]), old[name])
    if own := traits.trait_columns(new):
        old = old.join(traits.unpacked(old, own))
    merged = _overlay(old, new, old["interviewer"].notna(), [*INTERVIEW_FIELDS, *own])
    # A survey respondent has no interviewer, which the store holds as an empty id.
    merged.new.loc[in_survey(merged.new["interview"]), "interviewer"] = ""
    merged = replace(merged, new=traits.packed(merged.new), changed=traits.packed(merged.changed))
    seen.refuse(
        merged.new[merged.new["interviewer"].isna()],
        "is empty or absent, and no other row names the interviewer. Fill it in, or import this "
        "file together with the one that does",
        column="interviewer",
    )
    return merged


def merge_tasks(
    stored: Fieldwork,
    arriving: pd.DataFrame,
    seen: Observations,
    *,
    min_tasks: int,
    replacing: bool,
) -> Merged:
    stored_tasks = stored.tasks[stored.tasks["interview"].isin(arriving["interview"].unique())]
    stored_tasks = stored_tasks.reset_index(drop=True)
    new = arriving.sort_values("order", kind="stable", ignore_index=True)
    whole = _given_whole(new, min_tasks)
    match = match_tasks(stored_tasks, new, whole)
    in_part, left = ~new["interview"].isin(whole), stored_tasks[~stored_tasks.index.isin(match)]
    if len(stored_tasks) and in_part.any():
        parts = (stored_tasks, new[in_part], match[in_part])
        refuse_mixtures(*parts, seen, min_tasks=min_tasks, replace=replacing)
    old = stored_tasks.reindex(match.fillna(-1).astype(int)).set_axis(new.index)

    fresh = new[match.isna()]
    taken = fresh.join(stored_tasks.groupby(KIND)["slot"].max(), on=KIND)["slot"].fillna(0)
    new["slot"] = old["slot"].fillna(taken + fresh.groupby(KIND).cumcount() + 1).astype(int)
    merged = _overlay(*_with_finest_times(old, new), match.notna(), TASK_FIELDS)
    removed = _no_longer_given(left[left["interview"].isin(whole)], new)
    _check_combined(stored_tasks.drop(removed.index), merged, seen)
    replaced = pd.concat([merged.replaced, _as_changes(removed, new)], ignore_index=True)
    return replace(merged, removed=removed, replaced=replaced)


def _given_whole(arriving: pd.DataFrame, min_tasks: int) -> pd.Index:
    """The interviews of which the files have a complete set of cTTO tasks, from the first on, or
    have the columns for one."""
    real = arriving[(arriving["task"] == "ctto") & is_yes(arriving[HAS + "value"])]
    own = real.groupby("interview")["order"].agg(["size", "min"])
    complete = own.index[(own["size"] >= min_tasks) & ~(own["min"] >= min_tasks)]
    return complete.union(
        pd.Index(arriving.loc[arriving["room"] >= min_tasks, "interview"].unique())
    )


def _no_longer_given(unmatched: pd.DataFrame, arriving: pd.DataFrame) -> pd.DataFrame:
    """Only of the kinds that an interview's own files have, since the rest may come in others."""
    if unmatched.empty:
        return unmatched

    def with_kinds(tasks: pd.DataFrame) -> pd.DataFrame:
        return tasks.assign(kind=tasks["task"].mask(tasks["state"] == UNCONSCIOUS, UNCONSCIOUS))

    kinds = with_kinds(arriving)[["source", "kind"]].drop_duplicates()
    theirs = arriving[["interview", "source"]].drop_duplicates().merge(kinds)
    given, stored = (
        pd.MultiIndex.from_frame(own[["interview", "kind"]])
        for own in (theirs, with_kinds(unmatched))
    )
    return unmatched[stored.isin(given)]


def _as_changes(removed: pd.DataFrame, arriving: pd.DataFrame) -> pd.DataFrame:
    """A removed task is a change of its kind, and of each of its values, to nothing."""
    if removed.empty:
        return pd.DataFrame(columns=CHANGE)
    rows = removed.join(
        arriving.groupby("interview")[["source", "file", "row"]].first(), on="interview"
    )
    return pd.concat(
        _changes(rows, field, rows[field].dropna(), pd.Series(None, rows.index))
        for field in ("task", *TASK_FIELDS)
        if field not in _WORKED_OUT
    )


def match_tasks(stored: pd.DataFrame, arriving: pd.DataFrame, whole: pd.Index) -> pd.Series:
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
    is_whole = arriving["interview"].isin(whole)
    if not (match.isna() & (is_whole | ~placed)).any():
        return match

    # Where a whole set is given again, pair the unmatched tasks on both sides in sequence.
    size = _count_same_kind(arriving, arriving)
    repeats = _count_same_kind(arriving, arriving[match.notna()]) > 0
    is_set = repeats & (arriving["task"] != "ctto") & (size == _count_same_kind(arriving, stored))
    unpaired = match.isna() & (is_whole | (is_set & ~placed))
    left, right = (
        rest.assign(place=rest.groupby(KIND).cumcount())
        for rest in (new[unpaired], old[~old["at"].isin(match) & (old["states"] != UNCONSCIOUS)])
    )
    return match.fillna(pairs(left, right, ["place"]))


def refuse_mixtures(
    stored: pd.DataFrame,
    arriving: pd.DataFrame,
    match: pd.Series,
    seen: Observations,
    *,
    min_tasks: int,
    replace: bool,
) -> None:
    """Refuses a part of an interview that would mix its tasks with those of another.

    A part deletes no task. So one that changes an interview's states must account for every stored
    task.
    """
    left = stored[~stored.index.isin(match) & (stored["state"] != UNCONSCIOUS)]
    left = left[left["interview"].isin(arriving["interview"].unique())]
    if left.empty:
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
    leaves_some = arriving["interview"].isin(left["interview"])
    mixed = arriving[(unplaced & (on_top | after_a_gap)) | (another_interview & leaves_some)]
    mixed = mixed.drop_duplicates(KIND)
    seen.refuse(mixed, _MIXED_UP, column="state", value=mixed["state"])


def _with_finest_times(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where a stored and an arriving time agree to within the rounding of the coarser one, keeps
    the finer, and makes no change of it."""
    gap = (new["seconds"] - old["seconds"]).abs()
    old_error, new_error = old["seconds_error"], new["seconds_error"]
    # A stored time with no recorded error counts as exact, unless it equals the arriving time. Then
    # it may be that same rounded time, imported earlier.
    exact = old_error.fillna(pd.Series(0.0, old.index).where((gap > 0) | (new_error == 0)))
    coarser = (new_error > exact) & (gap <= new_error)
    finer = (new_error < old_error) & (gap <= old_error)
    old = old.assign(seconds=old["seconds"].mask(finer), seconds_error=exact)
    kept = {field: new[field].mask(coarser, old[field]) for field in ("seconds", "seconds_error")}
    return old, new.assign(**kept, **{HAS + "seconds_error": new[HAS + "seconds"]})


def _overlay(
    old: pd.DataFrame, new: pd.DataFrame, known: pd.Series, fields: Iterable[str]
) -> Merged:
    old, merged = old[known], new[known].copy()
    touched = pd.Series(False, index=merged.index)
    replaced = [pd.DataFrame(columns=CHANGE)]
    for field in fields:
        before, after = old[field], merged[field]
        is_given = after.notna() | (is_yes(merged[HAS + field]) if HAS + field in merged else False)
        differs = before.notna() & is_given & (after.isna() | is_yes(before != after))
        touched |= differs | (before.isna() & after.notna())
        if differs.any() and field not in _WORKED_OUT:
            replaced.append(_changes(merged, field, before[differs], after))
        merged[field] = after.where(is_given, before)
    return Merged(new[~known], merged[touched], old[:0], pd.concat(replaced, ignore_index=True))


def _changes(rows: pd.DataFrame, field: str, old: pd.Series, new: pd.Series) -> pd.DataFrame:
    """For those of the rows that `old` has."""
    was, now = ([shown(field, value) for value in own] for own in (old, new[old.index]))
    return rows.loc[old.index].assign(field=field, old=was, new=now).reindex(columns=CHANGE)


def _check_combined(stored: pd.DataFrame, merged: Merged, seen: Observations) -> None:
    """Refuses what shows only when stored and arriving tasks are put together."""
    tasks = pd.concat([merged.changed, merged.new, stored], ignore_index=True)
    if len(merged.changed):
        tasks = tasks.drop_duplicates([*KIND, "slot"])
    arrived = tasks["file"].notna()
    real = tasks["task"] == "ctto"
    stateless = tasks["state"].isna()
    problem = "names no state, and no cTTO task has this order. Import the cTTO tasks with it"
    seen.refuse(tasks[arrived & real & stateless], problem, column="state")
    twice = tasks[arrived & real & ~stateless & tasks.duplicated([*KIND, "state"], keep=False)]
    problem = "is valued more than once in this interview. Keep the right copy"
    seen.refuse(twice, problem, column="state", value=twice["state"])
    clash = tasks[arrived & tasks["order"].notna() & tasks.duplicated([*KIND, "order"], keep=False)]
    orders = [shown("order", order) for order in clash["order"]]
    problem = "is also the order of a stored task. Import all of the interview's tasks together"
    seen.refuse(clash, problem, column="order", value=orders)


def _count_same_kind(tasks: pd.DataFrame, counted: pd.DataFrame) -> pd.Series:
    """For each row of `tasks`, the number of rows in `counted` with the same interview and kind."""
    sizes = counted.groupby(KIND).size().rename("size")
    return tasks[KIND].join(sizes, on=KIND)["size"].fillna(0)
