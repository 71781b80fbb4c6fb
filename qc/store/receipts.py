"""A small file in the study's folder for each thing that its SQLite database has recorded.

A program that synchronises folders may put an older database back. It leaves files alone that were
added since, so a receipt that the database cannot account for shows what has been lost. That is
also why each receipt is a file of its own, which is never rewritten.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Connection, select

from qc.domain.records import Lost, Recorded
from qc.errors import QcError, writing
from qc.store import tables as t
from qc.store.database import Database

FOLDER = "receipts"
_NAME = re.compile(rf"({'|'.join(Recorded)})-[0-9a-f]{{16}}")


def keep(database: Database, study: Path) -> None:
    """Writes the receipts that are lacking. Call it after a commit, and never before."""
    folder = study / FOLDER
    with database.reading() as connection:
        wanted = dict(_recorded(connection))
    with suppress(OSError):  # A study can be read in a folder that cannot be written.
        folder.mkdir(exist_ok=True)
        for name in wanted.keys() - _names(folder):
            (folder / name).write_bytes(wanted[name].encode())


def lost(database: Database, study: Path) -> list[Lost]:
    """What the folder has a receipt for, and the database does not hold."""
    # The folder is read first, so that another command's commit cannot put it ahead.
    held = _names(study / FOLDER)
    with database.reading() as connection:
        surplus = held - dict(_recorded(connection)).keys()
    return [_read(study / FOLDER, name) for name in sorted(surplus)]


def count_held(copy: Database, wanted: list[Lost]) -> int:
    """How many of these another database holds. One that cannot be read holds none."""
    with suppress(QcError), copy.reading() as connection:
        recorded = dict(_recorded(connection))
        return sum(each.receipt in recorded for each in wanted)
    return 0


def erased(study: Path) -> list[str]:
    """The interviews that were erased, whatever state the database is in."""
    folder = study / FOLDER
    found = (_read(folder, name) for name in _names(folder) if name.startswith(Recorded.ERASURE))
    return sorted(each.about for each in found if each.about)


def discard(study: Path, given_up: Iterable[Lost]) -> None:
    for each in given_up:
        with writing(study / FOLDER):
            (study / FOLDER / each.receipt).unlink(missing_ok=True)


def _recorded(connection: Connection) -> Iterator[tuple[str, str]]:
    """The name and the text of each receipt. Names are part of the stored format."""
    for interview in connection.scalars(select(t.forgotten.c.interview)):
        yield _name(Recorded.ERASURE, interview), interview
    for token, date in connection.execute(select(t.reviews.c.token, t.reviews.c.date)):
        yield _name(Recorded.REVIEW, token), str(date)
    log = t.decisions.c
    for row in connection.execute(select(log.number, log.recorded, log.kind, log.subject)):
        yield _name(Recorded.DECISION, *row), f"{row.number} {row.kind} {row.subject}"
    imports = t.imports.c
    query = select(imports.number, imports.sha256, imports.imported, imports.taken_back)
    for row in connection.execute(query.where(imports.changed_store)):
        yield _name(Recorded.IMPORT, row.number, row.sha256, row.imported), str(row.number)
        if row.taken_back:
            yield _name(Recorded.UNIMPORT, row.number, row.taken_back), str(row.number)
    letters = t.letters.c
    rewritten = select(letters.token, letters.stem, t.reviews.c.date).where(
        letters.edition > 1, letters.review == t.reviews.c.token
    )
    for token, stem, date in connection.execute(rewritten):
        yield _name(Recorded.REWRITING, token, stem), f"{date}/{stem}"
    sent = select(t.mailings.c.message, t.mailings.c.interviewer).where(t.mailings.c.accepted)
    for message, interviewer in connection.execute(sent):
        yield _name(Recorded.SENDING, message), interviewer


def _name(kind: Recorded, *key: object) -> str:
    digest = hashlib.sha256("\n".join(map(str, key)).encode()).hexdigest()
    return f"{kind}-{digest[:16]}"


def _names(folder: Path) -> set[str]:
    return {file.name for file in folder.glob("*") if _NAME.fullmatch(file.name)}


def _read(folder: Path, name: str) -> Lost:
    about = ""
    with suppress(OSError):
        about = (folder / name).read_bytes().decode(errors="replace")
    return Lost(Recorded(name.partition("-")[0]), about, name)
