"""The pilot gate: who is cleared for the field, and who started before they were."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from qc.domain import decision_kinds as kinds
from qc.domain.columns import MOMENT
from qc.domain.decisions import Decision, of_kind, subjects
from qc.domain.fieldwork import is_yes
from qc.domain.settings import Protocol
from qc.domain.verdicts import Flagged, Gate


@dataclass(frozen=True)
class Pilots:
    """How one interviewer stands at the pilot gate."""

    gate: Gate | None = None
    """None in a study that has no gate."""
    held: int = 0
    judged: int = 0
    """How many of the latest pilots are judged for clearance."""
    flagged: int = 0
    unknown: int = 0
    early: int = 0
    """Field interviews before clearance."""
    early_accepted: bool = False


def are_pilots(interviews: pd.DataFrame, decisions: Sequence[Decision]) -> pd.Series:
    """Which interviews are pilots: by the export, or by a decision on one interview or on all of an
    interviewer's before a day."""
    relabellings = of_kind(decisions, kinds.RELABEL_PILOT)
    one_by_one = [decision.subject for decision in relabellings if decision.about_an_interview]
    pilots = (interviews["phase"] == "pilot") | interviews.index.isin(one_by_one)
    for decision in relabellings:
        if day := decision.options.get("before"):
            earlier = interviews["started"] < pd.Timestamp(day)
            pilots |= earlier & (interviews["interviewer"] == decision.subject)
    return pilots


def before_clearance(interviews: pd.DataFrame, protocol: Protocol) -> pd.Series:
    """Per interview, whether it is fieldwork from before its interviewer was cleared."""
    if not _has_gate(interviews):
        return pd.Series(False, interviews.index)

    def by_day(rows: pd.DataFrame, undated: str) -> pd.DataFrame:
        # Compare whole days, since an export may give dates without times. An undated pilot counts
        # as first and an undated field interview as last, so a missing date accuses nobody.
        days = rows["started"].dt.normalize().fillna(pd.Timestamp(undated)).astype(MOMENT)
        return rows.assign(day=days).sort_values("day", kind="stable")

    field = by_day(interviews.loc[interviews["in_block"], ["interviewer", "started"]], "2200")
    pilots = by_day(_pilots(interviews, protocol), "1900")[["interviewer", "day", "cleared"]]
    then = pd.merge_asof(field, pilots, on="day", by="interviewer").set_axis(field.index)
    early = ~is_yes(then["cleared"])
    return early.reindex(interviews.index, fill_value=False)


def pilot_gate(
    interviews: pd.DataFrame, team: list[str], decisions: Sequence[Decision], protocol: Protocol
) -> dict[str, Pilots]:
    pilots = _pilots(interviews, protocol)
    latest = pilots.groupby("interviewer").tail(protocol.pilot_window)
    cleared = pilots.groupby("interviewer")["cleared"].last()
    held, judged = Counter(pilots["interviewer"]), Counter(latest["interviewer"])
    flagged = Counter(latest.loc[latest["flagged"] == Flagged.YES, "interviewer"])
    unknown = Counter(latest.loc[latest["flagged"] == Flagged.UNKNOWN, "interviewer"])
    early = Counter(interviews.loc[interviews["before_clearance"], "interviewer"])
    has_gate, accepted = _has_gate(interviews), subjects(decisions, kinds.ACCEPT_EARLY)

    def of(who: str) -> Pilots:
        gate = Gate.CLEARED if cleared.get(who) else Gate.NOT_CLEARED
        counts = (held[who], judged[who], flagged[who], unknown[who], early[who])
        return Pilots(gate if has_gate else None, *counts, early_accepted=who in accepted)

    return {who: of(who) for who in team}


def _has_gate(interviews: pd.DataFrame) -> bool:
    """A study has a pilot gate only if an export marks pilots. Relabelling one interview says
    nothing about whether the rest of the team had to pilot."""
    return bool(((interviews["phase"] == "pilot") & ~interviews["void"]).any())


def _pilots(interviews: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
    """The pilots in order, undated ones first, and whether each leaves its interviewer cleared."""
    counted = interviews["pilot"] & interviews["complete"] & ~interviews["void"]
    pilots = interviews[counted].sort_values("started", kind="stable", na_position="first")
    by = pilots["interviewer"]
    done = pilots.groupby(by).cumcount() + 1
    # A pilot that could not be checked clears nobody.
    doubtful = (pilots["flagged"] != Flagged.NO).astype(int).groupby(by).cumsum()
    recent = doubtful - doubtful.groupby(by).shift(protocol.pilot_window, fill_value=0)
    share = recent / done.clip(upper=protocol.pilot_window)
    return pilots.assign(
        cleared=(done >= protocol.min_pilots) & (share <= protocol.pilot_threshold)
    )
