"""Finds the columns that can be recognised only by their names: those about the interview, and
those about a task other than its states and its answer."""

import re

import pandas as pd

from qc.domain.columns import Holds
from qc.intake.checks.times import MEDIAN_SECONDS, USUAL_SECONDS
from qc.intake.formats.sheet import Sheet, squash
from qc.intake.mapping.draft.contents import MOSTLY, Rows, answered, filled, is_constant
from qc.intake.mapping.draft.headers import time_unit_named
from qc.intake.mapping.draft.proposal import TableDraft
from qc.intake.mapping.fields import (
    ABOUT_INTERVIEW,
    FIELDS,
    OWN_UNITS,
    STAMPS,
    column_label,
    details_of,
    held_in,
    holding,
)
from qc.intake.mapping.platforms import likely_statuses
from qc.intake.parsing import cells
from qc.intake.parsing.readings import orders_shown, which_order
from qc.wording.formats import columns_named, duration, listed, quoted

_STANDARD_HEADERS = {squash(field) for field in FIELDS}
_TIME_OF_DAY = r"(1899-12-3. )?([01]?\d|2[0-3])[:hu]\d\d(:\d\d(\.\d+)?)?( ?[aApP][mM])?"
_HAS_TIME_OF_DAY = r"\d:[1-9]|[1-9]\d?:\d|^\d{10}"
_USUAL_SECONDS = {"ctto": (8, 400), "practice": (8, 400), "wheelchair": (15, 800), "dce": (3, 200)}
"""The median task of a real study lies well within these. Each range spans about the factor of 60
between two units, or less, so that two units seldom both fit."""


def find_interview_details(rows: Rows, draft: TableDraft, traits: tuple[str, ...]) -> None:
    # A trait comes first, since the study may keep “area” or “municipality” as one.
    for field in (*traits, *ABOUT_INTERVIEW[1:]):
        free = [header for header in rows.named(field) if header not in draft.columns()]
        fitting = [h for h in free if is_constant(filled(rows.table[h]), rows.interview)]
        if field in traits:
            fitting = [header for header in fitting if squash(header) not in _STANDARD_HEADERS]
        if field == "started" and not fitting:
            fitting = _first_form_stamp(rows)
        if header := _choose(rows, fitting, field, f"columns.{field}", draft):
            column = rows.table[header]
            headers = [header]
            if field == "started" and not column.str.contains(_HAS_TIME_OF_DAY).any():
                headers += _time_of_day(rows)
            draft.take(f"columns.{field}", headers, "by its name; the same on an interview's rows")
            _find_codes(field, header, column, draft)
            if field in OWN_UNITS:
                _find_own_unit(rows, header, field, draft)


def find_task_details(rows: Rows, whole: Rows, kind: str, draft: TableDraft) -> None:
    """Finds the order, times and other details of one kind of task. `rows` has the rows of that
    kind, and `whole` the rows of all kinds."""
    taken: list[str] = []
    for field in (*details_of(kind), *STAMPS):
        if field in ("value", "choice"):
            continue
        entry = f"columns.{kind}.{field}"
        named = [header for header in rows.named(field) if header not in taken]
        if field == "order":
            # Survey Solutions numbers a roster's rows under the roster's name.
            named += [h for h in rows.headers if h.endswith("__id") and h not in named]
            named = [header for header in named if _numbers_tasks(rows, header, kind)]
        elif held_in(field) in (Holds.SECONDS, Holds.MOMENT):
            named = [h for h in named if _is_about_task(whole, h, field)]
        if header := _choose(rows, named, field, entry, draft):
            draft.take(entry, [header], "by its name and contents")
            taken.append(header)
            if field == "seconds":
                _find_time_unit(rows, header, kind, draft)


def find_date_order(table: pd.DataFrame, draft: TableDraft) -> None:
    moments = [name for name in draft.entries if name.rpartition(".")[2] in holding(Holds.MOMENT)]
    headers = [h for h in (draft.columns(*moments) if moments else ()) if h in table]
    texts = [text for header in headers for text in table[header].unique()]
    if len(shown := orders_shown(texts)) == 1:
        draft.put("read.dates", next(iter(shown)), "some dates can be read in no other order")
    elif not shown and (doubt := which_order(columns_named(headers), texts)):
        draft.ask(doubt.entry, doubt.seen, doubt.options)


def _choose(rows: Rows, named: list[str], field: str, entry: str, draft: TableDraft) -> str | None:
    """The best-named column that can hold the field. If another fits as well, asks and returns
    None."""
    readings = {header: rows.read(header, field) for header in named}
    fitting = [header for header in named if len(readings[header])]
    if not named:
        return None
    if not fitting:
        header = named[0]
        texts = sorted(answered(rows.table[header]).unique())
        if field == "phase":
            return header
        if held_in(field) is Holds.YES_NO and len(texts) == 2:
            draft.ask(f"codes.{field}", _which_codes(field, header, texts), texts)
            return header
        return None
    best, *others = fitting
    rivals = [
        header
        for header in others
        if rows.rank(header, field) == rows.rank(best, field)
        and not readings[header].equals(readings[best])
    ]
    if rivals:
        draft.ask(
            entry,
            f"{quoted([best, *rivals])} could each be the column for “{column_label(field)}”. "
            "Choose one.",
            [best, *rivals],
        )
        return None
    return best


def _is_about_task(whole: Rows, header: str, field: str) -> bool:
    """Whether a time column is about the task. One that is the same on all of an interview's rows
    is about the whole interview."""
    column = filled(whole.table[header])
    return header == field or field == "wtd_seconds" or whole.varies(column)


def _numbers_tasks(rows: Rows, header: str, kind: str) -> bool:
    """Whether a column numbers the tasks: each has its own number, starting again in each
    interview."""
    order = rows.read(header, "order")
    owners = rows.interview[order.index]
    if order.empty:
        return False
    runs_on_across_interviews = owners.nunique() > 1 and order.nunique() > len(order) / 1.5
    if runs_on_across_interviews and header != "order":
        return False
    sizes = order.groupby([owners, order]).size()
    in_two_rows = kind == "dce" and len(rows.states) == 1
    return bool((sizes == (2 if in_two_rows else 1)).mean() > MOSTLY)


def _first_form_stamp(rows: Rows) -> list[str]:
    """REDCap keeps no start, but stamps each form when it is finished. The first comes nearest."""
    stamps = [header for header in rows.headers if header.endswith("_timestamp")]
    return [h for h in stamps if is_constant(filled(rows.table[h]), rows.interview)][:1]


def _time_of_day(rows: Rows) -> list[str]:
    return [
        header
        for header in rows.headers
        if re.search("time|tijd|heure|hour|uur|start", squash(header))
        and not re.search(r"end|duration|taken|spent|\d", squash(header))
        and (texts := filled(rows.table[header])).str.fullmatch(_TIME_OF_DAY).all()
        and is_constant(texts, rows.interview)
    ][:1]


def _which_codes(field: str, header: str, texts: list[str]) -> str:
    meanings = " and ".join(list(cells.words_of(field))[:2])
    held = listed(texts, most=6)
    return f"“{header}” holds {held}. Say which mean {meanings}."


def _find_codes(field: str, header: str, column: pd.Series, draft: TableDraft) -> None:
    if field not in cells.WORDS:
        return
    texts = sorted(answered(column).unique())
    odd = [text for text in texts if cells.code(text) not in cells.vocabulary(field, {})]
    answers = cells.vocabulary("understood", {})
    if (
        field == "phase"
        and "pilot" in squash(header)
        and all(cells.code(t) in answers for t in odd)
    ):
        for phase, answer in (("pilot", "yes"), ("field", "no")):
            if own := [text for text in odd if answers[cells.code(text)] == answer]:
                draft.put(f"codes.phase.{phase}", own, f"“{header}” says {answer}")
    elif odd:
        # An unknown sex is stored as it is written; an unknown phase cannot be.
        draft.ask(
            None if field == "sex" else f"codes.{field}", _which_codes(field, header, odd), odd
        )


def _find_own_unit(rows: Rows, header: str, field: str, draft: TableDraft) -> None:
    median, entry = rows.read(header, field).astype(float).median(), f"read.{OWN_UNITS[field]}"
    sizes, named = _seconds_by_unit(rows.table[header], header, median)
    least, most = USUAL_SECONDS[field]
    possible = [unit for unit, seconds in sizes.items() if least <= seconds <= most]
    units = [unit for unit in possible if named in (None, unit)]
    if len(units) == 1:
        draft.put(entry, units[0], f"the median is then {duration(sizes[units[0]])}")
    else:
        draft.ask(
            entry, f"The median of “{header}” is {median:,.10g}. Choose its unit.", list(sizes)
        )


def _seconds_by_unit(
    column: pd.Series, header: str, median: float
) -> tuple[dict[str, float], str | None]:
    """The median in seconds under each unit that the column may have, and the unit in its name."""
    if column.str.contains(":|PT").any():
        # The unit does not bear on a time such as 1:30, unless a spreadsheet made hours of it.
        return {"seconds": median, "m:ss": median / 60}, None
    sizes = {unit: median * per for unit, per in cells.SECONDS_PER.items() if unit != "m:ss"}
    return sizes, time_unit_named(header)


def _find_time_unit(rows: Rows, header: str, kind: str, draft: TableDraft) -> None:
    if draft.asks("read.time"):
        return
    median = rows.read(header, "seconds").astype(float).median()
    sizes, named = _seconds_by_unit(rows.table[header], header, median)
    least, most = MEDIAN_SECONDS.get(kind, MEDIAN_SECONDS["ctto"])
    possible = [unit for unit, seconds in sizes.items() if least <= seconds <= most]
    least, most = _USUAL_SECONDS[kind]
    usual = [unit for unit in possible if least <= sizes[unit] <= most]
    # Hurried interviews in seconds look like careful ones in minutes, so keep both units possible.
    units = [unit for unit in possible if unit in usual or (unit == "seconds" and median < most)]
    units = [named] if named in possible else units
    earlier = draft.entries.get("read.time")
    if earlier and (earlier.value in units or not units):
        return
    if len(units) == 1 and not earlier:
        why = f"the median {kind} task then takes {sizes[units[0]]:,.0f} seconds"
        draft.put("read.time", units[0], why)
        return
    draft.entries.pop("read.time", None)
    draft.ask(
        "read.time",
        f"The median of “{header}” is {median:,.10g}. Choose its unit; all the times in a "
        "table need the same one.",
        possible or list(sizes),
    )


def draft_what_to_leave_out(sheet: Sheet, draft: TableDraft) -> None:
    for header, codes in likely_statuses(sheet).items():
        if f"leave_out.{header}" not in draft.entries and "link.to" not in draft.entries:
            draft.put(f"leave_out.{header}", codes, "previews, tests and rejected submissions")
