"""The pilot gate: who is cleared for the field, and who started before they were."""

import pandas as pd

from qc.fieldwork import conform
from qc.settings import Protocol

_COLUMNS = {
    "pilots": "int64",
    "pilots_judged": "int64",
    "pilots_flagged": "int64",
    "pilots_unknown": "int64",
    "pilot_gate": "str",
    "before_clearance": "int64",
}


def pilot_gate(interviews: pd.DataFrame, team: pd.Index, protocol: Protocol) -> pd.DataFrame:
    """Per interviewer; `pilot_gate` is blank throughout in a study that records no pilots."""
    counted = interviews[interviews["complete"] & ~interviews["void"]]
    pilots = counted[counted["pilot"]].sort_values("started", kind="stable")
    pilots = pilots.assign(cleared=_cleared_after_each(pilots, protocol))
    latest = pilots.groupby("interviewer").tail(protocol.pilot_window)
    cleared = pilots.groupby("interviewer")["cleared"].last().reindex(team, fill_value=False)
    cleared_on = pilots[pilots["cleared"]].groupby("interviewer")["started"].min()

    field = counted[~counted["pilot"]].join(cleared_on.rename("cleared_on"), on="interviewer")
    # Whole days: an export may give dates without times.
    early = field["started"].dt.normalize() < field["cleared_on"].dt.normalize()
    early |= ~field["interviewer"].isin(pilots.loc[pilots["cleared"], "interviewer"])
    has_gate = bool((interviews["pilot"] & ~interviews["void"]).any())

    def tally(rows: pd.DataFrame) -> pd.Series:
        return rows["interviewer"].value_counts().reindex(team, fill_value=0)

    gate = {
        "pilots": tally(pilots),
        "pilots_judged": tally(latest),
        "pilots_flagged": tally(latest[latest["flagged"] == "yes"]),
        "pilots_unknown": tally(latest[latest["flagged"] == "unknown"]),
        "pilot_gate": cleared.map({True: "cleared", False: "not_cleared"}) if has_gate else None,
        "before_clearance": tally(field[early & has_gate]),
    }
    return conform(pd.DataFrame(gate, index=team), _COLUMNS)


def _cleared_after_each(pilots: pd.DataFrame, protocol: Protocol) -> pd.Series:
    by = pilots["interviewer"]
    done = pilots.groupby(by).cumcount() + 1
    # A pilot that could not be checked clears nobody.
    doubtful = (pilots["flagged"] != "no").astype(int).groupby(by).cumsum()
    recent = doubtful - doubtful.groupby(by).shift(protocol.pilot_window, fill_value=0)
    share = recent / done.clip(upper=protocol.pilot_window)
    return (done >= protocol.min_pilots) & (share <= protocol.pilot_threshold)
