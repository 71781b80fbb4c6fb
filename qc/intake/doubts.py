"""Questions about how to read a file. The app and `qc map` ask them, and an import refuses until
the mapping has the answers."""

from collections.abc import Iterable
from dataclasses import dataclass

from qc.domain.messages import Message, remedies_of
from qc.domain.remedies import Job, MappingEntry
from qc.errors import QcError

MAP_HINT = Message(
    "If a column has been misread, check the layout.",
    Job("Draft a mapping for another layout", "map", "FILE"),
)


@dataclass(frozen=True)
class Doubt:
    question: str
    entry: str | None = None
    """The entry that answers it, such as `read.dates`. The import refuses until that entry is made.
    If None, the doubt is only advice."""
    options: tuple[str, ...] = ()
    """The answers that the file leaves open, where they are known."""

    @property
    def message(self) -> Message:
        """The question, with the entry that answers it."""
        if self.entry is None or remedies_of(self.question):
            return Message(self.question)
        return Message(self.question, MappingEntry(self.entry, self.options))


class UnsettledError(QcError):
    """A file cannot be read until a question is answered. The app turns to its mapping form."""

    @classmethod
    def of(cls, doubts: Iterable[tuple[str, Doubt]]) -> "UnsettledError":
        """Each doubt comes with the name of its sheet or file."""
        questions = dict.fromkeys(Message(f"{label}:", doubt.message) for label, doubt in doubts)
        advice = Message(
            "Check the layout, and answer its questions.",
            Job("Write the study’s mapping, to answer there", "map", "FILE --overwrite"),
        )
        return cls(Message("Nothing was imported.", *questions, advice, between="\n"))
