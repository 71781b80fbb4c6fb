"""Where an interviewer stands, which is what their letter opens with."""

from enum import StrEnum

from qc.domain.verdicts import Gate, Status, Verdict
from qc.protocol.blocks import Block
from qc.protocol.compliance import Record


class Standing(StrEnum):
    EXCLUDED = "excluded"
    EXCLUDED_BY_DECISION = "excluded_by_decision"
    AWAITS_CHOICE = "awaits_choice"
    """Excluded, unless the manager chooses to record a retraining."""
    LAST_STRIKE = "last_strike"
    """The open block will exclude them, and no retraining could prevent that."""
    LEFT = "left"
    FINISHED = "finished"
    PAUSE = "pause"
    RETRAIN = "retrain"
    PILOTING = "piloting"
    UNDETERMINED = "undetermined"
    ACTIVE = "active"


def standing_of(record: Record) -> tuple[Standing, Block | None]:
    """Also returns the block that the standing rests on, if there is one."""
    latest_first = [block for block in reversed(record.blocks) if not block.late]
    if record.struck_out:
        last_strike = next(block for block in latest_first if block.strike)
        if record.retraining_would_lift_exclusion:
            return Standing.AWAITS_CHOICE, last_strike
        return Standing.EXCLUDED, last_strike
    if record.status is Status.EXCLUDED:
        return Standing.EXCLUDED_BY_DECISION, None
    if record.ended:
        return Standing.LEFT if record.left else Standing.FINISHED, None
    if due := next((block for block in latest_first if block.due), None):
        if record.beyond_retraining:
            return Standing.LAST_STRIKE, due
        return Standing.PAUSE if due.verdict is Verdict.FAILING else Standing.RETRAIN, due
    if record.pilots.gate is Gate.NOT_CLEARED and not record.pilots.early_accepted:
        return Standing.PILOTING, None
    closed = next((block for block in latest_first if block.verdict is not Verdict.OPEN), None)
    if closed and closed.verdict is Verdict.UNDETERMINED:
        return Standing.UNDETERMINED, closed
    return Standing.ACTIVE, closed
