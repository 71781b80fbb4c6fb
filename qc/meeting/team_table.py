"""Everybody at a glance: the figures that a manager would otherwise keep in a spreadsheet."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from qc.meeting.round import Round
from qc.protocol.compliance import Record


@dataclass(frozen=True)
class TeamRow:
    record: Record
    this_period: int
    """Complete field interviews, as in the record."""
    last_interview: dt.date | None
    wheelchair_seconds: float
    ctto_seconds: float
    open_alerts: int
    established: bool
    """Whether any of the open alerts is."""
    checked_alerts: int

    @property
    def flagged_share(self) -> float | None:
        return self.record.flagged / self.record.interviews if self.record.interviews else None


def team_table(today: Round) -> list[TeamRow]:
    assessment = today.assessment
    interviews = assessment.interviews[~assessment.interviews["void"]]
    field = interviews[interviews["in_block"]]
    in_period = field.loc[_in_this_period(field, today), "interviewer"].value_counts()
    last = interviews.groupby("interviewer")["started"].max().dropna()
    times = assessment.times.reindex(list(assessment.compliance.records)).to_dict("index")
    alerts = assessment.variation[assessment.variation["alert"] == "yes"]
    checked = alerts.loc[alerts["checked"], "interviewer"].value_counts()
    still_open = assessment.open_alerts["interviewer"].value_counts()
    established = set(assessment.open_alerts.query("established == 'yes'")["interviewer"])
    return [
        TeamRow(
            record,
            this_period=int(in_period.get(who, 0)),
            last_interview=last[who].date() if who in last else None,
            wheelchair_seconds=times[who]["wheelchair_seconds"],
            ctto_seconds=times[who]["ctto_seconds"],
            open_alerts=int(still_open.get(who, 0)),
            established=who in established,
            checked_alerts=int(checked.get(who, 0)),
        )
        for who, record in assessment.compliance.records.items()
    ]


def _in_this_period(field: pd.DataFrame, today: Round) -> pd.Series:
    """Those that no review has seen or, while there are none, those new to the latest review."""
    if len(today.new):
        return field.index.to_series().isin(today.new)
    return field["first_review"] == today.number - 1
