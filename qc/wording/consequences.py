"""What a decision changes, in sentences."""

from collections.abc import Iterator

from qc.domain.verdicts import Gate
from qc.meeting.consequences import Consequences, RecordChange
from qc.protocol.blocks import Block
from qc.wording.formats import counted


def word_consequences(found: Consequences) -> list[str]:
    moves = {"leave": found.leaving, "join": found.joining}
    sample = [
        f"{counted(len(ids), f'interview {verb}s', f'interviews {verb}')} the sample."
        for verb, ids in moves.items()
        if ids
    ]
    lines = [
        *(sample or ["The sample does not change."]),
        *(line for change in found.records for line in _blocks(change)),
        *(line for change in found.records for line in _standing(change)),
    ]
    if found.closes:
        lines.append("Fieldwork is closed: the next review is the final report.")
    if found.reopens:
        lines.append("Fieldwork is open again.")
    return lines


def _blocks(change: RecordChange) -> Iterator[str]:
    who = change.now.interviewer
    for was, now in change.blocks:
        if was and now:
            if was.verdict is not now.verdict:
                yield f"{who}’s block {now.number} goes from {was.verdict} to {now.verdict}."
            if _count(was) != _count(now):
                counts = f"{_count(now)} flagged instead of {_count(was)}"
                yield f"{who}’s block {now.number} has {counts}."
        elif now:
            yield f"{who} gets a block {now.number}: {now.verdict}, with {_count(now)} flagged."
        elif was:
            yield f"{who}’s block {was.number} ({was.verdict}, with {_count(was)} flagged) is gone."


def _count(block: Block) -> str:
    return f"{block.flagged} of {block.interviews}"


def _standing(change: RecordChange) -> Iterator[str]:
    was, now, who = change.was, change.now, change.now.interviewer
    if was.status is not now.status:
        yield f"{who}’s status goes from {was.status} to {now.status}."
    if was.strikes != now.strikes:
        yield f"{who} has {counted(now.strikes, 'strike')} instead of {was.strikes}."
    if was.left != now.left:
        yield f"{who} {'leaves' if now.left else 'returns to'} the team and its agenda."
    if was.struck_out and not now.struck_out and now.excluded_by_decision:
        yield f"{who} stays excluded by a decision, until that is undone."
    if now.beyond_retraining and not was.beyond_retraining and not now.struck_out:
        yield f"{who}’s open block will be the last strike, and no retraining can prevent that."
    if was.pilots.gate and now.pilots.gate and was.pilots.gate is not now.pilots.gate:
        yield f"{who} is {'' if now.pilots.gate is Gate.CLEARED else 'not '}cleared for the field."
    if now.pilots.early_accepted and not was.pilots.early_accepted:
        yield f"{who}’s fieldwork before clearance is accepted, and leaves the agenda."
