"""Tables as CSV, xlsx and Stata files, in which text is never a formula."""

import errno
import warnings
from pathlib import Path

import pandas as pd

from qc.errors import QcError

_FORMULA = r"(?![-+]\d+(?:\.\d+)?\Z)\s*[=+@-]|[\t\r]"
_SHEET_ROWS = 1_048_575


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """CSV cannot mark a cell as text, so one that a spreadsheet would run gets a leading '."""
    table = table.copy()
    for name in table.select_dtypes(["string"]).columns:
        texts = pd.Series(table[name].dropna().unique(), dtype=object)
        if len(risky := texts[texts.str.match(_FORMULA).astype(bool)]):
            table[name] = table[name].mask(table[name].isin(risky), "'" + table[name])
    table.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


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
        sheet.add_write_handler(str, lambda own, *cell: own.write_string(*cell))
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
    """In Stata, missing text is the empty string."""
    texts = {
        name: table[name].fillna("").astype(object)
        for name in table.select_dtypes(["string"]).columns
    }
    with warnings.catch_warnings(action="ignore", category=pd.errors.InvalidColumnName):
        table.assign(**texts).to_stata(path, write_index=False, version=118)
