"""What a user is told: one wording for every reader, with its remedies as data."""

from typing import Self

from qc.domain.remedies import Remedy


class Message(str):
    """Text in the manager's words, which names no command, option, key or page.

    As a string it is that text alone, so what is stored or printed in a report never depends on who
    asked. An f-string keeps only the text: to keep the remedies too, make it a part of another
    `Message`.
    """

    remedies: tuple[Remedy, ...]

    def __new__(cls, *parts: str | Remedy, between: str = " ") -> Self:
        """Joins the texts, and gathers the remedies, also those of parts that are messages."""
        texts = [part for part in parts if isinstance(part, str) and part]
        message = super().__new__(cls, between.join(texts))
        found = (remedies_of(part) if isinstance(part, str) else [part] for part in parts)
        message.remedies = tuple(dict.fromkeys(remedy for own in found for remedy in own))
        return message


def remedies_of(text: str) -> tuple[Remedy, ...]:
    return text.remedies if isinstance(text, Message) else ()


def with_remedies(text: str) -> str:
    """As a terminal or a script gets it: each remedy follows on a line of its own."""
    return "\n".join([text, *(f"    {each.label}: {each.typed}" for each in remedies_of(text))])
