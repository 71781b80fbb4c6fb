"""Ids as file names that every system takes."""

import hashlib
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable

_LONGEST_BYTES = 100
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def safe_names(ids: Iterable[str]) -> dict[str, str]:
    """No two ids share a name, even on a disk that ignores case."""
    plain = {name: _plain(name) for name in ids}
    uses = Counter(_folded(stem) for stem in plain.values())
    # No plain name has a ~, so a marked one cannot be another id's.
    return {
        name: stem if stem == name and uses[_folded(stem)] == 1 else f"{stem}~{_mark(name)}"
        for name, stem in plain.items()
    }


def _plain(name: str) -> str:
    encoding = sys.getfilesystemencoding()
    stem = re.sub(r"[^\w .@+-]|\.{2,}", "_", name.encode(encoding, "replace").decode(encoding))
    stem = stem.encode()[:_LONGEST_BYTES].decode(errors="ignore").strip(". ").lstrip("-")
    return f"_{stem}" if _RESERVED.match(stem) or not stem else stem


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFKD", stem).casefold()


def _mark(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:8]
