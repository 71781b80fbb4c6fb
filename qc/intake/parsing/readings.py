"""Decides once for a whole column, from all its cells, how it writes its numbers, dates and codes.
Where two readings remain, it asks. The parsers in `cells` and `dates` then decide nothing."""

import datetime as dt
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from qc.domain.columns import Holds
from qc.domain.instrument import Instrument
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.errors import QcError
from qc.intake.mapping.fields import HOLDS, MEANINGS, Spelling, held_in, holding
from qc.intake.mapping.layout import Layout
from qc.intake.observations import Observation, about_the_layout
from qc.intake.parsing import cells, dates
from qc.wording.formats import listed

Ask = Callable[[Observation], None]

_USUAL_SIZE = {Holds.VALUE: 1, Holds.COUNT: 5, Holds.WEIGHT: 1, Holds.AGE: 45, Holds.SECONDS: 60}
_USUAL_INTERVIEW = 2400
_FIRST_STUDY_YEAR = 2009
"""No interview under this protocol is older."""
_ORDERS = ("day-first", "month-first")


def spellings_of(
    layout: Layout, same_file: Sequence[Layout], instrument: Instrument, ask: Ask
) -> dict[str, Spelling]:
    """How the sheet writes each field. What a column does not show by itself is taken from the
    columns beside it."""
    read = layout.table.read
    stated = Spelling(instrument, read.scale, read.time, codes=layout.table.codes)
    spellings = dict.fromkeys([*HOLDS, *layout.about], stated)

    numbers = {field: _texts(layout, field) for field in holding(*_USUAL_SIZE)}
    in_sheet = cells.decimal_mark(text for texts in numbers.values() for text in texts)
    for field, texts in numbers.items():
        usual, unit = _USUAL_SIZE[held_in(field)], read.unit_of(field)
        if field == "interview_seconds":
            usual = _USUAL_INTERVIEW
        usual_here = usual / cells.SECONDS_PER[unit] if held_in(field) is Holds.SECONDS else usual
        decimal = read.decimal or cells.decimal_mark(texts) or in_sheet
        if (decimal := decimal or mark_by_size(texts, usual_here)) is None:
            ask(_which_mark(layout.named(field), texts))
        spellings[field] = replace(stated, decimal=decimal or ".", time=unit)

    moments = holding(Holds.MOMENT)
    in_file = [
        text for each in same_file if not each.table.read.dates for text in _texts(each, *moments)
    ]
    for field in moments:
        if texts := _texts(layout, field):
            order = _date_order(layout, field, texts, in_file, ask)
            swapped = _are_swapped(texts, order, read.swapped_dates)
            if swapped is None:
                ask(_whether_swapped(layout.named(field), texts))
            spellings[field] = replace(stated, dates=order, swapped_dates=bool(swapped))

    for field in MEANINGS.keys() - {"state"}:
        own = layout.table.codes.get(field, {})
        _refuse_two_meanings(field, layout, own)
        if doubt := codes_that_collide(field, layout.named(field), _texts(layout, field), own):
            ask(doubt)
    return spellings


def _texts(layout: Layout, *fields: str) -> list[str]:
    return [text for header in layout.headers(*fields) for text in layout.distinct(header) if text]


# Numbers


def mark_by_size(texts: Collection[str], usual: float) -> str | None:
    """The decimal mark of a column in which no cell shows it, such as 987 beside 1.234. The two
    readings are a thousand times apart, so the right one is that which lies near the column's other
    numbers, or failing those near its `usual` size. None if neither does."""
    doubtful = {text: mark for text in texts if (mark := cells.doubtful_mark(text))}
    if not doubtful:
        return "."
    if len(marks := set(doubtful.values())) > 1:
        return None
    (mark,) = marks
    others = (cells.number_or_none(text) for text in texts if text not in doubtful)
    size = statistics.median([abs(number) for number in others if number] or [usual])
    as_decimals = statistics.median(abs(cells.number(text, mark)) for text in doubtful)
    for decimal, typical in ((mark, as_decimals), (cells.OTHER_MARK[mark], 1000 * as_decimals)):
        if abs(math.log10(typical / size)) <= 1.3:  # Within a factor of 20.
            return decimal
    return None


def _which_mark(column: str, texts: Collection[str]) -> Observation:
    example = next(text for text in texts if cells.doubtful_mark(text))
    return about_the_layout(
        f"In {column}, “{example}” could have a decimal or a thousands mark. Choose the decimal "
        "mark.",
        "read.decimal",
        (".", ","),
    )


# Dates


def orders_shown(texts: Collection[str]) -> dict[str, str]:
    """Each order of day, month and year that some date rules the others out for, with that date."""
    numeric = dates.numeric_dates(texts)
    if _year_first_fit(numeric) < _year_last_fit(numeric):
        return {"year-first": next(iter(numeric.values()))}
    shown: dict[str, str] = {}
    for (first, second, _), text in numeric.items():
        if min(first, second) <= 12 < max(first, second) <= 31:
            shown.setdefault("day-first" if first > second else "month-first", text)
    return shown


def which_order(column: str, texts: Collection[str]) -> Observation | None:
    """The question for dates that show no order, or None if it makes no difference to any."""
    for (first, second, _), text in dates.numeric_dates(texts).items():
        if first != second and max(first, second) <= 12:
            return about_the_layout(
                f"The dates in {column} do not show whether “{text}” has the day or the month "
                "first. Choose their order.",
                "read.dates",
                _ORDERS,
            )
    return None


def _date_order(
    layout: Layout, field: str, texts: list[str], in_file: list[str], ask: Ask
) -> str | None:
    stated, shown = layout.table.read.dates, orders_shown(texts)
    label, column = layout.sheet.label, layout.named(field)
    if stated:
        if stated in _ORDERS and len(shown) == 1 and stated not in shown:
            ((other, text),) = shown.items()
            raise QcError(
                f"{label}, {column}: the layout says that dates are {stated}, but “{text}” is "
                f"{other}. Change the layout, or correct the date.",
                MappingEntry("read.dates", (other,)),
            )
        return stated
    if len(shown) > 1:
        raise QcError(
            f"{label}, {column} has both day-first dates (“{shown['day-first']}”) and month-first "
            f"dates (“{shown['month-first']}”). Export it again with dates as 2026-01-31."
        )
    doubt = None if shown else which_order(column, texts)
    if doubt and len(shown := orders_shown(in_file)) != 1:
        ask(doubt)
        return None
    order, numeric = next(iter(shown), None), dates.numeric_dates(texts)
    if not doubt and numeric and _year_first_fit(numeric) == _year_last_fit(numeric):
        question = (
            f"The years in {column} have two digits, and “{next(iter(numeric.values()))}” does not "
            "show whether the year comes first or last. Choose the order of the dates."
        )
        ask(about_the_layout(question, "read.dates", (*filter(None, [order]), "year-first")))
    return order


def _year_last_fit(numeric: Collection[dates.Parts]) -> tuple[float, int]:
    return _fit_of_years([year for _, _, year in numeric])


def _year_first_fit(numeric: Collection[dates.Parts]) -> tuple[float, int]:
    if not all(year > 9 and month <= 12 and 1 <= day <= 31 for year, month, day in numeric):
        return math.inf, 0
    return _fit_of_years([year for year, _, _ in numeric])


def _fit_of_years(years: list[int]) -> tuple[float, int]:
    """Lower is better. Fieldwork has many days in few years, and all of those years have come."""
    distinct = {year % 100 + 2000 for year in years}
    return len(distinct), sum(not _FIRST_STUDY_YEAR <= y <= dt.date.today().year for y in distinct)


def _are_swapped(texts: list[str], order: str | None, stated: bool | None) -> bool | None:
    """Whether a spreadsheet swapped day and month in part of the column, or None if it may have.

    Set to the other order, a spreadsheet turns 05/01/2026 into the first of May, and leaves
    13/01/2026 as text. So every text then has a day above 12, and no converted date has.
    """
    numeric = dates.numeric_dates(texts)
    if order not in _ORDERS or not numeric or any(max(parts[:2]) <= 12 for parts in numeric):
        return False
    converted = dates.days_of(filter(dates.is_converted, texts), order)
    if any(day.day > 12 for day in converted) or all(day.day == day.month for day in converted):
        return False
    return stated


def _whether_swapped(column: str, texts: list[str]) -> Observation:
    converted = dates.days_of(filter(dates.is_converted, texts), None)
    example = next(day for day in converted if day.day != day.month)
    return about_the_layout(
        Message(
            f"A spreadsheet seems to have turned part of {column} into dates, with day and month "
            f"swapped: {example:%Y-%m-%d} would be {example:%Y-%d-%m}. Say whether they were "
            "swapped.",
            MappingEntry("read.swapped_dates", (True,), "To swap them back"),
            MappingEntry("read.swapped_dates", (False,), "If they are right"),
        ),
        "read.swapped_dates",
    )


# Codes


def _refuse_two_meanings(field: str, layout: Layout, own: Mapping[str, Collection[object]]) -> None:
    """Codes are compared without case or punctuation, so a mapping cannot tell A+ from A-."""
    meanings = cells.vocabulary(field, own)
    for meaning, codes in own.items():
        for text in map(str, codes):
            if layout.headers(field) and (other := meanings[cells.code(text)]) != meaning:
                raise QcError(
                    f"{layout.sheet.label}, {layout.named(field)}: in the layout, “{text}” would "
                    f"mean both {meaning} and {other}, since case, spacing and punctuation do "
                    "not count. Give each meaning a code of its own.",
                    MappingEntry(f"codes.{field}"),
                )


def codes_that_collide(
    field: str, column: str, texts: Collection[str], own: Mapping[str, Collection[object]]
) -> Observation | None:
    """Asks about a column whose only known short codes are two that would mean the same: Spanish M
    is not English M, and where a mapping says that 2 is yes, 1 may well be no."""
    meanings = cells.vocabulary(field, own)
    listed_codes = {cells.code(str(text)) for codes in own.values() for text in codes}
    by_meaning: dict[str, dict[str, str]] = defaultdict(dict)
    for text in texts:
        if (code := cells.code(text)) in meanings and len(code) == 1:
            by_meaning[meanings[code]][code] = text
    if len(by_meaning) != 1:
        return None
    ((meaning, letters),) = by_meaning.items()
    if len(letters) < 2 or listed_codes.issuperset(letters):
        return None
    if field != "sex" and listed_codes.isdisjoint(letters):  # Such as x and 1 for a mark.
        return None
    codes = tuple(sorted(letters.values()))
    return about_the_layout(
        f"In {column}, {listed(f'“{code}”' for code in codes)} would both be read as "
        f"{meaning}. Say what each means.",
        f"codes.{field}",
        codes,
    )
