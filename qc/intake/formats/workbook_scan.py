"""Scans a workbook before calamine loads it, for what calamine does not report.

calamine reads an error value as an empty cell, does not see merged cells in ods, and allocates
memory for everything between the table and a stray cell far away.
"""

import re
import string
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

import olefile

from qc.intake.formats.grid import Span
from qc.intake.formats.input_file import check_size, locked

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its result."""


@dataclass
class SheetScan:
    """One sheet's size, error cells and merged cells. Rows and columns are counted from 0."""

    rows: int = 0
    columns: int = 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    spans: list[Span] | None = None
    """Only for ods. For the other formats, calamine gives them."""

    def extend_to(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)


_FILLED_CELL = re.compile(rb'<c r="([A-Z]+\d+)"[^>/]*>')
_NOT_PLAIN = (b't="e"', b"'e'", b"<f>", b"<f ", b"<c>", b":c ", b":c>")
"""Signs of an error value, a formula, or a cell that `_FILLED_CELL` would miss."""


def scan_xlsx(archive: zipfile.ZipFile, file: str) -> list[SheetScan]:
    parts = {name.casefold(): name for name in archive.namelist()}
    links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    scans = []
    book = ElementTree.fromstring(archive.read(parts["xl/workbook.xml"]))
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        target = targets.get(link, "").removeprefix("/").removeprefix("xl/")
        scan = None
        if part := parts.get(f"xl/{target}".casefold()):
            with archive.open(part) as stream:
                scan = _skim(stream, file)
            if scan is None:
                with archive.open(part) as stream:
                    scan = _XlsxCells(file).read(stream)
        scans.append(scan or SheetScan())
    return scans


def _skim(stream: IO[bytes], file: str) -> SheetScan | None:
    """A fast scan by regular expression. It works only if every cell is plain and states its
    position; otherwise it returns None, and the XML has to be parsed."""
    scan, tail = SheetScan(), b""
    while chunk := stream.read(1 << 20):
        text, _, rest = (tail + chunk).rpartition(b"<")
        if any(mark in text for mark in _NOT_PLAIN) or text.count(b"<c ") != text.count(b'<c r="'):
            return None
        if places := b" ".join(_FILLED_CELL.findall(text)):
            columns = set(places.translate(None, string.digits.encode()).split())
            rows = set(places.translate(None, string.ascii_uppercase.encode()).split())
            scan.extend_to(max(map(int, rows)) - 1, max(_column(each.decode()) for each in columns))
            check_size(file, rows=scan.rows, columns=scan.columns)
        tail = b"<" + rest
    return scan


def _column(letters: str) -> int:
    return int(sum((ord(c) - 64) * 26**place for place, c in enumerate(reversed(letters)))) - 1


class _Cells:
    """Follows a sheet's XML from cell to cell."""

    def __init__(self, file: str) -> None:
        self.file, self.scan = file, SheetScan()
        self.row = self.column = -1
        self.text: list[str] = []

    def read(self, stream: IO[bytes]) -> SheetScan:
        parser = expat.ParserCreate()
        parser.StartElementHandler = lambda tag, attrs: self.start(tag.rpartition(":")[2], attrs)
        parser.EndElementHandler = lambda tag: self.end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = self.text.append
        parser.ParseFile(stream)
        return self.scan

    def extend_to(self, row: int, column: int) -> None:
        if row >= self.scan.rows or column >= self.scan.columns:
            self.scan.extend_to(row, column)
            check_size(self.file, rows=self.scan.rows, columns=self.scan.columns)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError


class _XlsxCells(_Cells):
    kind, formula, value = "n", False, ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "c":
            if place := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "").upper()):
                self.row, self.column = int(place[2]) - 1, _column(place[1])
            else:
                self.column += 1
            self.kind, self.formula, self.value = attributes.get("t", "n"), False, ""
        elif tag in ("f", "v", "is"):
            self.formula |= tag == "f"
            self.extend_to(self.row, self.column)

    def end(self, tag: str) -> None:
        if tag == "v":
            self.value = "".join(self.text)
        elif tag == "c" and self.kind == "e" and self.value:
            self.scan.errors[self.row, self.column] = self.value
        elif tag == "c" and self.formula and not self.value and self.kind == "n":
            self.scan.errors[self.row, self.column] = UNCALCULATED


class _OdsCells(_Cells):
    def __init__(self, file: str) -> None:
        super().__init__(file)
        self.scans: list[SheetScan] = []
        self.spans: list[Span] = []
        self.down = self.across = 1
        self.cell: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table":
            self.spans = []
            self.scan, self.row = SheetScan(spans=self.spans), 0
            self.scans.append(self.scan)
        elif tag == "table-row":
            self.column, self.down = 0, int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table-cell", "covered-table-cell"):
            self.cell = attributes
            self.across = int(attributes.get("table:number-columns-repeated", 1))
            self.text.clear()

    def end(self, tag: str) -> None:
        if tag == "table-row":
            self.row += self.down
        elif tag in ("table-cell", "covered-table-cell"):
            if "office:value-type" in self.cell or "table:formula" in self.cell:
                self._filled("".join(self.text).strip())
            self.column += self.across

    def _filled(self, text: str) -> None:
        self.extend_to(self.row + self.down - 1, self.column + self.across - 1)
        if (spanned := int(self.cell.get("table:number-rows-spanned", 1))) > 1:
            self.spans.append((self.column, self.row, self.row + spanned - 1))
        failed = "table:formula" in self.cell and text.startswith(("#", "Err:"))
        if failed or self.cell.get("calcext:value-type") == "error":
            for row in range(self.row, self.row + self.down):
                for column in range(self.column, self.column + self.across):
                    self.scan.errors[row, column] = text or UNCALCULATED


def scan_ods(archive: zipfile.ZipFile, file: str) -> list[SheetScan]:
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise locked(file)
    cells = _OdsCells(file)
    with archive.open("content.xml") as stream:
        cells.read(stream)
    return cells.scans


# The record types and error codes of the xls format, as [MS-XLS] numbers them.
_END, _PASSWORD, _SHEET, _DIMENSIONS = 0x0A, 0x2F, 0x85, 0x200
_FORMULA, _BOOLEAN_OR_ERROR, _SEVERAL_NUMBERS = 0x06, 0x205, 0xBD
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _SEVERAL_NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def scan_xls(path: Path, file: str) -> list[SheetScan]:
    with olefile.OleFileIO(str(path), raise_defects=olefile.DEFECT_FATAL) as container:
        if container.exists("EncryptedPackage"):
            raise locked(file)
        name = "Workbook" if container.exists("Workbook") else "Book"
        check_size(file, size=container.get_size(name))
        data = container.openstream(name).read()
    starts = []
    for kind, body in _records(data, 0):
        if kind == _PASSWORD:
            raise locked(file)
        if kind == _SHEET:
            starts.append(struct.unpack_from("<I", body)[0])
    return [_xls_sheet(data, start, file) for start in starts]


def _records(data: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while True:
        kind, length = struct.unpack_from("<HH", data, at)
        if kind == _END:
            return
        yield kind, data[at + 4 : at + 4 + length]
        at += 4 + length


def _xls_sheet(data: bytes, start: int, file: str) -> SheetScan:
    scan = SheetScan()
    for kind, body in _records(data, start):
        if kind == _DIMENSIONS:
            top, bottom, left, right = struct.unpack_from(
                "<IIHH" if len(body) > 10 else "<4H", body
            )
            if top > bottom or left > right:
                raise ValueError("The sheet ends before it starts.")
            check_size(file, rows=bottom, columns=right)
        elif kind in _CELLS:
            row, column = struct.unpack_from("<HH", body)
            scan.extend_to(
                row, column + (len(body) - 12) // 6 if kind == _SEVERAL_NUMBERS else column
            )
            if kind == _BOOLEAN_OR_ERROR and body[7]:
                scan.errors[row, column] = _ERRORS.get(body[6], "#VALUE!")
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                scan.errors[row, column] = _ERRORS.get(body[8], "#VALUE!")
    return scan
