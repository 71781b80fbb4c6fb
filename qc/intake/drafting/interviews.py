"""Finds the columns about the interview and its respondent."""

import re

import pandas as pd

from qc.domain.fieldwork import INTERVIEW_FIELDS
from qc.errors import QcError
from qc.intake import cells, dates
from qc.intake.drafting import contents
from qc.intake.drafting.headers import suggests
from qc.intake.drafting.notes import Notes
from qc.intake.sheet import squash

_TIME_OF_DAY = r"(1899-12-3. )?([01]?\d|2[0-3])[:hu]\d\d(:\d\d)?( ?[aApP][mM])?"


def find_interview(table: pd.DataFrame, notes: Notes) -> pd.Series | None:
    named = [header for header in table.columns if suggests(header, "interview")]
    if not named:
        return None
    # A row counter may be called id too; the interview's id repeats on its rows.
    header = min(
        named, key=lambda h: (squash(h) != "interview", table[h].is_unique, squash(h) == "id")
    )
    notes.take(
        "columns", "interview", [header], f"by its name; {table[header].nunique():,} different ids"
    )
    return table[header]


def find_details(table: pd.DataFrame, interview: pd.Series, notes: Notes) -> None:
    for field in INTERVIEW_FIELDS:
        for header in table.columns:
            column = table[header]
            if header in notes.used or not suggests(header, field):
                continue
            if contents.can_hold(column, field) and contents.per_interview(column, interview):
                headers = (
                    [header, *_time_of_day(table, interview)] if field == "started" else [header]
                )
                headers = (
                    headers[:1] if column.str.contains(r"\d:[1-9]|[1-9]\d?:\d").any() else headers
                )
                notes.take(
                    "columns", field, headers, "by its name; the same on an interview's rows"
                )
                _check_spellings(field, header, column, notes)
                break


def _time_of_day(table: pd.DataFrame, interview: pd.Series) -> list[str]:
    return [
        header
        for header in table.columns
        if re.search("time|tijd|heure|hour|uur|start", squash(header))
        and not re.search("end|duration|taken|spent", squash(header))
        and len(texts := contents.filled(table[header]))
        and texts.str.fullmatch(_TIME_OF_DAY).all()
        and contents.per_interview(table[header], interview)
    ][:1]


def _check_spellings(field: str, header: str, column: pd.Series, notes: Notes) -> None:
    texts = sorted(contents.filled(column).unique())
    if field == "started":
        try:
            dates.day_month_order(texts, notes.label)
        except QcError as doubt:
            notes.doubts.append(str(doubt).replace(" in a mapping (`qc map` drafts one)", ""))
    elif field == "phase" and "pilot" in squash(header):
        meanings = cells.vocabulary("understood", {})
        for phase, answer in (("pilot", "yes"), ("field", "no")):
            if own := [text for text in texts if meanings.get(cells.code(text)) == answer]:
                notes.put("codes.phase", phase, own, f"“{header}” says {answer}")
    elif field in ("phase", "sex"):
        odd = [text for text in texts if cells.code(text) not in cells.vocabulary(field, {})]
        if odd:
            notes.doubts.append(
                f"“{header}” holds {', '.join(odd[:6])}. Say under [codes.{field}] which mean "
                f"{' and '.join(list(cells.WORDS[field])[:2])}."
            )
