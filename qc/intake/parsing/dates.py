"""Dates and times in their usual spellings. The order of day and month is never guessed."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import cache, lru_cache

import pandas as pd

from qc.errors import QcError
from qc.intake.formats.sheet import squash
from qc.intake.parsing.cells import BadCellError

_TIME = re.compile(
    r"(?:^|[ T,:]+|\s+(?:at|om|à)\s+)(\d{1,2})[:hu](\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:Z|UTC|GMT|CES?T|[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_SINCE_1970 = re.compile(r"(\d{10})(?:[.,](\d+)|(\d{3}|\d{6}|\d{9})(?:[.,]0+)?)?")
_LOST_DIGITS = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")
_SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)
_NOT_A_DATE = "is not a date. Write it as 2026-01-31 or 2026-01-31 14:30, or leave the cell empty"


def day_month_order(texts: Iterable[str], file: str) -> str | None:
    """The order that a file's dates prove, or None where none of them depends on it."""
    proof: dict[str, str] = {}
    doubtful = None
    for text in texts:
        if found := _YEAR_LAST.fullmatch(_split(text)[0]):
            first, second = int(found[1]), int(found[2])
            if min(first, second) <= 12 < max(first, second) <= 31:
                proof.setdefault("day-first" if first > second else "month-first", text)
            elif first != second and max(first, second) <= 12:
                doubtful = doubtful or text
    if len(proof) > 1:
        raise QcError(
            f"{file} has both day-first dates (“{proof['day-first']}”) and month-first dates "
            f"(“{proof['month-first']}”). Export it again with dates as 2026-01-31."
        )
    if doubtful and not proof:
        raise QcError(
            f"{file}: the dates do not show whether “{doubtful}” has the day or the month first. "
            'Set dates = "day-first" or dates = "month-first" under [read] in a mapping '
            "(`qc map` drafts one)."
        )
    return next(iter(proof), None)


def moment(text: str, order: str | None) -> dt.datetime:
    """Parses a date and time as the interviewer's clock showed it: a time zone is dropped, not
    converted."""
    if since := _SINCE_1970.fullmatch(text):
        return _since_1970(since)
    if _LOST_DIGITS.fullmatch(text):
        raise BadCellError("has lost digits in a spreadsheet. Export the stamps as text")
    day, time = _split(text)
    try:
        found = _day(day, order) + _time_of_day(time)
    except (ValueError, OverflowError) as error:
        raise BadCellError(_NOT_A_DATE) from error
    if not 1990 <= found.year < 2200:
        raise BadCellError(_NOT_A_DATE)
    return found


def stamp(text: str, order: str | None) -> dt.datetime:
    """Parses the start or end of a task: a date and time, or a time of day alone."""
    day, time = _split(text)
    if not time and not any(f.fullmatch(day) for f in (_SERIAL, _SINCE_1970, _LOST_DIGITS)):
        raise BadCellError("has no time of day. Write it as 2026-01-31 14:30:05 or 14:30:05")
    return moment(text, order) if day else _SPREADSHEET_EPOCH + _time_of_day(time)


def lacks_seconds(text: str) -> bool:
    time = _split(text)[1]
    return time is not None and time[3] is None


def _since_1970(found: re.Match[str]) -> dt.datetime:
    """Parses a Unix timestamp in seconds, milliseconds, microseconds or nanoseconds, as UTC."""
    fraction = float(f"0.{found[2] or found[3] or 0}")
    moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(found[1]) + fraction)
    # Stata counts milliseconds from 1960, so its raw numbers come out ten years too late here.
    if moment > dt.datetime.now() + dt.timedelta(days=5 * 366):
        raise BadCellError("lies years ahead as a stamp since 1970. Export it as a date and time")
    return moment


def is_coarser(rough: pd.Series, exact: pd.Series) -> pd.Series:
    """Whether `rough` is `exact` without its seconds or its time, as spreadsheets save it."""
    rounded: pd.Series = (rough == exact.dt.floor("min")) | (rough == exact.dt.normalize())
    return rounded & (rough != exact)


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[str, re.Match[str] | None]:
    time = _TIME.search(text)
    return (text[: time.start()] if time else text).strip(), time


def _time_of_day(time: re.Match[str] | None) -> dt.timedelta:
    if time is None:
        return dt.timedelta()
    hour, minute, second = int(time[1]), int(time[2]), float((time[3] or "0").replace(",", "."))
    if hour > (12 if time[4] else 23) or minute > 59 or second >= 60:
        raise BadCellError("has an impossible time of day. Correct it")
    if time[4]:
        hour = hour % 12 + (12 if time[4].lower() == "p" else 0)
    return dt.timedelta(hours=hour, minutes=minute, seconds=second)


def _day(text: str, order: str | None) -> dt.datetime:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, found.groups())
        if order == "month-first":
            day, month = month, day
    elif _SERIAL.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * 86_400)
        return _SPREADSHEET_EPOCH + dt.timedelta(seconds=seconds)
    else:
        words = [squash(word) for word in re.findall(r"[^\W\d_]+", text)]
        # Take the last month name, since a French date may start with "mar." for Tuesday.
        *_, month = (_months()[word] for word in words if word in _months())
        first, second = re.findall(r"\d+", text)
        day, year = map(int, (second, first) if len(first) == 4 else (first, second))
    return dt.datetime(year + 2000 if year < 100 else year, month, day)


@cache
def _months() -> dict[str, int]:
    from babel.dates import get_month_names

    return {"sept": 9} | {
        squash(name): number
        for language in ("en", "nl", "fr")
        for names in (
            get_month_names(locale=language),
            get_month_names("abbreviated", locale=language),
        )
        for number, name in names.items()
    }
