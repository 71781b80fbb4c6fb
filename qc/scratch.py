"""The app's temporary folder for uploads and downloads, which hold respondents' data.

An app that is killed cannot clear its folder, so the next one to start does, as does an erasure.
A running app's folder is known by a lock, which the system lifts when a process ends in any way.
"""

import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

_PREFIX, _LOCK, _FILES = "qc-app-", "in-use", "files"
_A_DAY = 24 * 60 * 60


@contextmanager
def scratch_folder() -> Iterator[Path]:
    sweep()
    folder = tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True)
    with folder as name, closing(_lock(Path(name))):
        (files := Path(name, _FILES)).mkdir()
        yield files


def clear(scratch: Path) -> None:
    shutil.rmtree(scratch, ignore_errors=True)


def sweep() -> None:
    """Removes the folders of apps that no longer run."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError, sqlite3.Error):
            if not folder.is_symlink() and _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    """Raises if the lock is held."""
    if (folder / _FILES).is_dir():  # It is made only once the lock is held.
        _lock(folder).close()
        return True
    # It is being made just now, or is of release 1.1.0, which had no lock and may be running.
    return time.time() - folder.stat().st_mtime > _A_DAY


def _lock(folder: Path) -> sqlite3.Connection:
    """SQLite's lock works alike on every system."""
    lock = sqlite3.connect(folder / _LOCK, timeout=0, isolation_level=None)
    try:
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise
    return lock
