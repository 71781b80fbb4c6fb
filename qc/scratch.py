"""The app's temporary folder for uploads and downloads, which hold respondents' data.

An app that is killed cannot clear its folder, so the next one to start does, as does an erasure.
A running app's folder is known by a lock, which the system lifts when a process ends in any way.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_PREFIX, _LOCK, _FILES = "qc-app-", "in-use", "files"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    sweep()
    folder = tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True)
    with folder as name, FileLock(Path(name, _LOCK)):
        (files := Path(name, _FILES)).mkdir()
        yield files


def clear(scratch: Path) -> None:
    shutil.rmtree(scratch, ignore_errors=True)


def sweep() -> None:
    """Removes the folders of apps that no longer run."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):  # A lock that is held raises one too.
            # An app that is starting makes its folder of files only once it holds the lock.
            if not folder.is_symlink() and (folder / _FILES).is_dir():
                with FileLock(folder / _LOCK, blocking=False):
                    shutil.rmtree(folder / _FILES)
                shutil.rmtree(folder)
