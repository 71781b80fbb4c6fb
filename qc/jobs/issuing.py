"""Puts a review's folder in place together with its record.

Reports are written into a hidden folder that is named by the review's token, the review is
recorded, and the folder is renamed. Whoever next opens the study finishes a rename that a fault
interrupted; a hidden folder with no record is swept away by the next review.
"""

import itertools
import shutil
from collections.abc import Iterable
from pathlib import Path

from qc.domain.records import Review
from qc.errors import writing
from qc.jobs.folder import Folder
from qc.store.history import load_reviews

_PENDING = ".pending-"


def pending_folder(folder: Folder, token: str) -> Path:
    return folder.reports / f"{_PENDING}{token}"


def settle(folder: Folder) -> list[Path]:
    """Give recorded reviews their folders. Returns where any that were in the way have gone."""
    if not any(folder.reports.glob(f"{_PENDING}*")):
        return []
    with folder.database.reading() as connection:
        reviews = load_reviews(connection)
    if not any(pending_folder(folder, review.token).exists() for review in reviews):
        return []
    with folder.database.writing(commit=False) as connection:  # For the turn that it gives.
        return clear_pending(folder, load_reviews(connection))


def clear_pending(folder: Folder, reviews: Iterable[Review]) -> list[Path]:
    """Only while holding the writer's turn, when no other review can be at work."""
    dates = {pending_folder(folder, review.token): review.date for review in reviews}
    moved = []
    for pending in sorted(folder.reports.glob(f"{_PENDING}*")):
        if pending in dates:
            target = folder.reports / str(dates[pending])
            with writing(target):
                moved += set_aside(target)
                pending.rename(target)
        else:
            shutil.rmtree(pending, ignore_errors=True)
    return moved


def set_aside(issued: Path) -> list[Path]:
    if not issued.exists():
        return []
    names = (issued.with_name(f"{issued.name}-superseded-{n}") for n in itertools.count(1))
    return [issued.rename(next(name for name in names if not name.exists()))]


def check_writable(files: Iterable[Path]) -> None:
    """Windows replaces no file that is open elsewhere: find that out before anything changes."""
    for file in files:
        if file.is_file():
            with writing(file):
                file.open("r+b").close()
