"""Verdicts that a review gave and that no longer hold, each with its cause."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from qc.domain.decisions import Decision, Kind, subjects
from qc.domain.verdicts import Verdict
from qc.meeting.case import Case
from qc.meeting.told import ToldBlock
from qc.protocol.blocks import Block


class Cause(StrEnum):
    WAIVER = "waiver"
    WAIVER_UNDONE = "waiver_undone"
    DATA = "data"
    MEMBER_LEFT = "member_left"
    MEMBER_BACK = "member_back"
    SETTINGS = "settings"
    RETRAINING = "retraining"
    RESUMED = "resumed"
    """Leaving, or the close of fieldwork, was undone."""
    OTHER_BLOCK = "other_block"
    RELEASE = "release"
    """The last review was held by a release that read the protocol differently."""


@dataclass(frozen=True)
class Revision:
    interviewer: str
    block: int
    was: Verdict
    now: Verdict | None
    """None if the block has gone. The same as `was` if only its being a strike has changed."""
    strike: bool
    causes: list[Cause]


@dataclass(frozen=True)
class Meanwhile:
    """What has happened since the last review that can turn a verdict."""

    decided: list[Decision]
    undone: list[Decision]
    corrected: set[str]
    """Interviews in which a stored value was replaced."""
    rules_changed: bool
    release_changed: bool


def revisions_for(case: Case, meanwhile: Meanwhile) -> Iterator[Revision]:
    pairs = [(case.told.of(block), block) for block in case.record.blocks]
    for told, block in pairs:
        if told and _is_revised(told, block):
            causes = _causes(case, told, block, meanwhile)
            yield Revision(
                case.who, block.number, told.verdict, block.verdict, block.strike, causes
            )
    still_there = [told for told, _ in pairs]
    for told in case.told.blocks:
        if told not in still_there and told.verdict is not Verdict.OPEN:
            yield Revision(case.who, told.number, told.verdict, None, False, [Cause.MEMBER_LEFT])


def _is_revised(told: ToldBlock, block: Block) -> bool:
    if told.verdict is Verdict.OPEN:
        return False
    if told.verdict is Verdict.FAILING:
        return block.verdict not in (Verdict.FAILING, Verdict.FAIL)
    return block.verdict is not told.verdict or told.strike not in (None, block.strike)


def _causes(case: Case, told: ToldBlock, block: Block, meanwhile: Meanwhile) -> list[Cause]:
    now = {member.interview: member.flagged for member in block.members}
    stayed = now.keys() & told.members.keys()
    turned = {interview for interview in stayed if now[interview] is not told.members[interview]}
    waived = turned & subjects(meanwhile.decided, Kind.WAIVE_FLAG)
    unwaived = turned & subjects(meanwhile.undone, Kind.WAIVE_FLAG)
    by_data = turned - waived - unwaived
    if meanwhile.rules_changed:
        by_data &= meanwhile.corrected
    only_strike = block.verdict is told.verdict
    retrainings = subjects([*meanwhile.decided, *meanwhile.undone], Kind.RETRAINED)
    retrained = case.who in map(case.assessment.roster.resolve, retrainings)
    found = {
        Cause.WAIVER: bool(waived),
        Cause.WAIVER_UNDONE: bool(unwaived),
        Cause.DATA: bool(by_data),
        Cause.MEMBER_LEFT: len(stayed) < told.interviews,
        Cause.MEMBER_BACK: block.reported_as is not None and len(stayed) < len(now),
        Cause.SETTINGS: meanwhile.rules_changed,
        Cause.RETRAINING: retrained and only_strike,
        Cause.RESUMED: told.verdict is Verdict.FAIL and block.verdict is Verdict.FAILING,
    }
    otherwise = Cause.RELEASE if meanwhile.release_changed else Cause.OTHER_BLOCK
    return [cause for cause, holds in found.items() if holds] or [otherwise]
