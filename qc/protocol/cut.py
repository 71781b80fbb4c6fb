"""Cuts one interviewer's interviews into blocks, around those that reviews have reported."""

import datetime as dt
import heapq
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qc.domain.records import ReportedBlock, ReportedRetraining
from qc.domain.settings import Protocol
from qc.protocol.blocks import Block, BlockHistory, BlockMember, verdict_on


@dataclass
class Retraining:
    decision: int
    on: dt.date
    reported: ReportedRetraining | None = None
    """The first review that reports a retraining fixes whether it was due."""
    after: Block | None = None
    """The block that it follows, if it was due."""


@dataclass(frozen=True)
class Cut:
    blocks: list[Block]
    """In the order of their numbers, without those that have lost all their interviews."""
    strikes_if_retrained: int


def cut_blocks(
    who: str,
    members: Sequence[BlockMember],
    reported: Sequence[ReportedBlock],
    retrainings: Sequence[Retraining],
    protocol: Protocol,
    *,
    ended: bool,
) -> Cut:
    """`members` are in block order. It also sets `after` on each retraining that was due."""
    # An interview can be in two reported blocks, if it was reassigned between logins that the
    # roster has joined since. The later block gets it.
    placed = {interview: block for block in reported for interview in block.members}
    standing = [
        _as_it_stands(block, [m for m in members if placed.get(m.interview) is block])
        for block in reported
    ]
    unplaced = [member for member in members if member.interview not in placed]
    uploaded_late = [member for member in unplaced if _came_too_late(member, retrainings)]
    waiting = [member for member in unplaced if member not in uploaded_late]

    on_time = [block for block in standing if not block.late]
    reviewed = any(member.joined for member in members)
    history = _history_of(on_time, waiting, retrainings, protocol, reviewed=reviewed)
    history.finish(ended=ended)

    # A late block leaves the sample if it fails, but is never a strike and calls for no retraining.
    late = [block for block in standing if block.late] + _late_blocks(uploaded_late, protocol)
    for block in late:
        block.verdict = verdict_on(block, protocol)

    _number(who, history.blocks, late, members)
    blocks = [block for block in [*history.blocks, *late] if block.members]
    return Cut(sorted(blocks, key=lambda block: block.number), history.strikes_if_retrained)


def _as_it_stands(block: ReportedBlock, present: list[BlockMember]) -> Block:
    """A reported block with those of its interviews that still count. It is never refilled."""
    return Block(present, block.full_size, block.closed_at, block.late, reported_as=block.key)


def _came_too_late(member: BlockMember, retrainings: Sequence[Retraining]) -> bool:
    """Whether it was held before a due retraining, and uploaded after the review that reported that
    retraining."""
    for retraining in retrainings:
        if retraining.reported and retraining.reported.after:
            held_before = member.day is not None and member.day < retraining.on
            uploaded_after = member.joined is None or member.joined > retraining.reported.review
            if held_before and uploaded_after:
                return True
    return False


def _history_of(
    standing: list[Block],
    waiting: list[BlockMember],
    retrainings: Sequence[Retraining],
    protocol: Protocol,
    *,
    reviewed: bool,
) -> BlockHistory:
    """Judges the reported blocks and then cuts new ones, with each retraining in its place among
    them."""
    history, size = BlockHistory(protocol), protocol.block_size
    in_turn = sorted(retrainings, key=lambda r: (_blocks_before(r, standing), not r.reported, r.on))
    for retraining in in_turn:
        for block in standing[len(history.blocks) : _blocks_before(retraining, standing)]:
            history.add(block)
        if retraining.reported:
            is_due = retraining.reported.after is not None
        elif len(history.blocks) < len(standing):
            is_due = bool(history.failures)
        else:
            before = [m for m in waiting if _held_before(m, retraining, reviewed=reviewed)]
            is_due = history.would_be_due_after(_cut(before, size))
            if is_due:  # It closes the open block, however short. A refresher changes none.
                for block in _cut(before, size, close_last=True):
                    history.add(block)
                waiting = [member for member in waiting if member not in before]
        if is_due:
            retraining.after = history.blocks[-1] if history.blocks else None
            history.retrain(retraining.on)
    for block in [*standing[len(history.blocks) :], *_cut(waiting, size)]:
        history.add(block)
    return history


def _blocks_before(retraining: Retraining, standing: list[Block]) -> int:
    """How many of the reported blocks count as held before a retraining."""
    if retraining.reported:
        keys = [block.reported_as for block in standing]
        return keys.index(retraining.reported.after) + 1 if retraining.reported.after in keys else 0
    for place, block in enumerate(standing):
        since = [member.day is not None and member.day >= retraining.on for member in block.members]
        if any(since):
            # A block with the retraining's date inside it stays whole, and counts as before.
            return place if since[0] else place + 1
    return len(standing)


def _held_before(member: BlockMember, retraining: Retraining, *, reviewed: bool) -> bool:
    if member.day is not None:
        return member.day < retraining.on
    # An undated interview has only the reviews to place it: one that is new since the review
    # that asked for the retraining is taken to follow it.
    return member.joined is not None or not reviewed


def _cut(members: list[BlockMember], size: int, *, close_last: bool = False) -> list[Block]:
    parts = [members[start : start + size] for start in range(0, len(members), size)]
    return [
        Block(part, size, closed_at=len(part) if close_last or len(part) == size else None)
        for part in parts
    ]


def _late_blocks(members: list[BlockMember], protocol: Protocol) -> list[Block]:
    """Late uploads form closed blocks of their own, apart for each review at which they were
    new."""
    blocks = []
    for _, together in itertools.groupby(members, key=lambda member: member.joined):
        blocks += _cut(list(together), protocol.block_size, close_last=True)
    for block in blocks:
        block.late = True
    return blocks


def _number(
    who: str, history: list[Block], late: list[Block], members: Sequence[BlockMember]
) -> None:
    """Reported blocks keep their numbers, and new ones follow in the order of their interviews."""
    taken: set[int] = set()

    def free_after(last: int) -> Iterator[int]:
        return (number for number in itertools.count(last + 1) if number not in taken)

    # Where the roster has since joined two logins, a number may have been given twice.
    reported = [(block.reported_as, block) for block in [*history, *late] if block.reported_as]
    for key, block in sorted(reported, key=lambda pair: (pair[0].interviewer != who, pair[0])):
        block.number = next(free_after(key.number - 1))
        taken.add(block.number)

    place = {member.interview: n for n, member in enumerate(members)}
    new = ([block for block in blocks if not block.reported_as] for blocks in (history, late))
    in_order = heapq.merge(*new, key=lambda block: place[block.members[0].interview])
    numbers = free_after(max((block.number for block in history), default=0))
    for block, number in zip(in_order, numbers, strict=False):
        block.number = number
