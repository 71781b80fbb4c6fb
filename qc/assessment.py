"""Everything that follows from the stored facts. Each part is computed when first asked for."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from qc.analysis import effort, team_figures
from qc.analysis.adjustment import Scores, score
from qc.analysis.alerts import compare
from qc.analysis.descriptives import Descriptives
from qc.analysis.findings import find_things_to_check
from qc.analysis.impact import Impact, measure_impact
from qc.analysis.indicators import Evidence, unadjusted
from qc.analysis.peers import varying_fields
from qc.analysis.team_figures import Validity, by_mode_and_language, face_validity, value_counts
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import About
from qc.domain.decisions import Decision, in_force, of_kind, subjects
from qc.domain.fieldwork import ERASED_FIELDS, Fieldwork, conform
from qc.domain.records import Reported, ReviewVerdicts
from qc.domain.roster import Roster
from qc.domain.settings import Settings
from qc.domain.verdicts import Flagged, Outcome
from qc.protocol.compliance import Compliance, judge
from qc.protocol.marks import dutch_marks
from qc.protocol.rules import count_by_rule
from qc.protocol.sample import PROFILES, Exclusions, Sample, find_patterns, profile_in_force
from qc.protocol.survey import Survey
from qc.sampling.quotas import Quotas
from qc.sampling.representation import Representation


@dataclass(frozen=True, eq=False)
class Assessment:
    fieldwork: Fieldwork
    survey: Survey
    """The separate DCE survey. It has no respondents in most studies, and is then false."""
    decisions: list[Decision]
    """The decisions that are in force."""
    settings: Settings
    roster: Roster
    population: pd.DataFrame | None
    quota_table: pd.DataFrame | None
    """The rows of quotas.csv."""
    later: pd.DataFrame
    """The interviews that are dated too late to be assessed."""
    erased: pd.DataFrame
    reported: Reported
    questions: pd.DataFrame | None

    @property
    def closed(self) -> bool:
        """Whether fieldwork has ended."""
        return bool(of_kind(self.decisions, kinds.CLOSE))

    def as_reviewed(self, number: int, said: ReviewVerdicts) -> "Assessment":
        """Of one review's interviews alone, as they now stand and with the decisions since."""
        if number not in self._of_reviews:
            ids, reported = said.interviews["interview"], self.reported.through(number, said)
            fieldwork = self.fieldwork.only(self.fieldwork.interviews.index.to_series().isin(ids))
            erased = self.erased[self.erased.index.isin(ids)]
            has_them_all = fieldwork is self.fieldwork and len(erased) == len(self.erased)
            if has_them_all and reported == self.reported:
                return self
            own = replace(self, fieldwork=fieldwork, erased=erased, reported=reported)
            self._of_reviews[number] = own
        return self._of_reviews[number]

    @cached_property
    def _of_reviews(self) -> dict[int, "Assessment"]:
        return {}

    @cached_property
    def compliance(self) -> Compliance:
        facts = (self.fieldwork, self.erased, self.decisions, self.reported, self.roster)
        return judge(*facts, self.settings.protocol)

    @cached_property
    def unchecked_rules(self) -> list[str]:
        """The rules that no complete interview has the data for."""
        interviews = self.compliance.interviews
        complete = interviews[interviews["complete"]]
        unknown = count_by_rule(complete, Outcome.UNKNOWN)
        return [name for name, count in unknown.items() if count == len(complete)]

    @cached_property
    def exclusions(self) -> Exclusions:
        patterns = find_patterns(self.fieldwork)
        return Exclusions(self.fieldwork, self.compliance, patterns, self.decisions)

    @cached_property
    def sample(self) -> Sample:
        profile = profile_in_force(self.settings.sample)
        return self.exclusions.draw(profile, drop_flagged=self.settings.protocol.drop_flagged)

    @cached_property
    def interviews(self) -> pd.DataFrame:
        """Each interview with its outcomes and block, and the reason why it is `excluded`."""
        return self.compliance.interviews.assign(excluded=self.sample.excluded)

    @cached_property
    def field(self) -> Fieldwork:
        """The complete field interviews, on which interviewers are compared."""
        return self.fieldwork.only(self.compliance.interviews["in_block"])

    @cached_property
    def variation(self) -> pd.DataFrame:
        """A row for each interviewer and indicator. An alert is `checked` while a decision keeps it
        off the agenda."""
        return compare(self._evidence, self._scores, self.decisions)

    @cached_property
    def by_mode(self) -> pd.DataFrame:
        least = self.settings.variation.min_interviews
        return by_mode_and_language(self.field.interviews, self._scores.adjusted, least)

    @cached_property
    def team_figures(self) -> pd.Series:
        """Each indicator, unadjusted, over the whole team."""
        return unadjusted(self._evidence, pd.Series(0, self.field.interviews.index)).mean()

    @cached_property
    def open_alerts(self) -> pd.DataFrame:
        return self.variation[(self.variation["alert"] == "yes") & ~self.variation["checked"]]

    @cached_property
    def open_splits(self) -> pd.DataFrame:
        return self.variation[(self.variation["team_split"] == "yes") & ~self.variation["checked"]]

    @cached_property
    def compared_within(self) -> list[str]:
        """Which of region, language and mode differ between the field interviews."""
        return varying_fields(self.field.interviews)

    @cached_property
    def team_ranges(self) -> pd.DataFrame:
        """For each indicator, the team's figure and the range among the interviewers who are
        compared."""
        return (
            self.variation.dropna(subset="alert")
            .groupby("indicator")
            .agg(
                team=("team", "median"),
                lowest=("adjusted", "min"),
                highest=("adjusted", "max"),
                top=("high", "max"),
            )
        )

    @cached_property
    def by_block(self) -> pd.DataFrame:
        """Each block's indicators and median times, beside its verdict."""
        blocks = self.compliance.blocks
        own = self.interviews.loc[self.field.interviews.index, ["interviewer", "block"]]
        keys = pd.MultiIndex.from_frame(blocks[["interviewer", "block"]])
        rows = pd.Series(keys.get_indexer(pd.MultiIndex.from_frame(own)), index=own.index)
        times = self.effort[["wheelchair_seconds", "ctto_seconds"]].groupby(rows).median()
        return blocks.join(times).join(unadjusted(self._evidence, rows))

    @cached_property
    def effort(self) -> pd.DataFrame:
        return effort.effort(self.fieldwork)

    @cached_property
    def descriptives(self) -> Descriptives:
        field = self.field.interviews.index
        about = (self.interviews, self.effort, self.respondents)
        return Descriptives(self._evidence, *(table.loc[field] for table in about))

    @cached_property
    def team_times(self) -> pd.Series:
        return self.effort.loc[self.field.interviews.index].median()

    @cached_property
    def time_limits(self) -> dict[str, float]:
        """The least time for the examples together, and for one real task of a typical
        interview."""
        protocol = self.settings.protocol
        per_task = protocol.ctto_seconds_per_task
        if protocol.ctto_seconds:
            per_task = protocol.ctto_seconds / self.field.answers["values"].median()
        return {"wheelchair": protocol.wheelchair_seconds, "ctto": per_task}

    @cached_property
    def times(self) -> pd.DataFrame:
        field = self.field.interviews.index
        table = effort.by_interviewer(self.effort.loc[field], self.interviews.loc[field])
        return table.reindex(self.compliance.interviewers.index.intersection(table.index))

    @cached_property
    def learning(self) -> pd.DataFrame:
        """The team's figures for first blocks, second blocks and so on, as far as several
        interviewers have got."""
        field = self.interviews.loc[self.field.interviews.index]
        block = field["block"].astype(int)
        table = unadjusted(self._evidence, block).assign(
            flagged=(field["flagged"] == Flagged.YES).groupby(block).mean(),
            ctto_seconds=self.effort["ctto_seconds"].groupby(block).median(),
        )
        return table[field["interviewer"].groupby(block).nunique() >= team_figures.MIN_INTERVIEWERS]

    @cached_property
    def variance_share(self) -> float | None:
        return team_figures.interviewer_share(self.field)

    @cached_property
    def value_counts(self) -> pd.DataFrame:
        return value_counts(self.field, self.field.ctto)

    def value_shares(self, interviewer: str) -> pd.DataFrame:
        """The share of answers at each of the 41 values, for this interviewer (`own`) and for the
        `team`."""
        counts = self.value_counts
        both = pd.DataFrame({"own": counts.reindex([interviewer]).sum(), "team": counts.sum()})
        return both / both.sum()

    @cached_property
    def validity(self) -> Validity:
        return face_validity(self.field)

    @cached_property
    def findings(self) -> pd.DataFrame:
        later = self.later[~self.later.index.isin(subjects(self.decisions, kinds.VOID_INTERVIEW))]
        found = find_things_to_check(
            self.fieldwork, self.compliance.interviews, later, self.questions, self.settings
        )
        checked = subjects(self.decisions, kinds.CHECK_FINDING)
        return found.assign(checked=found["code"].isin(checked))

    def decisions_about(self, interviews: Sequence[str], log: Sequence[Decision]) -> list[Decision]:
        """The entries of `log` that are about these interviews, or about a finding on them."""
        on_them = self.findings[["interview", "other_interview"]].isin(interviews).any(axis=1)
        ids, codes = set(interviews), set(self.findings.loc[on_them, "code"])
        return [
            decision
            for decision in log
            if (decision.about_an_interview and decision.subject in ids)
            or (decision.kind.about is About.FINDING and decision.subject in codes)
        ]

    @cached_property
    def profiles(self) -> pd.DataFrame:
        """What each profile would leave of this study."""
        rows = []
        for profile in dict.fromkeys([*PROFILES.values(), self.sample.profile]):
            drawn = self.exclusions.draw(profile, drop_flagged=self.settings.protocol.drop_flagged)
            rows.append(
                {
                    "profile": profile.title,
                    "in_force": profile == self.sample.profile,
                    "removed": int(drawn.excluded.isin(profile.reasons).sum()),
                    "interviews": len(drawn.valid),
                    "ctto_values": len(drawn.ctto),
                    "dce_choices": len(drawn.dce),
                }
            )
        return pd.DataFrame(rows)

    @cached_property
    def representation(self) -> Representation:
        tables, settings = (self.population, self.quota_table), self.settings
        return Representation(
            self.sample, *tables, settings.traits, settings.study.target, settings.sample.rake
        )

    @cached_property
    def survey_representation(self) -> Representation:
        """The sample draw planned interviews, so its quotas are not the survey's."""
        table = self.population
        return Representation(
            self.survey.sample,
            None if table is None else table.drop(columns="planned", errors="ignore"),
            self.quota_table,
            self.settings.traits,
            self.settings.survey.target,
            self.settings.sample.rake,
            is_survey=True,
        )

    @property
    def representations(self) -> list[Representation]:
        return [self.representation, *([self.survey_representation] if self.survey else [])]

    @property
    def quotas(self) -> Quotas | None:
        return self.representation.quotas

    @property
    def quota_progress(self) -> pd.DataFrame | None:
        return self.representation.quota_progress

    @property
    def weights(self) -> pd.Series:
        return self.representation.weighting.weights

    @cached_property
    def respondents(self) -> pd.DataFrame:
        return self.fieldwork.respondents(self.settings.traits)

    @cached_property
    def marks(self) -> pd.DataFrame:
        return dutch_marks(self.fieldwork, self.settings.protocol.worst_margin)

    @cached_property
    def impact(self) -> Impact | None:
        return measure_impact(self.exclusions, self.sample, self.representation.weights_in_fit)

    @cached_property
    def _evidence(self) -> Evidence:
        patterns = self.exclusions.patterns.loc[self.field.interviews.index]
        implausible = patterns[list(self.sample.profile.reasons)].any(axis=1)
        judged = self.compliance.interviews.loc[self.field.interviews.index]
        # Leave out interviews that a time rule flagged, so that nobody is penalised twice for them.
        unflagged = pd.concat(
            [
                self.effort.filter(like=kind).loc[judged.index[judged[rule] != Outcome.FLAG]]
                for kind, rule in effort.TIMED_RULES.items()
            ],
            axis=1,
        )
        return Evidence(self.field, implausible, unflagged, self.settings.variation)

    @cached_property
    def _scores(self) -> Scores:
        return score(self._evidence)


def assess(
    fieldwork: Fieldwork,
    decisions: Sequence[Decision],
    settings: Settings,
    *,
    survey: Fieldwork | None = None,
    erased: pd.DataFrame | None = None,
    reported: Reported | None = None,
    questions: pd.DataFrame | None = None,
    roster: Roster | None = None,
    population: pd.DataFrame | None = None,
    quota_table: pd.DataFrame | None = None,
    until: dt.date | None = None,
) -> Assessment:
    """`until` leaves out the respondents and retrainings dated after that day."""
    roster, until = roster or Roster(), until or dt.date.max
    standing = [
        replace(d, subject=roster.resolve(d.subject)) if d.about_an_interviewer else d
        for d in in_force(decisions)
        if d.applies_on(until)
    ]
    reassigned = {d.subject: d.options["to"] for d in of_kind(standing, kinds.REASSIGN)}

    def attributed(interviews: pd.DataFrame) -> pd.DataFrame:
        """Gives each interview to whoever held it, after reassignments and the roster's aliases."""
        corrected = pd.Series(reassigned, dtype="str").reindex(interviews.index)
        logins = corrected.fillna(interviews["interviewer"])
        return interviews.assign(interviewer=logins.replace(roster.aliases))

    def is_later(interviews: pd.DataFrame) -> pd.Series:
        return interviews["started"] > dt.datetime.combine(until, dt.time(23, 59, 59))

    named = attributed(fieldwork.interviews)
    erased = attributed(conform(named[:0], ERASED_FIELDS) if erased is None else erased)
    survey = survey or fieldwork.only(pd.Series(False, named.index))
    too_late = is_later(survey.interviews)
    return Assessment(
        replace(fieldwork, interviews=named).only(~is_later(named)),
        Survey(survey.only(~too_late), settings.survey, later=int(too_late.sum())),
        standing,
        settings,
        roster,
        population,
        quota_table,
        later=named[is_later(named)],
        erased=erased[~is_later(erased)],
        reported=reported or Reported(),
        questions=questions,
    )
