"""Whether a file that the study wrote mentions an interview."""

import email
import html
import io
import re
import unicodedata
import zipfile
from itertools import groupby
from pathlib import Path

import pypdfium2

_WAYS = {"L": "L", "R": "R", "AL": "R"} | dict.fromkeys(("EN", "AN", "ES", "ET", "CS"), "number")


def mentions(file: Path, *interviews: str) -> bool:
    try:
        data = file.read_bytes()
        if file.suffix.startswith(".db"):
            return any(interview.encode() in data for interview in interviews)
        text = _text(data, file.suffix)
    except (OSError, zipfile.BadZipFile, pypdfium2.PdfiumError):
        return True  # What cannot be read cannot be cleared.
    names = list(interviews)
    if file.suffix in (".pdf", ".eml") and "R" in map(_way, set(text)):
        names += [name for interview in interviews for name in _mirrored(interview)]
    return any(re.search(_pattern(name), text) for name in names)


def _mirrored(interview: str) -> list[str]:
    """As an id is read back from a PDF's right-to-left line: A10 as 10A. Depending on what printed
    it, the letters of an Arabic word come back in either order."""
    runs = [(way, "".join(letters)) for way, letters in groupby(interview, _way)]
    turned = [run[::-1] if way == "R" else run for way, run in runs]
    return ["".join(order) for order in ([run for _, run in runs][::-1], turned[::-1], turned)]


def _way(letter: str) -> str:
    return _WAYS.get(unicodedata.bidirectional(letter), "neutral")


def _pattern(interview: str) -> str:
    # A page may break a long id over lines.
    letters = r"\s*".join(re.escape(letter) for letter in interview if not letter.isspace())
    return rf"(?<!\w){letters}(?!\w)"


def _text(data: bytes, suffix: str) -> str:
    if suffix == ".eml":
        return "\n".join(
            _text(content, Path(part.get_filename("")).suffix)
            for part in email.message_from_bytes(data).walk()
            if isinstance(content := part.get_payload(decode=True), bytes)
        )
    if suffix == ".pdf":
        with pypdfium2.PdfDocument(data) as document:
            pages = "\n".join(page.get_textpage().get_text_range() for page in document)
        return pages.replace("\ufffe", "-")  # How a hyphen at the end of a line is reported.
    if suffix == ".xlsx":
        with zipfile.ZipFile(io.BytesIO(data)) as workbook:
            xml = b"".join(workbook.read(part) for part in workbook.namelist())
        return html.unescape("\n".join(re.findall(r"<t[ >][^<]*", xml.decode(errors="replace"))))
    text = data.decode(errors="replace")
    if suffix in (".html", ".svg"):
        return html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", "\n", text, flags=re.DOTALL))
    return text
