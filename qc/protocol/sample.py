"""The modelling sample, and the national profiles that exclude implausible answers from it.

An interview that is excluded is counted once, under the first reason that applies.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision, of_kind
from qc.domain.fieldwork import Fieldwork, is_yes, with_a_person
from qc.domain.settings import Sampling
from qc.domain.verdicts import Flagged, Reason, Status, Verdict
from qc.protocol.compliance import Compliance

QC_REASONS = (Reason.INTERVIEWER_EXCLUDED, Reason.BLOCK_FAILED, Reason.FLAGGED)
NOT_ELIGIBLE = (Reason.PILOT, Reason.INCOMPLETE)
QC_PUT_BACK = "QC’s removals put back"


@dataclass(frozen=True)
class Profile:
    title: str
    reasons: tuple[Reason, ...]
    removes_dce: bool = False
    removes_marked: bool = False


def _positive_slope(fieldwork: Fieldwork) -> pd.Series:
    tasks = fieldwork.ctto
    terms = tasks[["value", "severity"]].assign(product=tasks["value"] * tasks["severity"], n=1)
    sums = fieldwork.by_id(terms.groupby(fieldwork.owners(tasks)).sum())
    # The numerator of the least-squares slope, in whole numbers, so that flat is exactly 0.
    return sums["n"] * sums["product"] > sums["value"] * sums["severity"]


def _all_same(fieldwork: Fieldwork) -> pd.Series:
    return fieldwork.answers["distinct"] == 1


def _not_understood(fieldwork: Fieldwork) -> pd.Series:
    return is_yes(~fieldwork.interviews["understood"])


def _mild_equals_worst(fieldwork: Fieldwork) -> pd.Series:
    mildest = fieldwork.least_severe
    is_mild = mildest["severity"] == fieldwork.instrument.mild_severity
    return is_mild & (mildest["value"] == fieldwork.answers["worst"])


def _worst_not_below_mild(fieldwork: Fieldwork) -> pd.Series:
    return fieldwork.answers["worst"] >= fieldwork.least_severe["value"]


PATTERNS: dict[Reason, Callable[[Fieldwork], pd.Series]] = {
    Reason.POSITIVE_SLOPE: _positive_slope,
    Reason.ALL_SAME: _all_same,
    Reason.MILD_EQUALS_WORST: _mild_equals_worst,
    Reason.NOT_UNDERSTOOD: _not_understood,
    Reason.WORST_NOT_BELOW_MILD: _worst_not_below_mild,
}

PROFILES = {
    "belgium": Profile(
        "Belgium",
        (Reason.POSITIVE_SLOPE, Reason.ALL_SAME, Reason.MILD_EQUALS_WORST),
        removes_dce=True,
    ),
    "netherlands": Profile("Netherlands", (Reason.NOT_UNDERSTOOD, Reason.ALL_SAME)),
    "england": Profile("England", (Reason.ALL_SAME, Reason.WORST_NOT_BELOW_MILD)),
    "eqvt": Profile("EQ-VT", (), removes_marked=True),
}


def find_patterns(fieldwork: Fieldwork) -> pd.DataFrame:
    """Per interview, whether each pattern applies."""
    return pd.DataFrame({name.value: applies(fieldwork) for name, applies in PATTERNS.items()})


def profile_in_force(sampling: Sampling) -> Profile:
    """The named profile, with any of its choices that the study's settings replace."""
    named = own = PROFILES[sampling.profile]
    if sampling.reasons is not None:
        own = replace(own, reasons=tuple(map(Reason, dict.fromkeys(sampling.reasons))))
    if sampling.dce is not None:
        own = replace(own, removes_dce=sampling.dce == "remove")
    if sampling.feedback_marked is not None:
        own = replace(own, removes_marked=sampling.feedback_marked == "remove")
    return named if own == named else replace(own, title="The study’s own")


@dataclass(frozen=True, eq=False)
class Sample:
    fieldwork: Fieldwork
    profile: Profile
    steps: tuple[Reason, ...]
    excluded: pd.Series
    """Per interview, the reason why it is out, or missing."""

    @cached_property
    def valid(self) -> pd.Index:
        return self.excluded.index[self.excluded.isna()]

    @cached_property
    def flow(self) -> pd.DataFrame:
        steps = [reason.value for reason in self.steps]
        removed = self.excluded.value_counts().reindex(steps, fill_value=0).to_numpy()
        remaining = len(self.excluded) - removed.cumsum()
        return pd.DataFrame({"reason": steps, "removed": removed, "remaining": remaining})

    @cached_property
    def answers_lost(self) -> pd.DataFrame:
        """The flow, with the cTTO `values` and the DCE `choices` that each step removes."""
        fieldwork, flow = self.fieldwork, self.flow
        lost = {"values": fieldwork.ctto, "choices": fieldwork.dce.drop(self.dce.index)}
        for name, tasks in lost.items():
            counts = tasks["interview"].map(self.excluded).value_counts()
            flow = flow.assign(**{name: counts.reindex(flow["reason"], fill_value=0).to_numpy()})
        return flow

    @property
    def marked_values_removed(self) -> int:
        """The values of valid interviews that are left out for a mark in the feedback module."""
        return int(self.fieldwork.ctto["interview"].isin(self.valid).sum()) - len(self.ctto)

    @cached_property
    def ctto(self) -> pd.DataFrame:
        return self._values_among(self.fieldwork.ctto)

    @cached_property
    def unconscious(self) -> pd.DataFrame:
        return self._values_among(self.fieldwork.unconscious)

    @cached_property
    def dce(self) -> pd.DataFrame:
        spared = () if self.profile.removes_dce else self.profile.reasons
        kept = self.excluded.index[self.excluded.isna() | self.excluded.isin(spared)]
        return self.fieldwork.dce[self.fieldwork.dce["interview"].isin(kept)]

    @cached_property
    def respondents(self) -> pd.Index:
        """The valid interviews, and those of which only the DCE is kept."""
        ids = self.excluded.index
        return ids[self.excluded.isna() | ids.isin(self.dce["interview"].unique())]

    def _values_among(self, tasks: pd.DataFrame) -> pd.DataFrame:
        marked = is_yes(tasks["feedback_marked"]) & self.profile.removes_marked
        return tasks[tasks["interview"].isin(self.valid) & ~marked]


Weigh = Callable[[Sample], pd.Series]
"""Gives the weight of each of a sample's respondents."""


@dataclass(frozen=True, eq=False)
class Exclusions:
    """All that can exclude an interview, from which a sample is drawn under any profile."""

    fieldwork: Fieldwork
    compliance: Compliance
    patterns: pd.DataFrame
    decisions: Sequence[Decision]

    def draw(self, profile: Profile, *, drop_flagged: bool, apply_qc: bool = True) -> Sample:
        interviews, team = self.compliance.interviews, self.compliance.interviewers
        ruling = self._rulings()
        by_qc = {
            Reason.INTERVIEWER_EXCLUDED: interviews["interviewer"].map(team["status"])
            == Status.EXCLUDED,
            Reason.BLOCK_FAILED: interviews["verdict"].isin([Verdict.FAIL, Verdict.FAILING]),
        }
        if drop_flagged:
            by_qc[Reason.FLAGGED] = interviews["flagged"] == Flagged.YES
        excluded = pd.Series(index=interviews.index, dtype="str")
        steps = []

        def remove(reason: Reason, applies: pd.Series) -> None:
            steps.append(reason)
            excluded.loc[applies & excluded.isna()] = reason.value

        remove(Reason.PILOT, interviews["pilot"])
        remove(Reason.INCOMPLETE, ~interviews["complete"])
        if (rejected := is_yes(interviews["rejected"])).any():
            remove(Reason.REJECTED, rejected)
        remove(Reason.DECISION, interviews["void"] | (ruling == kinds.EXCLUDE_INTERVIEW.name))
        removable = ruling != kinds.KEEP_INTERVIEW.name
        for reason, applies in by_qc.items():
            remove(reason, applies & removable & apply_qc)
        remove(Reason.PERSON_ID, _seen_earlier(interviews, excluded.isna()) & removable)
        for reason in profile.reasons:
            remove(reason, self.patterns[reason] & removable)
        return Sample(self.fieldwork, profile, tuple(steps), excluded)

    def alternatives(self, sample: Sample) -> dict[str, Sample]:
        """The samples that other choices of exclusions would give, by title. Each does the
        opposite of what this sample did: the same would show no change, and pass for robustness."""
        profile, dropped = sample.profile, Reason.FLAGGED in sample.steps

        def opposite(what: str, *, is_removed: bool) -> str:
            return f"{what} {'kept' if is_removed else 'removed'}"

        patterns = replace(profile, reasons=() if profile.reasons else PROFILES["belgium"].reasons)
        title = opposite("Implausible patterns", is_removed=bool(profile.reasons))
        others = {title: self.draw(patterns, drop_flagged=dropped)}
        if self.fieldwork.ctto["feedback_marked"].count():  # Else "no change" would be a guess.
            marks = replace(profile, removes_marked=not profile.removes_marked)
            title = opposite("Feedback-marked values", is_removed=profile.removes_marked)
            others[title] = self.draw(marks, drop_flagged=dropped)
        title = opposite("Flagged interviews", is_removed=dropped)
        return others | {
            title: self.draw(profile, drop_flagged=not dropped),
            QC_PUT_BACK: self.draw(profile, drop_flagged=False, apply_qc=False),
        }

    def _rulings(self) -> pd.Series:
        """Where an interview was both excluded and kept, the later decision stands."""
        rulings = of_kind(self.decisions, kinds.EXCLUDE_INTERVIEW, kinds.KEEP_INTERVIEW)
        latest = pd.Series({ruling.subject: ruling.kind.name for ruling in rulings}, dtype="str")
        return latest.reindex(self.compliance.interviews.index)


def _seen_earlier(interviews: pd.DataFrame, in_sample: pd.Series) -> pd.Series:
    named = with_a_person(interviews[["person_id", "started"]])
    named = named[in_sample.loc[named.index]]
    repeats = named.sort_values("started", kind="stable")["person_id"].duplicated()
    return repeats.reindex(interviews.index, fill_value=False)
