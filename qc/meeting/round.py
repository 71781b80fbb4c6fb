"""One round of review: today's assessment, set against what the last review said."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision, of_kind
from qc.domain.records import Facts, Review
from qc.domain.verdicts import Outcome, Status, Verdict
from qc.meeting.actions import Action
from qc.meeting.agenda import agenda_of, team_split
from qc.meeting.case import Case, cases_of, new_since
from qc.meeting.changes import (
    Changes,
    RetrainingEffect,
    Tally,
    retraining_effects,
    since_last_review,
)
from qc.meeting.lapsed_alerts import lapsed
from qc.meeting.letters import Feedback, News, feedback_on, news_for
from qc.protocol.blocks import Block
from qc.protocol.rules import RULES, rules_on
from qc.sampling.pace import Pace, measure_pace


@dataclass(frozen=True)
class Unresolved:
    """What is left open when fieldwork has been closed. All of it stays in the sample."""

    unfinished: list[tuple[str, Block]]
    """Open blocks that hold the threshold's share of flags, but not the limit."""
    undetermined: list[tuple[str, Block]]
    alerted: list[str]
    early: list[str]
    """Interviewers whose fieldwork before clearance is neither accepted nor relabelled."""
    findings: int
    skipped: int


def unresolved(cases: list[Case], valid: pd.Index, *, findings: int, skipped: int) -> Unresolved:
    kept = [case for case in cases if case.record.status is not Status.EXCLUDED]
    blocks = [
        (case, block)
        for case in kept
        for block in case.record.blocks
        if any(member.interview in valid for member in block.members)
    ]
    return Unresolved(
        unfinished=[(case.who, block) for case, block in blocks if block is case.on_course_to_fail],
        undetermined=[
            (c.who, block) for c, block in blocks if block.verdict is Verdict.UNDETERMINED
        ],
        alerted=[case.who for case in kept if len(case.alerts)],
        early=[c.who for c in kept if c.record.pilots.early and not c.record.pilots.early_accepted],
        findings=findings,
        skipped=skipped,
    )


@dataclass(frozen=True, eq=False)
class Round:
    assessment: Assessment
    facts: Facts
    date: dt.date
    draft: bool = False

    @property
    def number(self) -> int:
        return len(self.facts.reviews) + 1

    @property
    def final(self) -> bool:
        return self.assessment.closed

    @property
    def previous(self) -> Review | None:
        return self.facts.reviews[-1] if self.facts.reviews else None

    @property
    def next_review(self) -> dt.date | None:
        """When the review after `previous` is due. None before the first review and after the final
        one."""
        closings = of_kind(self.assessment.decisions, kinds.CLOSE)
        if not self.previous or any(closing.first_review for closing in closings):
            return None
        return self.previous.date + dt.timedelta(days=self.assessment.settings.study.review_days)

    @cached_property
    def new(self) -> pd.Index:
        """The interviews that are new since the last review, or have become complete since."""
        return new_since(self.assessment, self.number - 1, self.facts.last_verdicts)

    @cached_property
    def this_period(self) -> Tally:
        new = self.assessment.interviews.loc[self.new]
        return Tally.of(new.loc[new["in_block"], "flagged"])

    @cached_property
    def last_period(self) -> Tally | None:
        """The period before this one, with the flags that the last review gave."""
        if self.facts.last_verdicts is None:
            return None
        said = self.facts.last_verdicts.interviews.dropna(subset="block")
        first = said["interview"].map(self.facts.fieldwork.interviews["first_review"])
        return Tally.of(said.loc[first == self.number - 1, "flagged"])

    @cached_property
    def overall(self) -> Tally:
        return Tally.of(self._field["flagged"])

    @cached_property
    def flags_by_rule(self) -> pd.DataFrame:
        outcomes = self._field[list(RULES)]
        new = outcomes[outcomes.index.isin(self.new)]
        counts = {
            "new": new == Outcome.FLAG,
            "all": outcomes == Outcome.FLAG,
            "unknown": outcomes == Outcome.UNKNOWN,
        }
        table = pd.DataFrame({name: found.sum() for name, found in counts.items()})
        shares = {f"{name}_share": counts[name].mean() for name in ("new", "all")}
        return table.assign(**shares).loc[rules_on(self.assessment.settings.protocol)]

    @cached_property
    def flags_by_interviewer(self) -> dict[Any, dict[Any, int]]:
        """Each interviewer's flags by rule, over their field interviews."""
        flagged = self._field[list(RULES)] == Outcome.FLAG
        counts = flagged.groupby(self._field["interviewer"]).sum()
        return counts.reindex(list(self.assessment.compliance.records), fill_value=0).to_dict(
            "index"
        )

    @cached_property
    def cases(self) -> list[Case]:
        return cases_of(self.assessment, self.new, self.number - 1, self.facts.last_verdicts)

    @cached_property
    def agenda(self) -> list[Action]:
        return [*agenda_of(self.cases, self.date), *self.team_split_item]

    @cached_property
    def team_split_item(self) -> list[Action]:
        """Empty if the team is not split."""
        return list(team_split(self.cases, self.facts.last_verdicts))

    @cached_property
    def news(self) -> list[News]:
        return list(news_for(self.cases, self.facts, self.assessment.settings))

    @cached_property
    def letters(self) -> list[Feedback]:
        return [feedback_on(news) for news in self.news if news.is_worth_a_letter]

    @cached_property
    def changes(self) -> Changes | None:
        """None at the first review."""
        if not self.previous:
            return None
        new = self.assessment.interviews.loc[self.new]
        return since_last_review(self.cases, new, self.facts, self.assessment.settings)

    @cached_property
    def lapsed_alerts(self) -> dict[str, list[str]]:
        said = self.facts.last_verdicts
        return lapsed(said.alerts, self.assessment) if said else {}

    @property
    def retraining_effects(self) -> list[RetrainingEffect]:
        return list(retraining_effects(self.cases))

    @property
    def recent_decisions(self) -> list[Decision]:
        return [entry for entry in self.facts.log if entry.first_review is None]

    @property
    def accepted(self) -> pd.DataFrame:
        """The questions of the imports since the last review that were answered “it is right”."""
        questions, since = self.facts.questions, self.previous.last_import if self.previous else 0
        return questions[questions["accepted"] & (questions["import_id"] > since)]

    @cached_property
    def to_check(self) -> pd.DataFrame:
        return self.assessment.findings[~self.assessment.findings["checked"]]

    @cached_property
    def pace(self) -> Pace:
        interviews = self.assessment.interviews
        field = interviews[~interviews["pilot"] & ~interviews["void"]]
        field = field[["started"]].assign(valid=field["excluded"].isna())
        return measure_pace(field, self.date, self.assessment.settings.study)

    @cached_property
    def unresolved(self) -> Unresolved | None:
        """None until fieldwork is closed."""
        if not self.final:
            return None
        return unresolved(
            self.cases,
            self.assessment.sample.valid,
            findings=len(self.to_check),
            skipped=len(self.facts.skipped),
        )

    @property
    def _field(self) -> pd.DataFrame:
        return self.assessment.interviews[self.assessment.interviews["in_block"]]
