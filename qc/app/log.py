"""The decision log as a page lists it: what was decided in one go is one line, with one undo."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision, in_force
from qc.wording.changes import word_decision
from qc.wording.formats import listed


@dataclass(frozen=True)
class LogLine:
    entries: list[Decision]
    stands: bool

    @property
    def numbers(self) -> str:
        first, last = self.entries[0].number, self.entries[-1].number
        return str(first) if first == last else f"{first} to {last}"

    @property
    def text(self) -> str:
        subjects = listed(entry.subject for entry in self.entries)
        return word_decision(replace(self.entries[0], subject=subjects))

    @property
    def is_undone(self) -> bool:
        return not self.stands and self.entries[0].kind is not kinds.UNDO


def lines(entries: Iterable[Decision], whole_log: Sequence[Decision]) -> list[LogLine]:
    """The latest first."""
    standing = {entry.number for entry in in_force(whole_log)}
    runs = groupby(
        entries, lambda e: (e.number in standing, e.kind, e.options, e.reason, e.who, e.recorded)
    )
    return [LogLine(list(run), stands) for (stands, *_), run in runs][::-1]
