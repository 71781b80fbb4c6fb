"""Parses dates and times in their usual spellings, given the order of day and month."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache

import pandas as pd

from qc.intake.formats.sheet import squash
from qc.intake.parsing.cells import BadCellError

Parts = tuple[int, int, int]
"""The three numbers of a date such as 05/01/26, as they stand."""

_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2}
_ZONE = rf"{'|'.join(_ZONES)}|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?"
_TIME = re.compile(
    r"(?:^|[ T,:]+|\s+(?:at|om|à)\s+)(\d{1,2})[:hu](\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    rf"\s*(?:([ap])\.?m\.?)?\s*({_ZONE})?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_SINCE_1970 = re.compile(r"(\d{10})(?:[.,](\d+)|(\d{3}|\d{6}|\d{9})(?:[.,]0+)?)?")
_LOST_DIGITS = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")
_SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)
_NOT_A_DATE = "is not a date. Write it as 2026-01-31 or 2026-01-31 14:30, or leave the cell empty"
_WRONG_CLOCK = (
    "is a date on which no interview can have been held, so the device's clock was wrong. Enter "
    "the true date, or leave the cell empty"
)


def numeric_dates(texts: Iterable[str]) -> dict[Parts, str]:
    """The different dates whose meaning depends on the order of their numbers, each with a cell."""
    found: dict[Parts, str] = {}
    for text in texts:
        if _YEAR_LAST.match(text) and (parts := _YEAR_LAST.fullmatch(_split(text)[0])):
            found.setdefault((int(parts[1]), int(parts[2]), int(parts[3])), text)
    return found


def is_converted(text: str) -> bool:
    """Whether this is how a spreadsheet gives a cell that it holds as a date."""
    day = _split(text)[0]
    return bool(_YEAR_FIRST.fullmatch(day) or _SERIAL.fullmatch(day))


def days_of(texts: Iterable[str], order: str | None) -> list[dt.datetime]:
    """Of those texts that are dates."""
    days = []
    for text in texts:
        with suppress(ValueError, OverflowError):
            days.append(_day(_split(text)[0], order))
    return days


def swap_day_and_month(day: dt.datetime) -> dt.datetime:
    return day.replace(day=day.month, month=day.day)


def moment(text: str, order: str | None, swapped: bool = False) -> dt.datetime:
    """Parses a date and time as the interviewer's clock showed it: a time zone is dropped, not
    converted. `swapped` says that a spreadsheet swapped day and month where it converted a cell."""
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
        raise BadCellError(_WRONG_CLOCK)
    return swap_day_and_month(found) if swapped and is_converted(text) else found


def stamp(text: str, order: str | None, swapped: bool = False) -> dt.datetime:
    """Parses the start or end of a task: a date and time, or a time of day alone."""
    day, time = _split(text)
    if not time and not any(f.fullmatch(day) for f in (_SERIAL, _SINCE_1970, _LOST_DIGITS)):
        raise BadCellError("has no time of day. Write it as 2026-01-31 14:30:05 or 14:30:05")
    return moment(text, order, swapped) if day else _SPREADSHEET_EPOCH + _time_of_day(time)


def offset(text: str) -> float | None:
    """How many seconds a stamp's clock is ahead of UTC, or None if it does not say."""
    if _SINCE_1970.fullmatch(text):
        return 0
    time = _split(text)[1]
    if not (time and time[5]):
        return None
    if found := re.search(r"([-+])(\d\d):?(\d\d)?", time[5]):
        return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)
    return _ZONES[time[5].upper()] * 3600


def lacks_seconds(text: str) -> bool:
    time = _split(text)[1]
    return time is not None and time[3] is None


def _since_1970(found: re.Match[str]) -> dt.datetime:
    """Parses a Unix timestamp in seconds, milliseconds, microseconds or nanoseconds, as UTC."""
    fraction = float(f"0.{found[2] or found[3] or 0}")
    moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(found[1]) + fraction)
    # Stata counts milliseconds from 1960, so its raw numbers come out ten years too late here.
    if moment > dt.datetime.now() + dt.timedelta(days=5 * 366):
        raise BadCellError(
            "lies years ahead as a stamp since 1970. Export it as a date and time, or check the "
            "device's clock"
        )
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
        elif order == "year-first" and year < 100:
            day, year = year, day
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
