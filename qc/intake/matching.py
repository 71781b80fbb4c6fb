"""Tells which stored task an arriving one is, and refuses what would mix two interviews."""

import pandas as pd

from qc.domain.fieldwork import is_yes
from qc.domain.states import UNCONSCIOUS
from qc.intake.copies import KIND, states_of
from qc.intake.problems import Problems

_MIXED = (
    "is not among the states stored for this interview, and the file does not show which task it "
    "replaces. Give all of the interview's tasks with their order; or, if the stored ones are "
    "wrong, find their import with `qc imports` and take it back with `qc unimport NUMBER`"
)


def match_tasks(stored: pd.DataFrame, arriving: pd.DataFrame, min_tasks: int) -> pd.Series:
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
    placed = match.isna() & (arriving["order"].notna() | new["states"].isna())
    match = match.fillna(pairs(new[placed], old[~old["at"].isin(match)], ["place"]))
    if not (match.isna() & ~placed).any():
        return match

    # A file without an order that gives a whole set again: what is left over on each side pairs up.
    size = _per_task(arriving, arriving)
    repeats = _per_task(arriving, arriving[match.notna()]) > 0
    is_set = (size >= min_tasks) | (repeats & (arriving["task"] != "ctto"))
    whole = match.isna() & ~placed & is_set & (size == _per_task(arriving, stored))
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
    """Absence deletes nothing, so a file that changes an interview's states must account for
    every stored task, or the interview would be part one thing and part another."""
    left = stored[~stored.index.isin(match) & (stored["state"] != UNCONSCIOUS)]
    if left.empty and arriving.loc[arriving["task"] == "ctto", "value"].notna().all():
        return
    before = stored.reindex(match.fillna(-1).astype(int)).set_axis(arriving.index)
    stated = arriving["state"].notna() & (arriving["state"] != UNCONSCIOUS)
    changed = stated & before["state"].notna() & is_yes(states_of(before) != states_of(arriving))
    unplaced = stated & match.isna() & arriving["order"].isna() & (_per_task(arriving, left) > 0)
    if not (changed.any() or unplaced.any()):
        return
    real, size = arriving["task"] == "ctto", _per_task(arriving, arriving)
    complete = _per_task(arriving, stored) >= min_tasks
    # Later tasks may arrive on their own, but not on top of a set that is whole already.
    on_top = real & complete & ((size >= min_tasks) | replace)
    after_a_gap = replace & (_per_task(arriving, arriving[match.notna()]) > 0)
    others = _per_task(arriving, arriving[changed])
    another_interview = real & changed & (others > 2) & (others > size / 2)
    blanked = arriving.loc[arriving["value"].isna() & before["value"].notna(), "interview"]
    leaves_some = arriving["interview"].isin({*left["interview"], *blanked})
    mixed = arriving[(unplaced & (on_top | after_a_gap)) | (another_interview & leaves_some)]
    mixed = mixed.drop_duplicates(KIND)
    problems.add(mixed, column="state", value=mixed["state"], problem=_MIXED)


def _per_task(tasks: pd.DataFrame, counted: pd.DataFrame) -> pd.Series:
    """For each task, how many of the counted ones are of its interview and kind."""
    sizes = counted.groupby(KIND).size().rename("size")
    return tasks[KIND].join(sizes, on=KIND)["size"].fillna(0)
