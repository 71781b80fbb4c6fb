"""What the last review said of each interviewer."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from qc.domain.records import Verdicts
from qc.domain.roster import Roster
from qc.domain.verdicts import Flagged, Status, Verdict
from qc.meeting.actions import ActionKind
from qc.meeting.standing import Standing
from qc.protocol.blocks import Block


@dataclass(frozen=True, eq=False)
class ToldBlock:
    number: int
    verdict: Verdict
    strike: bool | None
    """None where the review did not record it."""
    interviews: int
    members: dict[str, Flagged]
    """Without those whose import has been taken back."""


@dataclass
class Told:
    status: Status | None = None
    """None for someone who is new to the team."""
    standing: Standing | None = None
    blocks: list[ToldBlock] = field(default_factory=list)
    asked: dict[ActionKind, dt.date] = field(default_factory=dict)
    """Each action, with the review that first asked for it."""

    def of(self, block: Block) -> ToldBlock | None:
        """Found by its members, since a block's number is fixed only once it is reported closed."""
        ids = {member.interview for member in block.members}
        return next((told for told in self.blocks if not ids.isdisjoint(told.members)), None)


def recall(said: Verdicts, roster: Roster) -> dict[str, Told]:
    """By today's ids: the roster may have joined two logins since."""
    told: dict[str, Told] = defaultdict(Told)
    for row in said.interviewers.to_dict("records"):
        who = roster.resolve(row["interviewer"])
        if who == row["interviewer"] or who not in told:
            standing = Standing(row["standing"]) if pd.notna(row["standing"]) else None
            told[who] = Told(Status(row["status"]), standing)

    members: dict[tuple[str, int], dict[str, Flagged]] = defaultdict(dict)
    placed = said.interviews.dropna(subset="block")[
        ["interviewer", "block", "interview", "flagged"]
    ]
    for interviewer, block, interview, flagged in placed.to_numpy():
        members[interviewer, block][interview] = Flagged(flagged)
    for row in said.blocks.to_dict("records"):
        block = ToldBlock(
            number=row["block"],
            verdict=Verdict(row["verdict"]),
            strike=row["strike"] if pd.notna(row["strike"]) else None,
            interviews=row["interviews"],
            members=members[row["interviewer"], row["block"]],
        )
        told[roster.resolve(row["interviewer"])].blocks.append(block)

    for row in said.actions.to_dict("records"):
        asked = told[roster.resolve(row["interviewer"])].asked
        asked[ActionKind(row["kind"])] = row["since"].date()
    return dict(told)
