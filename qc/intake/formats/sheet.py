"""A table of text cells under a header, whatever kind of file it came from."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import lru_cache

import pandas as pd

from qc.errors import QcError

NULL = "\u2400"
"""Replaces a null character in a cell, because pandas stops comparing two strings at a null."""

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_GUARDED = re.compile(r"""="(.*)"|'\s*([-−+=@\d.].*)""", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Sheet:
    file: str
    name: str | None
    """The sheet's name, in a workbook or zip that has several."""
    cells: pd.DataFrame
    """Trimmed text, indexed by row number, under the file's own headers."""
    hidden: bool = False
    header_rows: int = 1
    titles: dict[str, str] = field(default_factory=dict)
    """For each header, its longer wording: from a second header row, or a variable's label."""
    codes: dict[str, pd.Series] = field(default_factory=dict)
    """For each column whose cells are value labels, the numbers behind the labels."""
    declared_missing: dict[str, pd.Series] = field(default_factory=dict)
    """For each column, the cells that were emptied because their value label says “missing”, with
    what they held."""
    merged: dict[str, pd.Index] = field(default_factory=dict)
    """For each column, the rows that were filled from a merged cell above."""
    periods: frozenset[str] = frozenset()
    """The columns whose dates stand for a week or a longer period, and read as its first day."""
    hides_errors: bool = False
    """Whether a spreadsheet's error values have become empty cells."""
    rounded: frozenset[str] = frozenset()
    """The columns whose numbers have more digits than the file's number type holds."""

    @property
    def label(self) -> str:
        return f"{self.file}, sheet “{self.name}”" if self.name else self.file

    def find(self, wanted: str) -> str | None:
        """The header that matches `wanted`, in any case or spacing, or None."""
        headers, bare = list(self.cells.columns), squash(wanted)
        found = [h for h in headers if h == wanted] or [h for h in headers if squash(h) == bare]
        if len(found) > 1:
            raise QcError(
                f"{self.label} has {len(found)} columns named “{wanted}”. Rename or remove all "
                "but one. If the header takes two rows, join them into one."
            )
        return found[0] if found else None

    def without_duplicate_headers(self) -> "Sheet":
        """Of several columns with one name, the first is kept."""
        return replace(self, cells=self.cells.loc[:, ~self.cells.columns.duplicated()])

    def with_column(self, header: str, cells: pd.Series | str) -> "Sheet":
        table = self.cells.copy(deep=False)
        table[header] = pd.Series(cells, index=table.index, dtype=object)
        return replace(self, cells=table)


@lru_cache(maxsize=10_000)
def squash(name: str) -> str:
    """A name without its case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def tidy(cell: str) -> str:
    """A cell without its padding, full-width forms, or an exporter's guard against formulas."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_FULL_WIDTH)
    cell = cell.strip().strip("\ufeff\u200b\x1a")
    if cell.startswith(("=", "'")) and (guarded := _GUARDED.fullmatch(cell)):
        return (guarded[2] or guarded[1]).strip()
    return cell
