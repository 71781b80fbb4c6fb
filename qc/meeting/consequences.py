"""What a change to the study does, as data.

It covers blocks, statuses and the sample, and never alerts or findings, which are slow to compute.
Two previews are equal when a user who had agreed to one would have agreed to the other.
"""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from qc.assessment import Assessment
from qc.domain.decision_kinds import Kind
from qc.domain.mail import OutdatedLetter
from qc.domain.records import ImportSummary, LaterImport, Lost
from qc.domain.verdicts import Gate, Status, Verdict
from qc.meeting.changes import SettingChange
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
    """What only this kind of change has to report: one of the classes below."""
    changes_anything: bool


@dataclass(frozen=True)
class Decided:
    kind: Kind
    numbers: list[int] = field(compare=False)
    """In the log. They are not shown beforehand, so another decision may come in between."""
    was_not_due: bool = False
    """Whether it is a retraining that no failed block called for."""


@dataclass(frozen=True)
class Imported:
    new: int
    others: dict[str, int]
    """The interviews that are not new, counted by what became of them."""
    warnings: list[str]
    """With the first problems of the interviews that were skipped."""
    summary: ImportSummary = field(compare=False)


@dataclass(frozen=True)
class Unimported:
    number: int
    removed: list[str]
    restored: list[str]
    """The interviews that go back to what an earlier import had stored."""
    undone: list[int]
    """The numbers of the decisions about the removed interviews."""
    held_by_later: list[LaterImport]
    moved_back: list[str]
    """The survey respondents who become incomplete interviews again."""


@dataclass(frozen=True)
class DeletedResult:
    """A fit or an export that the study kept, and that holds an erased interview."""

    kind: str
    made: dt.datetime


@dataclass(frozen=True)
class Erased:
    interview: str
    already: bool = False
    keeps_its_place: bool = False
    """Whether it goes on counting in its block, or among the pilots."""
    named_in: list[int] = field(default_factory=list)
    """The decisions about something else whose text names it, and is erased with it."""
    namesake: str | None = None
    """A survey respondent who has the interview's id, or the other way round. They are kept."""
    results: list[DeletedResult] = field(default_factory=list)


@dataclass(frozen=True)
class EntryChange:
    """One cell of the roster."""

    interviewer: str
    column: str
    was: str
    now: str


@dataclass(frozen=True)
class FileSaved:
    name: str
    settings: list[SettingChange]
    warnings: list[str]
    """Those that the new file gives, and the old one did not."""
    entries: list[EntryChange] = field(default_factory=list)
    with_an_old_letter: list[str] = field(default_factory=list)
    """Those whose latest letter has a name or a language that the roster no longer gives."""
    with_an_old_draft: list[str] = field(default_factory=list)
    """Those whose draft is withdrawn, since their address has changed."""
    removed: bool = False


@dataclass(frozen=True)
class SettingsMended:
    """What is taken out of a broken settings file."""

    lines: dict[int, str]
    """By number, each with the key that it seems to be for."""
    keys: list[str]


@dataclass(frozen=True)
class Restored:
    backup: Path
    erased_again: list[str]
    erasures_unknown: bool
    """Whether the replaced database is missing, or too damaged to say who has withdrawn."""
    lost: list[Lost]
    """What was recorded after the backup was made."""
    replaced: Path | None = field(compare=False)
    """Where the replaced database is kept, under a name that holds the time."""


@dataclass(frozen=True)
class Recovered:
    erased_again: list[str]
    lost: list[Lost]
    """What is given up."""
    never_held: list[str]
    """Those of the erased that this database has no place in a block for."""
    files: list[Path]
    """Those that still mention any of the erased."""


@dataclass(frozen=True)
class ReviewPreview:
    """What issuing a review would put on record. A review is no change, but is confirmed as one."""

    number: int
    date: dt.date
    is_issued_already: bool
    days_ahead: int
    """Above 0 for a date in the future."""
    interviews: int
    new: int
    later: int
    """The interviews that are left out, since they are dated after the review."""
    closed_blocks: dict[Verdict, list[str]]
    """For each verdict, the interviewer of every block that this review is the first to report."""
    final: bool
    replaces: dt.date | None
    letters_gone_out: list[str]
    """The readers who were sent, or have a draft of, a letter of the review that it replaces."""
    unsent_corrections: list[str]
    """The readers whose rewritten letter of the review before has not gone out."""


def compare(before: Assessment, after: Assessment) -> Consequences:
    blocks, statuses = [], []
    for who in after.compliance.records | before.compliance.records:
        was, now = (each.compliance.records.get(who, Record(who)) for each in (before, after))
        blocks += _changed_blocks(was, now)
        if _state_of(was) != _state_of(now):
            statuses.append(StatusChange(who, _state_of(was), _state_of(now)))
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
