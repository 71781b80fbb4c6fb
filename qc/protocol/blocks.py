"""A block of interviews, and its verdict."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qc.domain.reported import BlockKey
from qc.domain.settings import Protocol
from qc.domain.verdicts import Flagged, Verdict


class Member(NamedTuple):
    """A complete field interview, as far as its block is concerned."""

    interview: str
    flagged: Flagged
    day: dt.date | None
    joined: int | None
    """The review since which it has been in this interviewer's blocks; None if it is new there."""
    erased: bool


@dataclass
class Block:
    members: Sequence[Member]
    full_size: int
    closed_at: int | None
    """Its size when it closed; None while it is open."""
    late: bool = False
    """Whether it was uploaded after a retraining that it came before."""
    reported_as: BlockKey | None = None
    """None until a review has reported it closed."""
    number: int = 0
    verdict: Verdict = Verdict.OPEN
    strike: bool = False
    due: bool = False
    """Whether retraining is still due for this block."""
    retrained: dt.date | None = None
    """The day of a due retraining that followed this block."""

    @property
    def interviews(self) -> int:
        return len(self.members)

    @property
    def flagged(self) -> int:
        return sum(member.flagged is Flagged.YES for member in self.members)

    @property
    def unknown(self) -> int:
        return sum(member.flagged is Flagged.UNKNOWN for member in self.members)

    @property
    def erased(self) -> int:
        return sum(member.erased for member in self.members)

    @property
    def full(self) -> bool:
        """It closed by reaching the block size, even if it has been shortened since."""
        return self.closed_at == self.full_size


def holds_limit(block: Block, protocol: Protocol) -> bool:
    """The limit is the number of flags that fails a block of full size."""
    return block.flagged >= protocol.flags_to_fail_of(block.full_size)


def verdict_on(block: Block, protocol: Protocol) -> Verdict:
    if block.closed_at is None:
        return Verdict.FAILING if holds_limit(block, protocol) else Verdict.OPEN
    fails_at = protocol.flags_to_fail_of(block.closed_at)
    if block.flagged >= fails_at:
        return Verdict.FAIL
    if block.flagged + block.unknown >= fails_at:
        return Verdict.UNDETERMINED
    return Verdict.PASS


def would_fail_if_closed(block: Block, protocol: Protocol) -> bool:
    """An open block without the limit, which nonetheless holds the threshold's share of flags."""
    is_open = block.verdict is Verdict.OPEN
    return is_open and block.flagged >= protocol.flags_to_fail_of(block.interviews)
