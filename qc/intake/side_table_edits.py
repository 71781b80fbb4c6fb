"""Changes one row of the roster or one cell of a table, and leaves the rest of the manager's file
as they have it."""

import codecs
import csv
import io
from collections.abc import Callable
from pathlib import Path

from qc.intake.formats.delimited import read_rows
from qc.intake.formats.files import is_delimited
from qc.intake.formats.sheet import Sheet, tidy
from qc.intake.side_tables import ROSTER_COLUMNS, read_side_sheet

_KEY = "interviewer"


def with_entries(
    path: Path, interviewer: str, entries: dict[str, str], *, without: list[str]
) -> bytes:
    """The file's new content. `entries` are cells of the interviewer's row, as they are to be
    written. If the roster has no row for them it gets one, so `entries` must hold the id too.
    The rows of the interviewers in `without` are taken out."""
    if not path.exists():
        row = [entries.get(column, "") for column in ROSTER_COLUMNS]
        return _text([list(ROSTER_COLUMNS), row], ",", "\n")
    sheet = read_side_sheet(path, _KEY, lambda _: None)
    rows, delimiter, sheet = _as_written(path, sheet, _KEY)
    key = sheet.find(_KEY) or _KEY
    header = _header_of(rows, key)

    # A sheet numbers its rows from 1, so the last number is also the place for a new row.
    own = sheet.cells.index[sheet.cells[key] == interviewer]
    place = own[0] - 1 if len(own) else max(sheet.cells.index, default=rows.index(header) + 1)
    if not len(own):
        rows.insert(place, [])
    for column, text in entries.items():
        if (title := sheet.find(column)) is None and not text:
            continue
        if title is None:
            _add_column(rows, header, title := column)
        rows[place] += [""] * (len(header) - len(rows[place]))
        rows[place][[tidy(cell) for cell in header].index(title)] = text
    # A new row stands after all others, so their numbers still hold.
    gone = sheet.cells.index[sheet.cells[key].isin(without)]
    kept = [row for number, row in enumerate(rows, start=1) if number not in gone]
    return _text(kept, delimiter, _line_end(path))


def with_cell(path: Path, key: str, row: int, column: str, text: str) -> bytes:
    """The file's new content. `key` is a column that the table must have."""
    read = read_side_sheet(path, key, lambda _: None)
    rows, delimiter, sheet = _as_written(path, read, key)
    own = rows[sheet.cells.index[list(read.cells.index).index(row)] - 1]
    header = _header_of(rows, sheet.find(key) or key)
    own += [""] * (len(header) - len(own))
    own[[tidy(cell) for cell in header].index(sheet.find(column) or column)] = text
    return _text(rows, delimiter, _line_end(path))


def as_csv(path: Path, key: str, as_text: Callable[[str], str]) -> bytes:
    """A CSV file as it is, and any other as CSV, so that Excel opens it under its new name.
    `as_text` keeps a cell from being taken for a formula."""
    if is_delimited(path):
        return path.read_bytes()
    rows, delimiter, _ = _as_written(path, read_side_sheet(path, key, lambda _: None), key)
    return _text([[as_text(cell) for cell in row] for row in rows], delimiter, "\n")


def _header_of(rows: list[list[str]], title: str) -> list[str]:
    return next(row for row in rows if title in map(tidy, row))


def _line_end(path: Path) -> str:
    return "\r\n" if path.read_bytes().endswith(b"\r\n") else "\n"


def _as_written(path: Path, sheet: Sheet, key: str) -> tuple[list[list[str]], str, Sheet]:
    """The file's rows, its separator, and the sheet with the numbers of those rows."""
    if is_delimited(path):
        return *read_rows(path, key), sheet
    # A workbook becomes text, with all the columns of its table.
    cells = sheet.cells.set_axis(range(2, len(sheet.cells) + 2))
    return [list(cells.columns), *cells.to_numpy().tolist()], ",", Sheet(sheet.file, None, cells)


def _add_column(rows: list[list[str]], header: list[str], title: str) -> None:
    width = max(map(len, rows))
    for row in [row for row in rows if len(row) >= len(header)]:
        row += [""] * (width + 1 - len(row))
    header[-1] = title


def _text(rows: list[list[str]], delimiter: str, line_end: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end).writerows(rows)
    # Without a byte-order mark, Excel would garble the names.
    return codecs.BOM_UTF8 + text.getvalue().encode()
