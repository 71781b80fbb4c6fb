"""What a review or a later letter said of each interviewer: as it is stored, and as it is read."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from qc.assessment import Assessment
from qc.domain.mail import LetterBasis
from qc.domain.records import (
    BlockKey,
    Facts,
    Reported,
    ReportedBlock,
    ReportedRetraining,
    ReviewVerdicts,
)
from qc.domain.roster import Roster
from qc.domain.settings import Settings
from qc.domain.verdicts import Flagged, Status, Verdict
from qc.meeting.actions import Action, ActionKind
from qc.meeting.lapsed_alerts import established_in
from qc.meeting.standing import Standing, standing_of
from qc.protocol.blocks import Block
from qc.protocol.compliance import Record


@dataclass(frozen=True, eq=False)
class PreviousBlock:
    number: int
    verdict: Verdict
    strike: bool
    interviews: int
    members: dict[str, Flagged]
    """The interviews in it and their flags, without those whose import has been taken back."""


@dataclass
class PreviousRecord:
    status: Status | None = None
    """None for someone who is new to the team."""
    standing: Standing | None = None
    blocks: list[PreviousBlock] = field(default_factory=list)
    asked: dict[ActionKind, dt.date] = field(default_factory=dict)
    """The actions that were on the agenda, each with the date of the review that first asked for
    it."""

    def of(self, block: Block) -> PreviousBlock | None:
        """The same block at the last review. It is found by its interviews, since a block's number
        is fixed only once it is reported closed."""
        ids = {member.interview for member in block.members}
        return next(
            (previous for previous in self.blocks if not ids.isdisjoint(previous.members)), None
        )


def previous_records(said: ReviewVerdicts, roster: Roster) -> dict[str, PreviousRecord]:
    """What the last review said of each interviewer, under today's ids: the roster may have joined
    two logins since."""
    previous: dict[str, PreviousRecord] = defaultdict(PreviousRecord)
    for row in said.interviewers.to_dict("records"):
        who = roster.resolve(row["interviewer"])
        if who == row["interviewer"] or who not in previous:
            previous[who] = PreviousRecord(Status(row["status"]), Standing(row["standing"]))

    members: dict[tuple[str, int], dict[str, Flagged]] = defaultdict(dict)
    placed = said.interviews.dropna(subset="block")[
        ["interviewer", "block", "interview", "flagged"]
    ]
    for interviewer, block, interview, flagged in placed.to_numpy():
        members[interviewer, block][interview] = Flagged(flagged)
    for row in said.blocks.to_dict("records"):
        block = PreviousBlock(
            number=row["block"],
            verdict=Verdict(row["verdict"]),
            strike=row["strike"],
            interviews=row["interviews"],
            members=members[row["interviewer"], row["block"]],
        )
        previous[roster.resolve(row["interviewer"])].blocks.append(block)

    for row in said.actions.to_dict("records"):
        asked = previous[roster.resolve(row["interviewer"])].asked
        asked[ActionKind(row["kind"])] = row["since"].date()
    return dict(previous)


def told_by(basis: LetterBasis, said: ReviewVerdicts) -> PreviousRecord:
    """What a letter said that was written after its review's pack."""
    still_stored = set(said.interviews["interview"])
    blocks = [
        PreviousBlock(
            number=block["number"],
            verdict=Verdict(block["verdict"]),
            strike=block["strike"],
            interviews=len(block["members"]),
            members={i: Flagged(flag) for i, flag in block["members"].items() if i in still_stored},
        )
        for block in basis.blocks
    ]
    return PreviousRecord(Status(basis.status), Standing(basis.standing), blocks)


def basis_to_store(record: Record, facts: Facts, settings: Settings) -> LetterBasis:
    blocks = [
        {
            "number": block.number,
            "verdict": block.verdict.value,
            "strike": block.strike,
            "members": {member.interview: member.flagged.value for member in block.members},
        }
        for block in record.blocks
    ]
    said = (record.status.value, standing_of(record)[0].value, blocks)
    return LetterBasis(len(facts.log), facts.last_import, settings.flat(), *said)


def verdicts_to_store(
    number: int, date: dt.date, assessment: Assessment, agenda: list[Action]
) -> ReviewVerdicts:
    records = assessment.compliance.records
    places = pd.DataFrame(
        [
            (member.interview, who, block.number, member.flagged.value, member.joined or number)
            for who, record in records.items()
            for block in record.blocks
            for member in block.members
        ],
        columns=["interview", "interviewer", "block", "flagged", "joined"],
    ).set_index("interview")
    stored = assessment.interviews[["interviewer", "block", "flagged", "excluded"]]
    erased = places[~places.index.isin(stored.index)]
    interviews = pd.concat([stored.join(places["joined"]), erased])
    standings = [standing_of(record)[0].value for record in records.values()]
    actions = [(action.interviewer, action.kind.value, action.since or date) for action in agenda]
    return ReviewVerdicts(
        interviews.reset_index(),
        assessment.compliance.blocks,
        assessment.compliance.interviewers.assign(standing=standings).reset_index(),
        pd.DataFrame(actions, columns=["interviewer", "kind", "since"]),
        established_in(assessment.variation),
    )


def newly_reported(number: int, assessment: Assessment) -> Reported:
    """The closed blocks and the retrainings that no earlier review has reported."""
    fixed = Reported()
    for who, record in assessment.compliance.records.items():
        for block in record.blocks:
            if block.closed_at is not None and block.reported_as is None:
                members = frozenset(member.interview for member in block.members)
                sizes = (block.closed_at, block.full_size)
                fixed.blocks.append(
                    ReportedBlock(_key(who, block), number, members, *sizes, block.late)
                )
        for retraining in record.retrainings:
            if retraining.reported is None:
                after = _key(who, retraining.after) if retraining.after else None
                fixed.retrainings.append(ReportedRetraining(retraining.decision, number, after))
    return fixed


def _key(who: str, block: Block) -> BlockKey:
    return block.reported_as or BlockKey(who, block.number)
