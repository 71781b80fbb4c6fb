"""Turns a file's rows into a sheet: finds the header, tidies the cells, and leaves out rows that
are not data, such as labels, tags and units under the header, or totals and notes below."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from qc.intake.formats.input_file import InputFile, Warn
from qc.intake.formats.sheet import NULL, Sheet, squash, tidy
from qc.intake.parsing.missing_values import is_blank
from qc.wording.formats import named

HEADER_WITHIN = 50

Row = tuple[int, Sequence[str]]
"""A row's number as an editor shows it, and its cells."""
Span = tuple[int, int, int]
"""A cell that is merged downwards: its column, first row and last row, all counted from 0."""

_CELLS_AT_A_TIME = 500_000

_MOST_HEADER_ROWS = 4
_SAMPLE = 200
"""A possible extra header row is compared with about this many rows below it."""
_FIGURE = re.compile(r"[-−+]?[\d.,:/ -]*\d[\d.,:/ T-]*%?")
_TAG = re.compile(r'\{"ImportId".*|#[a-z_]\w*( ?\+\w+)*', re.DOTALL)
_TOTAL = re.compile(
    r"(.+ )?((grand |sub-?|sous-|eind)?tota(a?l|ls|ux)|sum|mean|average|median|count|gemiddelde"
    r"|moyenne|somme|summe|gesamt)( général| of .+)?:?",
    re.IGNORECASE,
)
_NOTE = re.compile(r"#.*|\S+: .+|(\S+ ){2}.+", re.DOTALL)


def cell_text(cell: object) -> str:
    """A typed cell as the text that a CSV of it would hold."""
    if isinstance(cell, str):
        return cell.replace("\0", NULL)
    if cell is None or cell is pd.NaT or cell != cell:
        return ""
    if isinstance(cell, float):
        # A spreadsheet keeps only 15 digits. Writing a longer number with an exponent lets the id
        # parser see that digits were lost.
        return f"{cell:.15g}" if not cell.is_integer() or abs(cell) >= 1e15 else str(int(cell))
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        sign = "-" if cell < dt.timedelta() else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def find_header(rows: Sequence[Row], key: str | None = None) -> int | None:
    """The position of the header among `rows`: the first wide row of words, below any titles. If
    `key` is given, a row that has that column name is preferred."""
    filled = [[cell for cell in cells if cell.strip()] for _, cells in rows]
    if key:
        for place, cells in enumerate(filled):
            alone = all(len(below) <= 1 for below in filled[place:])
            if (alone or len(cells) > 1) and any(squash(cell) == squash(key) for cell in cells):
                return place
    widths = [0 if any(map(is_figure, cells)) else len(cells) for cells in filled]
    least = max(2, 0.75 * max(widths, default=0), 0.5 * max(map(len, filled), default=0))
    return next((place for place, width in enumerate(widths) if width >= least), None)


def split_header(rows: Iterable[Row], key: str | None) -> tuple[Row, Iterator[Row]] | None:
    rows = iter(rows)
    top = list(islice(rows, HEADER_WITHIN))
    place = find_header(top, key)
    if place is None:
        return None
    number, cells = top[place]
    return (number, [tidy(cell) for cell in cells]), chain(top[place + 1 :], rows)


def text_table(header: Sequence[str], rows: Iterator[Row]) -> pd.DataFrame:
    """Builds a table of text from rows as wide as the header. Blank rows, repeated headers and
    unnamed columns are dropped."""
    named = [place for place, title in enumerate(header) if title]
    titles = np.array([header[place] for place in named], dtype=object)
    numbers, chunks = [np.empty(0, dtype=int)], [np.empty((0, len(named)), dtype=object)]
    for row_numbers, cells in _in_chunks(rows, _CELLS_AT_A_TIME // len(header)):
        # Equal cells share one string, which keeps a large file small in memory.
        codes, distinct = pd.factorize(np.fromiter(cells, object, len(cells)))
        texts = np.array([tidy(cell) for cell in distinct], dtype=object)
        grid = codes.reshape(len(row_numbers), len(header))[:, named]
        keep = (texts != "")[grid].any(axis=1)
        like_header = np.flatnonzero((texts == titles[0])[grid[:, 0]])
        keep[like_header] &= (texts[grid[like_header]] != titles).any(axis=1)
        numbers.append(np.array(row_numbers)[keep])
        chunks.append(texts[grid[keep]])
    return pd.DataFrame(np.concatenate(chunks), np.concatenate(numbers), titles, dtype=object)


def sheet_of_grid(
    input_file: InputFile, name: str | None, grid: list[list[str]], spans: Sequence[Span] = ()
) -> Sheet | None:
    """Builds a sheet from a grid of equally wide rows, or returns None if it holds no table. A
    merged cell's text is copied to each row that it spans."""
    filled: dict[int, list[int]] = {}
    for column, first, last in spans:
        if first < len(grid) and column < len(grid[first]):
            for row in range(first + 1, min(last + 1, len(grid))):
                # A merged cell that reaches past the table must not turn an empty row into data.
                if any(grid[row]):
                    grid[row][column] = grid[first][column]
                    filled.setdefault(column, []).append(row + 1)
    if (found := split_header(enumerate(grid, start=1), input_file.key)) is None:
        return None
    (number, header), rows = found
    table = text_table(header, rows)
    sheet = without_other_rows(Sheet(input_file.name, name, table), number, input_file.warn)
    renamed = dict(zip(table.columns, sheet.cells.columns, strict=True))
    merged = {renamed[header[c]]: pd.Index(rows) for c, rows in filled.items() if header[c]}
    return replace(sheet, merged=merged)


def is_figure(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    return _FIGURE.fullmatch(cell) is not None


def is_footer(cells: Sequence[str]) -> bool:
    """Whether a row's filled cells are a note, or a word such as “Total” among figures."""
    words = [cell for cell in cells if cell and not is_figure(cell) and not is_blank(cell)]
    alone = sum(map(bool, cells)) == 1
    if alone and words and _NOTE.fullmatch(words[0]):
        return True
    return bool(words) and all(_TOTAL.fullmatch(word) for word in words)


def without_other_rows(sheet: Sheet, header_row: int, warn: Warn) -> Sheet:
    """Drops the rows that are not data, with a warning: extra header rows, totals and notes."""
    sheet = _without_headings(sheet, header_row, warn)
    table = sheet.cells
    if skipped := sorted({*_totals(table), *_last_rows(table)}):
        example = next(cell for cell in table.loc[skipped].to_numpy()[0] if cell)
        warn(
            f"{sheet.label}: skipped as a total or a note, and not data: {named('row', skipped)} "
            f"(“{example[:60]}”)."
        )
        return replace(sheet, cells=table.drop(index=skipped))
    return sheet


def _in_chunks(rows: Iterator[Row], size: int) -> Iterator[tuple[list[int], list[str]]]:
    """Yields chunks of `size` rows, as their row numbers and one flat list of their cells. A list
    for each row would keep the garbage collector busy."""
    while True:
        numbers: list[int] = []
        cells: list[str] = []
        for number, row in islice(rows, size):
            numbers.append(number)
            cells += row
        if not numbers:
            return
        yield numbers, cells


def _without_headings(sheet: Sheet, header_row: int, warn: Warn) -> Sheet:
    top = sheet.cells.iloc[: _MOST_HEADER_ROWS + _SAMPLE].to_numpy().tolist()
    count = 0
    while count < min(_MOST_HEADER_ROWS, len(top)) and _is_heading(top[count], top[count + 1 :]):
        count += 1
    if not count:
        return sheet
    headings = {header_row: list(sheet.cells.columns)}
    headings |= dict(zip(sheet.cells.index[:count], top, strict=False))
    chosen = header_row
    for number, cells in headings.items():
        if _names_better(cells, headings[chosen]):
            chosen = number
    header = headings.pop(chosen)
    warn(
        f"{sheet.label}: row {chosen} is the header. Skipped as labels, tags or units, and not "
        f"data: {named('row', headings)}."
    )
    titles = dict(zip(header, next(iter(headings.values())), strict=True))
    table = sheet.cells.iloc[count:].set_axis(header, axis=1)
    return replace(sheet, cells=table, header_rows=count + 1, titles=titles)


def _is_heading(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row is an extra header row: all tags, or words above columns of figures.

    None of the words may come again in its column. That tells it from a data row, which shares its
    id, its interviewer or its kind of task with other rows.
    """
    filled = {place: cell for place, cell in enumerate(row) if not is_blank(cell)}
    if filled and all(_TAG.fullmatch(cell) for cell in filled.values()):
        return True
    figures = sum(map(is_figure, filled.values()))
    if 2 * figures >= len(filled):
        return False
    # The next few rows may be headings too, unless they hold figures.
    near = [other for other in below[: _MOST_HEADER_ROWS - 1] if any(map(is_figure, other))]
    body = below[_MOST_HEADER_ROWS - 1 :] or below[-1:]
    misplaced = 0
    for place, cell in filled.items():
        column = [other[place] for other in body if not is_blank(other[place])]
        if cell in column or any(other[place] == cell for other in near):
            return False
        if not is_figure(cell) and sum(map(is_figure, column)) > len(column) / 2:
            misplaced += 1
    return misplaced > figures


def _names_better(row: list[str], header: list[str]) -> bool:
    """Whether `row` makes better column names than `header`. Some platforms write the questions
    first, and the column names below them."""
    if not all(row) or len(set(row)) < len(row) or any(_TAG.fullmatch(cell) for cell in row):
        return False

    def plain(cells: list[str]) -> float:
        return sum(" " not in cell for cell in cells) / len(cells)

    has_id, had_id = ("interview" in map(squash, cells) for cells in (row, header))
    return has_id if has_id != had_id else plain(row) > plain(header) + 0.1


def _totals(table: pd.DataFrame) -> list[int]:
    """The numbers of the total rows among the data. Such a row has a word like “Total”, and leaves
    empty a column that every data row fills."""
    suspect = pd.Series(False, index=table.index)
    for place in range(min(3, table.shape[1])):
        column = table.iloc[:, place]
        if words := [text for text in column.unique() if len(text) < 80 and _TOTAL.fullmatch(text)]:
            suspect |= column.isin(words)
    if not suspect.any():
        return []
    always = (table[~suspect] != "").all().to_numpy()
    rows = table[suspect & (table.loc[:, always] == "").any(axis=1)]
    return [row for row, *cells in rows.itertuples() if is_footer(cells)]


def _last_rows(table: pd.DataFrame) -> list[int]:
    """The numbers of the rows at the end of the table that are notes or totals."""
    # In a table this narrow, a row with one filled cell is an entry, not a note.
    if table.shape[1] < 3:
        return []
    found = []
    for row, *cells in table.iloc[:0:-1].head(10).itertuples():
        like_the_first = [bool(cell) for cell in cells] == [bool(cell) for cell in table.iloc[0]]
        if not is_footer(cells) or (like_the_first and sum(map(bool, cells)) == 1):
            break
        found.append(row)
    return found
