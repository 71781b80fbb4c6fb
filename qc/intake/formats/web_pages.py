"""HTML tables, which some platforms export with a spreadsheet's file extension."""

import codecs
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

from qc.errors import QcError
from qc.intake.formats.grid import Span, cell_text, sheet_of_grid
from qc.intake.formats.input_file import (
    InputFile,
    check_size,
    chunks,
    encoding_of,
    refusing_damage,
    undecodable,
)
from qc.intake.formats.sheet import Sheet

_MARKUP = re.compile(rb"\s*(<[!?a-z]|mime-version:)", re.IGNORECASE)
_CHARSET = re.compile(rb"""charset=["']?([\w-]+)""", re.IGNORECASE)


def is_web_page(start: bytes) -> bool:
    return _MARKUP.match(start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")) is not None


def read_web_page(path: Path, input_file: InputFile) -> list[Sheet]:
    _check_before_loading(path, input_file.name)
    encoding = encoding_of(
        path, replace(input_file, encoding=input_file.encoding or _declared(path))
    )
    try:
        text = path.read_text(encoding)
    except UnicodeError as error:
        raise undecodable(input_file, encoding) from error
    if text.lstrip()[:12].lower() == "mime-version" or "<Workbook" in text[:2000]:
        raise QcError(
            f"{input_file.name} is a web archive or an XML spreadsheet. Open it in a spreadsheet "
            "program, and save it as xlsx."
        )
    parser = _TableParser(input_file.name)
    with refusing_damage(input_file.name, "a web page"):
        parser.feed(text)
        parser.close()
    if parser.open:
        raise QcError(f"{input_file.name} is cut off in the middle of a table. Export it again.")
    tables = [table for table in parser.done if len(table.rows) > 1]
    found = (
        sheet_of_grid(input_file, f"table {n}" if len(tables) > 1 else None, t.grid(), t.spans)
        for n, t in enumerate(tables, start=1)
    )
    if sheets := [sheet for sheet in found if sheet]:
        return sheets
    raise QcError(
        f"{input_file.name} is not a table with a header row, but a web page or XML without one. "
        "Export the data again, as CSV or xlsx."
    )


def _check_before_loading(path: Path, file: str) -> None:
    rows = cells = 0
    for chunk in chunks(path):
        text = chunk.replace(b"\0", b"").lower()
        rows, cells = rows + text.count(b"<tr"), cells + text.count(b"<td")
        check_size(file, rows=rows, cells=cells)


def _declared(path: Path) -> str | None:
    found = _CHARSET.search(next(chunks(path))[:4096])
    try:
        name = codecs.lookup(found[1].decode()).name if found else None
        b"a".decode(name or "ascii", "ignore")
    except (LookupError, UnicodeError):
        return None
    # Browsers take Latin-1 for Windows-1252, and pages rely on it.
    return "cp1252" if name in ("iso8859-1", "ascii") else name


class _HtmlTable:
    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.spans: list[Span] = []
        self.cell: list[str] | None = None
        self.width = 0
        self._covered_until: dict[int, int] = {}
        self._across = 1

    def start_cell(self, down: int, across: int) -> None:
        self.end_cell()
        if not self.rows:
            self.rows.append([])
        number, row = len(self.rows) - 1, self.rows[-1]
        while self._covered_until.get(len(row), -1) >= number:
            row.append("")
        if down > 1:
            self.spans.append((len(row), number, number + down - 1))
            covered = range(len(row), len(row) + across)
            self._covered_until |= dict.fromkeys(covered, number + down - 1)
        self.cell, self._across = [], across
        self.width = max(self.width, len(row) + across)

    def end_cell(self) -> None:
        if self.cell is not None:
            text = cell_text(" ".join("".join(self.cell).split()))
            self.rows[-1] += [text, *[""] * (self._across - 1)]
            self.cell = None

    def grid(self) -> list[list[str]]:
        return [row + [""] * (self.width - len(row)) for row in self.rows]


class _TableParser(HTMLParser):
    def __init__(self, file: str) -> None:
        super().__init__()
        self._file = file
        self.open: list[_HtmlTable] = []
        self.done: list[_HtmlTable] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.open.append(_HtmlTable())
        elif tag == "br":
            self.handle_data(" ")
        elif self.open and tag == "tr":
            self.open[-1].end_cell()
            self.open[-1].rows.append([])
        elif self.open and tag in ("td", "th"):
            sizes = {name: int(size) for name, size in attrs if size and size.isdecimal()}
            table, across = self.open[-1], max(sizes.get("colspan", 1), 1)
            if across > 1:
                check_size(self._file, columns=across)
            table.start_cell(sizes.get("rowspan", 1), across)
            check_size(self._file, rows=len(table.rows), columns=table.width)

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag in ("td", "th", "tr", "table"):
            self.open[-1].end_cell()
            if tag == "table":
                self.done.append(self.open.pop())

    def handle_data(self, data: str) -> None:
        if self.open and self.open[-1].cell is not None and not self.cdata_elem:
            self.open[-1].cell.append(data)
