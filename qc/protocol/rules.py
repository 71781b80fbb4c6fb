"""The four rules. Each is declared once; reports, exports and docs read the declaration."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain.decisions import Decision, Kind, of_kind
from qc.domain.fieldwork import Fieldwork
from qc.domain.scale import FULL_HEALTH, twentieths
from qc.domain.settings import Protocol

PASS, FLAG, UNKNOWN, WAIVED, OFF = "pass", "flag", "unknown", "waived", "off"

Outcomes = pd.DataFrame
"""Per interview: the `outcome`, the `measured` figure and its `limit`."""
Check = Callable[[Fieldwork, Protocol], Outcomes]


@dataclass(frozen=True)
class Rule:
    name: str
    title: str
    description: str
    needs: str
    """The data without which it cannot be checked."""
    check: Check


RULES: dict[str, Rule] = {}


def rule(title: str, *, needs: str) -> Callable[[Check], Check]:
    def declare(check: Check) -> Check:
        name = check.__name__
        RULES[name] = Rule(name, title, inspect.getdoc(check) or "", needs, check)
        return check

    return declare


@rule("Worse than dead not explained", needs="a record of the lead-time screen")
def wtd_not_explained(fieldwork: Fieldwork, protocol: Protocol) -> Outcomes:
    """No wheelchair example entered the lead-time screen."""
    entered = entered_lead_time(fieldwork.wheelchair)
    times, known_not = fieldwork.count(entered), fieldwork.count(~entered)
    all_say = (known_not > 0) & (fieldwork.count(entered.isna()) == 0)
    return _outcomes(times, 1, passes=times > 0, known=all_say)


@rule("Wheelchair explanation too short", needs="times for the wheelchair examples")
def wheelchair_short(fieldwork: Fieldwork, protocol: Protocol) -> Outcomes:
    """The wheelchair examples together took less than the minimum time."""
    return _total_below(fieldwork, fieldwork.wheelchair, protocol.wheelchair_seconds)


@rule("Valuation tasks too quick", needs="times for the real tasks")
def ctto_short(fieldwork: Fieldwork, protocol: Protocol) -> Outcomes:
    """The real tasks together took less than the minimum time for that many tasks."""
    limit = (fieldwork.answers["values"] * protocol.ctto_seconds_per_task).round(3)
    return _total_below(fieldwork, fieldwork.ctto, limit)


@rule("Worst state valued inconsistently", needs="a value for 55555")
def worst_inconsistent(fieldwork: Fieldwork, protocol: Protocol) -> Outcomes:
    """55555 is valued at least the margin above the interview's lowest value."""
    gap = fieldwork.answers["worst"] - fieldwork.answers["lowest"]
    passes = gap < twentieths(protocol.worst_margin)
    return _outcomes(gap / FULL_HEALTH, protocol.worst_margin, passes=passes, known=gap.notna())


def entered_lead_time(tasks: pd.DataFrame) -> pd.Series:
    """Yes, no or missing. A value of 0 or more proves nothing: the respondent may have returned."""
    effort = tasks[["wtd_moves", "wtd_seconds"]].max(axis=1)
    proven = (effort > 0) | (tasks["value"] < 0)
    inferred = proven.astype("boolean").where(proven | effort.notna())
    return tasks["lead_time"].fillna(inferred)


def _total_below(fieldwork: Fieldwork, tasks: pd.DataFrame, limit: pd.Series | float) -> Outcomes:
    """Where a file has lost precision, the outcome must hold however the lost part falls."""
    sums = tasks.groupby("interview")[["seconds", "seconds_error"]].sum(min_count=1)
    sums = sums.reindex(fieldwork.interviews.index)
    total, error = sums["seconds"], sums["seconds_error"].fillna(0)
    # Times are stored to the millisecond; rounding keeps their sum exact at the limit.
    least, most = (total - error).round(3), (total + error).round(3)
    all_timed = total.notna() & (fieldwork.count(tasks["seconds"].isna()) == 0)
    return _outcomes(total.round(3), limit, passes=least >= limit, known=all_timed & (most < limit))


def _outcomes(
    measured: pd.Series, limit: pd.Series | float, *, passes: pd.Series, known: pd.Series
) -> Outcomes:
    outcome = np.select([passes, known], [PASS, FLAG], UNKNOWN)
    return pd.DataFrame(
        {"outcome": outcome, "measured": measured.where(passes | known), "limit": limit}
    )


def apply_rules(
    fieldwork: Fieldwork, decisions: Sequence[Decision], protocol: Protocol
) -> pd.DataFrame:
    """Per interview: `complete`, each rule's outcome, figure and limit, and `flagged`."""
    complete = fieldwork.answers["values"] >= protocol.min_tasks
    table = pd.DataFrame({"complete": complete})
    waivers = of_kind(decisions, Kind.WAIVE_FLAG)
    for name, declared in RULES.items():
        checked = declared.check(fieldwork, protocol)
        waived = table.index.isin([w.subject for w in waivers if w.detail == name])
        outcome = checked["outcome"].mask(waived & (checked["outcome"] != PASS), WAIVED)
        table[name] = outcome if name in protocol.rules else OFF
        table[f"{name}_measured"] = checked["measured"]
        table[f"{name}_limit"] = checked["limit"]
    outcomes = table[list(RULES)]
    table["flagged"] = np.select(
        [(outcomes == FLAG).any(axis=1), (outcomes == UNKNOWN).any(axis=1)], ["yes", UNKNOWN], "no"
    )
    for name in [*RULES, "flagged"]:
        table[name] = table[name].astype("str").where(complete)
    return table
