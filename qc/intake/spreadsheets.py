"""xlsx, xls and ods workbooks."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError

from qc.errors import QcError
from qc.intake.sheet import Row, Sheet, build_sheet, cell_text, check_size, split_header

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)


def read_workbook(path: Path, warn: Callable[[str], None]) -> list[Sheet]:
    try:
        _check_before_loading(path)
        with path.open("rb") as stream:  # By content, since extensions are often wrong.
            workbook = CalamineWorkbook.from_filelike(stream)
        pages = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
    except PasswordError as error:
        raise QcError(f"{path.name} has a password. Save a copy without one.") from error
    except BaseException as error:
        # Some damage makes calamine panic, which Python sees as no ordinary exception.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise QcError(
            f"{path.name} is damaged, cut off, or not a workbook. Export it again."
        ) from error

    pages = [page for page in pages if page.height]
    sheets = []
    for page in pages:
        check_size(path.name, rows=page.height, columns=page.width)
        if table := split_header(_rows(page)):
            sheets.append(build_sheet(path.name, page.name if len(pages) > 1 else None, *table))
        else:
            warn(f"{path.name}, sheet “{page.name}” holds no table and was not read.")
    if not sheets:
        raise QcError(f"{path.name} is empty, or has no table with a header row.")
    return sheets


def _rows(page: CalamineSheet) -> Iterator[Row]:
    top = page.start[0] if page.start else 0
    for number, cells in enumerate(page.to_python(), start=top + 1):
        yield number, [cell_text(cell) for cell in cells]


def _check_before_loading(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        if _ENCRYPTED in path.read_bytes():
            raise PasswordError
        return
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if any(part.flag_bits & 1 for part in parts):
            raise PasswordError
        check_size(path.name, size=sum(part.file_size for part in parts))
        for part in parts:
            if "worksheets/" in part.filename:
                with archive.open(part) as stream:
                    _check_extent(path.name, stream)


def _check_extent(file: str, stream: IO[bytes]) -> None:
    """One stray cell far from the table would make the reader allocate all that lies between."""
    rows = columns = 0
    tail = b""
    while chunk := stream.read(1 << 20):
        if cells := _FILLED_CELL.findall(tail + chunk):
            letters = max({column for column, _ in cells}, key=lambda c: (len(c), c))
            number = sum((c - 64) * 26**place for place, c in enumerate(reversed(letters)))
            rows, columns = max(rows, int(cells[-1][1])), max(columns, number)
            check_size(file, rows=rows, columns=columns)
        tail = chunk[-200:]
