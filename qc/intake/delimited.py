"""CSV and TSV, in the encodings and dialects that spreadsheets and statistics programs write."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from qc.errors import QcError
from qc.intake.sheet import (
    HEADER_WITHIN,
    Row,
    Sheet,
    build_sheet,
    check_size,
    find_header,
    split_header,
)

_CHUNK = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)
_ENCODING_REMEDY = (
    'Save it as “CSV UTF-8”, or set encoding = "cp1250" (say) under [read] in a mapping.'
)


def read_delimited(path: Path, encoding: str | None, warn: Callable[[str], None]) -> Sheet:
    _check_before_loading(path)
    encoding = _encoding(path, encoding, warn)
    try:
        with path.open(encoding=encoding, newline="") as stream:
            delimiter = _delimiter(path.name, stream.read(_CHUNK))
            stream.seek(0)
            table = split_header(_rows(path.name, stream, delimiter))
            if table is None:
                raise _not_a_table(path.name)
            header, rows = table
            check_size(path.name, columns=len(header))
            return build_sheet(path.name, None, header, _evened(path.name, header, rows))
    except UnicodeError as error:
        raise QcError(
            f"{path.name} is cut off, or is not {encoding} text throughout. {_ENCODING_REMEDY}"
        ) from error


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        yield from iter(lambda: stream.read(_CHUNK), b"")


def _check_before_loading(path: Path) -> None:
    lines = 0
    for chunk in _chunks(path):
        lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
        check_size(path.name, rows=lines)


def _encoding(path: Path, stated: str | None, warn: Callable[[str], None]) -> str:
    start = next(_chunks(path))
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if re.search(rb"[\x00-\x08]", start[:200]):
        raise _not_a_table(path.name)
    try:
        for _ in codecs.iterdecode(_chunks(path), "utf-8"):
            pass
    except UnicodeDecodeError as error:
        return stated or _western_code_page(path, error, warn)
    return "utf-8"


def _western_code_page(path: Path, error: UnicodeDecodeError, warn: Callable[[str], None]) -> str:
    if error.reason == "unexpected end of data" and len(error.object) > 1:
        raise QcError(f"{path.name} is cut off in the middle of a letter. Export it again.")
    # Western words have an accent or two in a row; longer runs are another alphabet.
    foreign = rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc3][\x80-\xbf]"
    if any(re.search(foreign, chunk) for chunk in _chunks(path)):
        raise QcError(f"The encoding of {path.name} cannot be told. {_ENCODING_REMEDY}")
    around = error.object[max(error.start - 30, 0) : error.start + 30]
    word = re.findall(rb"\w*[\x80-\xff][\w\x80-\xff]*", around)[0].decode("cp1252")
    warn(
        f"{path.name} is not UTF-8 and was read as Windows-1252 (Western European), which "
        f"gives “{word}”. If that is misspelt: {_ENCODING_REMEDY}"
    )
    return "cp1252"


def _delimiter(file: str, start: str) -> str:
    if not start.strip():
        raise QcError(f"{file} is empty. Export it again.")
    if start.lstrip().startswith(("<", "{", "[{", "[\n")):
        raise _not_a_table(file)
    if declared := _SEP_LINE.match(start):
        return declared[1]

    def header_width(delimiter: str) -> int:
        reader = csv.reader(io.StringIO(start, newline=""), delimiter=delimiter)
        try:
            top = list(enumerate(islice(reader, HEADER_WITHIN)))
        except csv.Error:
            return 0
        place = find_header(top)
        return 0 if place is None else len(top[place][1])

    return max(",;\t|", key=header_width)


def _rows(file: str, stream: io.TextIOBase, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(stream, delimiter=delimiter, strict=True, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, cells
    except csv.Error as error:
        raise QcError(
            f"{file}, row {number + 1}: a quotation mark is out of place, or the file is cut "
            f"off ({error}). Mend the row or export the file again."
        ) from error


def _evened(file: str, header: list[str], rows: Iterator[Row]) -> Iterator[Row]:
    """Rows as wide as the header, or a refusal where cells may have shifted or been lost."""
    width = len(header)
    named = max(place for place, title in enumerate(header) if title) + 1
    short: list[Row] = []
    keeps_blanks, last = False, 0
    for number, cells in rows:
        if len(cells) == width:
            keeps_blanks = keeps_blanks or not cells[named - 1]
        elif not "".join(cells).strip(" \t\x1a"):
            continue
        elif "".join(cells[width:]).strip():
            raise _uneven(file, (number, cells), named, "Put quotes round text with a separator")
        elif len(cells) < named and len(short) < 2:
            short.append((number, cells))
        last = number
        yield number, cells if len(cells) == width else [*cells, *[""] * width][:width]
    # Some programs leave off a row's empty last cells, but then they do so on every row.
    if short and short[0][0] == last:
        raise _uneven(file, short[0], named, "The file seems cut off: export it again")
    if short and keeps_blanks:
        raise _uneven(file, short[0], named, "Mend the row or export the file again")


def _uneven(file: str, row: Row, width: int, remedy: str) -> QcError:
    return QcError(f"{file}, row {row[0]} has {len(row[1])} cells under {width} headers. {remedy}.")


def _not_a_table(file: str) -> QcError:
    return QcError(
        f"{file} is not a table with a header row. Use CSV, TSV, xlsx, xls, ods, Stata or SPSS."
    )
