"""What a job did or would do, in the same sentences for the terminal and the browser."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path

from qc.domain.verdicts import Gate
from qc.meeting.consequences import Consequences, RecordChange
from qc.protocol.blocks import Block
from qc.wording.formats import counted, day

_OF_A_REVIEW = {
    "recorded": "is recorded",
    "draft": "is a draft; nothing was recorded",
    "unchanged": "was issued already, and nothing has changed",
}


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


def review_outcome(number: int, date: dt.date, outcome: str) -> str:
    return f"Review {number} of {day(date)} {_OF_A_REVIEW[outcome]}."


def import_outcome(new: int, others: dict[str, int], *, stored: bool) -> str:
    """`others` counts the interviews that are not new, by what became of them."""
    news = ", ".join(
        [counted(new, "new interview"), *(f"{n:,} {what}" for what, n in others.items() if n)]
    )
    return f"Imported: {news}." if stored else f"Nothing was stored. An import would give: {news}."


def erasure_outcome(interview: str, files: Sequence[Path]) -> list[str]:
    lines = [f"Erased {interview}. Later imports will leave it out."]
    if files:
        lines += [
            "These files still mention it; remove or replace them:",
            *(f"  {f}" for f in files),
        ]
    unsearched = "Your own export files, what `qc export` wrote, and mail that has gone"
    return [*lines, f"{unsearched} were not searched."]
