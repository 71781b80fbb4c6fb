"""Questions about how to read a file. The app and `qc map` ask them, and an import refuses until
the mapping has the answers."""

from collections.abc import Iterable
from dataclasses import dataclass

from qc.audience import worded
from qc.errors import QcError


def map_hint() -> str:
    return worded(
        terminal="For a file in another layout, `qc map FILE` drafts a mapping.",
        app="If a column has been misread, check the layout.",
    )


@dataclass(frozen=True)
class Doubt:
    question: str
    entry: str | None = None
    """The entry that answers it, such as `read.dates`. The import refuses until that entry is made.
    If None, the doubt is only advice."""
    options: tuple[str, ...] = ()
    """The answers that the file leaves open, where they are known."""


class UnsettledError(QcError):
    """A file cannot be read until a question is answered. The app turns to its mapping form."""

    @classmethod
    def of(cls, doubts: Iterable[tuple[str, Doubt]]) -> "UnsettledError":
        """Each doubt comes with the name of its sheet or file."""
        questions = dict.fromkeys(f"{label}: {doubt.question}" for label, doubt in doubts)
        advice = worded(
            terminal="`qc map FILE --overwrite` writes the study's mapping.toml with what is "
            "known and what is asked. Answer there, and import again.",
            app="Check the layout, and answer its questions.",
        )
        return cls("\n".join(["Nothing was imported.", *questions, advice]))
