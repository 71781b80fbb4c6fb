"""What earlier reviews have fixed. People are retrained and dismissed on it, so it stands."""

from dataclasses import dataclass, field
from typing import NamedTuple


class BlockKey(NamedTuple):
    """As the review that reported the block named it."""

    interviewer: str
    number: int


@dataclass(frozen=True)
class ReportedBlock:
    """A block that a review reported closed."""

    key: BlockKey
    review: int
    members: frozenset[str]
    """Also those that have left it since, and would come back to it."""
    closed_at: int
    """Its size when it closed."""
    full_size: int
    """The size of a full block at that time."""
    late: bool


@dataclass(frozen=True)
class ReportedRetraining:
    decision: int
    review: int
    after: BlockKey | None
    """The block that it followed, if it was due. None for a refresher."""


class Place(NamedTuple):
    """In whose blocks the last review had an interview, and since which review."""

    interviewer: str
    joined: int


@dataclass(frozen=True)
class Reported:
    blocks: list[ReportedBlock] = field(default_factory=list)
    retrainings: list[ReportedRetraining] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)
