"""What an import can have something to say about."""

from enum import StrEnum

from qc.errors import QcError


class Topic(StrEnum):
    TIMES = "times"
    EMPTY = "empty"
    CODES = "codes"
    DATES = "dates"
    IDS = "ids"
    ANSWERS = "answers"
    MISSING = "missing"

    LAYOUT = "layout"
    """How to read a file. Only its mapping can answer that."""
    CELLS = "cells"
    """Cells that cannot be right."""
    CHANGES = "changes"
    """Values that differ from the stored ones."""


IT_IS_RIGHT = {
    Topic.TIMES: "The times are right",
    Topic.EMPTY: "It is right that this is empty",
    Topic.CODES: "The codes are right",
    Topic.DATES: "The dates are right",
    Topic.IDS: "The ids are right",
    Topic.ANSWERS: "The answers are right",
    Topic.MISSING: "Keep them in the study",
}
"""The topics on which a user can accept what was seen, each with the words for doing so."""


def topic_named(name: str) -> Topic:
    """One that can be accepted."""
    if name not in IT_IS_RIGHT:
        raise QcError(f"“{name}” is no topic of a question. They are: {', '.join(IT_IS_RIGHT)}.")
    return Topic(name)
