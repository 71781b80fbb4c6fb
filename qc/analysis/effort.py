"""Time and moves in the wheelchair examples and the real tasks.

Times are skewed, so interviewers are summarised by medians.
"""

import pandas as pd

from qc.domain.fieldwork import Fieldwork, is_yes

TIMED_RULES = {"wheelchair": "wheelchair_short", "ctto": "ctto_short"}
JUST_ABOVE = 0.15
"""The width of the band above a time limit, as a share of the limit."""


def effort(fieldwork: Fieldwork) -> pd.DataFrame:
    """Seconds and moves for each interview, as totals over the wheelchair examples and as means
    over the real tasks. Each is also split into the first screen and the lead-time screen."""
    examples, real = fieldwork.wheelchair, fieldwork.ctto
    means = by_screen(real, "ctto").groupby(fieldwork.owners(real)).mean()
    return totals(fieldwork, by_screen(examples, "wheelchair")).join(fieldwork.by_id(means))


def by_screen(tasks: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Each task's seconds and moves: in all, on the first screen and on the lead-time screen."""
    measures = {}
    for unit in ("seconds", "moves"):
        whole, lead_time = tasks[unit], tasks[f"wtd_{unit}"]
        if lead_time.notna().any():  # Some exports leave it blank for a screen that nobody saw.
            lead_time = lead_time.mask(lead_time.isna() & is_yes(~tasks["lead_time"]), 0)
        measures[f"{kind}_{unit}"] = whole
        # Subtract task by task, and only where the lead-time figure does not exceed the whole.
        measures[f"{kind}_first_screen_{unit}"] = (whole - lead_time).where(whole >= lead_time)
        measures[f"{kind}_lead_time_{unit}"] = lead_time
    return pd.DataFrame(measures)


def totals(fieldwork: Fieldwork, measures: pd.DataFrame) -> pd.DataFrame:
    """For each interview, the sums over these tasks. A total is missing if any part is, or the
    interview would look shorter than it was."""
    groups = measures.groupby(fieldwork.owners(measures))
    return fieldwork.by_id(groups.sum().where(groups.count().eq(groups.size(), axis=0)))


def band(judged: pd.DataFrame, kind: str) -> pd.Series:
    """Numbers the band that each interview's time is in: 0 for the band just above the time limit,
    −1 for the one below it, 1 for the next above, and so on."""
    rule = TIMED_RULES[kind]
    return (judged[f"{rule}_measured"] / judged[f"{rule}_limit"] - 1) // JUST_ABOVE


def by_interviewer(efforts: pd.DataFrame, judged: pd.DataFrame) -> pd.DataFrame:
    """For each interviewer: the medians of effort, the quartiles of the times, and the number of
    interviews just above each time limit."""
    groups = efforts.groupby(judged["interviewer"])
    table = groups.median()
    for kind in TIMED_RULES:
        times = groups[f"{kind}_seconds"]
        table[f"{kind}_seconds_q1"] = times.quantile(0.25)
        table[f"{kind}_seconds_q3"] = times.quantile(0.75)
        just_above = (band(judged, kind) == 0).groupby(judged["interviewer"]).sum()
        table[f"{kind}_just_above"] = just_above.where(times.count() > 0)
    return table
