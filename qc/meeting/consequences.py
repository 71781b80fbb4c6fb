"""What a change to the study does, as data.

It covers blocks, statuses and the sample, and never alerts or findings, which are slow to compute.
Two previews are equal when a user who had agreed to one would have agreed to the other.
"""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from qc.assessment import Assessment
from qc.domain.mail import OutdatedLetter
from qc.domain.verdicts import Gate, Status, Verdict
from qc.protocol.compliance import Record
from qc.protocol.sample import Sample

Details = TypeVar("Details", covariant=True)


@dataclass(frozen=True)
class BlockState:
    verdict: Verdict
    flagged: int
    interviews: int


@dataclass(frozen=True)
class BlockChange:
    interviewer: str
    number: int
    was: BlockState | None
    """None for a new block."""
    now: BlockState | None
    """None for a block that is gone."""

    @property
    def is_ordinary_progress(self) -> bool:
        """Whether an open block only begins, grows or passes, as new interviews make it do."""
        was = self.was or BlockState(Verdict.OPEN, 0, 0)
        if self.now is None or was.verdict is not Verdict.OPEN:
            return False
        is_sound = self.now.verdict in (Verdict.OPEN, Verdict.PASS, Verdict.NOT_JUDGED)
        return is_sound and self.now.interviews > was.interviews and self.now.flagged >= was.flagged


@dataclass(frozen=True)
class InterviewerState:
    status: Status
    strikes: int
    left: bool
    ended: bool
    struck_out: bool
    excluded_by_decision: bool
    beyond_retraining: bool
    retraining_would_lift_exclusion: bool
    gate: Gate | None
    early_accepted: bool


@dataclass(frozen=True)
class StatusChange:
    interviewer: str
    was: InterviewerState
    now: InterviewerState
    is_gone: bool = False
    """Whether no interview counts as theirs any more, so that they have no status at all."""


@dataclass(frozen=True)
class SampleChange:
    """The interviews that leave the modelling sample, and those that join it."""

    leaving: list[str]
    joining: list[str]


@dataclass(frozen=True, kw_only=True)
class Consequences:
    blocks: list[BlockChange] = field(default_factory=list)
    statuses: list[StatusChange] = field(default_factory=list)
    sample: SampleChange | None = None
    """None where the study was not assessed, so that no consequence is known."""
    survey: SampleChange | None = None
    """Likewise for the valid respondents of the separate DCE survey."""
    closes_fieldwork: bool = False
    reopens_fieldwork: bool = False
    outdated_letters: list[OutdatedLetter] = field(default_factory=list)
    """Those that the change outdates, and any other outdated one whose draft it removes."""

    @property
    def interviewers(self) -> set[str]:
        """Those for whom it is more than the ordinary progress of their work."""
        blocks = (block for block in self.blocks if not block.is_ordinary_progress)
        return {block.interviewer for block in blocks} | {s.interviewer for s in self.statuses}


@dataclass(frozen=True, kw_only=True)
class Preview(Consequences, Generic[Details]):
    details: Details
    """What only this kind of change has to report: one of the classes in outcomes.py."""
    changes_anything: bool


def compare(before: Assessment, after: Assessment) -> Consequences:
    blocks, statuses = [], []
    for who in after.compliance.records | before.compliance.records:
        was, now = (each.compliance.records.get(who, Record(who)) for each in (before, after))
        blocks += _changed_blocks(was, now)
        if _state_of(was) != _state_of(now):
            is_gone = who not in after.compliance.records
            statuses.append(StatusChange(who, _state_of(was), _state_of(now), is_gone))
    return Consequences(
        blocks=blocks,
        statuses=statuses,
        sample=_sample_change(before.sample, after.sample),
        survey=_sample_change(before.survey.sample, after.survey.sample)
        if before.survey or after.survey
        else None,
        closes_fieldwork=after.closed and not before.closed,
        reopens_fieldwork=before.closed and not after.closed,
    )


def _sample_change(before: Sample, after: Sample) -> SampleChange:
    return SampleChange(
        leaving=list(before.valid.difference(after.valid)),
        joining=list(after.valid.difference(before.valid)),
    )


def _changed_blocks(before: Record, after: Record) -> list[BlockChange]:
    was, now = (
        {b.number: BlockState(b.verdict, b.flagged, b.interviews) for b in record.blocks}
        for record in (before, after)
    )
    return [
        BlockChange(after.interviewer, number, was.get(number), now.get(number))
        for number in sorted(was.keys() | now.keys())
        if was.get(number) != now.get(number)
    ]


def _state_of(record: Record) -> InterviewerState:
    return InterviewerState(
        status=record.status,
        strikes=record.strikes,
        left=record.left,
        ended=record.ended,
        struck_out=record.struck_out,
        excluded_by_decision=record.excluded_by_decision,
        beyond_retraining=record.beyond_retraining,
        retraining_would_lift_exclusion=record.retraining_would_lift_exclusion,
        gate=record.pilots.gate,
        early_accepted=record.pilots.early_accepted,
    )
