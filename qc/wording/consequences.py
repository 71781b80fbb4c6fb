"""What a change does to the sample, the blocks, the interviewers and their letters."""

from collections.abc import Iterator
from dataclasses import replace

from qc.domain.messages import Message
from qc.domain.remedies import WRITE_THE_LETTERS
from qc.domain.verdicts import Gate, Status, Verdict
from qc.meeting.consequences import (
    BlockChange,
    BlockState,
    Consequences,
    InterviewerState,
    StatusChange,
)
from qc.wording.changes import STATUSES, VERDICTS
from qc.wording.formats import counted
from qc.wording.mail import outdated_by_a_change


def word_consequences(found: Consequences) -> list[str]:
    if found.sample is None:
        return ["What this does to the blocks and the sample cannot be worked out."]
    sample = [
        f"{counted(len(ids), f'{noun} {verb}s', f'{noun}s {verb}')} the sample."
        for noun, change in (("interview", found.sample), ("survey respondent", found.survey))
        if change
        for verb, ids in (("leave", change.leaving), ("join", change.joining))
        if ids
    ]
    lines = [
        *(sample or ["The sample does not change."]),
        *(line for change in found.blocks for line in _block(change)),
        *(line for change in found.statuses for line in _status(change)),
    ]
    if found.closes_fieldwork:
        lines.append("Fieldwork is closed: the next review is the final report.")
    if found.reopens_fieldwork:
        lines.append("Fieldwork is open again.")
    return [*lines, *map(outdated_by_a_change, found.outdated_letters)]


def import_consequences(found: Consequences) -> list[str]:
    """Without a line for each block that new interviews merely begin, fill or pass."""
    ordinary = [block for block in found.blocks if block.is_ordinary_progress]
    lines = word_consequences(replace(found, blocks=[b for b in found.blocks if b not in ordinary]))
    if passes := sum(bool(b.now and b.now.verdict is Verdict.PASS) for b in ordinary):
        lines.insert(0, f"{counted(passes, 'more block passes', 'more blocks pass')}.")
    return lines


def how_to_rewrite(found: Consequences) -> list[str]:
    can = any(letter.can_be_rewritten for letter in found.outdated_letters)
    how = Message("After the meeting, write an outdated letter again.", WRITE_THE_LETTERS)
    return [how] if can else []


def _block(change: BlockChange) -> Iterator[str]:
    who, number, was, now = change.interviewer, change.number, change.was, change.now
    if was and now:
        if was.verdict is not now.verdict:
            yield f"{who}’s block {number} goes from {_verdict(was)} to {_verdict(now)}."
        if _count(was) != _count(now):
            yield f"{who}’s block {number} has {_count(now)} flagged instead of {_count(was)}."
    elif now:
        yield f"{who} gets a block {number}: {_verdict(now)}, with {_count(now)} flagged."
    elif was:
        yield f"{who}’s block {number} ({_verdict(was)}, with {_count(was)} flagged) is gone."


def _verdict(block: BlockState) -> str:
    return VERDICTS[block.verdict]


def _count(block: BlockState) -> str:
    return f"{block.flagged} of {block.interviews}"


def _status(change: StatusChange) -> Iterator[str]:
    who, was, now = change.interviewer, change.was, change.now
    if change.is_gone:
        yield f"No interview counts as {who}’s any more."
        return
    if now.ended and (was.status, now.status) == (Status.RETRAIN, Status.ACTIVE):
        yield f"No retraining is asked of {who} any more."
    elif was.status is not now.status:
        yield f"{who}’s status goes from {STATUSES[was.status]} to {STATUSES[now.status]}."
    if was.strikes != now.strikes:
        yield f"{who} has {counted(now.strikes, 'strike')} instead of {was.strikes}."
    if was.left != now.left:
        yield f"{who} {'leaves' if now.left else 'returns to'} the team and its agenda."
    yield from _exclusion(who, was, now)
    if was.gate and now.gate and was.gate is not now.gate:
        yield f"{who} is {'' if now.gate is Gate.CLEARED else 'not '}cleared for the field."
    if now.early_accepted and not was.early_accepted:
        yield f"{who}’s fieldwork before clearance is accepted, and leaves the agenda."


def _exclusion(who: str, was: InterviewerState, now: InterviewerState) -> Iterator[str]:
    """What changes about an exclusion, or the threat of one, that the status does not show."""
    stays_struck_out = was.struck_out and now.struck_out
    could_be_lifted = was.retraining_would_lift_exclusion
    if was.struck_out and not now.struck_out and now.excluded_by_decision:
        yield f"{who} stays excluded by a decision, until that is undone."
    # After someone's work has ended, a retraining that they had earlier can still be recorded.
    is_a_turn = stays_struck_out and was.ended == now.ended
    if is_a_turn and could_be_lifted and not now.retraining_would_lift_exclusion:
        yield f"{who}’s exclusion is now final: no retraining can lift it any more."
    if is_a_turn and not could_be_lifted and now.retraining_would_lift_exclusion:
        yield f"{who}’s exclusion is no longer final: a retraining would lift it."
    if stays_struck_out and was.excluded_by_decision != now.excluded_by_decision:
        also = "also" if now.excluded_by_decision else "no longer"
        yield f"{who} stays excluded for their strikes, and is {also} excluded by a decision."
    if now.beyond_retraining and not was.beyond_retraining and not now.struck_out:
        yield f"{who}’s open block will be the last strike, and no retraining can prevent that."
    stays_paused = was.status is now.status is Status.RETRAIN
    if stays_paused and was.beyond_retraining and not now.beyond_retraining:
        yield f"{who}’s open block need no longer be the last strike: a retraining is due."
