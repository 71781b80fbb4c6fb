"""Stata and SPSS files, with their value labels, codes for missing, dates and durations."""

import datetime as dt
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from qc.domain.no_answer import says_missing
from qc.intake.formats.grid import cell_text
from qc.intake.formats.input_file import MAX_CELLS, MAX_ROWS, check_size, refusing_damage
from qc.intake.formats.sheet import Sheet, tidy

_ANY_BYTES = "ISO-8859-1"
_STATA_EPOCH, _SPSS_EPOCH = dt.datetime(1960, 1, 1), dt.datetime(1582, 10, 14)
_LONGEST_DURATION = dt.timedelta(days=366)
# The days on which Stata's %tC had counted 23, 24… leap seconds.
_LEAP_SECONDS = ((2006, 1, 1), (2009, 1, 1), (2012, 7, 1), (2015, 7, 1), (2017, 1, 1))
_LARGEST_EXACT_FLOAT = 2**24
"""Stata's default type, float, skips whole numbers above this."""
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
_SPSS_DURATION = re.compile(r"[DM]?TIME")
_SPSS_MOMENT = re.compile(r"[AEJS]?DATE|YMDHMS|QYR|MOYR|WKYR")
_PERIOD = re.compile(r"%-?t[wmqhy]|QYR|MOYR|WKYR")


@dataclass(frozen=True)
class _Variable:
    title: str | None
    labels: Mapping[Any, str]
    format: str


def read_stata(path: Path, file: str) -> Sheet:
    """pandas reads the text, also where an old data set was never translated to Unicode. But it
    does not tell the size of a file or the format and labels of a column, so pyreadstat does."""
    import pyreadstat  # Here, so that only these files wait for it.

    with (
        refusing_damage(file, "a Stata file"),
        warnings.catch_warnings(action="ignore"),
        pd.read_stata(path, iterator=True) as reader,
    ):
        _, header = pyreadstat.read_dta(path, metadataonly=True, encoding=_ANY_BYTES)
        check_size(file, rows=header.number_rows or 0, columns=len(header.column_names))
        table = reader.read(convert_categoricals=False, convert_dates=False)  # type: ignore[attr-defined]
        titles, label_sets, variables = reader.variable_labels(), reader.value_labels(), {}
        for name, as_bytes in zip(titles, header.column_names, strict=True):
            label_set = header.variable_to_label.get(as_bytes, "").encode(_ANY_BYTES).decode()
            form = header.original_variable_types.get(as_bytes) or ""
            variables[name] = _Variable(titles[name], label_sets.get(label_set, {}), form)
        return _sheet(file, table, variables, _stata_time)


def read_spss(path: Path, file: str) -> Sheet:
    import pyreadstat

    with refusing_damage(file, "an SPSS file"), warnings.catch_warnings(action="ignore"):
        _, header = pyreadstat.read_sav(path, metadataonly=True)
        width = header.number_columns or 1
        check_size(file, rows=header.number_rows or 0, columns=width)
        # A file need not say how many rows it has.
        most = 0 if header.number_rows else min(MAX_ROWS + 1, MAX_CELLS // width) + 1
        table, header = pyreadstat.read_sav(path, disable_datetime_conversion=True, row_limit=most)
        check_size(file, rows=len(table), columns=width)
        variables = {
            name: _Variable(
                header.column_names_to_labels.get(name),
                header.variable_value_labels.get(name, {}),
                header.original_variable_types.get(name) or "",
            )
            for name in header.column_names
        }
        return _sheet(file, pd.DataFrame(table), variables, _spss_time)


def _stata_time(number: float, form: str) -> object:
    found = re.match(r"%-?(?:t([cCdwmqhyb])|d)", form)
    if not found:
        return number
    unit, whole = found[1] or "d", int(number)
    if unit in "cC":
        elapsed = dt.timedelta(milliseconds=number)
        if abs(elapsed) < _LONGEST_DURATION:  # Stata stores a duration as a time early in 1960.
            return elapsed
        moment = _STATA_EPOCH + elapsed
        leaps = 22 + sum(moment >= dt.datetime(*day) for day in _LEAP_SECONDS)
        return moment - dt.timedelta(seconds=leaps) if unit == "C" else moment
    if unit == "d":
        return _STATA_EPOCH + dt.timedelta(days=whole)
    if unit == "w":
        return dt.datetime(1960 + whole // 52, 1, 1) + dt.timedelta(weeks=whole % 52)
    if unit in _MONTHS_IN:
        years, months = divmod(whole * _MONTHS_IN[unit], 12)
        return dt.datetime(1960 + years, months + 1, 1)
    # Business dates need a calendar file that does not come with the data.
    return dt.datetime(whole, 1, 1) if unit == "y" else f"business day {whole}"


def _spss_time(number: float, form: str) -> object:
    if _SPSS_DURATION.match(form):
        return dt.timedelta(seconds=number)
    return _SPSS_EPOCH + dt.timedelta(seconds=number) if _SPSS_MOMENT.match(form) else number


def _sheet(
    file: str,
    table: pd.DataFrame,
    variables: Mapping[str, _Variable],
    as_time: Callable[[float, str], object],
) -> Sheet:
    def text(cell: Any, form: str) -> str:
        try:
            return tidy(cell_text(cell if isinstance(cell, str) else as_time(cell, form)))
        except (OverflowError, ValueError):
            return cell_text(cell)

    table = table.set_axis(pd.RangeIndex(1, len(table) + 1))
    columns, codes, declared = {}, {}, {}
    for name, variable in variables.items():
        column = table[name]
        if column.dtype == object:
            column = column.map(cell_text)
        present = column.dropna().unique().tolist()
        plain = {cell: text(cell, variable.format) for cell in present}
        labels = {c: tidy(cell_text(variable.labels[c])) for c in present if c in variable.labels}
        # Labels on only a few values ("1 = full health") annotate the numbers. If every value has a
        # label, the labels are the data.
        labelled = bool(labels) and len(labels) == len(present)
        shown = _texts(column, labels if labelled else plain)
        missing = column.isin([cell for cell, label in labels.items() if says_missing(label)])
        columns[name] = shown.mask(missing, "")
        if missing.any():
            declared[name] = shown[missing]
        if labelled:
            codes[name] = _texts(column, plain).mask(missing, "")
    cells = pd.DataFrame(columns, dtype=object)
    return Sheet(
        file,
        None,
        cells[(cells != "").any(axis=1)],
        titles={name: variable.title for name, variable in variables.items() if variable.title},
        codes=codes,
        declared_missing=declared,
        periods=frozenset(name for name, own in variables.items() if _PERIOD.match(own.format)),
        rounded=frozenset(
            name
            for name in variables
            if table[name].dtype == "float32" and table[name].abs().max() >= _LARGEST_EXACT_FLOAT
        ),
    )


def _texts(column: pd.Series, texts: Mapping[Any, str]) -> pd.Series:
    return column.map(texts).astype(object).where(column.notna(), "")
