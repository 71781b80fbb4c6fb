"""File names that every system takes and that replace nothing, and files that appear whole or not
at all."""

import hashlib
import re
import shutil
import sys
import unicodedata
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path

from qc.errors import QcError, writing
from qc.wording.formats import listed

_LONGEST_BYTES = 100
"""The most of an id that goes into a file name."""
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
"""File names that Windows keeps for devices."""


def refuse_to_replace(files: Iterable[Path], ours: str) -> None:
    """Raises if any of the files exists. `ours` says what they would have to be from."""
    if there := [file for file in files if file.exists()]:
        names, verb = listed((file.name for file in there), most=3), "are" if there[1:] else "is"
        raise QcError(
            f"{there[0].parent} already holds {names}, which {verb} not from {ours} and would be "
            "replaced. Name a new or empty folder, or move what is in the way. Nothing was written."
        )


def safe_names(ids: Iterable[str]) -> dict[str, str]:
    """A safe file name for each id. No two ids share a name, even on a disk that ignores case."""
    plain = {name: _plain(name) for name in ids}
    uses = Counter(_folded(stem) for stem in plain.values())
    # An id that was altered, or that clashes, gets ~ and a hash. `_plain` never leaves a ~, so such
    # a name cannot be another id's.
    return {
        name: stem if stem == name and uses[_folded(stem)] == 1 else f"{stem}~{_short_hash(name)}"
        for name, stem in plain.items()
    }


def unused_path(folder: Path, stem: str, suffix: str = "", *, before_number: str = "-") -> Path:
    """With the plain name or, if that is taken, the first free number from 2 on."""
    stems = chain([stem], (f"{stem}{before_number}{number}" for number in count(2)))
    paths = (folder / f"{each}{suffix}" for each in stems)
    return next(path for path in paths if not path.exists())


def numbered_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """With the first free number from 1 on, for a file that is kept when another replaces it."""
    paths = (folder / f"{stem}-{number}{suffix}" for number in count(1))
    return next(path for path in paths if not path.exists())


def check_writable(files: Iterable[Path]) -> None:
    """Raises if any of these files cannot be written, so that a caller finds out before changing
    anything. Windows cannot replace a file that another program has open."""
    for file in files:
        if file.is_file():
            with writing(file):
                file.open("r+b").close()


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yields a temporary folder to write in. Its files move to `out` only when all are written, so
    that a failure does not leave a mix of old and new files."""
    # Not from tempfile: on Windows only the owner can read its folders, and the files would keep
    # that restriction after the move.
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


def _plain(name: str) -> str:
    encoding = sys.getfilesystemencoding()
    stem = re.sub(r"[^\w .@+-]|\.{2,}", "_", name.encode(encoding, "replace").decode(encoding))
    stem = stem.encode()[:_LONGEST_BYTES].decode(errors="ignore").strip(". ").lstrip("-")
    return f"_{stem}" if _RESERVED.match(stem) or not stem else stem


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFKD", stem).casefold()


def _short_hash(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:8]
