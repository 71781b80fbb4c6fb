"""What each job has to report beyond its consequences. `wording/outcomes.py` puts it into words."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path

from qc.domain.decision_kinds import Kind
from qc.domain.records import ImportSummary, LaterImport, Lost
from qc.domain.verdicts import Verdict
from qc.meeting.changes import SettingChange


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
    said: list[str]
    """What is accepted, skipped and noted."""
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
