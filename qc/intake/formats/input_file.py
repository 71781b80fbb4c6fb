"""What every reader shares: how a file is to be opened, the limits on its size, and working out the
encoding of a text file."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.errors import QcError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 120_000_000

Warn = Callable[[str], None]

CHUNK = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class InputFile:
    name: str
    """The name that messages use for the file."""
    warn: Warn
    encoding: str | None = None
    key: str | None = None
    """For a side table such as the roster, which has no mapping: the one column that it must have.
    That may be its only column."""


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
def refusing_damage(file: str, kind: str) -> Iterator[None]:
    """Turns any failure in the block into a message that the file is damaged. Libraries raise all
    kinds of errors on a damaged file, and calamine may even raise a Rust panic."""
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


def chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        yield from iter(lambda: stream.read(CHUNK), b"")


def encoding_of(path: Path, input_file: InputFile) -> str:
    """Works out a text file's encoding, or raises if it cannot be told."""
    start = next(chunks(path))
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08]", start[:200])) > 3:
        raise not_a_table(input_file.name)
    try:
        for _ in codecs.iterdecode(chunks(path), "utf-8"):
            pass
    except UnicodeDecodeError as error:
        return input_file.encoding or _western_code_page(path, error, input_file)
    return "utf-8"


def undecodable(input_file: InputFile, encoding: str) -> QcError:
    return QcError(
        f"{input_file.name} is cut off, or is not {encoding} text throughout.", _remedy(input_file)
    )


def _remedy(input_file: InputFile) -> str:
    if input_file.key:
        return "Save it as “CSV UTF-8”."
    return Message(
        "Save it as “CSV UTF-8”.",
        MappingEntry("read.encoding", ("cp1250",), "Or name its encoding, for instance"),
    )


def _western_code_page(path: Path, error: UnicodeDecodeError, input_file: InputFile) -> str:
    if error.reason == "unexpected end of data" and len(error.object) > 1:
        raise QcError(f"{input_file.name} is cut off in the middle of a letter. Export it again.")
    # Western words have at most a few accented letters in a row. A longer run means another
    # alphabet.
    foreign = rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc3][\x80-\xbf]"
    around = error.object[max(error.start - 30, 0) : error.start + 30]
    word = re.findall(rb"\w*[\x80-\xff][\w\x80-\xff]*", around)[0].decode("cp1252", "replace")
    if any(re.search(foreign, chunk) for chunk in chunks(path)):
        raise QcError(
            f"The encoding of {input_file.name} cannot be told: as Windows-1252 (Western European) "
            f"it gives “{word}”.",
            _remedy(input_file),
        )
    input_file.warn(
        Message(
            f"{input_file.name} is not UTF-8 and was read as Windows-1252 (Western European), "
            f"which gives “{word}”. If that is misspelt:",
            _remedy(input_file),
        )
    )
    return "cp1252"
