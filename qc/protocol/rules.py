"""The rules. Each is declared once, here: settings, results, the pack and the letters follow.

In a declaration's texts, {worst} stands for the instrument's worst state.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision, of_kind
from qc.domain.fieldwork import Fieldwork
from qc.domain.settings import Protocol
from qc.domain.states import FULL_HEALTH, twentieths
from qc.domain.verdicts import Flagged, Outcome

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
    return outcomes(times, 1, passes=times > 0, known=all_say)


@rule("Wheelchair explanation too short", needs="times for the wheelchair examples")
def wheelchair_short(fieldwork: Fieldwork, protocol: Protocol) -> Outcomes:
    """The wheelchair examples together took less than the minimum time."""
    return total_below(fieldwork, fieldwork.wheelchair, protocol.wheelchair_seconds)


@rule("Valuation tasks too quick", needs="times for the real tasks")
def ctto_short(fieldwork: Fieldwork, protocol: Protocol) -> Outcomes:
    """The real tasks together took less than the minimum time for that many tasks."""
    for_that_many = (fieldwork.answers["values"] * protocol.ctto_seconds_per_task).round(3)
    return total_below(fieldwork, fieldwork.ctto, protocol.ctto_seconds or for_that_many)


@rule("Worst state valued inconsistently", needs="a value for {worst}")
def worst_inconsistent(fieldwork: Fieldwork, protocol: Protocol) -> Outcomes:
    """{worst} is valued at least the margin above the interview's lowest value."""
    gap = fieldwork.answers["worst"] - fieldwork.answers["lowest"]
    passes = gap < twentieths(protocol.worst_margin)
    return outcomes(gap / FULL_HEALTH, protocol.worst_margin, passes=passes, known=gap.notna())


def entered_lead_time(tasks: pd.DataFrame) -> pd.Series:
    """Whether each task entered the lead-time screen: yes, no or missing. A value of 0 or more
    proves nothing, since the respondent may have come back from that screen."""
    effort = tasks[["wtd_moves", "wtd_seconds"]].max(axis=1)
    proven = (effort > 0) | (tasks["value"] < 0)
    inferred = proven.astype("boolean").where(proven | effort.notna())
    return tasks["lead_time"].fillna(inferred)


def total_below(fieldwork: Fieldwork, tasks: pd.DataFrame, limit: pd.Series | float) -> Outcomes:
    """Checks the tasks' total time against a limit. Where a file has rounded the times, the outcome
    is known only if it is the same however they were rounded."""
    times = tasks[["seconds", "seconds_error"]]
    sums = fieldwork.by_id(times.groupby(fieldwork.owners(tasks)).sum(min_count=1))
    total, error = sums["seconds"], sums["seconds_error"].fillna(0)
    # Times are stored to the millisecond; rounding keeps their sum exact at the limit.
    least, most = (total - error).round(3), (total + error).round(3)
    all_timed = total.notna() & (fieldwork.count(tasks["seconds"].isna()) == 0)
    return outcomes(total.round(3), limit, passes=least >= limit, known=all_timed & (most < limit))


def outcomes(
    measured: pd.Series, limit: pd.Series | float, *, passes: pd.Series, known: pd.Series
) -> Outcomes:
    """An interview that does not pass is flagged where enough is `known`, and is otherwise
    unknown."""
    outcome = np.select([passes, known], [Outcome.PASS, Outcome.FLAG], Outcome.UNKNOWN)
    return pd.DataFrame(
        {"outcome": outcome, "measured": measured.where(passes | known), "limit": limit}
    )


def rules_on(protocol: Protocol) -> list[str]:
    return [name for name in RULES if protocol.rules is None or name in protocol.rules]


def apply_rules(
    fieldwork: Fieldwork, decisions: Sequence[Decision], protocol: Protocol
) -> pd.DataFrame:
    """Per interview: `complete`, each rule's outcome, figure and limit, and `flagged`."""
    complete = fieldwork.answers["values"] >= protocol.min_tasks
    table = pd.DataFrame({"complete": complete})
    waivers = of_kind(decisions, kinds.WAIVE_FLAG)
    for name, declared in RULES.items():
        checked = declared.check(fieldwork, protocol)
        has_waiver = table.index.isin([w.subject for w in waivers if w.options["rule"] == name])
        waived = has_waiver & (checked["outcome"] != Outcome.PASS)
        outcome = checked["outcome"].mask(waived, Outcome.WAIVED.value)
        table[name] = outcome if name in rules_on(protocol) else Outcome.OFF.value
        table[f"{name}_measured"] = checked["measured"]
        table[f"{name}_limit"] = checked["limit"]
    any_flag = (table[list(RULES)] == Outcome.FLAG).any(axis=1)
    any_unknown = (table[list(RULES)] == Outcome.UNKNOWN).any(axis=1)
    table["flagged"] = np.select(
        [any_flag, any_unknown], [Flagged.YES, Flagged.UNKNOWN], Flagged.NO
    )
    for name in [*RULES, "flagged"]:
        table[name] = table[name].astype("str").where(complete)
    return table


def count_by_rule(interviews: pd.DataFrame, outcome: Outcome) -> dict[str, int]:
    """For each rule that has this outcome in some of the interviews, in how many."""
    counts = (interviews[list(RULES)] == outcome).sum()
    return {str(name): int(count) for name, count in counts.items() if count}
