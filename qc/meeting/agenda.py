"""Who needs something today, and on what evidence."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from qc.analysis.indicators import INDICATORS
from qc.domain import decision_kinds as kinds
from qc.domain.records import ReviewVerdicts
from qc.domain.verdicts import Gate, Outcome, Reason, Status, Verdict
from qc.meeting import actions
from qc.meeting.actions import Action, ActionKind, Failures, NotDue
from qc.meeting.case import Case, alerts_in
from qc.protocol.blocks import Block
from qc.protocol.rules import count_by_rule


def agenda_of(cases: list[Case], today: dt.date) -> list[Action]:
    return _by_urgency([_dated(case, _needs(case, today)) for case in cases])


def meeting_agenda_of(
    cases: list[Case], before_the_pack: list[Case], today: dt.date
) -> list[Action]:
    """The agenda for a meeting that follows its review. What that review asked for has a `since`.

    A review announces an exclusion or a strike only once, so it is missing from the next agenda.
    The meeting has still to discuss it, so its needs are worked out from `before_the_pack`: the
    same cases, set against the review before.
    """
    pairs = zip(cases, before_the_pack, strict=True)
    return _by_urgency([_dated(case, _needs(earlier, today)) for case, earlier in pairs])


def team_split(cases: list[Case], said: ReviewVerdicts | None) -> Iterator[Action]:
    """One item for all the differences that are no one person's. It reaches no letter."""
    splits = [
        actions.Split(
            case.who,
            alerts_in(case.splits),
            _first(case.splits["small_team"]),
            _first(case.splits["confounded_with"]),
        )
        for case in cases
        if case.record.status is not Status.EXCLUDED and not case.record.ended and len(case.splits)
    ]
    if splits:
        asked = said.actions["since"][said.actions["kind"] == ActionKind.TEAM_SPLIT] if said else ()
        yield actions.TeamSplit("", splits, since=next((day.date() for day in asked), None))


def _dated(case: Case, needs: Iterable[Action]) -> list[Action]:
    asked = case.previous.asked
    said_of_the_due = {case.previous_verdict(block) for block in case.record.blocks if block.due}
    if said_of_the_due.isdisjoint({Verdict.FAIL, Verdict.FAILING}):
        # The failure that the last review asked about has been dealt with, and this is another.
        retraining = (ActionKind.RETRAIN, ActionKind.PAUSE)
        asked = {kind: date for kind, date in asked.items() if kind not in retraining}
    return [replace(action, since=asked.get(action.kind)) for action in needs]


def _by_urgency(each: list[list[Action]]) -> list[Action]:
    """An interviewer's actions stand together, in the order of their most urgent one."""
    ranked = sorted(filter(None, each), key=lambda own: _urgency(own[0]))
    return [action for own in ranked for action in own]


def _urgency(action: Action) -> tuple[float, ...]:
    """Among alerts the established come first, and then those that move the values most."""
    kind = list(ActionKind).index(action.kind)
    return (
        (kind, not action.established, -action.shift)
        if isinstance(action, actions.Talk)
        else (kind,)
    )


def _needs(case: Case, today: dt.date) -> Iterator[Action]:
    if case.record.status is Status.EXCLUDED:
        yield from _exclusion(case, today)
        return
    yield from _retraining(case, today)
    yield from _new_failures(case)
    if case.record.left:
        yield from _work_after_leaving(case)
    if not case.record.ended:  # There is no next interview to improve; a final report lists these.
        yield from _alerts(case)
        yield from _pilot_gate(case)
    yield from _missing_data(case)


def _exclusion(case: Case, today: dt.date) -> Iterator[Action]:
    record = case.record
    was_excluded = case.previous.status is Status.EXCLUDED
    lost = _removed(case.interviews, Reason.INTERVIEWER_EXCLUDED)
    strikes = replace(_failures(case, [b for b in record.blocks if b.strike]), lost=lost)
    if record.retraining_would_lift_exclusion:
        failed = [b for b in record.blocks if b.verdict in (Verdict.FAIL, Verdict.FAILING)]
        if case.on_course_to_fail:  # The retraining would close it.
            failed.append(case.on_course_to_fail)
        yield actions.ExcludeOrRetrain(
            case.who,
            strikes,
            _retrain_on(case, today),
            lost_if_retrained=_removed(case.members(failed), Reason.INTERVIEWER_EXCLUDED),
            held_meanwhile=len(case.new) if was_excluded else 0,
        )
    elif was_excluded:
        if len(case.new):
            yield actions.WorksThoughExcluded(case.who, list(case.new.index))
    elif record.excluded_by_decision:
        arrived = case.arrived_since(kinds.EXCLUDE_INTERVIEWER)
        yield actions.ExcludedByDecision(case.who, lost, len(arrived))
    else:
        yield actions.Exclude(case.who, strikes)


def _retraining(case: Case, today: dt.date) -> Iterator[Action]:
    due = [block for block in case.record.blocks if block.due]
    if not due:
        return
    failures, on = _failures(case, due), _retrain_on(case, today)
    if case.record.beyond_retraining:
        yield actions.LastStrike(case.who, failures, int(case.interviews["excluded"].isna().sum()))
    elif due[-1].verdict is Verdict.FAILING:
        one_from_exclusion = case.record.strikes + 1 >= case.assessment.settings.protocol.strikes
        yield actions.Pause(case.who, failures, on, one_from_exclusion)
    else:
        yield actions.Retrain(case.who, failures, on, case.on_course_to_fail)


def _retrain_on(case: Case, today: dt.date) -> dt.date:
    """The day to propose for a retraining. Interviews from that day start a new block, so it must
    come after the last interview."""
    worked_today = case.interviews["started"].max() >= pd.Timestamp(today)
    return today + dt.timedelta(days=1) if worked_today else today


def _new_failures(case: Case) -> Iterator[Action]:
    record = case.record
    # Leave out the failures before a retraining, since the manager who recorded it knew of them.
    answered_until = max((block.number for block in record.blocks if block.retrained), default=0)
    new_failures = [b for b in case.new_failures if b.late or b.number > answered_until]
    if not new_failures:
        return
    if new_failures[-1].late:
        why = NotDue.LATE_UPLOAD
    elif record.ended:
        why = NotDue.LEFT if record.left else NotDue.CLOSED
    else:
        why = NotDue.LATER_PASS
    yield actions.TellOfFailure(case.who, _failures(case, new_failures), why)


def _work_after_leaving(case: Case) -> Iterator[Action]:
    if len(arrived := case.arrived_since(kinds.LEFT)):
        latest = arrived["started"].max()
        yield actions.WorksThoughLeft(
            case.who,
            list(arrived.index),
            latest.date() if pd.notna(latest) else None,
            case.decision(kinds.LEFT).number,
        )


def _alerts(case: Case) -> Iterator[Action]:
    if case.alerts.empty:
        return
    alerts = alerts_in(case.alerts)
    surest_first = sorted(
        alerts, key=lambda a: (not a.established, not INDICATORS[a.indicator].steering)
    )
    established = case.alerts[case.alerts["established"] == "yes"]
    # Of someone who works only partly alone, an alert may come from where colleagues work too.
    places = (established if len(established) else case.alerts)["confounded_with"]
    yield actions.Talk(case.who, surest_first, None if places.hasnans else _first(places))


def _first(texts: pd.Series) -> str | None:
    return next(iter(texts.dropna()), None)


def _pilot_gate(case: Case) -> Iterator[Action]:
    pilots = case.record.pilots
    if pilots.early_accepted:
        return
    # Once an interviewer is cleared, an early start is news only at the review that finds it.
    if pilots.gate is Gate.NOT_CLEARED or case.new["before_clearance"].any():
        yield actions.PilotGate(case.who, pilots)


def _missing_data(case: Case) -> Iterator[Action]:
    blocks = [block for block in case.record.blocks if block.verdict is Verdict.UNDETERMINED]
    # Data that the whole study lacks is said once, not once for each interviewer.
    if blocks and not case.assessment.unchecked_rules:
        yield actions.FindData(
            case.who, blocks, count_by_rule(case.members(blocks), Outcome.UNKNOWN)
        )


def _failures(case: Case, blocks: list[Block]) -> Failures:
    flags = count_by_rule(case.members(blocks[-1:]), Outcome.FLAG)
    return Failures(blocks, flags, _removed(case.members(blocks), Reason.BLOCK_FAILED))


def _removed(interviews: pd.DataFrame, reason: Reason) -> int:
    return int(interviews["excluded"].isin([reason]).sum())
