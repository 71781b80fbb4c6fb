"""What the store keeps of a round: what it said, and what it fixes for good."""

import datetime as dt

import pandas as pd

from qc.assessment import Assessment
from qc.domain.records import Verdicts
from qc.domain.reported import BlockKey, Reported, ReportedBlock, ReportedRetraining
from qc.meeting.actions import Action
from qc.meeting.standing import standing_of
from qc.protocol.blocks import Block


def said_at(number: int, date: dt.date, assessment: Assessment, agenda: list[Action]) -> Verdicts:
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
    return Verdicts(
        interviews.reset_index(),
        assessment.compliance.blocks,
        assessment.compliance.interviewers.assign(standing=standings).reset_index(),
        pd.DataFrame(actions, columns=["interviewer", "kind", "since"]),
    )


def fixed_at(number: int, assessment: Assessment) -> Reported:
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
