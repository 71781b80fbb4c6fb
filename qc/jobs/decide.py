"""Checks a decision against the study, records it, and says what it changes."""

import datetime as dt
import getpass
from collections.abc import Iterator, Sequence
from dataclasses import replace

from qc.assessment import Assessment
from qc.domain.decisions import FIELDWORK, Decision, Kind, in_force, of_kind, subjects
from qc.domain.records import Facts
from qc.domain.verdicts import Outcome
from qc.errors import QcError
from qc.meeting.consequences import consequences
from qc.protocol.rules import RULES
from qc.protocol.sample import NOT_ELIGIBLE
from qc.store.history import save_decision
from qc.wording.commands import known
from qc.wording.formats import listed
from qc.wording.outcomes import word_consequences
from qc.workspace import Workspace, now

DRY_RUN = "This is a dry run, and nothing was changed. It would have this effect:"
_OPPOSED = {Kind.EXCLUDE_INTERVIEW, Kind.KEEP_INTERVIEW}


def record_decision(
    folder: Workspace,
    proposal: Decision,
    names: Sequence[str],
    *,
    before_clearance: bool = False,
    dry_run: bool = False,
) -> list[str]:
    """`proposal` is taken for each of the names, or for none of them. A dry run differs from the
    real one only in its first line."""
    if proposal.kind is Kind.CLOSE:
        if names:
            raise QcError("Closing is about the whole fieldwork, and takes no id.")
        names = [FIELDWORK]
    _check_form(proposal, names)
    with folder.database.reading() if dry_run else folder.database.writing() as connection:
        today = folder.today(connection)
        facts, before = today.facts, today.assessment
        if before_clearance:
            names = [interview for who in names for interview in _early(who, before)]
        asked = (replace(proposal, subject=name) for name in names)
        checked = dict.fromkeys(full for one in asked for full in _completed(one, before, facts))
        fresh = [decision for decision in checked if not _stands(decision, before.decisions)]
        if not fresh:
            return ["That is on record already. Nothing was changed."]
        entries = as_entries(fresh, facts)
        after = folder.assess(replace(facts, log=[*facts.log, *entries]))
        effects = _effects(proposal, before, after)
        if dry_run:
            return [DRY_RUN, *effects]
        for entry in entries:
            save_decision(connection, entry)
    first, last = entries[0].number, entries[-1].number
    numbers = f"decision {first}" if first == last else f"decisions {first} to {last}"
    return [f"Recorded as {numbers}.", *effects]


def as_entries(decisions: Sequence[Decision], facts: Facts) -> list[Decision]:
    """Numbered and signed, as the next entries of the log."""
    return [
        replace(
            d, number=number, who=d.who or _login(), recorded=now(), last_import=facts.last_import
        )
        for number, d in enumerate(decisions, start=len(facts.log) + 1)
    ]


def _known_interviewer(name: str, assessment: Assessment) -> str:
    team = [
        *assessment.fieldwork.interviews["interviewer"].unique(),
        *assessment.compliance.records,
    ]
    return known(assessment.roster.resolve(name), team, "interviewer")


def _check_form(proposal: Decision, names: Sequence[str]) -> None:
    if not names:
        raise QcError("Name what the decision is about.")
    if not proposal.reason.strip():
        raise QcError("Give a reason: someone will ask for it years from now.")
    for text in (proposal.reason, proposal.who):
        if "\0" in text or text != text.encode(errors="replace").decode():
            raise QcError("The text holds a character that cannot be stored. Type it again.")
    if proposal.kind is Kind.RETRAINED and proposal.on is None:
        raise QcError("A retraining needs its date.")
    if proposal.kind is Kind.REASSIGN and not proposal.detail:
        raise QcError("Say with --to who held the interview.")
    # Tomorrow is allowed: a retraining after today's interviews counts from then.
    if proposal.on and proposal.on > dt.date.today() + dt.timedelta(days=1):
        raise QcError(f"{proposal.on} is in the future. Record it once that day has come.")


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        raise QcError("Say who decided, with --by NAME.") from None


def _early(who: str, assessment: Assessment) -> list[str]:
    interviews = assessment.interviews
    own = interviews["interviewer"] == _known_interviewer(who, assessment)
    if not (early := list(interviews.index[own & interviews["before_clearance"]])):
        raise QcError(f"{who} has no field interviews from before clearance.")
    return early


def _completed(decision: Decision, assessment: Assessment, facts: Facts) -> Iterator[Decision]:
    kind, name = decision.kind, decision.subject
    if decision.about_an_interview:
        if name in assessment.compliance.interviewers.index.difference(assessment.interviews.index):
            raise QcError(f"“{name}” is an interviewer, and {kind} takes the id of an interview.")
        known(name, assessment.interviews.index, "interview", facts.forgotten)
    elif decision.about_an_interviewer:
        decision = replace(decision, subject=_known_interviewer(name, assessment))

    if kind is Kind.CHECK_ALERT:
        yield from _alerts(decision, assessment)
    elif kind is Kind.WAIVE_FLAG:
        yield replace(decision, detail=_rule(decision, assessment))
    elif kind is Kind.REASSIGN:
        yield replace(decision, detail=_holder(decision, assessment))
    else:
        _check_has_effect(decision, assessment, facts)
        yield decision


def _check_has_effect(decision: Decision, assessment: Assessment, facts: Facts) -> None:
    match decision.kind:
        case Kind.KEEP_INTERVIEW:
            _check_keepable(decision.subject, assessment)
        case Kind.CHECK_FINDING:
            known(decision.subject, assessment.findings["code"], "finding")
        case Kind.UNDO:
            _check_undoable(decision.subject, facts.log)
        case Kind.ACCEPT_EARLY:
            _early(decision.subject, assessment)
        case Kind.RELABEL_PILOT if decision.on:
            own = assessment.interviews[assessment.interviews["interviewer"] == decision.subject]
            if not (own["started"] < dt.datetime.combine(decision.on, dt.time())).any():
                raise QcError(f"{decision.subject} has no interview dated before {decision.on}.")


def _holder(decision: Decision, assessment: Assessment) -> str:
    who = assessment.roster.resolve(decision.detail or "")
    if who not in assessment.roster.members:
        try:
            _known_interviewer(who, assessment)
        except QcError as unknown:
            raise QcError(f"{unknown} If they are new, add them to roster.csv first.") from None
    reassigned = decision.subject in subjects(assessment.decisions, Kind.REASSIGN)
    if assessment.interviews["interviewer"][decision.subject] == who and not reassigned:
        raise QcError(f"{decision.subject} is {who}’s interview already.")
    return who


def _rule(decision: Decision, assessment: Assessment) -> str:
    outcomes = assessment.interviews.loc[[decision.subject], list(RULES)].iloc[0]
    flags = [name for name in RULES if outcomes[name] == Outcome.FLAG]
    if decision.detail is None and len(flags) != 1:
        found = f"flags on {listed(flags)}. Name one with --rule" if flags else "no flag to waive"
        raise QcError(f"{decision.subject} has {found}.")
    rule = known(decision.detail or flags[0], RULES, "rule")
    if outcomes[rule] not in (Outcome.FLAG, Outcome.UNKNOWN, Outcome.WAIVED):
        raise QcError(f"{decision.subject} has no flag on {rule} to waive.")
    return rule


def _check_keepable(interview: str, assessment: Assessment) -> None:
    reason, void = assessment.interviews.loc[[interview], ["excluded", "void"]].to_numpy()[0]
    if void or reason in NOT_ELIGIBLE:
        what = "voided" if void else {"pilot": "a pilot", "incomplete": "incomplete"}[reason]
        raise QcError(f"{interview} is {what}, and cannot be kept in the sample.")


def _alerts(decision: Decision, assessment: Assessment) -> Iterator[Decision]:
    who = decision.subject
    alerts = assessment.variation.query("interviewer == @who and alert == 'yes'")["indicator"]
    if alerts.empty:
        raise QcError(f"{who} has no alert to check.")
    chosen = [known(decision.detail, alerts, f"alert for {who} on")] if decision.detail else alerts
    interviews = int((assessment.field.interviews["interviewer"] == who).sum())
    for indicator in chosen:
        yield replace(decision, detail=indicator, interviews=interviews)


def _check_undoable(number: str, log: list[Decision]) -> None:
    if number not in [str(entry.number) for entry in log]:
        raise QcError(f"The study has no decision {number}. `qc decisions` lists them.")
    if number not in [str(entry.number) for entry in in_force(log)]:
        raise QcError(f"Decision {number} is an undo, or is undone already. Decide anew instead.")


def _stands(decision: Decision, standing: list[Decision]) -> bool:
    if decision.kind is Kind.NOTE:
        standing = [d for d in standing if d.reason == decision.reason and not d.first_review]
    own = [d for d in standing if d.subject == decision.subject]
    if decision.kind in _OPPOSED:
        own = [d for d in own if d.kind in _OPPOSED][-1:]
    elif decision.kind is Kind.REASSIGN:
        own = of_kind(own, Kind.REASSIGN)[-1:]
    same = (decision.kind, decision.on, decision.detail, decision.interviews)
    return any((d.kind, d.on, d.detail, d.interviews) == same for d in own)


def _effects(proposal: Decision, before: Assessment, after: Assessment) -> list[str]:
    if proposal.kind is Kind.NOTE:
        return ["It goes into the next review's letter."]
    if proposal.kind in (Kind.CHECK_ALERT, Kind.CHECK_FINDING):
        return ["It leaves the agenda until something new appears."]
    if proposal.kind is Kind.RETRAINED and _due_retrainings(before) == _due_retrainings(after):
        return [
            "No retraining was due on that day, so no block changes.",
            *word_consequences(consequences(before, after)),
        ]
    return word_consequences(consequences(before, after))


def _due_retrainings(assessment: Assessment) -> int:
    records = assessment.compliance.records.values()
    return sum(each.after is not None for record in records for each in record.retrainings)
