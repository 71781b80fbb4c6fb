"""Puts a backup in the place of a study's SQLite file."""

from contextlib import suppress
from pathlib import Path

from qc.errors import QcError, writing
from qc.jobs.forget import forget
from qc.store import schema
from qc.store.database import Database
from qc.store.history import load_mailings, save_mailing
from qc.store.interviews import erase, load_forgotten
from qc.wording.formats import listed
from qc.workspace import Workspace, database_of

_BESIDE_IT = ("", "-journal", "-wal", "-shm")
"""SQLite would play a journal that a crash has left into whatever file takes that name."""


def restore(path: Path, backup: Path) -> list[str]:
    database = database_of(path)
    if database.file is None:
        raise QcError(
            "This study is in PostgreSQL, which has its own tools for restoring. To use the backup "
            "as an SQLite study, run `qc init` on a new folder and `qc restore` there."
        )
    if not backup.is_file():
        raise QcError(f"There is no file {backup}. Name one from the study's backups folder.")
    erased, mailings = None, []
    with suppress(QcError):  # The database that is replaced may be damaged or missing.
        if database.file.is_file():
            with database.reading() as connection:
                erased = load_forgotten(connection)
                mailings = load_mailings(connection)

    replaced = _swap(database.file, Database.in_file(backup), path / "backups")
    lines = [f"The study is as it was in {backup}."]
    if replaced.exists():
        lines.append(f"The database that it replaces is kept as {replaced}.")
    if erased is None:
        return [*lines, "If anyone has withdrawn consent since that backup, run `qc forget` again."]
    folder = Workspace(path)
    with folder.database.writing() as connection:
        for mailing in mailings:  # No backup takes back a letter that has gone.
            save_mailing(connection, mailing)
    facts = folder.facts()
    again = [interview for interview in erased if interview not in facts.forgotten]
    stored = {*facts.fieldwork.interviews.index, *facts.rejections["interview"]}
    for interview in again:
        if interview in stored:
            forget(folder, interview)
        else:
            with folder.database.writing() as connection:
                erase(connection, interview, None, [])
    return [*lines, f"Erased again, as consent was withdrawn: {listed(again)}."] if again else lines


def _swap(file: Path, backup: Database, backups: Path) -> Path:
    """Returns where the replaced file has gone."""
    schema.check_readable(backup)
    copy, aside = schema.backup_name(backups, ".restoring"), schema.backup_name(backups, "replaced")
    schema.back_up(backup, copy)
    with writing(file):
        try:
            for ending in _BESIDE_IT:
                if (part := file.with_name(file.name + ending)).exists():
                    part.rename(aside.with_name(aside.name + ending))
            copy.rename(file)
        finally:
            copy.unlink(missing_ok=True)
    return aside
