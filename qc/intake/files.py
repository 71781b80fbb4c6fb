"""Opens a file as sheets of text, telling its format by its first bytes."""

from collections.abc import Callable
from pathlib import Path

from qc.errors import QcError
from qc.intake.delimited import read_delimited
from qc.intake.sheet import Sheet, check_size
from qc.intake.spreadsheets import read_workbook
from qc.intake.statistical import read_spss, read_stata


def read_sheets(
    path: Path, warn: Callable[[str], None], encoding: str | None = None
) -> list[Sheet]:
    if path.is_dir():
        raise QcError(f"{path} is a folder. Name the files in it.")
    try:
        check_size(path.name, size=path.stat().st_size)
        with path.open("rb") as stream:
            start = stream.read(16)
        if not start:
            raise QcError(f"{path.name} is empty. Export it again.")
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return read_workbook(path, warn)
        if start.startswith((b"$FL2", b"$FL3")):
            return [read_spss(path)]
        if start.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
            return [read_stata(path)]
        if start.startswith((b"%PDF", b"\x89PNG", b"\x1f\x8b", b"SQLite format")):
            raise QcError(f"{path.name} is not a table. Use CSV, xlsx, xls, ods, Stata or SPSS.")
        return [read_delimited(path, encoding, warn)]
    except FileNotFoundError as error:
        raise QcError(f"There is no file {path}. Check its name and folder.") from error
    except OSError as error:
        raise QcError(
            f"Cannot read {path}: {error.strerror or 'it is damaged'}. If another program has it "
            "open, close it."
        ) from error
