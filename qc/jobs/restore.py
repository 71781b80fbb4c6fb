"""Puts a backup in the place of a study's SQLite file.

A copy of the backup is made ready first, and takes the database's name only as the last step.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qc.domain.mail import Mailing
from qc.errors import QcError, writing
from qc.jobs.forget import Forget
from qc.meeting.consequences import Consequences, Restored, compare
from qc.store import schema
from qc.store.database import Database
from qc.store.history import load_mailings, save_mailing
from qc.store.interviews import erase, load_forgotten
from qc.workspace import Change, Trial, Workspace

_ENDINGS = ("", "-journal", "-wal", "-shm")
"""SQLite would play a journal that a crash has left into whatever file takes the database's name,
so these all move together."""


@dataclass(frozen=True)
class Restore(Change[Restored]):
    """It takes a workspace that was opened without `check`, since the database may be damaged."""

    backup: Path
    takes_the_lock = False  # It would hold the file open, and Windows renames no open file.

    def stage(self, trial: Trial) -> Restored:
        workspace, file = trial.workspace, trial.workspace.database.file
        if file is None:
            raise QcError(
                "This study is in PostgreSQL, which has its own tools for restoring. To use the "
                "backup as an SQLite study, run `qc init` on a new folder and `qc restore` there."
            )
        if not self.backup.is_file():
            raise QcError(
                f"There is no file {self.backup}. Name one from the study's backups folder."
            )
        source, copy = Database.in_file(self.backup), trial.new_database()
        schema.check_readable(source)
        schema.back_up(source, copy)

        # No backup brings back someone who has withdrawn, or takes back a letter that has gone.
        lasting = erased, mailings = _erased_and_sent(workspace.database, file)
        restored = trial.changed_workspace
        try:
            schema.prepare(restored.database, None, read_aliases=lambda: workspace.roster.aliases)
        except QcError:
            # With nothing to carry over, an older backup can be migrated when it is next opened.
            if erased or mailings:
                raise
        with restored.database.writing() as connection:
            for mailing in mailings:
                save_mailing(connection, mailing)
        again = None if erased is None else _erase_again(restored, erased)

        def put_in_place() -> None:
            if _erased_and_sent(workspace.database, file) != lasting:
                raise QcError(
                    "An interview was erased or a letter was sent while the backup was being made "
                    "ready. Run the command again. Nothing was changed."
                )
            _swap(file, copy, aside)

        aside = schema.backup_name(workspace.backups, "replaced")
        trial.on_commit(put_in_place)
        return Restored(self.backup, again, aside if file.exists() else None)

    def consequences(self, trial: Trial) -> Consequences:
        # A damaged database can fail in any way, and must not stop its own replacement.
        with suppress(Exception):
            if (file := trial.workspace.database.file) and file.is_file():
                before, after = trial.workspace.today(), trial.changed_workspace.today()
                return compare(before.assessment, after.assessment)
        return Consequences()


def _erased_and_sent(database: Database, file: Path) -> tuple[list[str] | None, list[Mailing]]:
    """The erased ids are None where the database is missing or too damaged to tell."""
    erased, mailings = None, []
    if file.is_file():
        with suppress(QcError), database.reading() as connection:
            erased = load_forgotten(connection)
            mailings = load_mailings(connection)
    return erased, mailings


def _erase_again(restored: Workspace, erased: list[str]) -> list[str]:
    with restored.database.reading() as connection:
        in_the_backup = load_forgotten(connection)
    again = [interview for interview in erased if interview not in in_the_backup]
    for interview in again:
        if interview in restored.facts().stored_ids:
            restored.apply(Forget(interview))
        else:  # It was imported after the backup was made, and its id only has to stay barred.
            with restored.database.writing() as connection:
                erase(connection, interview, None, [])
    return again


def _swap(file: Path, copy: Path, aside: Path) -> None:
    with writing(file):
        for ending in _ENDINGS:
            if (part := file.with_name(file.name + ending)).exists():
                part.rename(aside.with_name(aside.name + ending))
        copy.rename(file)
