"""Dates from a clock that was wrong, or that a program has changed."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.messages import Message
from qc.domain.topics import Topic
from qc.intake.checks.comparison import A_FEW, Comparison, Measure
from qc.intake.observations import Observation
from qc.wording.formats import day

# In days. Dates with no longer pause between them than the first are one spell of fieldwork.
_PAUSE, _LONG_PAUSE, _ANOTHER_STUDY = 30, 120, 2 * 365


def look_at_dates(comparison: Comparison) -> Iterator[Observation]:
    starts = comparison.measures(_starts, Topic.DATES)["started"]
    days = starts.where(lambda own: own.dt.normalize())
    if days.fresh.empty:
        return

    def question(check: str, which: pd.Index, seen: str, details: str) -> Observation:
        details = Message(details, comparison.whose(which))
        columns = comparison.headers("started")
        return comparison.question(Topic.DATES, check, which, columns, seen, details)

    if example := _swapped(days.fresh):
        other = example.replace(day=example.month, month=example.day)
        details = f"For instance, {day(example)} may be {day(other)}."
        yield question("swapped", days.fresh.index, "day and month seem to be swapped", details)
        return
    timed = starts.fresh[starts.fresh > days.fresh]
    groups = (timed, *comparison.by_device(timed))
    at_once = [own for own in groups if len(own) >= 2 * A_FEW and own.nunique() == 1]
    if at_once and starts.settled.nunique() > 1:
        seen, which = "the interviews all start at one moment", pd.concat(at_once).index.unique()
        yield question("same_start", which, seen, "That may be the time of an upload or export.")
    wrong_clock = "A device’s clock may have been wrong."
    # A day's grace, for an interviewer's clock in another time zone.
    is_ahead = days.fresh > pd.Timestamp(dt.date.today() + dt.timedelta(days=1))
    if len(ahead := days.fresh[is_ahead]):
        details = f"They are dated {_span(ahead)}. {wrong_clock}"
        yield question("future", ahead.index, "the dates are in the future", details)
    others = pd.concat([days.settled, days.fresh[~is_ahead]])
    if len(far := _far_from_the_others(comparison, others, days)):
        usual = others.drop(far)
        details = f"They are dated {_span(others[far])}, and the others {_span(usual)}."
        yield question("far", far, "the dates are far from all others", f"{details} {wrong_clock}")


def _starts(fieldwork: Fieldwork) -> pd.DataFrame:
    return fieldwork.interviews[["started"]]


def _swapped(days: pd.Series) -> dt.date | None:
    """One of the dates, if they seem so. The days of a fortnight then lie a month or more apart."""
    dates: list[dt.date] = sorted(days.dt.date.unique())
    if len(dates) < A_FEW or any(date.day > 12 for date in dates):
        return None
    swapped = [date.replace(day=date.month, month=date.day) for date in dates]
    if (max(swapped) - min(swapped)).days > 45 or (dates[-1] - dates[0]).days < 55:
        return None
    return next(date for date in dates if date.day != date.month)


def _far_from_the_others(comparison: Comparison, every: pd.Series, days: Measure) -> pd.Index:
    every = every.sort_values()
    spells = [own for _, own in every.groupby((every.diff().dt.days > _PAUSE).cumsum())]
    if len(spells) < 2:
        return every.index[:0]

    def size(spell: pd.Series) -> tuple[int, int]:
        return comparison.interviewer[spell.index].nunique(), len(spell)

    # The spells that the study already had are believed. Failing those, the one of most people.
    believed = [spell for spell in spells if spell.index.isin(days.settled.index).any()]
    trusted = pd.concat(believed or [max(spells, key=size)])
    far = every.index[:0]
    doubtful = [spell for spell in spells if not spell.index.isin(trusted.index).any()]
    for spell in sorted(doubtful, key=lambda spell: _gap(spell, trusted)):
        if _is_astray(comparison, spell, trusted):
            far = far.union(spell.index)
        else:
            trusted = pd.concat([trusted, spell])
    return far


def _gap(spell: pd.Series, trusted: pd.Series) -> int:
    return int(min((trusted - end).abs().min().days for end in (spell.min(), spell.max())))


def _is_astray(comparison: Comparison, spell: pd.Series, trusted: pd.Series) -> bool:
    gap, is_pilot = _gap(spell, trusted), comparison.after.interviews["phase"].isin(["pilot"])
    if is_pilot[spell.index].all() or is_pilot[trusted.index].all():
        return gap > _ANOTHER_STUDY
    if gap > _LONG_PAUSE:
        return True
    # After a holiday the whole team is back. A clock goes wrong on one device.
    alone, is_new = comparison.by_one_of_many(spell.index), trusted.index.isin(comparison.new)
    if spell.max() < trusted.min():
        return alone or not is_new.all()
    # If this import is the first to have the others' latest interviews, no time has passed since.
    return alone and not is_new.all() and bool(is_new[trusted == trusted.max()].any())


def _span(days: pd.Series) -> str:
    first, last = day(days.min()), day(days.max())
    return first if first == last else f"{first} to {last}"
