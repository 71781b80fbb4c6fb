"""The protocol's verdict on every interview, block and interviewer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain.decisions import Decision, Kind, subjects
from qc.domain.fieldwork import Fieldwork, in_natural_order
from qc.domain.settings import Protocol
from qc.protocol.blocks import cut_blocks
from qc.protocol.pilots import before_clearance, pilot_gate
from qc.protocol.rules import apply_rules


@dataclass(frozen=True, eq=False)
class Compliance:
    interviews: pd.DataFrame
    blocks: pd.DataFrame
    interviewers: pd.DataFrame


def judge(fieldwork: Fieldwork, decisions: Sequence[Decision], protocol: Protocol) -> Compliance:
    interviews = fieldwork.interviews.join(apply_rules(fieldwork, decisions, protocol))
    relabelled = interviews.index.isin(subjects(decisions, Kind.RELABEL_PILOT))
    interviews["pilot"] = (interviews["phase"] == "pilot") | relabelled
    interviews["void"] = interviews.index.isin(subjects(decisions, Kind.VOID_INTERVIEW))
    interviews["in_block"] = interviews["complete"] & ~interviews["pilot"] & ~interviews["void"]

    blocks = cut_blocks(interviews[interviews["in_block"]], decisions, protocol)
    interviews["block"] = blocks.block_of.reindex(interviews.index).astype("Int64")
    verdicts = blocks.table.set_index(["interviewer", "block"])["verdict"]
    own_block = pd.MultiIndex.from_frame(interviews[["interviewer", "block"]].fillna({"block": 0}))
    interviews["verdict"] = verdicts.reindex(own_block).to_numpy()
    interviews["before_clearance"] = before_clearance(interviews, protocol)
    team = _interviewers(interviews, blocks.table, decisions, protocol)
    return Compliance(interviews, blocks.table, team)


def _interviewers(
    interviews: pd.DataFrame,
    blocks: pd.DataFrame,
    decisions: Sequence[Decision],
    protocol: Protocol,
) -> pd.DataFrame:
    # A login that made nothing but voided test uploads is no member of the team.
    real = interviews.loc[~interviews["void"], "interviewer"]
    team = pd.Index(in_natural_order(real), dtype="str", name="interviewer")
    totals = blocks.groupby("interviewer")[["strike", "due", "interviews", "flagged", "unknown"]]
    table = totals.sum().reindex(team, fill_value=0).rename(columns={"strike": "strikes"})
    excluded = table["strikes"] >= protocol.strikes
    excluded |= team.isin(subjects(decisions, Kind.EXCLUDE_INTERVIEWER))
    status = np.select([excluded, table.pop("due") > 0], ["excluded", "retrain"], "active")
    table.insert(0, "status", pd.Series(status, index=team, dtype="str"))
    table["left"] = team.isin(subjects(decisions, Kind.LEFT))
    return table.join(pilot_gate(interviews, team, protocol))
