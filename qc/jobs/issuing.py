"""Puts a review's folder in place together with its record.

Reports are written into a hidden folder that is named by the review's token, the review is
recorded, and the folder is renamed. Whoever next opens the study finishes a rename that a fault
interrupted; a hidden folder with no record is swept away when the next is recorded.
"""

import itertools
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from qc.domain.records import Review
from qc.errors import QcError, writing
from qc.jobs.folder import Folder
from qc.store.history import load_reviews

_PENDING = ".pending-"


def pending_folder(folder: Folder, token: str) -> Path:
    return folder.reports / f"{_PENDING}{token}"


def settle(folder: Folder) -> list[str]:
    """Give recorded reviews their folders. One that cannot get it yet holds up no other job.
    Returns what the user should know of it."""
    if not any(folder.reports.glob(f"{_PENDING}*")):
        return []
    with folder.database.reading() as connection:
        waiting = _waiting(folder, load_reviews(connection))
    notes = []
    for pending, target in waiting.items():
        try:
            with folder.database.writing(commit=False), writing(target):  # For the writer's turn.
                if pending.exists():
                    notes += [kept_in(place) for place in set_aside(target)]
                    pending.rename(target)
        except QcError as obstacle:
            notes.append(f"The reports of {target.name} wait in {pending}. {obstacle}")
    return notes


def sweep(folder: Folder, reviews: Iterable[Review]) -> None:
    """Only while recording a review: any other that is being written must then start again."""
    for pending in set(folder.reports.glob(f"{_PENDING}*")) - _waiting(folder, reviews).keys():
        shutil.rmtree(pending, ignore_errors=True)


def _waiting(folder: Folder, reviews: Iterable[Review]) -> dict[Path, Path]:
    targets = {pending_folder(folder, r.token): folder.reports / str(r.date) for r in reviews}
    return {pending: target for pending, target in targets.items() if pending.exists()}


def kept_in(place: Path) -> str:
    return f"The reports issued earlier are kept in {place}."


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


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """A folder to write in. Its files move to `out` once all are whole, so that a fault leaves no
    mixed set."""
    # Not from tempfile: on Windows its folders are their owner's alone, and so stay their files.
    partial = out / f".partial-{uuid.uuid4().hex[:8]}"
    with writing(out):
        partial.mkdir(parents=True)
        try:
            yield partial
            files = sorted(partial.iterdir())
            check_writable(out / file.name for file in files)
            for file in files:
                file.replace(out / file.name)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
