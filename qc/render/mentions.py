"""Whether a file that the study wrote mentions an interview."""

import email
import html
import io
import re
import threading
import unicodedata
import zipfile
from contextlib import closing
from itertools import groupby
from pathlib import Path

import pandas as pd

_DIRECTIONS = {"L": "L", "R": "R", "AL": "R"} | dict.fromkeys(
    ("EN", "AN", "ES", "ET", "CS"), "number"
)
_PDFIUM = threading.Lock()
"""PDFium crashes if two threads call it at once, even on different documents."""


def mentions(file: Path, *interviews: str, is_database: bool = False) -> bool:
    try:
        data = file.read_bytes()
        if is_database or file.suffix.startswith(".db"):
            return any(interview.encode() in data for interview in interviews)
        text = _text(data, file.suffix)
    except Exception:  # Each reader has its own errors for a damaged file.
        return True  # A file that cannot be read might mention the interview.
    names = list(interviews)
    if file.suffix in (".pdf", ".eml") and "R" in map(_direction, set(text)):
        names += [name for interview in interviews for name in _mirrored(interview)]
    return any(re.search(_pattern(name), text) for name in names)


def _mirrored(interview: str) -> list[str]:
    """The forms in which an id may be read back from a right-to-left line of a PDF: A10 as 10A. The
    letters of an Arabic word come back in either order, depending on what made the PDF."""
    runs = [(direction, "".join(letters)) for direction, letters in groupby(interview, _direction)]
    turned = [run[::-1] if direction == "R" else run for direction, run in runs]
    return ["".join(order) for order in ([run for _, run in runs][::-1], turned[::-1], turned)]


def _direction(letter: str) -> str:
    return _DIRECTIONS.get(unicodedata.bidirectional(letter), "neutral")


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
        return _pdf_text(data)
    if suffix == ".dta":
        return pd.read_stata(io.BytesIO(data)).select_dtypes(exclude="number").to_csv(index=False)
    if suffix == ".xlsx":
        with zipfile.ZipFile(io.BytesIO(data)) as workbook:
            xml = b"".join(workbook.read(part) for part in workbook.namelist())
        return html.unescape("\n".join(re.findall(r"<t[ >][^<]*", xml.decode(errors="replace"))))
    text = data.decode(errors="replace")
    if suffix in (".html", ".svg"):
        return html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", "\n", text, flags=re.DOTALL))
    return text


def _pdf_text(data: bytes) -> str:
    import pypdfium2  # Here, so that only an erasure waits for it.

    pages = []
    # Everything is closed under the lock. The garbage collector would close it in any thread.
    with _PDFIUM, pypdfium2.PdfDocument(data) as document:
        for page in document:
            with closing(page), closing(page.get_textpage()) as text:
                pages.append(text.get_text_range())
    # PDFium reports a hyphen at a line's end as U+FFFE.
    return "\n".join(pages).replace("\ufffe", "-")
