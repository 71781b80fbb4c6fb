"""Checks a decision against the study, and records it."""

import datetime as dt
import getpass
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import KINDS, About, Kind, Takes
from qc.domain.decisions import FIELDWORK, Decision, in_force, of_kind, subjects
from qc.domain.remedies import EDIT_THE_ROSTER, Job, Option
from qc.domain.verdicts import Outcome, Reason
from qc.errors import QcError
from qc.meeting.outcomes import Decided
from qc.protocol.rules import RULES
from qc.protocol.sample import NOT_ELIGIBLE
from qc.wording.formats import listed
from qc.wording.typed import known, known_interviewer, refuse_if_skipped, typed_date
from qc.workspace import Change, Trial


@dataclass(frozen=True)
class Decide(Change[Decided]):
    """One decision for each of the subjects, or for none of them if any is refused."""

    kind: Kind
    subjects: Sequence[str]
    reason: str
    by: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    """As they were typed. An empty one counts as not given."""

    def stage(self, trial: Trial) -> Decided:
        options = self._given_options()
        switches = [option.name for option in self.kind.options if option.takes is Takes.SWITCH]
        switched_on = [name for name in switches if options.pop(name, False)]
        names = self._names()
        self._check_complete(options)
        if "before_clearance" in switched_on:
            names = [interview for who in names for interview in _early(who, trial.before)]

        fresh: list[Decision] = []
        for name in names:
            asked = _with_known_ids(Decision(self.kind, name, self.reason, options), trial)
            for decision in _CHECKS.get(self.kind, _as_asked)(asked, trial):
                if decision not in fresh and not _on_record(decision, trial.before.decisions):
                    fresh.append(decision)
        numbers = trial.record(replace(decision, who=self.by or login()) for decision in fresh)
        was_not_due = self.kind is kinds.RETRAINED and (
            _due_retrainings(trial.before) == _due_retrainings(trial.after)
        )
        return Decided(self.kind, numbers, was_not_due)

    def _given_options(self) -> dict[str, Any]:
        declared = {option.name: option for option in self.kind.options}
        given = {name: value for name, value in self.options.items() if value}
        if foreign := [name for name in given if name not in declared]:
            owners = [k for k in KINDS.values() if any(o.name == foreign[0] for o in k.options)]
            verb = "does" if len(owners) == 1 else "do"
            raise QcError(f"{self.kind} takes no {foreign[0]}; only {listed(owners)} {verb}.")
        if "before" in given and "before_clearance" in given:
            raise QcError("Relabel either before a date or before clearance, not both.")
        return {
            name: typed_date(value) if declared[name].takes is Takes.DATE else value
            for name, value in given.items()
        }

    def _names(self) -> Sequence[str]:
        if self.kind.about is About.FIELDWORK:
            if self.subjects:
                action = "Closing" if self.kind is kinds.CLOSE else self.kind
                raise QcError(f"{action} is about the whole fieldwork, and takes no id.")
            return [FIELDWORK]
        if not self.subjects:
            raise QcError("Name what the decision is about.")
        return self.subjects

    def _check_complete(self, options: Mapping[str, Any]) -> None:
        if not self.reason.strip():
            raise QcError("Give a reason: someone will ask for it years from now.")
        for text in (self.reason, self.by, *map(str, options.values())):
            if "\0" in text or text != text.encode(errors="replace").decode():
                raise QcError("The text holds a character that cannot be stored. Type it again.")
        # Tomorrow is allowed, since a retraining that follows today's interviews counts from then.
        tomorrow = dt.date.today() + dt.timedelta(days=1)
        for option in self.kind.options:
            value = options.get(option.name)
            if option.if_missing and not value:
                raise QcError(option.if_missing)
            if isinstance(value, dt.date) and value > tomorrow:
                raise QcError(f"{value} is in the future. Record it once that day has come.")


def undo(trial: Trial, decisions: Iterable[Decision], reason: str) -> None:
    """For another change, which makes these decisions pointless or wrong."""
    trial.record(Decision(kinds.UNDO, str(each.number), reason, who=login()) for each in decisions)


def login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        raise QcError("Say who decided.", Option("Give a name", "by", "NAME")) from None


def _with_known_ids(decision: Decision, trial: Trial) -> Decision:
    """The decision with each id as the study spells it. An id that it lacks is refused."""
    assessment, subject = trial.before, decision.subject
    if decision.about_an_interview:
        interviews, team = assessment.interviews.index, assessment.compliance.interviewers.index
        if subject in team and subject not in interviews:
            raise QcError(
                f"“{subject}” is an interviewer, and this decision takes the id of an interview."
            )
        if subject not in interviews:
            refuse_if_skipped(subject, trial.facts.skipped)
        subject = known(subject, interviews, "interview", trial.facts.forgotten)
    elif decision.about_an_interviewer:
        subject = known_interviewer(subject, _team(assessment), assessment.roster)
    elif decision.kind.about is About.FINDING:
        subject = known(subject, assessment.findings["code"], "finding")

    options = dict(decision.options)
    if (option := decision.kind.text_option) and option.name in options:
        if option.takes is Takes.INTERVIEWER:
            options[option.name] = _in_team_or_roster(options[option.name], assessment)
        elif option.takes is Takes.RULE:
            options[option.name] = _known_rule(options[option.name])
    return replace(decision, subject=subject, options=options)


def _known_rule(typed: str) -> str:
    try:
        return known(typed, RULES, "rule")
    except QcError as unknown:
        raise QcError(unknown.message, *map(_waiving, RULES)) from None


def _waiving(rule: str) -> Option:
    return Option(f"Waive {_rule_name(rule)}", "rule", rule)


def _team(assessment: Assessment) -> list[str]:
    """Everyone with an interview, even if all of theirs are voided or erased."""
    logins = assessment.fieldwork.interviews["interviewer"].unique()
    return [*logins, *assessment.compliance.records]


def _in_team_or_roster(name: str, assessment: Assessment) -> str:
    roster = assessment.roster
    try:
        return known_interviewer(name, [*_team(assessment), *roster.members], roster)
    except QcError as unknown:
        raise QcError(
            f"{unknown} If they are new, add them to the roster first.", EDIT_THE_ROSTER
        ) from None


def _on_record(decision: Decision, standing: list[Decision]) -> bool:
    """Whether a decision that is in force says the same already."""
    earlier = [d for d in standing if d.subject == decision.subject]
    if decision.kind is kinds.NOTE:  # A note that has gone into a letter may be given again.
        earlier = [d for d in earlier if d.reason == decision.reason and not d.first_review]
    if question := decision.kind.question:
        earlier = [d for d in earlier if d.kind.question == question][-1:]
    same = (decision.kind, decision.options, decision.interviews)
    return any((d.kind, d.options, d.interviews) == same for d in earlier)


def _due_retrainings(assessment: Assessment) -> int:
    records = assessment.compliance.records.values()
    return sum(each.after is not None for record in records for each in record.retrainings)


def _early(name: str, assessment: Assessment) -> list[str]:
    """An interviewer's field interviews from before clearance. Refuses if there are none."""
    interviews = assessment.interviews
    own = interviews["interviewer"] == known_interviewer(name, _team(assessment), assessment.roster)
    if not (early := list(interviews.index[own & interviews["before_clearance"]])):
        raise QcError(f"{name} has no field interviews from before clearance.")
    return early


Check = Callable[[Decision, Trial], Iterable[Decision]]
"""Refuses a decision that could have no effect, or returns the entries to make for it."""

_CHECKS: dict[Kind, Check] = {}
"""For the kinds that need more than a known subject and their required options."""


def _checks(kind: Kind) -> Callable[[Check], Check]:
    return lambda check: _CHECKS.setdefault(kind, check)


def _as_asked(decision: Decision, trial: Trial) -> list[Decision]:
    return [decision]


@_checks(kinds.WAIVE_FLAG)
def _has_the_flag(decision: Decision, trial: Trial) -> list[Decision]:
    """Where no rule is named and exactly one flags, that is the one."""
    outcomes = trial.before.interviews.loc[[decision.subject], list(RULES)].iloc[0]
    flags = [name for name in RULES if outcomes[name] == Outcome.FLAG]
    unchecked = [name for name in RULES if outcomes[name] == Outcome.UNKNOWN]
    if "rule" not in decision.options and len(flags) != 1:
        if not (flags or unchecked):
            raise QcError(f"{decision.subject} has no flag to waive.")
        found = "has flags on" if flags else "has no flag, but could not be checked on"
        rules = flags or unchecked
        raise QcError(
            f"{decision.subject} {found} {listed(map(_rule_name, rules))}. Choose the rule to "
            "waive.",
            *map(_waiving, rules),
        )
    rule = decision.options.get("rule") or flags[0]
    if outcomes[rule] not in (Outcome.FLAG, Outcome.UNKNOWN, Outcome.WAIVED):
        raise QcError(f"{decision.subject} has no flag on {_rule_name(rule)} to waive.")
    return [replace(decision, options={"rule": rule})]


def _rule_name(rule: str) -> str:
    return f"“{RULES[rule].title}”"


@_checks(kinds.KEEP_INTERVIEW)
def _can_be_in_the_sample(decision: Decision, trial: Trial) -> list[Decision]:
    interview = decision.subject
    reason, void = trial.before.interviews.loc[[interview], ["excluded", "void"]].to_numpy()[0]
    if void or reason in NOT_ELIGIBLE:
        what = "voided" if void else {"pilot": "a pilot", "incomplete": "incomplete"}[reason]
        what = "rejected on the platform" if reason == Reason.REJECTED else what
        raise QcError(f"{interview} is {what}, and cannot be kept in the sample.")
    return [decision]


@_checks(kinds.REASSIGN)
def _goes_to_someone_else(decision: Decision, trial: Trial) -> list[Decision]:
    interview, who = decision.subject, decision.options["to"]
    reassigned = interview in subjects(trial.before.decisions, kinds.REASSIGN)
    if trial.before.interviews["interviewer"][interview] == who and not reassigned:
        raise QcError(f"{interview} is {who}’s interview already.")
    return [decision]


@_checks(kinds.RELABEL_PILOT)
def _has_earlier_interviews(decision: Decision, trial: Trial) -> list[Decision]:
    if day := decision.options.get("before"):
        interviews = trial.before.interviews
        started = interviews.loc[interviews["interviewer"] == decision.subject, "started"]
        if not (started < dt.datetime.combine(day, dt.time())).any():
            raise QcError(f"{decision.subject} has no interview dated before {day}.")
    return [decision]


@_checks(kinds.ACCEPT_EARLY)
def _started_early(decision: Decision, trial: Trial) -> list[Decision]:
    _early(decision.subject, trial.before)
    return [decision]


@_checks(kinds.CHECK_ALERT)
def _has_an_alert(decision: Decision, trial: Trial) -> list[Decision]:
    return _with_its_indicators(decision, trial, "alert")


@_checks(kinds.CHECK_SPLIT)
def _has_a_split(decision: Decision, trial: Trial) -> list[Decision]:
    return _with_its_indicators(decision, trial, "team_split")


def _with_its_indicators(decision: Decision, trial: Trial, raised: str) -> list[Decision]:
    """The agenda shows them as one item, so they are one entry, which one undo takes back."""
    who, table, what = decision.subject, trial.before.variation, raised.replace("_", " ")
    names = list(table.loc[(table["interviewer"] == who) & (table[raised] == "yes"), "indicator"])
    if not names:
        raise QcError(f"{who} has no {what} to check.")
    if named := decision.options.get("indicator"):
        names = [known(named, names, f"{what} for {who} on")]
    interviews = int((trial.before.field.interviews["interviewer"] == who).sum())
    checks = [d for d in of_kind(trial.before.decisions, decision.kind) if d.subject == who]
    checked = {name for d in checks if d.interviews == interviews for name in d.indicators}
    if not (unchecked := [name for name in names if name not in checked]):
        return []
    return [replace(decision, options={"indicator": " ".join(unchecked)}, interviews=interviews)]


@_checks(kinds.UNDO)
def _is_in_force(decision: Decision, trial: Trial) -> list[Decision]:
    number, log = decision.subject, trial.facts.log
    if number not in [str(entry.number) for entry in log]:
        raise QcError(f"The study has no decision {number}.", Job("See the decisions", "decisions"))
    if number not in [str(entry.number) for entry in in_force(log)]:
        raise QcError(f"Decision {number} is an undo, or is undone already. Decide anew instead.")
    return [decision]
