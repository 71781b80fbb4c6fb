"""Tables as CSV, Excel and Stata files, in which text is never a formula."""

import csv
import errno
import re
import warnings
from itertools import islice
from pathlib import Path

import pandas as pd

from qc.errors import QcError

_FORMULA = r"(?![-+]\d+(?:\.\d+)?\Z)\s*[=+@-]|[\t\r]"
_SHEET_ROWS = 1_048_575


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
        sheet.set_footer(footer)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        for place, column in enumerate(table.columns):
            longest = max(len(str(text)) for text in [column, *table[column].head(50)])
            sheet.set_column(place, place, min(longest + 3, 70))
            sheet.write_string(0, place, column, bold)
        # `write` would take some text for a formula or a link, and is slow to tell the types apart.
        by_type = {str: sheet.write_string, float: sheet.write_number, int: sheet.write_number}
        cells = table.astype(object).where(table.notna(), None)
        for number, row in enumerate(cells.to_numpy().tolist(), start=1):
            for place, cell in enumerate(row):
                if cell is not None:
                    by_type.get(type(cell), sheet.write)(number, place, cell)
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
