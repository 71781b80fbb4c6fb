"""Warnings about where a study is kept, and about an older database that has been put back."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from qc.domain.decision_kinds import KINDS, About
from qc.domain.fieldwork import in_natural_order
from qc.domain.messages import Message
from qc.domain.records import Lost, Recorded
from qc.domain.remedies import Job
from qc.wording.commands import path_word
from qc.wording.formats import counted, listed, named, named_respondents


def unsafe_place(folder: Path, place: str) -> str:
    return (
        f"{folder} seems to be in {place}, which is no place for a study. A sync program or a "
        "network share can damage the database, or put an older one back, and it copies "
        "respondents’ data elsewhere. Move the folder to this computer’s own disk, and share the "
        "reports and backups instead."
    )


def what_is_lost(lost: Sequence[Lost]) -> str:
    return (
        "The study’s database is older than its folder, as happens when a sync program puts an "
        f"old copy back. It lacks {list_of_losses(lost)}."
    )


def list_of_losses(lost: Sequence[Lost]) -> str:
    by_kind = {kind: [each.about for each in lost if each.kind is kind] for kind in Recorded}
    return "; ".join(_loss(kind, about) for kind, about in by_kind.items() if about)


def lost_decisions(lost: Sequence[Lost]) -> Iterator[str]:
    """Each by itself, so that it can be taken again."""
    for about in in_natural_order(each.about for each in lost if each.kind is Recorded.DECISION):
        number, _, rest = about.partition(" ")
        kind, _, subject = rest.partition(" ")
        if kind in KINDS:
            whom = "" if KINDS[kind].about is About.FIELDWORK else f" ({subject})"
            yield f"Decision {number} was: {KINDS[kind].label}{whom}."


def ways_on(copies: Sequence[Path]) -> Message:
    """`copies` are the databases that hold what is lost, the best one first."""
    return Message(
        "A newer copy is at hand: put it back."
        if copies
        else "If you have a newer copy, put it back.",
        "Otherwise go on from this database, which erases again whoever has withdrawn.",
        Job("Put a newer copy back", "restore", path_word(copies[0]) if copies else "FILE"),
        Job("Go on from this database", "recover"),
    )


def _loss(kind: Recorded, about: list[str]) -> str:
    names = in_natural_order(about)
    return {
        Recorded.ERASURE: f"the erasure of {named_respondents(names)}",
        Recorded.REVIEW: f"the {'reviews' if names[1:] else 'review'} of {listed(names)}",
        Recorded.DECISION: named("decision", (name.partition(" ")[0] for name in names)),
        Recorded.IMPORT: named("import", names),
        Recorded.UNIMPORT: f"the taking back of {named('import', names)}",
        Recorded.REWRITING: counted(len(about), "rewritten letter"),
        Recorded.SENDING: f"the record of the letters that were sent to {listed(names)}",
    }[kind]
