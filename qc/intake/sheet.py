"""A table of text cells under a header, whatever kind of file it came from."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd

from qc.errors import QcError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 120_000_000
HEADER_WITHIN = 50

Row = tuple[int, Sequence[str]]
"""A row's number as an editor shows it, and its cells."""

_CELLS_AT_A_TIME = 500_000
_NUMBER_OR_DATE = re.compile(r"[-+]?[\d.,:/ -]*\d[\d.,:/ T-]*")


@dataclass(frozen=True, eq=False)
class Sheet:
    file: str
    name: str | None
    """The sheet's name, in a workbook that has several."""
    cells: pd.DataFrame
    """Trimmed text, indexed by row number, under the file's own headers."""

    @property
    def label(self) -> str:
        return f"{self.file}, sheet “{self.name}”" if self.name else self.file

    def find(self, wanted: str) -> str | None:
        """The header of this name, in any case or spacing."""
        headers = list(self.cells.columns)
        found = [h for h in headers if h == wanted] or [
            h for h in headers if squash(h) == squash(wanted)
        ]
        if len(found) > 1:
            raise QcError(
                f"{self.label} has {len(found)} columns named “{wanted}”. Rename or remove all "
                "but one."
            )
        return found[0] if found else None


def squash(name: str) -> str:
    """A name without its case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def check_size(label: str, *, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    limits = (
        (size, MAX_BYTES, f"{MAX_BYTES // 1_000_000} MB unpacked"),
        (rows - 1, MAX_ROWS, f"{MAX_ROWS:,} rows"),
        (columns, MAX_COLUMNS, f"{MAX_COLUMNS:,} columns"),
        (rows * columns, MAX_CELLS, f"{MAX_CELLS:,} cells"),
    )
    for found, limit, words in limits:
        if found > limit:
            raise QcError(
                f"{label} is over the limit of {words}. Remove what is not interview data, "
                "or split it into several files."
            )


def cell_text(cell: object) -> str:
    """A typed cell as the text that a CSV of it would hold."""
    if isinstance(cell, str):
        return cell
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


def find_header(rows: Sequence[Row]) -> int | None:
    """The position of the header: the first wide row of words, below any titles."""
    filled = [[cell for cell in cells if cell.strip()] for _, cells in rows]
    widths = [0 if any(_NUMBER_OR_DATE.fullmatch(c) for c in f) else len(f) for f in filled]
    least = max(2, 0.75 * max(widths, default=0), 0.5 * max(map(len, filled), default=0))
    return next((place for place, width in enumerate(widths) if width >= least), None)


def split_header(rows: Iterable[Row]) -> tuple[list[str], Iterator[Row]] | None:
    rows = iter(rows)
    top = list(islice(rows, HEADER_WITHIN))
    place = find_header(top)
    if place is None:
        return None
    return [_tidy(cell) for cell in top[place][1]], chain(top[place + 1 :], rows)


def build_sheet(file: str, name: str | None, header: list[str], rows: Iterator[Row]) -> Sheet:
    """From rows as wide as the header. Blank rows, repeated headers and unnamed columns go."""
    named = [place for place, title in enumerate(header) if title]
    titles = np.array([header[place] for place in named], dtype=object)
    numbers, chunks = [np.empty(0, dtype=int)], [np.empty((0, len(named)), dtype=object)]
    while chunk := list(islice(rows, _CELLS_AT_A_TIME // len(header))):
        cells = np.array([cells for _, cells in chunk], dtype=object)[:, named]
        # Equal cells share one string, which keeps a large file small in memory.
        codes, distinct = pd.factorize(cells.ravel())
        tidy = np.array([_tidy(cell) for cell in distinct], dtype=object)
        grid = codes.reshape(cells.shape)
        keep = (tidy != "")[grid].any(axis=1) & (tidy[grid] != titles).any(axis=1)
        numbers.append(np.array([number for number, _ in chunk])[keep])
        chunks.append(tidy[grid[keep]])
    table = pd.DataFrame(np.concatenate(chunks), np.concatenate(numbers), titles, dtype=object)
    return Sheet(file, name, table)


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).strip().strip("\ufeff\u200b\x1a")
