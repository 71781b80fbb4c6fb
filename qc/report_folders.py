"""Gives each review its folder of reports, and keeps the ones that it replaces.

The reports are written into a hidden folder that is named by the review's token, and renamed once
the review is recorded. Whoever next opens the study finishes a rename that a fault interrupted. A
hidden folder with no record is removed when the next review is recorded.
"""

import shutil
from collections.abc import Iterable
from pathlib import Path

from qc.domain.records import Review
from qc.errors import QcError, writing
from qc.mail.issued import former_of
from qc.safe_files import numbered_path
from qc.store.history import load_reviews
from qc.workspace import Workspace

_OF_A_DRAFT = (
    "meeting.pdf",
    "meeting.html",
    "annex.pdf",
    "annex.html",
    "tables.xlsx",
    "feedback/*.pdf",
    "feedback/*.html",
)


def put_unrecorded(pending: Path, target: Path, *, is_draft: bool) -> None:
    """Moves the reports of a review that is not recorded into place. A draft replaces the last
    draft. A review that was issued already only gets back the files that it lacks."""
    with writing(target):
        if is_draft:  # Only what a draft writes, since the manager may keep notes beside it.
            for pattern in _OF_A_DRAFT:
                for file in target.glob(pattern):
                    file.unlink()
        (target / "feedback").mkdir(parents=True, exist_ok=True)
        # The pack goes last, since its presence says that the folder is whole.
        for file in sorted(pending.rglob("*.*"), key=lambda file: (file.stem == "meeting", file)):
            place = target / file.relative_to(pending)
            if not place.exists():
                file.rename(place)
        shutil.rmtree(pending)


def finish_renames(workspace: Workspace) -> list[str]:
    """Gives each recorded review its folder, and returns what the user should be told. A folder
    that cannot be renamed yet holds up no other job."""
    if not _pending_folders(workspace):
        return []
    with workspace.database.reading() as connection:
        waiting = _waiting(workspace, load_reviews(connection))
    notes = []
    for pending, target in waiting.items():
        try:
            # The write lock keeps two commands from renaming the same folder.
            with workspace.database.writing(commit=False), writing(target):
                if pending.exists():
                    notes += [kept_in(place) for place in set_aside(target)]
                    pending.rename(target)
        except QcError as obstacle:
            notes.append(f"The reports of {target.name} wait in {pending}. {obstacle.message}")
    return notes


def remove_unrecorded(workspace: Workspace, reviews: Iterable[Review]) -> None:
    """Call it only while recording a review. Another review that is being written loses its folder,
    and starts again."""
    for pending in _pending_folders(workspace) - _waiting(workspace, reviews).keys():
        shutil.rmtree(pending, ignore_errors=True)


def _pending_folders(workspace: Workspace) -> set[Path]:
    return set(workspace.reports.glob(workspace.pending_folder("*").name))


def _waiting(workspace: Workspace, reviews: Iterable[Review]) -> dict[Path, Path]:
    targets = {workspace.pending_folder(r.token): workspace.reports / str(r.date) for r in reviews}
    return {pending: target for pending, target in targets.items() if pending.exists()}


def kept_in(place: Path) -> str:
    if not (place / "meeting.html").exists():
        return f"A folder of that date was there already, and is kept as {place}."
    return f"The reports issued earlier are kept in {place}."


def set_aside(issued: Path) -> list[Path]:
    if not issued.exists():
        return []
    return [issued.rename(numbered_path(issued.parent, f"{issued.name}-superseded"))]


def keep_aside(letters: list[Path]) -> list[Path]:
    """Moves letters out of their review's folder of letters, which is handed out as it is."""
    kept = []
    for file in filter(Path.exists, letters):
        folder = former_of(file.parent)
        with writing(file):
            folder.mkdir(exist_ok=True)
            kept.append(file.rename(numbered_path(folder, file.stem, file.suffix)))
    return kept
