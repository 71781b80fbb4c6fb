"""Names that a manager types, checked against the study."""

from collections.abc import Collection, Iterable

from qc.errors import QcError, nearest


def unknown(name: str, names: Iterable[str], what: str, forgotten: Collection[str] = ()) -> QcError:
    if name in forgotten:
        return QcError(f"Interview “{name}” was erased because consent was withdrawn.")
    return QcError(f"The study has no {what} “{name}”.{nearest(name, sorted(set(names)))}")


def known(name: str, names: Iterable[str], what: str, forgotten: Collection[str] = ()) -> str:
    if name not in (candidates := set(names)):
        raise unknown(name, candidates, what, forgotten)
    return name
