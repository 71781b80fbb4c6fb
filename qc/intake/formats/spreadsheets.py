"""xlsx, xls and ods workbooks."""

import zipfile
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum

from qc.errors import QcError
from qc.intake.formats.grid import cell_text, sheet_of_grid
from qc.intake.formats.opening import Opening, check_size, damage_refused, locked
from qc.intake.formats.surveys import Survey, survey_ods, survey_xls, survey_xlsx
from qc.intake.sheet import Sheet


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}.isdisjoint(
        archive.namelist()
    )


def unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(part.file_size for part in archive.infolist())


def read_workbook(path: Path, opening: Opening) -> list[Sheet]:
    with damage_refused(opening.file, "a workbook"):
        surveys = _survey(path, opening)
        try:
            with path.open("rb") as stream:  # By content, since extensions are often wrong.
                workbook = CalamineWorkbook.from_filelike(stream)
        except PasswordError as error:
            raise locked(opening.file) from error
        pages = [
            (workbook.get_sheet_by_index(place), about.visible, surveys.get(place, Survey()))
            for place, about in enumerate(workbook.sheets_metadata)
        ]
        grids = [(*each, _grid(each[0], each[2], opening.file)) for each in pages if each[0].height]

    sheets = []
    for page, visible, survey, grid in grids:
        ranges = page.merged_cell_ranges or []
        spans = [(left, top, bottom) for (top, left), (bottom, _) in ranges] + survey.spans
        hidden = visible != SheetVisibleEnum.Visible
        if sheet := sheet_of_grid(opening, page.name if len(grids) > 1 else None, grid, spans):
            sheets.append(replace(sheet, hidden=hidden))
        else:
            opening.warn(f"{opening.file}, sheet “{page.name}” holds no table and was not read.")
    if not sheets:
        raise QcError(f"{opening.file} is empty, or has no table with a header row.")
    return sheets


def _survey(path: Path, opening: Opening) -> dict[int, Survey]:
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"PK"
    if zipped:
        check_size(opening.file, size=unpacked_size(path))
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.bin" in archive.namelist():
                opening.warn(
                    f"{opening.file} is a binary workbook, in which error values such as #DIV/0! "
                    "look like empty cells. To have them found, save it as xlsx."
                )
                return {}
            survey = survey_ods if "content.xml" in archive.namelist() else survey_xlsx
            found = survey(archive, opening.file)
    else:
        found = survey_xls(path, opening.file)
    for each in found:
        check_size(opening.file, rows=each.rows, columns=each.columns)
    check_size(opening.file, cells=sum(each.rows * each.columns for each in found))
    return dict(enumerate(found))


def _grid(page: CalamineSheet, survey: Survey, file: str) -> list[list[str]]:
    last_row, last_column = page.end or (0, 0)
    check_size(file, rows=last_row + 1, columns=last_column + 1)
    text = lru_cache(maxsize=None, typed=True)(cell_text)  # Most cells come many times.
    grid = [list(map(text, row)) for row in page.to_python(skip_empty_area=False)]
    if survey.errors:
        width = max(survey.columns, last_column + 1)
        grid += [[] for _ in range(survey.rows - len(grid))]
        grid = [row + [""] * (width - len(row)) for row in grid]
        for (row, column), error in survey.errors.items():
            grid[row][column] = error
    return grid
