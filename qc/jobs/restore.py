"""Puts a backup in the place of a study's SQLite file.

A copy of the backup is made ready first, and is written over the database as the last step, under
its lock.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from qc import older_database
from qc.domain.mail import Mailing
from qc.domain.remedies import Job
from qc.errors import QcError, writing
from qc.jobs.forget import erase_again
from qc.jobs.recover import give_up
from qc.meeting.consequences import Consequences
from qc.meeting.outcomes import Restored
from qc.store import receipts, schema
from qc.store.database import DamagedError, Database
from qc.store.interviews import load_forgotten
from qc.store.letters import load_all_mailings, save_mailing
from qc.workspace import Change, Trial, Workspace

_ENDINGS = ("", "-journal", "-wal", "-shm")
"""SQLite would play a journal that a crash has left into whatever file takes the database's name,
so these all move together."""


@dataclass(frozen=True)
class Restore(Change[Restored]):
    """It takes a workspace that was opened without `check`, since the database may be damaged."""

    backup: Path
    takes_the_lock = False  # A damaged database has none. The last step takes it otherwise.

    def stage(self, trial: Trial) -> Restored:
        workspace, file = trial.workspace, trial.workspace.database.file
        if file is None:
            raise QcError(
                "This study is in PostgreSQL, which has its own tools for restoring. Ask whoever "
                "looks after that database. Or make a new study, and put the backup back there.",
                Job("Make a new study", "init", "FOLDER"),
            )
        if not self.backup.is_file():
            raise QcError(
                f"There is no file {self.backup}. Name one from the study's backups folder."
            )
        source, copy = Database.in_file(self.backup), trial.new_database()
        schema.check_readable(source)
        schema.back_up(source, copy)

        # No backup brings back someone who has withdrawn, or takes back a letter that has gone.
        lasting = _lasting_in(workspace, file)
        erased = sorted({*(lasting.erased or ()), *receipts.erased(workspace.path)})
        restored, again, lost = trial.changed_workspace, [], []
        try:
            workspace.migrate(restored.database, backups=None)
        except QcError:
            # With nothing to carry over, an older backup can be migrated when it is next opened.
            if erased or lasting.mailings:
                raise
        else:
            with restored.database.writing() as connection:
                for mailing in lasting.mailings:
                    save_mailing(connection, mailing)
            if erased:
                again = restored.apply(_EraseAgain(erased)).details
            lost = receipts.lost(restored.database, workspace.path)

        def put_in_place() -> None:
            _replace(workspace.database, file, copy, aside, lasting)
            workspace.cache.clear()
            with suppress(QcError):  # A slip in the roster is no reason to call the restore failed.
                reopened = workspace.reopened()
                give_up(reopened, older_database.lost(reopened))
                reopened.withdraw_outdated_drafts(reopened.today().assessment.compliance.records)

        aside = schema.backup_name(workspace.backups, "replaced")
        trial.on_commit(put_in_place)
        unknown = lasting.erased is None
        return Restored(self.backup, again, unknown, lost, aside if file.exists() else None)

    def consequences(self, trial: Trial) -> Consequences:
        # A damaged database can fail in any way, and must not stop its own replacement.
        with suppress(Exception):
            if (file := trial.workspace.database.file) and file.is_file():
                return super().consequences(trial)
        return Consequences()


@dataclass(frozen=True)
class _EraseAgain(Change[list[str]]):
    interviews: list[str]

    def stage(self, trial: Trial) -> list[str]:
        return erase_again(trial, self.interviews)

    def consequences(self, trial: Trial) -> Consequences:
        return Consequences()  # They are part of the restore's, which also deals with the drafts.


class _Lasting(NamedTuple):
    erased: list[str] | None
    """None where the database is missing, or too damaged to tell."""
    mailings: list[Mailing]


def _lasting_in(workspace: Workspace, file: Path) -> _Lasting:
    database = workspace.database
    if file.is_file():
        with suppress(DamagedError):
            if schema.is_older(database):
                workspace.migrate(database, backups=workspace.backups)
            with database.reading() as connection:
                return _read_lasting(connection)
    return _Lasting(None, [])


def _read_lasting(connection: Connection) -> _Lasting:
    return _Lasting(load_forgotten(connection), load_all_mailings(connection))


def _replace(database: Database, file: Path, copy: Path, aside: Path, lasting: _Lasting) -> None:
    with writing(file):
        if lasting.erased is not None:
            with suppress(DamagedError), database.alone() as connection:
                if _read_lasting(connection) != lasting:
                    raise QcError(
                        "An interview was erased or a letter was sent while the backup was being "
                        "made ready. Try again. Nothing was changed."
                    )
                schema.overwrite(connection, copy, aside)
                return
        # A file that SQLite cannot read has no lock to take, and no command at work on it.
        for ending in _ENDINGS:
            if (part := file.with_name(file.name + ending)).exists():
                part.rename(aside.with_name(aside.name + ending))
        copy.rename(file)
