"""xlsx, xls and ods workbooks."""

import zipfile
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum

from qc.errors import QcError
from qc.intake.formats.grid import Span, cell_text, sheet_of_grid
from qc.intake.formats.input_file import InputFile, check_size, locked, refusing_damage
from qc.intake.formats.sheet import Sheet
from qc.intake.formats.workbook_scan import SheetScan, scan_ods, scan_xls, scan_xlsx


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}.isdisjoint(
        archive.namelist()
    )


def unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(part.file_size for part in archive.infolist())


def read_workbook(path: Path, input_file: InputFile) -> list[Sheet]:
    with refusing_damage(input_file.name, "a workbook"):
        scans = _scan(path, input_file)
        try:
            # Open as a stream, so that calamine goes by the content: extensions are often wrong.
            with path.open("rb") as stream:
                workbook = CalamineWorkbook.from_filelike(stream)
        except PasswordError as error:
            raise locked(input_file.name) from error
        grids = []
        for place, about in enumerate(workbook.sheets_metadata):
            scan = (scans or {}).get(place, SheetScan())
            page = workbook.get_sheet_by_index(place, load_merged_cells=scan.spans is None)
            if page.height:
                grid = _grid(page, scan, input_file.name)
                grids.append((page, about.visible, grid, _spans(page, scan)))

    sheets = []
    for page, visible, grid, spans in grids:
        hidden = visible != SheetVisibleEnum.Visible
        if sheet := sheet_of_grid(input_file, page.name if len(grids) > 1 else None, grid, spans):
            sheets.append(replace(sheet, hidden=hidden, hides_errors=scans is None))
        else:
            input_file.warn(
                f"{input_file.name}, sheet “{page.name}” holds no table and was not read."
            )
    if not sheets:
        raise QcError(f"{input_file.name} is empty, or has no table with a header row.")
    return sheets


def _scan(path: Path, input_file: InputFile) -> dict[int, SheetScan] | None:
    """None for a binary workbook (xlsb), which cannot be scanned."""
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"PK"
    if zipped:
        check_size(input_file.name, size=unpacked_size(path))
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.bin" in archive.namelist():
                return None
            scan = scan_ods if "content.xml" in archive.namelist() else scan_xlsx
            found = scan(archive, input_file.name)
    else:
        found = scan_xls(path, input_file.name)
    for each in found:
        check_size(input_file.name, rows=each.rows, columns=each.columns)
    check_size(input_file.name, cells=sum(each.rows * each.columns for each in found))
    return dict(enumerate(found))


def _spans(page: CalamineSheet, scan: SheetScan) -> list[Span]:
    if scan.spans is not None:
        return scan.spans
    return [(left, top, bottom) for (top, left), (bottom, _) in page.merged_cell_ranges]


def _grid(page: CalamineSheet, scan: SheetScan, file: str) -> list[list[str]]:
    last_row, last_column = page.end or (0, 0)
    check_size(file, rows=last_row + 1, columns=last_column + 1)
    text = lru_cache(maxsize=None, typed=True)(cell_text)  # Cached, since most cell values repeat.
    grid = [list(map(text, row)) for row in page.to_python(skip_empty_area=False)]
    if scan.errors:
        width = max(scan.columns, last_column + 1)
        grid += [[] for _ in range(scan.rows - len(grid))]
        grid = [row + [""] * (width - len(row)) for row in grid]
        for (row, column), error in scan.errors.items():
            grid[row][column] = error
    return grid
