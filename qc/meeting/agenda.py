"""Who needs something today, and on what evidence."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from qc.analysis.indicators import INDICATORS
from qc.domain.verdicts import Gate, Outcome, Reason, Status, Verdict
from qc.meeting import actions
from qc.meeting.actions import Action, ActionKind, Alert, Failures
from qc.meeting.case import Case
from qc.protocol.blocks import Block
from qc.protocol.rules import count_by_rule


def draw_up(cases: list[Case], today: dt.date) -> list[Action]:
    """An interviewer's actions stand together, in the order of their most urgent one."""
    each = [
        [replace(action, since=case.told.asked.get(action.kind)) for action in _needs(case, today)]
        for case in cases
    ]
    ranked = sorted(filter(None, each), key=lambda own: list(ActionKind).index(own[0].kind))
    return [action for own in ranked for action in own]


def _needs(case: Case, today: dt.date) -> Iterator[Action]:
    if case.record.left:
        return
    if case.record.status is Status.EXCLUDED:
        yield from _exclusion(case)
        return
    yield from _retraining(case, today)
    if untold := case.untold_failures:
        yield actions.TellOfStrike(case.who, _failures(case, untold))
    yield from _alerts(case)
    yield from _pilot_gate(case)
    yield from _missing_data(case)


def _exclusion(case: Case) -> Iterator[Action]:
    record = case.record
    lost = _removed(case.interviews, Reason.INTERVIEWER_EXCLUDED)
    if case.told.status is Status.EXCLUDED:
        if len(case.new):
            yield actions.WorksThoughExcluded(case.who, len(case.new))
    elif record.excluded_by_decision:
        yield actions.ExcludedByDecision(case.who, lost)
    else:
        strikes = _failures(case, [block for block in record.blocks if block.strike])
        never_retrained = not any(block.retrained for block in record.blocks)
        yield actions.Exclude(case.who, replace(strikes, lost=lost), never_retrained)


def _retraining(case: Case, today: dt.date) -> Iterator[Action]:
    due = [block for block in case.record.blocks if block.due]
    if not due:
        return
    # Interviews from the day of a retraining start a new block, so it must follow the last.
    worked_today = case.interviews["started"].max() >= pd.Timestamp(today)
    on = today + dt.timedelta(days=1) if worked_today else today
    if due[-1].verdict is Verdict.FAILING:
        one_from_exclusion = case.record.strikes + 1 >= case.assessment.settings.protocol.strikes
        yield actions.Pause(
            case.who, _failures(case, due), on, one_from_exclusion and len(due) == 1
        )
    else:
        yield actions.Retrain(case.who, _failures(case, due), on)


def _alerts(case: Case) -> Iterator[Action]:
    if case.alerts.empty:
        return
    alerts = [
        Alert(row["indicator"], row["latest_adjusted"], row["team"], row["latest"])
        if row["latest"]
        else Alert(row["indicator"], row["adjusted"], row["team"], None)
        for row in case.alerts.to_dict("records")
    ]
    steering_first = sorted(alerts, key=lambda alert: not INDICATORS[alert.indicator].steering)
    confounded_with = next(iter(case.alerts["confounded_with"].dropna()), None)
    yield actions.Talk(case.who, steering_first, confounded_with)


def _pilot_gate(case: Case) -> Iterator[Action]:
    pilots = case.record.pilots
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
