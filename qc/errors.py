"""The one error that users are meant to see."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from qc.domain.messages import Message, with_remedies
from qc.domain.remedies import Remedy


class QcError(Exception):
    """A job was refused. The message says why, and what to do about it."""

    def __init__(self, *parts: str | Remedy) -> None:
        self.message = Message(*parts)
        super().__init__(self.message)

    def __str__(self) -> str:
        return with_remedies(self.message)


def nearest(name: str, known: Iterable[str], *, likeness: float = 0.4) -> str:
    """A sentence that suggests the known name closest to a mistyped one, if any is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean “{by_folded[matches[0]]}”?" if matches else ""


_CAUSES = {
    errno.ENOSPC: "the disk is full. Free some space",
    errno.EDQUOT: "the disk is full. Free some space",
    errno.EFBIG: "the disk takes no larger file. Free some space",
    errno.EROFS: "the folder is read-only. Use one that you can write to",
    errno.EACCES: "it is open in another program, or read-only. Close it or allow writing",
}


@contextmanager
def writing(target: object) -> Iterator[None]:
    """Turn the operating system's refusal to write into a message with a remedy."""
    try:
        yield
    except OSError as error:
        code = errno.EACCES if isinstance(error, PermissionError) else error.errno or 0
        cause = _CAUSES.get(code, f"{error.strerror or error}. Check the path")
        raise QcError(f"Cannot write {target}: {cause}, and try again.") from error
