"""The protocol's verdict on every interview, block and interviewer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from qc.domain.columns import MOMENT
from qc.domain.decisions import Decision, Kind, subjects
from qc.domain.fieldwork import Fieldwork, conform, in_natural_order
from qc.domain.settings import Protocol
from qc.domain.verdicts import Status
from qc.protocol.blocks import Block, cut_blocks
from qc.protocol.pilots import Pilots, before_clearance, pilot_gate
from qc.protocol.rules import apply_rules

_BLOCK_COLUMNS = {
    "interviewer": "str",
    "block": "int64",
    "interviews": "int64",
    "flagged": "int64",
    "verdict": "str",
    "unknown": "int64",
    "strike": "bool",
    "due": "bool",
    "retrained": MOMENT,
}
_INTERVIEWER_COLUMNS = {
    "interviewer": "str",
    "status": "str",
    **dict.fromkeys(("strikes", "interviews", "flagged", "unknown"), "int64"),
    "left": "bool",
    **dict.fromkeys(("pilots", "pilots_judged", "pilots_flagged", "pilots_unknown"), "int64"),
    "pilot_gate": "str",
    "before_clearance": "int64",
}


@dataclass(frozen=True)
class Record:
    """Where one interviewer stands."""

    interviewer: str
    status: Status = Status.ACTIVE
    blocks: list[Block] = field(default_factory=list)
    pilots: Pilots = field(default_factory=Pilots)
    left: bool = False
    excluded_by_decision: bool = False

    @property
    def strikes(self) -> int:
        return sum(block.strike for block in self.blocks)

    @property
    def interviews(self) -> int:
        return sum(block.interviews for block in self.blocks)

    @property
    def flagged(self) -> int:
        return sum(block.flagged for block in self.blocks)


@dataclass(frozen=True, eq=False)
class Compliance:
    interviews: pd.DataFrame
    records: dict[str, Record]

    @cached_property
    def blocks(self) -> pd.DataFrame:
        rows = [
            vars(block)
            | {"interviewer": who, "block": block.number, "verdict": block.verdict.value}
            for who, record in self.records.items()
            for block in record.blocks
        ]
        return conform(pd.DataFrame(rows), _BLOCK_COLUMNS)

    @cached_property
    def interviewers(self) -> pd.DataFrame:
        rows = [_as_row(record) for record in self.records.values()]
        return conform(pd.DataFrame(rows), _INTERVIEWER_COLUMNS).set_index("interviewer")


def judge(fieldwork: Fieldwork, decisions: Sequence[Decision], protocol: Protocol) -> Compliance:
    interviews = fieldwork.interviews.join(apply_rules(fieldwork, decisions, protocol))
    relabelled = interviews.index.isin(subjects(decisions, Kind.RELABEL_PILOT))
    interviews["pilot"] = (interviews["phase"] == "pilot") | relabelled
    interviews["void"] = interviews.index.isin(subjects(decisions, Kind.VOID_INTERVIEW))
    interviews["in_block"] = interviews["complete"] & ~interviews["pilot"] & ~interviews["void"]
    interviews["before_clearance"] = before_clearance(interviews, protocol)

    # A login that made nothing but voided test uploads is no member of the team.
    team = in_natural_order(interviews.loc[~interviews["void"], "interviewer"])
    blocks = cut_blocks(interviews[interviews["in_block"]], decisions, protocol)
    pilots = pilot_gate(interviews, team, protocol)
    records = {
        who: _record(who, blocks.get(who, []), pilots[who], decisions, protocol) for who in team
    }
    places = {name: block for own in blocks.values() for block in own for name in block.members}
    numbers = pd.Series({name: block.number for name, block in places.items()}, dtype="Int64")
    verdicts = pd.Series({name: block.verdict.value for name, block in places.items()}, dtype="str")
    interviews["block"] = numbers.reindex(interviews.index)
    interviews["verdict"] = verdicts.reindex(interviews.index)
    return Compliance(interviews, records)


def _record(
    who: str, blocks: list[Block], pilots: Pilots, decisions: Sequence[Decision], protocol: Protocol
) -> Record:
    by_decision = who in subjects(decisions, Kind.EXCLUDE_INTERVIEWER)
    if by_decision or sum(block.strike for block in blocks) >= protocol.strikes:
        status = Status.EXCLUDED
    elif any(block.due for block in blocks):
        status = Status.RETRAIN
    else:
        status = Status.ACTIVE
    return Record(who, status, blocks, pilots, who in subjects(decisions, Kind.LEFT), by_decision)


def _as_row(record: Record) -> dict[str, object]:
    pilots = record.pilots
    return {
        "interviewer": record.interviewer,
        "status": record.status.value,
        "strikes": record.strikes,
        "interviews": record.interviews,
        "flagged": record.flagged,
        "unknown": sum(block.unknown for block in record.blocks),
        "left": record.left,
        "pilots": pilots.held,
        "pilots_judged": pilots.judged,
        "pilots_flagged": pilots.flagged,
        "pilots_unknown": pilots.unknown,
        "pilot_gate": pilots.gate.value if pilots.gate else None,
        "before_clearance": pilots.early,
    }
