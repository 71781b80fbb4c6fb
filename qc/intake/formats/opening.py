"""What every reader shares: how a file is to be opened, and how large it may be."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qc.errors import QcError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 120_000_000

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Opening:
    file: str
    """The file's name in messages."""
    warn: Warn
    encoding: str | None = None
    key: str | None = None
    """For a side table, which has no mapping: the column that it needs, and may have alone."""


def check_size(
    label: str, *, size: int = 0, rows: int = 0, columns: int = 0, cells: int = 0
) -> None:
    limits = (
        (size, MAX_BYTES, f"{MAX_BYTES // 1_000_000} MB unpacked"),
        (rows - 1, MAX_ROWS, f"{MAX_ROWS:,} rows"),
        (columns, MAX_COLUMNS, f"{MAX_COLUMNS:,} columns"),
        (max(cells, rows * columns), MAX_CELLS, f"{MAX_CELLS:,} cells"),
    )
    for found, limit, words in limits:
        if found > limit:
            raise QcError(
                f"{label} is over the limit of {words}. Remove what is not interview data, "
                "or split it into several files."
            )


@contextmanager
def damage_refused(file: str, kind: str) -> Iterator[None]:
    """Libraries fail on a damaged file with any error at all, and calamine may even panic."""
    try:
        yield
    except QcError:
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise QcError(f"{file} is damaged, cut off, or not {kind}. Export it again.") from error


def locked(file: str) -> QcError:
    return QcError(f"{file} has a password. Save a copy without one.")


def not_a_table(file: str) -> QcError:
    return QcError(
        f"{file} is not a table with a header row. Use CSV, TSV, xlsx, xls, ods, Stata or SPSS."
    )
