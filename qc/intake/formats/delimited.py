"""CSV and TSV, in the encodings and dialects that spreadsheets and statistics programs write."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from qc.errors import QcError
from qc.intake.formats.grid import (
    HEADER_WITHIN,
    Row,
    find_header,
    is_footer,
    split_header,
    text_table,
    without_other_rows,
)
from qc.intake.formats.input_file import (
    CHUNK,
    InputFile,
    check_size,
    chunks,
    encoding_of,
    not_a_table,
    undecodable,
)
from qc.intake.formats.sheet import NULL, Sheet, squash

_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)


def read_delimited(path: Path, input_file: InputFile) -> Sheet:
    file, lines, nulls = input_file.name, 0, False
    for chunk in chunks(path):
        lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
        nulls = nulls or b"\0" in chunk
        check_size(file, rows=lines)
    encoding = encoding_of(path, input_file)
    try:
        with path.open(encoding=encoding, newline="") as stream:
            delimiter = _delimiter(file, stream.read(CHUNK), input_file.key)
            stream.seek(0)
            text = (line.replace("\0", NULL) for line in stream) if nulls else stream
            found = split_header(_rows(file, text, delimiter), input_file.key)
            if found is None:
                raise not_a_table(file)
            (number, header), rows = found
            check_size(file, rows=lines, columns=len(header))
            table = text_table(header, _padded(file, header, rows))
    except UnicodeError as error:
        raise undecodable(input_file, encoding) from error
    return without_other_rows(Sheet(file, None, table), number, input_file.warn)


def read_rows(path: Path, key: str) -> tuple[list[list[str]], str]:
    """Every row of a small table as it is written, and the separator. It is for editing a file
    that `read_delimited` has accepted."""
    encoding = encoding_of(path, InputFile(path.name, lambda _: None, key=key))
    text = path.read_bytes().decode(encoding)
    delimiter = _delimiter(path.name, text, key)
    lines = io.StringIO(text, newline="")
    return [list(cells) for _, cells in _rows(path.name, lines, delimiter)], delimiter


def _delimiter(file: str, start: str, key: str | None) -> str:
    if not start.strip():
        raise QcError(f"{file} is empty. Export it again.")
    if start.lstrip().startswith(("<", "{", "[{", "[\n")):
        raise not_a_table(file)
    if (declared := _SEP_LINE.match(start)) and declared[1] not in '"\r ':
        return declared[1]

    def fit(delimiter: str) -> tuple[bool, int, int]:
        """The separator is the one that splits the header and the rows below it alike. The widest
        row does not show it, since one cell may hold a list such as a|b|c."""
        reader = csv.reader(io.StringIO(start, newline=""), delimiter=delimiter)
        try:
            top = list(enumerate(islice(reader, HEADER_WITHIN)))
        except csv.Error:
            return False, 0, 0
        if (place := find_header(top, key)) is None:
            return False, 0, 0
        header = top[place][1]
        has_key = key is not None and squash(key) in map(squash, header)
        return has_key, sum(1 < len(cells) <= len(header) for _, cells in top[place:]), len(header)

    return max(",;\t|", key=fit)


def _rows(file: str, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    number = line = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if reader.line_num > line + 1:
                _refuse_swallowed_rows(file, (number, cells), delimiter)
            line = reader.line_num
            yield number, cells
    except csv.Error as error:
        raise QcError(
            f"{file}, row {number + 1}: a quotation mark is out of place, or the file is cut "
            f"off ({error}). Mend the row or export the file again."
        ) from error


def _refuse_swallowed_rows(file: str, row: Row, delimiter: str) -> None:
    """Where a program writes quotation marks as they were typed, all from one such mark to the next
    reads as one cell. Unlike a comment of several lines, that has about a row's separators a line.
    """
    number, cells = row
    for cell in cells:
        breaks = len(cell.splitlines()) - 1
        if breaks > 0 and cell.count(delimiter) > 0.75 * breaks * max(len(cells) - 1, 2):
            raise QcError(
                f"{file}, row {number}: a quotation mark opens a cell that ends only in row "
                f"{number + breaks}, so the rows between would be lost. Remove the quotation marks "
                "from those two rows."
            )


def _padded(file: str, header: Sequence[str], rows: Iterator[Row]) -> Iterator[Row]:
    """Yields the rows padded or trimmed to the header's width. Raises if a row's cells may have
    shifted or been lost."""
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
            raise _wrong_width_error(
                file, (number, cells), named, "Put quotes round text with a separator"
            )
        elif len(cells) < named and len(short) < 2 and not is_footer(cells):
            short.append((number, cells))
        last = number
        yield number, cells if len(cells) == width else [*cells, *[""] * width][:width]
    # Some programs leave off a row's empty last cells, but then they do so on every row. So a short
    # row is a fault if it is the only one and comes last, or if other rows keep theirs.
    if short and short[0][0] == last:
        raise _wrong_width_error(file, short[0], named, "The file seems cut off: export it again")
    if short and keeps_blanks:
        raise _wrong_width_error(file, short[0], named, "Mend the row or export the file again")


def _wrong_width_error(file: str, row: Row, width: int, remedy: str) -> QcError:
    return QcError(f"{file}, row {row[0]} has {len(row[1])} cells under {width} headers. {remedy}.")
