"""What changed since the last review, with the cause of each verdict that no longer holds."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pandas as pd

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision, in_force, subjects
from qc.domain.mail import LetterBasis
from qc.domain.records import Facts, Review
from qc.domain.release import __version__
from qc.domain.settings import Settings
from qc.domain.verdicts import Flagged, Status, Verdict
from qc.meeting.case import Case
from qc.meeting.previous_review import PreviousBlock
from qc.protocol.blocks import Block

_NO_PART_IN_VERDICTS = {
    "drop_flagged",
    "block_size",  # A new size applies only to blocks that are still to close.
    "min_pilots",
    "pilot_window",
    "pilot_threshold",
    "min_interviewers",
    "max_interviewers",
    "max_interviews",
}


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
    """Nothing else explains it, and the program has been upgraded since."""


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
class Events:
    """What has happened since a review or a letter that can turn a verdict."""

    decided: list[Decision]
    undone: list[Decision]
    corrected: set[str]
    """Interviews in which a stored value was replaced."""
    rules_changed: bool
    release_changed: bool


def revisions_for(case: Case, events: Events) -> Iterator[Revision]:
    pairs = [(case.previous.of(block), block) for block in case.record.blocks]
    for previous, block in pairs:
        if previous and _is_revised(previous, block):
            causes = _causes(case, previous, block, events)
            yield Revision(
                case.who, block.number, previous.verdict, block.verdict, block.strike, causes
            )
    still_there = [previous for previous, _ in pairs]
    for previous in case.previous.blocks:
        if previous not in still_there and previous.verdict is not Verdict.OPEN:
            yield Revision(
                case.who, previous.number, previous.verdict, None, False, [Cause.MEMBER_LEFT]
            )


def _is_revised(previous: PreviousBlock, block: Block) -> bool:
    if previous.verdict is Verdict.OPEN:
        return False
    if previous.verdict is Verdict.FAILING:
        return block.verdict not in (Verdict.FAILING, Verdict.FAIL)
    return block.verdict is not previous.verdict or previous.strike != block.strike


def _causes(case: Case, previous: PreviousBlock, block: Block, events: Events) -> list[Cause]:
    now = {member.interview: member.flagged for member in block.members}
    stayed = now.keys() & previous.members.keys()
    turned = {
        interview for interview in stayed if now[interview] is not previous.members[interview]
    }
    waived = turned & subjects(events.decided, kinds.WAIVE_FLAG)
    unwaived = turned & subjects(events.undone, kinds.WAIVE_FLAG)
    by_data = turned - waived - unwaived
    if events.rules_changed:
        by_data &= events.corrected
    was_closed = block.reported_as is not None and previous.verdict is not Verdict.FAILING
    only_strike = block.verdict is previous.verdict
    retrainings = subjects([*events.decided, *events.undone], kinds.RETRAINED)
    retrained = case.who in map(case.assessment.roster.resolve, retrainings)
    found = {
        Cause.WAIVER: bool(waived),
        Cause.WAIVER_UNDONE: bool(unwaived),
        Cause.DATA: bool(by_data),
        Cause.MEMBER_LEFT: len(stayed) < previous.interviews,
        Cause.MEMBER_BACK: was_closed and len(stayed) < len(now),
        Cause.SETTINGS: events.rules_changed,
        Cause.RETRAINING: retrained and only_strike,
        Cause.RESUMED: previous.verdict is Verdict.FAIL and block.verdict is Verdict.FAILING,
    }
    # An earlier block decides whether this one is judged and is a strike, but never how it does.
    by_another = only_strike or Verdict.NOT_JUDGED in (previous.verdict, block.verdict)
    otherwise = Cause.RELEASE if events.release_changed and not by_another else Cause.OTHER_BLOCK
    return [cause for cause, holds in found.items() if holds] or [otherwise]


@dataclass(frozen=True)
class Tally:
    """A count of complete field interviews."""

    interviews: int
    flagged: int
    unknown: int

    @classmethod
    def of_blocks(cls, blocks: Iterable[Block]) -> "Tally":
        counts = [(block.interviews, block.flagged, block.unknown) for block in blocks]
        return cls(*map(sum, zip((0, 0, 0), *counts, strict=True)))

    @classmethod
    def of(cls, flagged: pd.Series) -> "Tally":
        counts = flagged.value_counts()
        return cls(
            len(flagged), int(counts.get(Flagged.YES, 0)), int(counts.get(Flagged.UNKNOWN, 0))
        )

    @property
    def share(self) -> float:
        return self.flagged / self.interviews if self.interviews else float("nan")


@dataclass(frozen=True)
class SettingChange:
    key: str
    was: Any
    now: Any

    @property
    def judges_blocks_again(self) -> bool:
        section, _, key = self.key.partition(".")
        return section == "protocol" and key not in _NO_PART_IN_VERDICTS


@dataclass(frozen=True)
class RetrainingEffect:
    interviewer: str
    on: dt.date
    before: Tally
    since: Tally


@dataclass(frozen=True, eq=False)
class Changes:
    new_verdicts: dict[Verdict, list[str]]
    """For each verdict, the interviewer of every block that newly has it."""
    revisions: list[Revision]
    new_statuses: dict[Status, list[str]]
    paused: list[str]
    """Interviewers whose status has become `retrain`, but whom no retraining could save."""
    newcomers: list[str]
    late_uploads: list[str]
    """The interviewer of each late upload that joined an open block."""
    late_blocks: list[str]
    """The interviewer of each late upload from before a retraining, which is in a block apart."""
    corrections: list[str]
    """The interview of each stored value that was replaced."""
    settings: list[SettingChange]

    @property
    def rules_changed(self) -> bool:
        return any(change.judges_blocks_again for change in self.settings)


def since_last_review(
    cases: list[Case], new: pd.DataFrame, facts: Facts, settings: Settings
) -> Changes:
    previous = facts.reviews[-1]
    changed = changed_settings(previous.settings, settings.flat())
    events = events_since_last_review(facts, settings)
    new_verdicts, new_statuses = defaultdict(list), defaultdict(list)
    paused = []
    for case in cases:
        for block in case.record.blocks:
            if _is_first_verdict(case.previous_verdict(block), block.verdict):
                new_verdicts[block.verdict].append(case.who)
        if case.record.status is (case.previous.status or Status.ACTIVE):
            continue
        if case.record.status is Status.RETRAIN and case.record.beyond_retraining:
            paused.append(case.who)
        else:
            new_statuses[case.record.status].append(case.who)
    late = new[new["in_block"] & (new["started"].dt.normalize() <= pd.Timestamp(previous.date))]
    apart = late.index.isin(
        [m.interview for case in cases for b in case.record.blocks if b.late for m in b.members]
    )
    return Changes(
        new_verdicts=dict(new_verdicts),
        revisions=[revision for case in cases for revision in revisions_for(case, events)],
        new_statuses=dict(new_statuses),
        paused=paused,
        newcomers=[case.who for case in cases if case.previous.status is None],
        late_uploads=list(late.loc[~apart, "interviewer"]),
        late_blocks=list(late.loc[apart, "interviewer"]),
        corrections=_corrected_since(previous, facts),
        settings=changed,
    )


def _is_first_verdict(was: Verdict, now: Verdict) -> bool:
    if was is Verdict.FAILING:
        return now is Verdict.FAIL
    return was is Verdict.OPEN and now is not Verdict.OPEN


def events_since_last_review(facts: Facts, settings: Settings) -> Events:
    recent = [entry for entry in facts.log if entry.first_review is None]
    return _events(recent, facts.reviews[-1], facts, settings)


def events_since_letter(written: Review | LetterBasis, facts: Facts, settings: Settings) -> Events:
    """A letter that was written with the pack has its review for a basis."""
    recent = [entry for entry in facts.log if entry.number > written.last_decision]
    return _events(recent, written, facts, settings)


def _events(
    recent: list[Decision], then: Review | LetterBasis, facts: Facts, settings: Settings
) -> Events:
    undone = subjects(recent, kinds.UNDO) - {str(entry.number) for entry in recent}
    changed = changed_settings(then.settings, settings.flat())
    return Events(
        decided=in_force(recent),
        undone=[entry for entry in facts.log if str(entry.number) in undone],
        corrected=set(_corrected_since(then, facts)),
        rules_changed=any(change.judges_blocks_again for change in changed),
        release_changed=isinstance(then, Review) and then.version != __version__,
    )


def _corrected_since(then: Review | LetterBasis, facts: Facts) -> list[str]:
    return list(
        facts.corrections.loc[facts.corrections["import_id"] > then.last_import, "interview"]
    )


def changed_settings(before: dict[str, Any], now: dict[str, Any]) -> list[SettingChange]:
    before = Settings().flat() | before  # As in study.toml, a key that is absent has its default.
    return [SettingChange(key, before[key], now[key]) for key in now if now[key] != before[key]]


def retraining_effects(cases: list[Case]) -> Iterator[RetrainingEffect]:
    """Each retrained interviewer's flags before and since their latest retraining."""
    for case in cases:
        blocks = case.record.blocks
        retrainings = [(block.number, block.retrained) for block in blocks if block.retrained]
        if retrainings:
            last, on = retrainings[-1]
            before = Tally.of_blocks(b for b in blocks if b.number <= last or b.late)
            since = Tally.of_blocks(b for b in blocks if b.number > last and not b.late)
            yield RetrainingEffect(case.who, on, before, since)
