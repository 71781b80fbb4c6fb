"""One round of review: today's assessment, set against what the last review said."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from qc.analysis.pace import Pace, measure_pace
from qc.assessment import Assessment
from qc.domain.records import Facts, Review, Verdicts
from qc.meeting import changes, notes
from qc.meeting.agenda import Action, draw_up
from qc.protocol.rules import FLAG, RULES, UNKNOWN
from qc.wording.formats import counted, listed


@dataclass(frozen=True)
class Tally:
    """Complete field interviews."""

    interviews: int
    flagged: int
    unknown: int

    @classmethod
    def of(cls, flagged: pd.Series) -> "Tally":
        return cls(len(flagged), int((flagged == "yes").sum()), int((flagged == UNKNOWN).sum()))

    @property
    def share(self) -> float:
        return self.flagged / self.interviews if self.interviews else float("nan")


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
    def previous(self) -> Review | None:
        return self.facts.reviews[-1] if self.facts.reviews else None

    @cached_property
    def new(self) -> pd.Index:
        """The interviews that no review has seen, or has seen complete."""
        interviews = self.assessment.interviews
        seen = self.facts.said.interviews["interview"] if self.facts.said else ()
        completed = interviews["complete"] & interviews["first_review"].isna()
        return interviews.index[completed | ~interviews.index.isin(seen)]

    @cached_property
    def this_period(self) -> Tally:
        new = self.assessment.interviews.loc[self.new]
        return Tally.of(new.loc[new["in_block"], "flagged"])

    @cached_property
    def last_period(self) -> Tally | None:
        """As the last review told it."""
        if self.facts.said is None:
            return None
        said = self.facts.said.interviews.dropna(subset="block")
        first = said["interview"].map(self.facts.fieldwork.interviews["first_review"])
        return Tally.of(said.loc[first == self.number - 1, "flagged"])

    @cached_property
    def overall(self) -> Tally:
        return Tally.of(self._field["flagged"])

    @cached_property
    def flags_by_rule(self) -> pd.DataFrame:
        outcomes = self._field[list(RULES)]
        new = outcomes[outcomes.index.isin(self.new)]
        counts = {"new": new == FLAG, "all": outcomes == FLAG, "unknown": outcomes == UNKNOWN}
        table = pd.DataFrame({name: found.sum() for name, found in counts.items()})
        shares = {f"{name}_share": counts[name].mean() for name in ("new", "all")}
        return table.assign(**shares).loc[self.assessment.settings.protocol.rules]

    @cached_property
    def agenda(self) -> list[Action]:
        return draw_up(self.assessment, self.date, self.new, self.facts.said)

    @cached_property
    def changes(self) -> list[str]:
        found = []
        if self.previous and self.facts.said:
            found = changes.since_last_review(
                self.assessment, self.facts, self.new, self.previous, self.facts.said
            )
        if waiting := dict.fromkeys(action.interviewer for action in self.agenda if action.since):
            found.append(f"Still open from an earlier review: {listed(waiting)}.")
        if taken := sum(entry.first_review is None for entry in self.facts.log):
            found.append(f"{counted(taken, 'decision')} recorded.")
        return found + changes.retraining_effects(self.assessment)

    @cached_property
    def gaps(self) -> list[str]:
        return list(notes.gaps(self.assessment, self.facts.rejections))

    @cached_property
    def remarks(self) -> list[str]:
        return list(notes.remarks(self.assessment))

    @cached_property
    def to_check(self) -> pd.DataFrame:
        return self.assessment.findings[~self.assessment.findings["checked"]]

    @cached_property
    def pace(self) -> Pace:
        interviews = self.assessment.interviews
        field = interviews[~interviews["pilot"] & ~interviews["void"]]
        field = field[["started"]].assign(valid=field["excluded"].isna())
        return measure_pace(field, self.date, self.assessment.settings.study)

    def verdicts(self) -> Verdicts:
        """What the store keeps of this round."""
        actions = [(a.interviewer, a.kind, a.since or self.date) for a in self.agenda]
        return Verdicts(
            self.assessment.interviews.reset_index(),
            self.assessment.compliance.blocks,
            self.assessment.compliance.interviewers.reset_index(),
            pd.DataFrame(actions, columns=["interviewer", "kind", "since"]),
        )

    @property
    def _field(self) -> pd.DataFrame:
        return self.assessment.interviews[self.assessment.interviews["in_block"]]
