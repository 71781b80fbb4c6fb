"""The blocks and retrainings that reviews have reported, and that later data may not recut.

Each is stored once, under the review that first reported it. Redoing that review therefore lets
them be cut afresh.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, Table, and_, exists, func, select

from qc.domain.records import BlockKey, ReportedBlock, ReportedRetraining
from qc.store import tables as t


def save_reported(
    connection: Connection,
    review: int,
    blocks: Sequence[ReportedBlock],
    retrainings: Sequence[ReportedRetraining],
) -> None:
    """`review` is the key of the review's row."""

    def named(key: BlockKey | None) -> dict[str, Any]:
        interviewer, block = key or (None, None)
        return {"review": review, "interviewer": interviewer, "block": block}

    rows = {
        t.reported_blocks: [
            named(b.key) | {"closed_at": b.closed_at, "full_size": b.full_size, "late": b.late}
            for b in blocks
        ],
        t.reported_members: [
            named(block.key) | {"interview": interview}
            for block in blocks
            for interview in sorted(block.members)
        ],
        t.reported_retrainings: [named(r.after) | {"decision": r.decision} for r in retrainings],
    }
    for table, own in rows.items():
        if own:
            connection.execute(table.insert(), own)


def load_blocks(connection: Connection, through_review: int) -> list[ReportedBlock]:
    """In the order in which they were reported."""
    members = defaultdict(set)
    for row in _standing(connection, t.reported_members, through_review):
        members[row.number, row.interviewer, row.block].add(row.interview)
    blocks = [
        ReportedBlock(
            BlockKey(row.interviewer, row.block),
            row.number,
            frozenset(members[row.number, row.interviewer, row.block]),
            row.closed_at,
            row.full_size,
            row.late,
        )
        for row in _standing(connection, t.reported_blocks, through_review)
    ]
    return sorted(blocks, key=lambda block: (block.review, block.key))


def load_retrainings(connection: Connection, through_review: int) -> list[ReportedRetraining]:
    return [
        ReportedRetraining(
            row.decision, row.number, BlockKey(row.interviewer, row.block) if row.block else None
        )
        for row in _standing(connection, t.reported_retrainings, through_review)
    ]


def drop_emptied_blocks(connection: Connection) -> None:
    """Drops the reported blocks that have no interview left, after an import was taken back."""
    blocks, members, retrainings = (
        t.reported_blocks.c,
        t.reported_members.c,
        t.reported_retrainings.c,
    )
    own = [members[name] == blocks[name] for name in ("review", "interviewer", "block")]
    connection.execute(t.reported_blocks.delete().where(~exists().where(*own)))
    # A retraining that followed such a block now follows the one before. With none, it is
    # judged afresh.
    before = and_(blocks.interviewer == retrainings.interviewer, blocks.block <= retrainings.block)
    earlier = select(func.max(blocks.block)).where(before, ~blocks.late).scalar_subquery()
    was_due = retrainings.block.is_not(None)
    connection.execute(t.reported_retrainings.delete().where(was_due, earlier.is_(None)))
    connection.execute(t.reported_retrainings.update().where(was_due).values(block=earlier))


def _standing(connection: Connection, table: Table, through_review: int) -> Sequence[Row[Any]]:
    reviews = t.reviews.c
    query = select(table, reviews.number).join(t.reviews)
    stands = (reviews.superseded.is_(None), reviews.number <= through_review)
    return connection.execute(query.where(*stands)).all()
