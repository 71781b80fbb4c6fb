"""The protocol's verdict on every interview, block and interviewer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from qc.domain import decision_kinds as kinds
from qc.domain.columns import MOMENT
from qc.domain.decisions import Decision, of_kind, subjects
from qc.domain.fieldwork import Fieldwork, conform, in_natural_order, is_yes
from qc.domain.records import Reported
from qc.domain.roster import Roster
from qc.domain.settings import Protocol
from qc.domain.verdicts import Flagged, Status
from qc.protocol.blocks import Block, BlockMember
from qc.protocol.cut import Retraining, cut_blocks
from qc.protocol.pilots import Pilots, are_pilots, before_clearance, pilot_gate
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
    "erased": "int64",
    "closed_at": "Int64",
    "late": "bool",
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
_PLACING = ["interviewer", "started", "phase", "flagged", "complete", "erased"]


@dataclass(frozen=True)
class Record:
    """Where one interviewer stands."""

    interviewer: str
    status: Status = Status.ACTIVE
    blocks: list[Block] = field(default_factory=list)
    pilots: Pilots = field(default_factory=Pilots)
    retrainings: list[Retraining] = field(default_factory=list)
    left: bool = False
    ended: bool = False
    """Whether they have left, or fieldwork is closed."""
    struck_out: bool = False
    excluded_by_decision: bool = False
    beyond_retraining: bool = False
    """Whether even a retraining today would leave them with too many strikes."""

    @property
    def retraining_would_lift_exclusion(self) -> bool:
        settled = self.ended or self.excluded_by_decision or self.beyond_retraining
        return self.struck_out and not settled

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
    """Erased interviews are not among these. They appear only as members of blocks in `records`."""
    records: dict[str, Record]

    @cached_property
    def blocks(self) -> pd.DataFrame:
        rows = [
            _block_row(who, block)
            for who, record in self.records.items()
            for block in record.blocks
        ]
        return conform(pd.DataFrame(rows), _BLOCK_COLUMNS)

    @cached_property
    def interviewers(self) -> pd.DataFrame:
        rows = [_interviewer_row(record) for record in self.records.values()]
        return conform(pd.DataFrame(rows), _INTERVIEWER_COLUMNS).set_index("interviewer")


def judge(
    fieldwork: Fieldwork,
    erased: pd.DataFrame,
    decisions: Sequence[Decision],
    reported: Reported,
    roster: Roster,
    protocol: Protocol,
) -> Compliance:
    """An erased interview keeps its place and its `flagged`, so that erasure changes no verdict."""
    interviews = fieldwork.interviews.join(apply_rules(fieldwork, decisions, protocol))
    both = [interviews.assign(erased=False), erased.assign(complete=True, erased=True)]
    every = pd.concat([frame[_PLACING] for frame in both])
    if len(erased):
        every = every.loc[in_natural_order(every.index)]
    every["pilot"] = are_pilots(every, decisions)
    # An interview that the platform has rejected counts as voided.
    rejected = interviews.index[is_yes(interviews["rejected"])]
    every["void"] = every.index.isin([*subjects(decisions, kinds.VOID_INTERVIEW), *rejected])
    every["in_block"] = every["complete"] & ~every["pilot"] & ~every["void"]
    every["before_clearance"] = before_clearance(every, protocol) & ~every["erased"]

    # A login that made nothing but voided test uploads is no member of the team.
    team = in_natural_order(every.loc[~every["void"], "interviewer"])
    members = _members(every[every["in_block"]], reported, roster)
    pilots = pilot_gate(every, team, decisions, protocol)
    records = {
        who: _record(who, members.get(who, []), pilots[who], decisions, reported, roster, protocol)
        for who in team
    }
    interviews = interviews.join(every.drop(columns=_PLACING)).join(_places(records))
    return Compliance(interviews, records)


def _members(
    interviews: pd.DataFrame, reported: Reported, roster: Roster
) -> dict[str, list[BlockMember]]:
    """Each interviewer's interviews in block order.

    They are sorted first by the review at which they joined, so that a late upload goes into the
    open block. Next comes the start, and then the id, since the sort is stable.
    """
    joined = {}
    for interview, who in interviews["interviewer"].to_dict().items():
        place = reported.places.get(str(interview))
        if place and roster.resolve(place.interviewer) == who:
            joined[interview] = place.joined
    ordered = interviews.assign(joined=pd.Series(joined, dtype=float).reindex(interviews.index))
    ordered = ordered.sort_values(["joined", "started"], kind="stable", na_position="last")
    days = ordered["started"].dt.date.astype(object).where(ordered["started"].notna(), None)
    members: dict[str, list[BlockMember]] = {}
    columns = (ordered["interviewer"], ordered["flagged"], days, ordered["erased"])
    for interview, who, flagged, day, erased in zip(ordered.index, *columns, strict=True):
        member = BlockMember(interview, Flagged(flagged), day, joined.get(interview), erased)
        members.setdefault(who, []).append(member)
    return members


def _record(
    who: str,
    members: list[BlockMember],
    pilots: Pilots,
    decisions: Sequence[Decision],
    reported: Reported,
    roster: Roster,
    protocol: Protocol,
) -> Record:
    left = who in subjects(decisions, kinds.LEFT)
    ended = left or bool(of_kind(decisions, kinds.CLOSE))
    fixed = {retraining.decision: retraining for retraining in reported.retrainings}
    retrainings = [
        Retraining(decision.number, decision.options["on"], fixed.get(decision.number))
        for decision in of_kind(decisions, kinds.RETRAINED)
        if decision.subject == who
    ]
    standing = [block for block in reported.blocks if roster.resolve(block.key.interviewer) == who]
    cut = cut_blocks(who, members, standing, retrainings, protocol, ended=ended)

    struck_out = sum(block.strike for block in cut.blocks) >= protocol.strikes
    by_decision = who in subjects(decisions, kinds.EXCLUDE_INTERVIEWER)
    if struck_out or by_decision:
        status = Status.EXCLUDED
    elif any(block.due for block in cut.blocks):
        status = Status.RETRAIN
    else:
        status = Status.ACTIVE
    return Record(
        who,
        status,
        cut.blocks,
        pilots,
        retrainings,
        left=left,
        ended=ended,
        struck_out=struck_out,
        excluded_by_decision=by_decision,
        beyond_retraining=cut.strikes_if_retrained >= protocol.strikes,
    )


def _places(records: dict[str, Record]) -> pd.DataFrame:
    rows = [
        (member.interview, block.number, block.verdict.value)
        for record in records.values()
        for block in record.blocks
        for member in block.members
    ]
    dtypes = {"interview": "str", "block": "Int64", "verdict": "str"}
    return conform(pd.DataFrame(rows, columns=list(dtypes)), dtypes).set_index("interview")


def _block_row(who: str, block: Block) -> dict[str, object]:
    named = {"interviewer": who, "block": block.number, "verdict": block.verdict.value}
    return named | {name: getattr(block, name) for name in _BLOCK_COLUMNS if name not in named}


def _interviewer_row(record: Record) -> dict[str, object]:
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
