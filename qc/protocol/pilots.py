"""The pilot gate: who is cleared for the field, and who started before they were."""

import pandas as pd

from qc.domain.columns import MOMENT
from qc.domain.fieldwork import conform, is_yes
from qc.domain.settings import Protocol

_COLUMNS = {
    "pilots": "int64",
    "pilots_judged": "int64",
    "pilots_flagged": "int64",
    "pilots_unknown": "int64",
    "pilot_gate": "str",
    "before_clearance": "int64",
}


def before_clearance(interviews: pd.DataFrame, protocol: Protocol) -> pd.Series:
    """Per interview, whether it is fieldwork from before its interviewer was cleared."""

    def by_day(rows: pd.DataFrame, undated: str) -> pd.DataFrame:
        # Whole days, since an export may give dates without times. A missing date accuses nobody.
        days = rows["started"].dt.normalize().fillna(pd.Timestamp(undated)).astype(MOMENT)
        return rows.assign(day=days).sort_values("day", kind="stable")

    field = by_day(interviews.loc[interviews["in_block"], ["interviewer", "started"]], "2200")
    pilots = by_day(_pilots(interviews, protocol), "1900")[["interviewer", "day", "cleared"]]
    then = pd.merge_asof(field, pilots, on="day", by="interviewer").set_axis(field.index)
    early = ~is_yes(then["cleared"]) & _has_gate(interviews)
    return early.reindex(interviews.index, fill_value=False)


def pilot_gate(interviews: pd.DataFrame, team: pd.Index, protocol: Protocol) -> pd.DataFrame:
    """Per interviewer; `pilot_gate` is blank throughout in a study that records no pilots."""
    pilots = _pilots(interviews, protocol)
    latest = pilots.groupby("interviewer").tail(protocol.pilot_window)
    cleared = pilots.groupby("interviewer")["cleared"].last().reindex(team, fill_value=False)
    verdicts = cleared.map({True: "cleared", False: "not_cleared"})

    def tally(rows: pd.DataFrame) -> pd.Series:
        return rows["interviewer"].value_counts().reindex(team, fill_value=0)

    gate = {
        "pilots": tally(pilots),
        "pilots_judged": tally(latest),
        "pilots_flagged": tally(latest[latest["flagged"] == "yes"]),
        "pilots_unknown": tally(latest[latest["flagged"] == "unknown"]),
        "pilot_gate": verdicts if _has_gate(interviews) else None,
        "before_clearance": tally(interviews[interviews["before_clearance"]]),
    }
    return conform(pd.DataFrame(gate, index=team), _COLUMNS)


def _has_gate(interviews: pd.DataFrame) -> bool:
    return bool((interviews["pilot"] & ~interviews["void"]).any())


def _pilots(interviews: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
    """The pilots in order, and whether each leaves its interviewer `cleared`."""
    counted = interviews["pilot"] & interviews["complete"] & ~interviews["void"]
    pilots = interviews[counted].sort_values("started", kind="stable")
    by = pilots["interviewer"]
    done = pilots.groupby(by).cumcount() + 1
    # A pilot that could not be checked clears nobody.
    doubtful = (pilots["flagged"] != "no").astype(int).groupby(by).cumsum()
    recent = doubtful - doubtful.groupby(by).shift(protocol.pilot_window, fill_value=0)
    share = recent / done.clip(upper=protocol.pilot_window)
    return pilots.assign(
        cleared=(done >= protocol.min_pilots) & (share <= protocol.pilot_threshold)
    )
