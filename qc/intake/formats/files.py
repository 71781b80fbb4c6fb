"""Opens a file as sheets of text, telling its format by its first bytes."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from qc.errors import QcError
from qc.intake.formats.delimited import read_delimited
from qc.intake.formats.input_file import InputFile, Warn, check_size, locked, refusing_damage
from qc.intake.formats.sheet import Sheet
from qc.intake.formats.spreadsheets import is_workbook, read_workbook, unpacked_size
from qc.intake.formats.statistical import read_spss, read_stata
from qc.intake.formats.web_pages import is_web_page, read_web_page
from qc.wording.formats import listed

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SPSS, _STATA = (b"$FL2", b"$FL3"), b"<stata_dta>"
_TABLES = (".csv", ".tsv", ".tab", ".xlsx", ".xls", ".ods", ".dta", ".sav", ".zsav")
_MOST_TABLES = 1_000
_DOCUMENTATION = re.compile(
    r"(.*[\W_])?(read\W?me|codebook|data_?dictionary)([\W_].*)?|.*\.(do|sps|xml|pdf|md)",
    re.IGNORECASE,
)


def tables_among(paths: Sequence[Path], warn: Warn) -> list[Path]:
    """The files of an unpacked download, without its documentation and its empty files."""
    others = [p for p in paths if p.is_file() and _is_no_table(p.name, p.stat().st_size)]
    if len(others) in (0, len(paths)):  # If none is left, reading them will say what is wrong.
        return list(paths)
    warn(f"Not read, as they are no tables: {listed((path.name for path in others), most=5)}.")
    return [path for path in paths if path not in others]


def read_sheets(
    path: Path, warn: Warn, encoding: str | None = None, *, key: str | None = None
) -> list[Sheet]:
    if path.is_dir():
        raise QcError(f"{path} is a folder. Name the files in it.")
    input_file = InputFile(path.name, warn, encoding, key)
    try:
        check_size(path.name, size=path.stat().st_size)
        return (
            _read_zip(path, input_file)
            if _is_archive(path, input_file)
            else _read(path, input_file)
        )
    except FileNotFoundError as error:
        raise QcError(f"There is no file {path}. Check its name and folder.") from error
    except OSError as error:
        raise QcError(
            f"Cannot read {path}: {error.strerror or 'it is damaged'}. If another program has it "
            "open, close it."
        ) from error


def is_delimited(path: Path) -> bool:
    start = _start(path)
    return not (start.startswith((_ZIP, _OLD_OFFICE, *_SPSS, _STATA)) or is_web_page(start))


def _is_no_table(name: str, size: int) -> bool:
    return size == 0 or _DOCUMENTATION.fullmatch(name) is not None


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4096)


def _read(path: Path, input_file: InputFile) -> list[Sheet]:
    start = _start(path)
    if not start:
        raise QcError(f"{input_file.name} is empty. Export it again.")
    if start.startswith((_ZIP, _OLD_OFFICE)):
        return read_workbook(path, input_file)
    if start.startswith(_SPSS):
        return [read_spss(path, input_file.name)]
    if start.startswith(_STATA) or path.suffix.lower() == ".dta":
        return [read_stata(path, input_file.name)]
    if start.startswith((b"%PDF", b"\x89PNG", b"\x1f\x8b", b"SQLite format")):
        raise QcError(f"{input_file.name} is not a table. Use CSV, xlsx, xls, ods, Stata or SPSS.")
    return (
        read_web_page(path, input_file)
        if is_web_page(start)
        else [read_delimited(path, input_file)]
    )


def _is_archive(path: Path, input_file: InputFile) -> bool:
    if not _start(path).startswith(_ZIP):
        return False
    with refusing_damage(input_file.name, "a workbook or a zip"), zipfile.ZipFile(path) as archive:
        if any(part.flag_bits & 1 for part in archive.infolist()):
            raise locked(input_file.name)
        return not is_workbook(archive)


def _read_zip(path: Path, input_file: InputFile) -> list[Sheet]:
    """Reads each table in a zip as a sheet, named after its file."""
    sheets: list[Sheet] = []
    with tempfile.TemporaryDirectory() as folder:
        for name, copy in _unpack(path, Path(folder), input_file):
            for sheet in _read(copy, replace(input_file, name=f"{name.name} in {input_file.name}")):
                title = f"{name.stem} {sheet.name}" if sheet.name else name.stem
                sheets.append(replace(sheet, file=input_file.name, name=title))
            check_size(input_file.name, cells=sum(sheet.cells.size for sheet in sheets))
    return sheets


def _unpack(path: Path, folder: Path, input_file: InputFile) -> list[tuple[PurePosixPath, Path]]:
    copies: list[tuple[PurePosixPath, Path]] = []
    others, size = [], 0
    with refusing_damage(input_file.name, "a zip"), zipfile.ZipFile(path) as archive:
        check_size(input_file.name, size=sum(part.file_size for part in archive.infolist()))
        for number, part in enumerate(archive.infolist()):
            name = PurePosixPath(part.filename.replace("\\", "/"))
            if part.is_dir() or name.name.startswith((".", "~$")):
                continue
            if name.suffix.lower() not in _TABLES or _is_no_table(name.name, part.file_size):
                others.append(name.name)
                continue
            if len(copies) == _MOST_TABLES:
                raise QcError(f"{input_file.name} holds over {_MOST_TABLES:,} tables. Split it.")
            # Do not use the name from the zip, which could be a path that leads out of the folder.
            copy = folder / f"{number}{name.suffix}"
            with archive.open(part) as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
            size += unpacked_size(copy)
            check_size(input_file.name, size=size)
            copies.append((name, copy))
    if not copies:
        raise QcError(f"{input_file.name} is a zip that holds no table ({', '.join(_TABLES)}).")
    if others:
        input_file.warn(
            f"{input_file.name}: not read, as they are no tables: {listed(others, most=5)}."
        )
    return copies
