"""From a file's rows to a sheet: finds the header, and holds the cells as tidy text."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from qc.intake.formats.opening import Opening
from qc.intake.formats.other_rows import is_figure, without_other_rows
from qc.intake.sheet import NULL, Sheet, squash, tidy

HEADER_WITHIN = 50

Row = tuple[int, Sequence[str]]
"""A row's number as an editor shows it, and its cells."""
Span = tuple[int, int, int]
"""A cell that is merged downwards: its column, first row and last row, all counted from 0."""

_CELLS_AT_A_TIME = 500_000


def cell_text(cell: object) -> str:
    """A typed cell as the text that a CSV of it would hold."""
    if isinstance(cell, str):
        return cell.replace("\0", NULL)
    if cell is None or cell is pd.NaT or cell != cell:
        return ""
    if isinstance(cell, float):
        # Past 15 digits a spreadsheet has lost some; the exponent makes such an id stand out.
        return f"{cell:.15g}" if not cell.is_integer() or abs(cell) >= 1e15 else str(int(cell))
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        sign = "-" if cell < dt.timedelta() else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def find_header(rows: Sequence[Row], key: str | None = None) -> int | None:
    """The position of the header: the first wide row of words, below any titles."""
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
    """From rows as wide as the header. Blank rows, repeated headers and unnamed columns go."""
    named = [place for place, title in enumerate(header) if title]
    titles = np.array([header[place] for place in named], dtype=object)
    numbers, chunks = [np.empty(0, dtype=int)], [np.empty((0, len(named)), dtype=object)]
    for own, cells in _in_chunks(rows, _CELLS_AT_A_TIME // len(header)):
        # Equal cells share one string, which keeps a large file small in memory.
        codes, distinct = pd.factorize(np.fromiter(cells, object, len(cells)))
        texts = np.array([tidy(cell) for cell in distinct], dtype=object)
        grid = codes.reshape(len(own), len(header))[:, named]
        keep = (texts != "")[grid].any(axis=1)
        like_header = np.flatnonzero((texts == titles[0])[grid[:, 0]])
        keep[like_header] &= (texts[grid[like_header]] != titles).any(axis=1)
        numbers.append(np.array(own)[keep])
        chunks.append(texts[grid[keep]])
    return pd.DataFrame(np.concatenate(chunks), np.concatenate(numbers), titles, dtype=object)


def _in_chunks(rows: Iterator[Row], size: int) -> Iterator[tuple[list[int], list[str]]]:
    """Row numbers, and their cells in one list: many small lists would keep the collector busy."""
    while True:
        numbers: list[int] = []
        cells: list[str] = []
        for number, own in islice(rows, size):
            numbers.append(number)
            cells += own
        if not numbers:
            return
        yield numbers, cells


def sheet_of_grid(
    opening: Opening, name: str | None, grid: list[list[str]], spans: Sequence[Span] = ()
) -> Sheet | None:
    """From all of a page's rows, equally wide. None where they hold no table."""
    filled: dict[int, list[int]] = {}
    for column, first, last in spans:
        if first < len(grid) and column < len(grid[first]):
            for row in range(first + 1, min(last + 1, len(grid))):
                # A merge that reaches past the table makes no row of its own.
                if any(grid[row]):
                    grid[row][column] = grid[first][column]
                    filled.setdefault(column, []).append(row + 1)
    if (found := split_header(enumerate(grid, start=1), opening.key)) is None:
        return None
    (number, header), rows = found
    table = text_table(header, rows)
    sheet = without_other_rows(Sheet(opening.file, name, table), number, opening.warn)
    renamed = dict(zip(table.columns, sheet.cells.columns, strict=True))
    merged = {renamed[header[c]]: pd.Index(rows) for c, rows in filled.items() if header[c]}
    return replace(sheet, merged=merged)
