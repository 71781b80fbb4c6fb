"""Names that a manager types, checked against the study."""

from collections.abc import Collection, Iterable

from qc.errors import QcError, nearest
from qc.wording.commands import spelt_out


def unknown(name: str, names: Iterable[str], what: str, forgotten: Collection[str] = ()) -> QcError:
    if name in forgotten:
        return QcError(f"Interview “{name}” was erased because consent was withdrawn.")
    return QcError(f"The study has no {what} “{name}”.{nearest(name, sorted(set(names)))}")


def known(name: str, names: Iterable[str], what: str, forgotten: Collection[str] = ()) -> str:
    """The name itself, which may have been given as an offered command spells it."""
    if name in (candidates := set(names)):
        return name
    if meant := [candidate for candidate in candidates if spelt_out(candidate) == name]:
        return min(meant)
    raise unknown(name, candidates, what, forgotten)
