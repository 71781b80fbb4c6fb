"""Opens a file as sheets of text, telling its format by its first bytes."""

import shutil
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

from qc.errors import QcError
from qc.intake.formats.delimited import read_delimited
from qc.intake.formats.opening import Opening, Warn, check_size, damage_refused, locked
from qc.intake.formats.spreadsheets import is_workbook, read_workbook, unpacked_size
from qc.intake.formats.statistical import read_spss, read_stata
from qc.intake.formats.web_pages import is_web_page, read_web_page
from qc.intake.sheet import Sheet
from qc.wording.formats import listed

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLES = (".csv", ".tsv", ".tab", ".xlsx", ".xls", ".ods", ".dta", ".sav", ".zsav")
_MOST_TABLES = 1_000


def read_sheets(
    path: Path, warn: Warn, encoding: str | None = None, *, key: str | None = None
) -> list[Sheet]:
    if path.is_dir():
        raise QcError(f"{path} is a folder. Name the files in it.")
    opening = Opening(path.name, warn, encoding, key)
    try:
        check_size(path.name, size=path.stat().st_size)
        return _read_zip(path, opening) if _is_archive(path, opening) else _read(path, opening)
    except FileNotFoundError as error:
        raise QcError(f"There is no file {path}. Check its name and folder.") from error
    except OSError as error:
        raise QcError(
            f"Cannot read {path}: {error.strerror or 'it is damaged'}. If another program has it "
            "open, close it."
        ) from error


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4096)


def _read(path: Path, opening: Opening) -> list[Sheet]:
    start = _start(path)
    if not start:
        raise QcError(f"{opening.file} is empty. Export it again.")
    if start.startswith((_ZIP, _OLD_OFFICE)):
        return read_workbook(path, opening)
    if start.startswith((b"$FL2", b"$FL3")):
        return [read_spss(path, opening.file)]
    if start.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
        return [read_stata(path, opening.file)]
    if start.startswith((b"%PDF", b"\x89PNG", b"\x1f\x8b", b"SQLite format")):
        raise QcError(f"{opening.file} is not a table. Use CSV, xlsx, xls, ods, Stata or SPSS.")
    return read_web_page(path, opening) if is_web_page(start) else [read_delimited(path, opening)]


def _is_archive(path: Path, opening: Opening) -> bool:
    if not _start(path).startswith(_ZIP):
        return False
    with damage_refused(opening.file, "a workbook or a zip"), zipfile.ZipFile(path) as archive:
        if any(part.flag_bits & 1 for part in archive.infolist()):
            raise locked(opening.file)
        return not is_workbook(archive)


def _read_zip(path: Path, opening: Opening) -> list[Sheet]:
    """Each table in it is a sheet, named as its file."""
    sheets: list[Sheet] = []
    with tempfile.TemporaryDirectory() as folder:
        for name, copy in _unpack(path, Path(folder), opening):
            for sheet in _read(copy, replace(opening, file=f"{name.name} in {opening.file}")):
                title = f"{name.stem} {sheet.name}" if sheet.name else name.stem
                sheets.append(replace(sheet, file=opening.file, name=title))
            check_size(opening.file, cells=sum(sheet.cells.size for sheet in sheets))
    return sheets


def _unpack(path: Path, folder: Path, opening: Opening) -> list[tuple[PurePosixPath, Path]]:
    copies: list[tuple[PurePosixPath, Path]] = []
    others, size = [], 0
    with damage_refused(opening.file, "a zip"), zipfile.ZipFile(path) as archive:
        check_size(opening.file, size=sum(part.file_size for part in archive.infolist()))
        for number, part in enumerate(archive.infolist()):
            name = PurePosixPath(part.filename.replace("\\", "/"))
            if part.is_dir() or name.name.startswith((".", "~$")):
                continue
            if name.suffix.lower() not in _TABLES:
                others.append(name.name)
                continue
            if len(copies) == _MOST_TABLES:
                raise QcError(f"{opening.file} holds over {_MOST_TABLES:,} tables. Split it.")
            # Under a name of our own, since the zip's could lead out of the folder.
            copy = folder / f"{number}{name.suffix}"
            with archive.open(part) as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
            size += unpacked_size(copy)
            check_size(opening.file, size=size)
            copies.append((name, copy))
    if not copies:
        raise QcError(f"{opening.file} is a zip that holds no table ({', '.join(_TABLES)}).")
    if others:
        opening.warn(f"{opening.file}: not read, as they are no tables: {listed(others, most=5)}.")
    return copies
