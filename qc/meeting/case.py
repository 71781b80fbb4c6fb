"""One interviewer at one review: their record now, and what the last review told them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from qc.analysis.alerts import own_and_team
from qc.assessment import Assessment
from qc.domain.decision_kinds import Kind
from qc.domain.decisions import Decision, of_kind
from qc.domain.records import ReviewVerdicts
from qc.domain.verdicts import Outcome, Verdict
from qc.meeting.actions import Alert
from qc.meeting.previous_review import PreviousRecord, previous_records
from qc.protocol.blocks import Block, would_fail_if_closed
from qc.protocol.compliance import Record
from qc.protocol.rules import RULES


@dataclass(frozen=True, eq=False)
class Case:
    record: Record
    previous: PreviousRecord
    interviews: pd.DataFrame
    new: pd.DataFrame
    """The interviews, voided ones aside, that no review has seen under this interviewer."""
    assessment: Assessment
    last_review: int
    """The number of the review that `previous` and `new` go by; 0 if there is none."""

    @property
    def who(self) -> str:
        return self.record.interviewer

    @cached_property
    def alerts(self) -> pd.DataFrame:
        """The alerts that no decision has marked as checked."""
        alerts = self.assessment.open_alerts
        return alerts[alerts["interviewer"] == self.who]

    @cached_property
    def splits(self) -> pd.DataFrame:
        """Likewise, the differences that cannot be put down to them alone."""
        splits = self.assessment.open_splits
        return splits[splits["interviewer"] == self.who]

    @property
    def all_alerts(self) -> list[Alert]:
        """Every alert, also those that have been checked."""
        table = self.assessment.variation
        return alerts_in(table[(table["interviewer"] == self.who) & (table["alert"] == "yes")])

    @cached_property
    def new_failures(self) -> list[Block]:
        """Failed blocks that the last review did not report as failed, and for which no retraining
        is due."""
        return [
            block
            for block in self.record.blocks
            if block.verdict is Verdict.FAIL
            and not block.due
            and self.previous_verdict(block) is not Verdict.FAIL
        ]

    @property
    def on_course_to_fail(self) -> Block | None:
        """The open block, if it has not reached the limit but would fail if it closed now."""
        protocol = self.assessment.settings.protocol
        return next((b for b in self.record.blocks if would_fail_if_closed(b, protocol)), None)

    @property
    def flags_by_block(self) -> pd.DataFrame:
        """A row for each rule, and a column for each block."""
        flagged = self.interviews[list(RULES)] == Outcome.FLAG
        counts = flagged.groupby(self.interviews["block"]).sum()
        return counts.reindex([block.number for block in self.record.blocks], fill_value=0).T

    @property
    def course(self) -> pd.DataFrame:
        """Their complete interviews in the order held, each with its effort and its outcomes."""
        judged = self.interviews[self.interviews["complete"] & ~self.interviews["void"]]
        course = self.assessment.effort.loc[judged.index].join(judged)
        return course.sort_values("started", kind="stable")

    @property
    def value_shares(self) -> pd.DataFrame | None:
        """As `Assessment.value_shares`. Someone who has no field interview yet is shown by their
        pilots. None if they or the team have no values."""
        assessment = self.assessment
        shares = assessment.value_shares(self.who)
        if not self.record.interviews:
            tasks = assessment.fieldwork.ctto
            values = tasks.loc[tasks["interview"].isin(self.course.index), "value"]
            shares["own"] = values.value_counts().reindex(shares.index, fill_value=0) / len(values)
        return shares if shares.notna().all(axis=None) else None

    def previous_verdict(self, block: Block) -> Verdict:
        previous = self.previous.of(block)
        return previous.verdict if previous else Verdict.OPEN

    def members(self, blocks: Iterable[Block]) -> pd.DataFrame:
        return self.interviews[self.interviews["block"].isin([block.number for block in blocks])]

    def decision(self, kind: Kind) -> Decision:
        """The one of this kind about the interviewer. There must be one."""
        return next(d for d in of_kind(self.assessment.decisions, kind) if d.subject == self.who)

    def arrived_since(self, kind: Kind) -> pd.DataFrame:
        """The new interviews that were imported after the decision of this kind about the
        interviewer."""
        decision = self.decision(kind)
        if decision.first_review and decision.first_review <= self.last_review:
            return self.new
        return self.new[self.new["first_import"] > decision.last_import]


def alerts_in(rows: pd.DataFrame) -> list[Alert]:
    return [
        Alert(
            row["indicator"],
            *own_and_team(row),
            latest=row["latest"],
            established=row["established"] == "yes",
            drift=row["drift"] if pd.notna(row["drift"]) else None,
            shift=row["shift"],
            shared=pd.notna(row["elsewhere"]),
            part=row["interviews"] if pd.notna(row["part"]) else None,
        )
        for row in rows.to_dict("records")
    ]


def new_since(assessment: Assessment, number: int, said: ReviewVerdicts | None) -> pd.Index:
    """The interviews that are new since that review, or have become complete since."""
    interviews = assessment.interviews
    seen = said.interviews["interview"] if said else ()
    reviewed = interviews["first_review"].fillna(number + 1) <= number
    return interviews.index[(interviews["complete"] & ~reviewed) | ~interviews.index.isin(seen)]


def cases_of(
    assessment: Assessment, new: pd.Index, number: int, said: ReviewVerdicts | None
) -> list[Case]:
    previous = previous_records(said, assessment.roster) if said else {}
    interviews = assessment.interviews
    if said:
        new = new.union(_moved(assessment, said))
    groups = dict(list(interviews.groupby("interviewer")))
    cases = []
    for who, record in assessment.compliance.records.items():
        own = groups.get(who, interviews[:0])
        fresh = own[own.index.isin(new) & ~own["void"]]
        before = previous.get(who, PreviousRecord())
        cases.append(Case(record, before, own, fresh, assessment, number))
    return cases


def _moved(assessment: Assessment, said: ReviewVerdicts) -> pd.Index:
    """Interviews that the last review had under someone else, or under a second login."""
    was = said.interviews.set_index("interview")["interviewer"]
    now = assessment.interviews["interviewer"].reindex(was.index)
    renamed = (was.replace(assessment.roster.aliases) == now) & ~now.isin(set(was))
    return was.index[now.notna() & (was != now) & ~renamed]
