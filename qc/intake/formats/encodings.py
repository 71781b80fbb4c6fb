"""Tells the encoding of a text file, or says that it cannot."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from qc.errors import QcError
from qc.intake.formats.opening import Opening, not_a_table

CHUNK = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        yield from iter(lambda: stream.read(CHUNK), b"")


def encoding_of(path: Path, opening: Opening) -> str:
    start = next(chunks(path))
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08]", start[:200])) > 3:
        raise not_a_table(opening.file)
    try:
        for _ in codecs.iterdecode(chunks(path), "utf-8"):
            pass
    except UnicodeDecodeError as error:
        return opening.encoding or _western_code_page(path, error, opening)
    return "utf-8"


def undecodable(opening: Opening, encoding: str) -> QcError:
    return QcError(
        f"{opening.file} is cut off, or is not {encoding} text throughout. {_remedy(opening)}"
    )


def _remedy(opening: Opening) -> str:
    if opening.key:
        return "Save it as “CSV UTF-8”."
    return 'Save it as “CSV UTF-8”, or set encoding = "cp1250" (say) under [read] in a mapping.'


def _western_code_page(path: Path, error: UnicodeDecodeError, opening: Opening) -> str:
    if error.reason == "unexpected end of data" and len(error.object) > 1:
        raise QcError(f"{opening.file} is cut off in the middle of a letter. Export it again.")
    # Western words have an accent or two in a row; longer runs are another alphabet.
    foreign = rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc3][\x80-\xbf]"
    around = error.object[max(error.start - 30, 0) : error.start + 30]
    word = re.findall(rb"\w*[\x80-\xff][\w\x80-\xff]*", around)[0].decode("cp1252", "replace")
    if any(re.search(foreign, chunk) for chunk in chunks(path)):
        raise QcError(
            f"The encoding of {opening.file} cannot be told: as Windows-1252 (Western European) "
            f"it gives “{word}”. {_remedy(opening)}"
        )
    opening.warn(
        f"{opening.file} is not UTF-8 and was read as Windows-1252 (Western European), which "
        f"gives “{word}”. If that is misspelt: {_remedy(opening)}"
    )
    return "cp1252"
