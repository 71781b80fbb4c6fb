"""Strikes, and when retraining is due: an interviewer's blocks, read from first to last."""

import datetime as dt
from dataclasses import dataclass, field, replace

from qc.domain.settings import Protocol
from qc.domain.verdicts import Verdict
from qc.protocol.blocks import Block, holds_limit, verdict_on


@dataclass
class Course:
    protocol: Protocol
    blocks: list[Block] = field(default_factory=list)
    failures: list[Block] = field(default_factory=list)
    """The failed and failing blocks since the last full pass or due retraining."""
    judging: bool = True

    def add(self, block: Block) -> None:
        self.blocks.append(block)
        if not block.members:  # Emptied since it was reported: it says nothing either way.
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
        trial = Course(self.protocol, failures=list(self.failures), judging=self.judging)
        for block in blocks:
            trial.add(replace(block))
        return bool(trial.failures)

    def retrain(self, on: dt.date) -> None:
        """A due retraining answers the failures. Only the first is a strike, since the others
        came before the retraining that it called for."""
        for block in [block for block in self.failures if block.strike][1:]:
            block.strike = False
        self.failures = []
        for block in [block for block in self.blocks if block.members][-1:]:
            block.retrained = on

    def finish(self, *, ended: bool) -> None:
        """`ended` says that the interviewer has left, or that fieldwork is closed."""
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
