"""What a manager can decide. The log only grows: an undo is one more entry."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    RETRAINED = "retrained"
    EXCLUDE_INTERVIEW = "exclude-interview"
    EXCLUDE_INTERVIEWER = "exclude-interviewer"
    KEEP_INTERVIEW = "keep-interview"
    WAIVE_FLAG = "waive-flag"
    RELABEL_PILOT = "relabel-pilot"
    VOID_INTERVIEW = "void-interview"
    LEFT = "left"
    CHECK_ALERT = "check-alert"
    CHECK_FINDING = "check-finding"
    REASSIGN = "reassign"
    ACCEPT_EARLY = "accept-early"
    CLOSE = "close"
    NOTE = "note"
    UNDO = "undo"


ABOUT_AN_INTERVIEW = (
    Kind.EXCLUDE_INTERVIEW,
    Kind.KEEP_INTERVIEW,
    Kind.WAIVE_FLAG,
    Kind.RELABEL_PILOT,
    Kind.VOID_INTERVIEW,
    Kind.REASSIGN,
)
ABOUT_AN_INTERVIEWER = (
    Kind.RETRAINED,
    Kind.EXCLUDE_INTERVIEWER,
    Kind.LEFT,
    Kind.CHECK_ALERT,
    Kind.ACCEPT_EARLY,
    Kind.NOTE,
)
FIELDWORK = "fieldwork"
"""The subject of closing."""


@dataclass(frozen=True)
class Decision:
    kind: Kind
    subject: str
    """An interview, an interviewer, a finding's code, or the number of the decision undone."""
    reason: str = ""
    on: dt.date | None = None
    """The day of a retraining, or the day before which an interviewer's interviews were pilots."""
    detail: str | None = None
    """The rule waived, the indicator checked, or the interviewer reassigned to."""
    interviews: int | None = None
    """How many interviews an alert rested on when it was checked."""
    number: int = 0
    who: str = ""
    recorded: dt.datetime | None = None
    last_import: int | None = None
    """How far the imports had got when it was recorded."""
    first_review: int | None = None
    """The first recorded review that took it into account."""

    @property
    def about_an_interviewer(self) -> bool:
        by_date = self.kind is Kind.RELABEL_PILOT and self.on is not None
        return self.kind in ABOUT_AN_INTERVIEWER or by_date

    @property
    def about_an_interview(self) -> bool:
        return self.kind in ABOUT_AN_INTERVIEW and not self.about_an_interviewer

    def applies_on(self, day: dt.date) -> bool:
        """A retraining counts from its own day; any other decision, at once."""
        return self.kind is not Kind.RETRAINED or self.on is None or self.on <= day


def in_force(log: Iterable[Decision]) -> list[Decision]:
    """The decisions that have not been undone, oldest first."""
    entries = list(log)
    undone = {int(entry.subject) for entry in entries if entry.kind is Kind.UNDO}
    return [e for e in entries if e.kind is not Kind.UNDO and e.number not in undone]


def of_kind(decisions: Iterable[Decision], *kinds: Kind) -> list[Decision]:
    return [decision for decision in decisions if decision.kind in kinds]


def subjects(decisions: Iterable[Decision], kind: Kind) -> set[str]:
    return {decision.subject for decision in of_kind(decisions, kind)}
