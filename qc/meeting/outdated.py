"""Whether a letter still holds, after the meeting and whatever else has happened since."""

from collections.abc import Collection

from qc.assessment import Assessment
from qc.domain.mail import Lag, Outdated
from qc.domain.verdicts import Status, Verdict
from qc.meeting.previous_review import PreviousBlock, PreviousRecord
from qc.meeting.standing import Standing, standing_of
from qc.protocol.blocks import Block
from qc.protocol.compliance import Record

_STOP = {Standing.EXCLUDED, Standing.EXCLUDED_BY_DECISION}
_RETRAINING_FIRST = {Standing.PAUSE, Standing.RETRAIN}
_PAUSE = {*_RETRAINING_FIRST, Standing.AWAITS_CHOICE, Standing.LAST_STRIKE}
_CARRY_ON = {Standing.ACTIVE, Standing.UNDETERMINED}
_ENDED = {Standing.LEFT, Standing.FINISHED}


def why_outdated(
    who: str,
    told: PreviousRecord,
    notes: Collection[int],
    *,
    reviewed: Assessment,
    today: Assessment,
) -> Outdated | None:
    """`told` and `notes` are what the letter says. `reviewed` has only the interviews of its
    review, so that new ones outdate nothing unless they get the reader excluded."""
    if obstacle := obstacle_to_a_letter(who, reviewed=reviewed, today=today):
        return obstacle
    record = reviewed.compliance.records[who]
    is_excluded, was_excluded = record.status is Status.EXCLUDED, told.status is Status.EXCLUDED
    if is_excluded != was_excluded:
        return Outdated.EXCLUDED if is_excluded else Outdated.EXCLUSION_LIFTED
    if not _verdicts_hold(told, record):
        return Outdated.VERDICT
    if not _standing_holds(told, record, closed=reviewed.closed):
        return Outdated.EXCLUDED if standing_of(record)[0] in _STOP else Outdated.STANDING
    if not set(notes) <= {decision.number for decision in reviewed.decisions}:
        return Outdated.NOTE_UNDONE
    return None


def obstacle_to_a_letter(who: str, *, reviewed: Assessment, today: Assessment) -> Outdated | None:
    """What would outdate any letter that is written from the review's interviews."""
    if who not in reviewed.compliance.records:
        return Outdated.NO_INTERVIEWS
    then, now = (standing_of(each.compliance.records[who])[0] for each in (reviewed, today))
    # While the manager has yet to choose, a letter that asks for a pause is right.
    must_stop, must_pause = now in _STOP, now is Standing.AWAITS_CHOICE
    if (must_stop and then not in _STOP) or (must_pause and then not in _PAUSE):
        return Outdated.EXCLUDED_LATER
    return None


def lag_of(
    who: str,
    told: PreviousRecord,
    listed: Collection[str],
    *,
    reviewed: Assessment,
    today: Assessment,
) -> Lag | None:
    """For a letter that is not outdated. `listed` are the interviews in its table."""
    record = reviewed.compliance.records[who]
    if record.ended and told.standing not in _ENDED | _STOP:
        return Lag.ENDED
    stated = {name: flag for block in told.blocks for name, flag in block.members.items()}
    counted = {member.interview: member.flagged for b in record.blocks for member in b.members}
    held_by = reviewed.fieldwork.interviews["interviewer"]
    if stated != counted or any(held_by.get(name) != who for name in listed):
        return Lag.FIGURES
    if today.compliance.records[who].status is not record.status:
        return Lag.NEWER_INTERVIEWS
    return None


def _verdicts_hold(told: PreviousRecord, record: Record) -> bool:
    pairs = [(told.of(block), block) for block in record.blocks]
    still_there = [stated for stated, _ in pairs]
    if any(b not in still_there and b.verdict is not Verdict.OPEN for b in told.blocks):
        return False
    retrainings = [block.number for block in record.blocks if block.retrained]
    retrained_after = max(retrainings, default=0) if told.status is Status.RETRAIN else 0
    return all(
        _verdict_holds(stated, block, answered=block.number <= retrained_after)
        for stated, block in pairs
        if stated
    )


def _verdict_holds(stated: PreviousBlock, block: Block, *, answered: bool) -> bool:
    """`answered` says that the letter asked for a retraining, and that one has followed the block.
    That closes an open block, and leaves only the first of the strikes."""
    if stated.verdict is Verdict.OPEN:
        return block.verdict is Verdict.OPEN or answered
    if stated.verdict is Verdict.FAILING:
        return block.verdict in (Verdict.FAILING, Verdict.FAIL)
    strike_holds = stated.strike == block.strike or (answered and not block.strike)
    return block.verdict is stated.verdict and strike_holds


def _standing_holds(told: PreviousRecord, record: Record, *, closed: bool) -> bool:
    said, now = told.standing, standing_of(record)[0]
    if said in _ENDED:
        return record.left if said is Standing.LEFT else closed
    if said in _STOP:
        return now in _STOP
    if said in _RETRAINING_FIRST:  # Its verdicts hold, so only a retraining or an end can lift it.
        return now in _RETRAINING_FIRST or record.status is Status.ACTIVE
    if said in _CARRY_ON:
        return now in _CARRY_ON | _ENDED
    return now is said or (said is Standing.PILOTING and now in _ENDED)
