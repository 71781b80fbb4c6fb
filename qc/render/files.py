"""Writing files safely: tables in which text is never a formula, names that every system takes,
and sets of files that appear whole or not at all."""

import csv
import errno
import hashlib
import re
import shutil
import sys
import unicodedata
import uuid
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, count, islice
from pathlib import Path

import pandas as pd

from qc.errors import QcError, writing
from qc.wording.formats import listed

_FORMULA = r"(?![-+]\d+(?:\.\d+)?\Z)\s*[=+@-]|[\t\r]"
_SHEET_ROWS = 1_048_575

_LONGEST_BYTES = 100
"""The most of an id that goes into a file name."""
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
"""File names that Windows keeps for devices."""


def write_csv(table: pd.DataFrame, path: Path) -> None:
    _without_formulas(table).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def as_text(cell: str) -> str:
    """One cell of a CSV file, guarded as `write_csv` guards them."""
    return f"'{cell}" if re.match(_FORMULA, cell) else cell


def top_rows(path: Path, most: int = 1) -> list[list[str]]:
    """The first rows of a CSV file that may be ours, also after a spreadsheet has saved it with
    semicolons. There are none if it cannot be read."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            delimiter = max(",;", key=stream.readline().count)
            stream.seek(0)
            return list(islice(csv.reader(stream, delimiter=delimiter), most))
    except (OSError, csv.Error):
        return []


def refuse_to_replace(files: Iterable[Path], ours: str) -> None:
    """Raises if any of the files exists. `ours` says what they would have to be from."""
    if there := [file for file in files if file.exists()]:
        names, verb = listed((file.name for file in there), most=3), "are" if there[1:] else "is"
        raise QcError(
            f"{there[0].parent} already holds {names}, which {verb} not from {ours} and would be "
            "replaced. Name a new or empty folder, or move what is in the way. Nothing was written."
        )


def _without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """CSV cannot mark a cell as text, so text that a spreadsheet would run as a
    formula gets a leading apostrophe."""
    table = table.copy()
    for name in table.select_dtypes(["string"]).columns:
        texts = pd.Series(table[name].dropna().unique(), dtype=object)
        if len(risky := texts[texts.str.match(_FORMULA).astype(bool)]):
            table[name] = table[name].mask(table[name].isin(risky), "'" + table[name])
    return table


def write_workbook(tables: dict[str, pd.DataFrame], path: Path, footer: str = "") -> None:
    import xlsxwriter

    for name, table in tables.items():
        if len(table) > _SHEET_ROWS:
            raise QcError(f"The table {name} has more rows than a spreadsheet holds. Use CSV.")
    options = {
        "constant_memory": True,
        "tmpdir": path.parent,
        "default_date_format": "yyyy-mm-dd hh:mm",
    }
    workbook = xlsxwriter.Workbook(path, options)
    bold = workbook.add_format({"bold": True, "bottom": 1})
    for name, table in tables.items():
        sheet = workbook.add_worksheet(name)
        # The default would take some text for a formula or a link.
        sheet.add_write_handler(str, lambda worksheet, *cell: worksheet.write_string(*cell))
        sheet.set_footer(footer)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        for place, column in enumerate(table.columns):
            longest = max(len(str(text)) for text in [column, *table[column].head(50)])
            sheet.set_column(place, place, min(longest + 3, 70))
        sheet.write_row(0, 0, list(table.columns), bold)
        cells = table.astype(object).where(table.notna(), None)
        for number, row in enumerate(cells.to_numpy().tolist(), start=1):
            sheet.write_row(number, 0, row)
    try:
        workbook.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise OSError(getattr(error.args[0], "errno", errno.EIO), str(error)) from error


def write_stata(table: pd.DataFrame, path: Path) -> None:
    """Writes a Stata file. Missing text becomes the empty string, as Stata expects."""
    texts = {
        name: table[name].fillna("").astype(object)
        for name in table.select_dtypes(["string"]).columns
    }
    with warnings.catch_warnings(action="ignore", category=pd.errors.InvalidColumnName):
        table.assign(**texts).to_stata(path, write_index=False, version=118)


def safe_names(ids: Iterable[str]) -> dict[str, str]:
    """A safe file name for each id. No two ids share a name, even on a disk that ignores case."""
    plain = {name: _plain(name) for name in ids}
    uses = Counter(_folded(stem) for stem in plain.values())
    # An id that was altered, or that clashes, gets ~ and a hash. `_plain` never leaves a ~, so such
    # a name cannot be another id's.
    return {
        name: stem if stem == name and uses[_folded(stem)] == 1 else f"{stem}~{_short_hash(name)}"
        for name, stem in plain.items()
    }


def unused_path(folder: Path, stem: str, suffix: str = "", *, before_number: str = "-") -> Path:
    """With the plain name or, if that is taken, the first free number from 2 on."""
    stems = chain([stem], (f"{stem}{before_number}{number}" for number in count(2)))
    paths = (folder / f"{each}{suffix}" for each in stems)
    return next(path for path in paths if not path.exists())


def numbered_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """With the first free number from 1 on, for a file that is kept when another replaces it."""
    paths = (folder / f"{stem}-{number}{suffix}" for number in count(1))
    return next(path for path in paths if not path.exists())


def check_writable(files: Iterable[Path]) -> None:
    """Raises if any of these files cannot be written, so that a caller finds out before changing
    anything. Windows cannot replace a file that another program has open."""
    for file in files:
        if file.is_file():
            with writing(file):
                file.open("r+b").close()


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yields a temporary folder to write in. Its files move to `out` only when all are written, so
    that a failure does not leave a mix of old and new files."""
    # Not from tempfile: on Windows only the owner can read its folders, and the files would keep
    # that restriction after the move.
    partial = out / f".partial-{uuid.uuid4().hex[:8]}"
    with writing(out):
        partial.mkdir(parents=True)
        try:
            yield partial
            files = sorted(partial.iterdir())
            check_writable(out / file.name for file in files)
            for file in files:
                file.replace(out / file.name)
        finally:
            shutil.rmtree(partial, ignore_errors=True)


def _plain(name: str) -> str:
    encoding = sys.getfilesystemencoding()
    stem = re.sub(r"[^\w .@+-]|\.{2,}", "_", name.encode(encoding, "replace").decode(encoding))
    stem = stem.encode()[:_LONGEST_BYTES].decode(errors="ignore").strip(". ").lstrip("-")
    return f"_{stem}" if _RESERVED.match(stem) or not stem else stem


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFKD", stem).casefold()


def _short_hash(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:8]
