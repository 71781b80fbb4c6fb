"""What a decision changes, in sentences."""

from collections.abc import Iterator

from qc.meeting.consequences import Consequences, RecordChange
from qc.wording.formats import counted


def word_consequences(found: Consequences) -> list[str]:
    moves = {"leave": found.leaving, "join": found.joining}
    sample = [
        f"{counted(len(ids), f'interview {verb}s', f'interviews {verb}')} the sample."
        for verb, ids in moves.items()
        if ids
    ]
    return [
        *(sample or ["The sample does not change."]),
        *(line for change in found.records for line in _blocks(change)),
        *(line for change in found.records for line in _standing(change)),
    ]


def _blocks(change: RecordChange) -> Iterator[str]:
    who = change.now.interviewer
    for was, now in change.blocks:
        if was and now and was.verdict is not now.verdict:
            yield f"{who}’s block {now.number} goes from {was.verdict} to {now.verdict}."


def _standing(change: RecordChange) -> Iterator[str]:
    was, now, who = change.was, change.now, change.now.interviewer
    if was.status is not now.status:
        yield f"{who}’s status goes from {was.status} to {now.status}."
    if was.strikes != now.strikes:
        yield f"{who} has {counted(now.strikes, 'strike')} instead of {was.strikes}."
    if was.left != now.left:
        yield f"{who} {'leaves' if now.left else 'returns to'} the team and its agenda."
