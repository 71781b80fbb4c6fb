"""Notices that an older database has taken the place of the study's, and holds back the jobs that
would do harm until that is settled. `store/receipts.py` has the evidence."""

from pathlib import Path

from qc.domain.messages import Message
from qc.domain.records import Lost, Recorded
from qc.errors import QcError
from qc.store import receipts, schema
from qc.store.database import Database
from qc.wording.storage import ways_on, what_is_lost
from qc.workspace import Workspace


class OlderDatabaseError(QcError):
    def __init__(self, what_waits: str, warning: str) -> None:
        self.brief = f"{what_waits} until the older database is dealt with."
        """For a user who has been shown the warning already."""
        super().__init__(warning, self.brief)


def lost(workspace: Workspace) -> list[Lost]:
    """What the study has recorded, and its database no longer holds."""
    return receipts.lost(workspace.database, workspace.path) if workspace.has_receipts else []


def warnings(workspace: Workspace) -> list[str]:
    if not (found := lost(workspace)):
        return []
    return [Message(what_is_lost(found), ways_on(list(newer_copies(workspace))))]


def refuse_if_anything_is_lost(workspace: Workspace) -> None:
    """For the jobs that could otherwise send a letter that a lost decision has overturned."""
    if found := warnings(workspace):
        raise OlderDatabaseError("No letter is written or sent", found[0])


def refuse_if_an_erasure_is_lost(workspace: Workspace) -> None:
    """For the jobs that would store or pass on the answers of someone who has withdrawn."""
    if any(each.kind is Recorded.ERASURE for each in lost(workspace)):
        raise OlderDatabaseError("Nothing is imported or reported", warnings(workspace)[0])


def copies_beside(workspace: Workspace) -> list[Path]:
    """Other databases in the study's folder, such as a sync program's conflicted copy."""
    file = workspace.database.file
    return schema.other_databases([workspace.path, *([file.parent] if file else [])], file)


def newer_copies(workspace: Workspace) -> dict[Path, int]:
    """The copies and backups that hold some of what is lost, with how much. The best is first."""
    backups = sorted(workspace.backups.glob("[!.]*.db"), reverse=True)
    wanted = lost(workspace)
    held = {
        file: receipts.count_held(Database.in_file(file), wanted)
        for file in (*copies_beside(workspace), *backups)
    }
    return {file: held[file] for file in sorted(held, key=lambda file: -held[file]) if held[file]}
