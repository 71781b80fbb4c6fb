"""Signs that a device's clock was wrong, or that a program has changed the dates."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import numpy.typing as npt
import pandas as pd

from qc.intake.second_look.study import Mask, StudyChange
from qc.intake.second_look.suspicion import Suspicion
from qc.wording.formats import counted, day, duration

TOPIC = "started"
# In days. Dates with no longer pause between them than the first are one spell of fieldwork.
_PAUSE, _LONG_PAUSE, _ANOTHER_STUDY = 30, 90, 3 * 365
_REMEDY = "correct the dates, and import the file again to replace them"


def look_at_dates(study: StudyChange, column: str) -> tuple[list[Suspicion], dict[int, int]]:
    """Also returns the interviews that join dates of which an earlier import warned, each with one
    of those."""
    days = study.after.days
    dated = ~np.isnat(days)
    fresh = dated & (days != study.before.days)
    if not fresh.any():
        return [], {}
    if swapped := _swapped(days, fresh, column):
        return [swapped], {}
    warned = study.warned_of(TOPIC) & ~fresh
    distinct = np.unique(days[dated])
    firsts = distinct[np.flatnonzero(np.diff(distinct).astype(int) > _PAUSE) + 1]
    number = np.searchsorted(firsts, days, side="right")
    spells = [dated & (number == each) for each in range(len(firsts) + 1)]
    # The spells that the study already had are believed. Failing those, the one of most people.
    believed = [spell for spell in spells if (spell & ~fresh & ~warned).any()] or [
        max(spells, key=lambda spell: (len(set(study.interviewers[spell])), spell.sum()))
    ]
    trusted = np.any(believed, axis=0)
    far = np.zeros_like(fresh)
    follows: dict[int, int] = {}
    for spell in (spell for spell in spells if (spell & fresh & ~trusted).any()):
        if len(known := np.flatnonzero(spell & warned)):
            follows |= dict.fromkeys(np.flatnonzero(spell & fresh).tolist(), int(known[-1]))
        elif _is_astray(study, spell, trusted):
            far |= spell
    if not far.any():
        return [], follows
    seen = f"{column} says {_span(study, far)}, far from the others ({_span(study, trusted)})"
    return [Suspicion({TOPIC: far}, seen, f"If a clock was wrong, {_REMEDY}", True)], follows


def moved_starts(replaced: pd.DataFrame, column: str) -> Iterator[str]:
    """`replaced` has the stored values that the files differ from."""
    starts = replaced[replaced["field"] == "started"]
    if len(starts) < 3:
        return
    old, new = (pd.to_datetime(starts[side], format="ISO8601") for side in ("old", "new"))
    moves = (new - old).dt.round("min").dt.total_seconds().value_counts()
    # Time zones differ by quarters of an hour. Summer time may split the starts over two of them.
    moves = moves[[0 < abs(move) <= 14 * 3600 and move % 900 == 0 for move in moves.index]].head(2)
    if moves.sum() >= 0.8 * len(starts):
        move = float(moves.index[0])
        by = counted(abs(move) / 3600, "hour") if move % 3600 == 0 else duration(abs(move))
        yield (
            f"In {counted(moves.iloc[0], 'interview')}, {column} is now {by} "
            f"{'later' if move > 0 else 'earlier'} than what was stored, as when an export is made "
            "in another time zone. Starts should be on the interviewer's clock."
        )


def _is_astray(study: StudyChange, spell: Mask, trusted: Mask) -> bool:
    days, pilot = study.after.days, study.after.pilot
    first, last = days[spell].min(), days[spell].max()
    gap = min(np.abs(days[trusted] - end).min() for end in (first, last)).astype(int)
    if gap > _ANOTHER_STUDY or first > np.datetime64(dt.date.today()) + 1:
        return True
    if pilot[spell].all() or pilot[trusted].all():
        return False
    # After a holiday the whole team is back. A clock goes wrong on one device.
    alone = len(set(study.interviewers[spell])) == 1 < len(set(study.interviewers[trusted]))
    if last < days[trusted].min():
        return bool(alone or study.stored[trusted].any())
    # If this import is the first to have the others' latest interviews, no time has passed since.
    ahead_of_the_rest = (
        study.stored.any() and not study.stored[trusted & (days == days[trusted].max())].all()
    )
    return bool(alone and (gap > _LONG_PAUSE or ahead_of_the_rest))


def _swapped(days: npt.NDArray[np.datetime64], fresh: Mask, column: str) -> Suspicion | None:
    """Days of one fortnight, read with day and month swapped, lie a month or more apart."""
    dates: list[dt.date] = np.unique(days[fresh]).tolist()
    if len(dates) < 3 or any(date.day > 12 for date in dates):
        return None
    swapped = [date.replace(day=date.month, month=date.day) for date in dates]
    if (max(swapped) - min(swapped)).days > 45 or (dates[-1] - dates[0]).days < 55:
        return None
    example = next(date for date in dates if date.day != date.month)
    seen = f"{column} seems to have day and month swapped, as in {day(example)}"
    return Suspicion({TOPIC: fresh}, seen, f"If so, {_REMEDY}", True)


def _span(study: StudyChange, which: Mask) -> str:
    starts = study.after.started[which]
    first, last = (day(each.item()) for each in (starts.min(), starts.max()))
    return first if first == last else f"{first} to {last}"
