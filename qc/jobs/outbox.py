"""The folder of e-mail drafts, which holds none that should not be sent."""

import datetime as dt
from collections.abc import Iterable
from pathlib import Path

from qc.errors import writing
from qc.jobs.folder import Folder
from qc.jobs.issuing import replacing


def place(folder: Folder, date: dt.date) -> Path:
    return folder.outbox / str(date)


def drafts(folder: Folder, date: dt.date) -> list[Path]:
    return sorted(place(folder, date).glob("*.eml"))


def fill(folder: Folder, date: dt.date, messages: dict[str, bytes]) -> None:
    """With these alone: an earlier draft may bear an address that has been corrected since."""
    remove(file for file in drafts(folder, date) if file.stem not in messages)
    if messages:
        with replacing(place(folder, date)) as partial:
            for stem, message in messages.items():
                (partial / f"{stem}.eml").write_bytes(message)


def remove(files: Iterable[Path]) -> None:
    for file in files:
        with writing(file):
            file.unlink(missing_ok=True)
