"""Blocks of interviews: the verdict on each, the strikes, and when retraining is due."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qc.domain.records import BlockKey
from qc.domain.settings import Protocol
from qc.domain.verdicts import Flagged, Verdict


class BlockMember(NamedTuple):
    """A complete field interview, as far as its block is concerned."""

    interview: str
    flagged: Flagged
    day: dt.date | None
    joined: int | None
    """The review since which it has been in this interviewer's blocks; None if it is new there."""
    erased: bool


@dataclass
class Block:
    members: Sequence[BlockMember]
    full_size: int
    closed_at: int | None
    """Its size when it closed; None while it is open."""
    late: bool = False
    """Whether its interviews were held before a retraining, and uploaded only after a review had
    reported that retraining."""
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
        """Whether it closed by reaching the block size, even if it has lost interviews since."""
        return self.closed_at == self.full_size


def holds_limit(block: Block, protocol: Protocol) -> bool:
    """Whether the block has as many flags as fail a block of full size, which is called the
    limit."""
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
    """Whether an open block that has not reached the limit would fail if it closed at its present
    size."""
    is_open = block.verdict is Verdict.OPEN
    return is_open and block.flagged >= protocol.flags_to_fail_of(block.interviews)


@dataclass
class BlockHistory:
    """One interviewer's blocks, judged from first to last as they are added."""

    protocol: Protocol
    blocks: list[Block] = field(default_factory=list)
    failures: list[Block] = field(default_factory=list)
    """The failed and failing blocks since the last full pass or due retraining."""
    judging: bool = True

    def add(self, block: Block) -> None:
        self.blocks.append(block)
        if not block.members:  # It has lost all its interviews, so it neither passes nor fails.
            return
        if not self.judging:
            block.verdict = Verdict.OPEN if block.closed_at is None else Verdict.NOT_JUDGED
            return
        block.verdict = verdict_on(block, self.protocol)
        block.strike = block.verdict is Verdict.FAIL and holds_limit(block, self.protocol)
        if block.verdict in (Verdict.FAIL, Verdict.FAILING):
            self.failures.append(block)
        elif block.verdict is Verdict.PASS and block.full:
            self.failures = []
            self.judging = self.protocol.judge == "every_block"

    def would_be_due_after(self, blocks: list[Block]) -> bool:
        """Whether retraining would be due if these blocks came next."""
        trial = BlockHistory(self.protocol, failures=list(self.failures), judging=self.judging)
        for block in blocks:
            trial.add(replace(block))
        return bool(trial.failures)

    def retrain(self, on: dt.date) -> None:
        """Records a retraining that was due. Of the failed blocks before it only the first stays a
        strike, since the others were held before the interviewer had been retrained."""
        for block in [block for block in self.failures if block.strike][1:]:
            block.strike = False
        self.failures = []
        if held := [block for block in self.blocks if block.members]:
            held[-1].retrained = on

    def finish(self, *, ended: bool) -> None:
        """Marks the blocks for which retraining is still due. `ended` says that the interviewer has
        left or that fieldwork is closed, and then none is."""
        for block in self.failures:
            block.due = not ended
            if ended and block.verdict is Verdict.FAILING:  # No later interview could save it.
                block.verdict, block.strike = Verdict.FAIL, True

    @property
    def strikes_if_retrained(self) -> int:
        """The strikes that would stand after a retraining today."""
        strikes = sum(block.strike for block in self.blocks)
        unanswered = sum(block.strike for block in self.failures)
        first_stands = any(holds_limit(block, self.protocol) for block in self.failures)
        return strikes - unanswered + first_stands
