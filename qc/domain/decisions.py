"""The decisions that a manager has taken. The log only grows: an undo is one more entry."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import About, Kind, Option

FIELDWORK = "fieldwork"
"""The subject of a decision about the whole fieldwork."""


@dataclass(frozen=True)
class Decision:
    kind: Kind
    subject: str
    """An interview, an interviewer, a finding's code, or the number of the decision undone."""
    reason: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The options that were given, under the names that its kind declares: `on`, `rule`, `to`…"""
    interviews: int | None = None
    """How many interviews an alert rested on when it was checked."""
    number: int = 0
    who: str = ""
    recorded: dt.datetime | None = None
    last_import: int = 0
    """The latest import at the time that it was recorded."""
    first_review: int | None = None
    """The first recorded review that took it into account."""

    @property
    def interviewer_option(self) -> Option | None:
        """The option, if one was given, that makes its subject an interviewer."""
        given = (option for option in self.kind.options if option.name in self.options)
        return next((option for option in given if option.in_log_by_interviewer), None)

    @property
    def about_an_interviewer(self) -> bool:
        return self.kind.about is About.INTERVIEWER or self.interviewer_option is not None

    @property
    def about_an_interview(self) -> bool:
        return self.kind.about is About.INTERVIEW and not self.about_an_interviewer

    @property
    def indicators(self) -> list[str]:
        """Those that a check of an alert or a team split is about."""
        return str(self.options["indicator"]).split()

    @property
    def option_columns(self) -> dict[str, Any]:
        """Its options as the store and the exported log hold them: a date `on`, any other as
        `detail`."""
        columns = _columns_of(self.kind).items()
        return {name: self.options.get(option.name) if option else None for name, option in columns}

    def applies_on(self, day: dt.date) -> bool:
        """A retraining counts from its own day. Any other decision counts at once."""
        return self.kind is not kinds.RETRAINED or bool(self.options["on"] <= day)


def options_from_columns(kind: Kind, row: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `Decision.option_columns`."""
    columns = _columns_of(kind).items()
    return {option.name: row[name] for name, option in columns if option and row[name]}


def _columns_of(kind: Kind) -> dict[str, Option | None]:
    return {"on": kind.date_option, "detail": kind.text_option}


def in_force(log: Iterable[Decision]) -> list[Decision]:
    """The decisions that have not been undone, oldest first."""
    entries = list(log)
    undone = {int(entry.subject) for entry in entries if entry.kind is kinds.UNDO}
    return [e for e in entries if e.kind is not kinds.UNDO and e.number not in undone]


def of_kind(decisions: Iterable[Decision], *wanted: Kind) -> list[Decision]:
    return [decision for decision in decisions if decision.kind in wanted]


def subjects(decisions: Iterable[Decision], kind: Kind) -> set[str]:
    return {decision.subject for decision in of_kind(decisions, kind)}
