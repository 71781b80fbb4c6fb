"""One interviewer at one review: their record now, and what the last review told them."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from qc.assessment import Assessment
from qc.domain.records import Verdicts
from qc.domain.verdicts import Status, Verdict
from qc.meeting.actions import ActionKind
from qc.protocol.blocks import Block
from qc.protocol.compliance import Record


@dataclass
class Told:
    status: Status | None = None
    """None for someone who is new to the team."""
    verdicts: dict[int, Verdict] = field(default_factory=dict)
    asked: dict[ActionKind, dt.date] = field(default_factory=dict)
    """Each action, with the review that first asked for it."""


@dataclass(frozen=True, eq=False)
class Case:
    record: Record
    told: Told
    interviews: pd.DataFrame
    new: pd.DataFrame
    """Those of the interviews that no review has seen."""
    assessment: Assessment

    @property
    def who(self) -> str:
        return self.record.interviewer

    @cached_property
    def alerts(self) -> pd.DataFrame:
        """Those that no decision has settled."""
        alerts = self.assessment.open_alerts
        return alerts[alerts["interviewer"] == self.who]

    @cached_property
    def untold_failures(self) -> list[Block]:
        """Blocks that failed unseen between reviews, and whose retraining a pass has lifted."""
        blocks = self.record.blocks
        answered_until = max((block.number for block in blocks if block.retrained), default=0)
        return [
            block
            for block in blocks
            if block.verdict is Verdict.FAIL
            and not block.due
            and block.number > answered_until
            and self.told.verdicts.get(block.number) is not Verdict.FAIL
        ]

    def members(self, blocks: Iterable[Block]) -> pd.DataFrame:
        return self.interviews[self.interviews["block"].isin([block.number for block in blocks])]


def open_cases(assessment: Assessment, new: pd.Index, said: Verdicts | None) -> list[Case]:
    told = _told(said) if said else {}
    interviews = assessment.interviews
    groups = dict(list(interviews.groupby("interviewer")))
    cases = []
    for who, record in assessment.compliance.records.items():
        own = groups.get(who, interviews[:0])
        cases.append(Case(record, told.get(who, Told()), own, own[own.index.isin(new)], assessment))
    return cases


def _told(said: Verdicts) -> dict[str, Told]:
    told = {
        row["interviewer"]: Told(Status(row["status"]))
        for row in said.interviewers.to_dict("records")
    }
    for row in said.blocks.to_dict("records"):
        told[row["interviewer"]].verdicts[row["block"]] = Verdict(row["verdict"])
    for row in said.actions.to_dict("records"):
        told[row["interviewer"]].asked[ActionKind(row["kind"])] = row["since"].date()
    return told
