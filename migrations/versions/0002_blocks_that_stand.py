"""Blocks that stand, imports that can be taken back, imprecise times, and letters that were sent

Format 0001 recut every block each time, and kept only what each review said. From the last review
this takes the closed blocks, which now stand, and whether each retraining was due.
"""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _add_columns()
    _add_tables()
    schema = sa.MetaData()
    schema.reflect(op.get_bind())
    _Carrier(op.get_bind(), schema.tables).carry_over()
    with op.batch_alter_table("imports") as imports:
        imports.alter_column("number", existing_type=sa.Integer(), nullable=False)
        imports.alter_column("reversible", existing_type=sa.Boolean(), nullable=False)
    with op.batch_alter_table("reviews") as reviews:
        reviews.alter_column("format", existing_type=sa.Text(), nullable=False)
        reviews.alter_column("interviews", existing_type=sa.Integer(), nullable=False)
        reviews.alter_column("valid", existing_type=sa.Integer(), nullable=False)


def _add_columns() -> None:
    added: dict[str, dict[str, Any]] = {
        "ctto_tasks": {"seconds_error": sa.Double},
        "dce_tasks": {"seconds_error": sa.Double},
        "interviews": {"erased_flagged": sa.Text, "sample_weight": sa.Double},
        "imports": {"number": sa.Integer, "reversible": sa.Boolean, "taken_back": sa.DateTime},
        "decisions": {"last_import": sa.Integer},
        "reviews": {
            "format": sa.Text,
            "interviews": sa.Integer,
            "valid": sa.Integer,
            "forgotten": sa.Integer,
        },
        "review_interviews": {"interviewer": sa.Text, "joined": sa.Integer},
        "review_blocks": {"strike": sa.Boolean},
        "review_interviewers": {"standing": sa.Text},
    }
    for table, columns in added.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind()))


def _add_tables() -> None:
    def needed(name: str, kind: Any) -> sa.Column[Any]:
        return sa.Column(name, kind(), nullable=False)

    def refers(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
        return sa.ForeignKeyConstraint([column], [target], name=op.f(f"fk_{table}_{column}"))

    def key(table: str, *columns: str) -> sa.PrimaryKeyConstraint:
        return sa.PrimaryKeyConstraint(*columns, name=op.f(f"pk_{table}"))

    op.create_table(
        "reported_blocks",
        needed("review", sa.Integer),
        needed("interviewer", sa.Text),
        needed("block", sa.Integer),
        needed("closed_at", sa.Integer),
        needed("full_size", sa.Integer),
        needed("late", sa.Boolean),
        refers("reported_blocks", "review", "reviews.id"),
        key("reported_blocks", "review", "interviewer", "block"),
    )
    op.create_table(
        "reported_members",
        needed("interview", sa.Text),
        needed("review", sa.Integer),
        needed("interviewer", sa.Text),
        needed("block", sa.Integer),
        refers("reported_members", "interview", "interviews.interview"),
        refers("reported_members", "review", "reviews.id"),
        key("reported_members", "interview", "review"),
    )
    op.create_table(
        "reported_retrainings",
        needed("review", sa.Integer),
        needed("decision", sa.Integer),
        sa.Column("interviewer", sa.Text()),
        sa.Column("block", sa.Integer()),
        refers("reported_retrainings", "review", "reviews.id"),
        refers("reported_retrainings", "decision", "decisions.number"),
        key("reported_retrainings", "review", "decision"),
    )
    op.create_table(
        "before_import",
        needed("interview", sa.Text),
        needed("import_id", sa.Integer),
        needed("rows", sa.JSON),
        refers("before_import", "import_id", "imports.id"),
        key("before_import", "interview", "import_id"),
    )
    op.create_table(
        "mailings",
        needed("message", sa.Text),
        needed("review", sa.Text),
        needed("interviewer", sa.Text),
        needed("address", sa.Text),
        needed("begun", sa.DateTime),
        needed("accepted", sa.Boolean),
        key("mailings", "message"),
    )


@dataclass
class _Member:
    interview: str
    flagged: str
    joined: int
    started: dt.datetime | None


@dataclass
class _Block:
    interviews: int
    flagged: int
    verdict: str
    members: list[_Member] = field(default_factory=list)

    @property
    def closed(self) -> bool:
        return self.verdict not in ("open", "failing")

    @property
    def ids(self) -> set[str]:
        return {member.interview for member in self.members}


_Blocks = dict[tuple[str, int], _Block]


class _Carrier:
    def __init__(self, connection: sa.Connection, tables: Any) -> None:
        self._run, self._t = connection.execute, tables
        # A review stored its blocks under the roster's ids, and its interviews under none.
        read_aliases = op.get_context().opts.get("read_aliases") or dict
        standing = tables["reviews"].c.superseded.is_(None)
        self._reviews = self._rows("reviews", standing, order="number")
        self._aliases: dict[str, str] = read_aliases() if self._reviews else {}

    def carry_over(self) -> None:
        self._fill_new_columns()
        if not self._reviews:
            return
        last = self._reviews[-1]
        # Only the last review can be redone, and then the one before it is the last.
        previous = self._reviews[-2] if len(self._reviews) > 1 else None
        blocks, earlier = self._blocks(last), self._blocks(previous) if previous else {}
        if self._rows("forgotten"):
            self._stand_in_for_the_erased(blocks, last)
        for review, own in ((previous, earlier), (last, blocks)):
            self._place(review, own)
        for key, block in blocks.items():
            if block.closed:
                before = earlier.get(key)
                same = before and before.closed and before.interviews == block.interviews
                since_previous = before and same and before.ids <= block.ids
                self._report(key, block, previous if since_previous else last)
        self._fix_retrainings(blocks, last)

    def _fill_new_columns(self) -> None:
        imports, reviews, said = (self._t[n] for n in ("imports", "reviews", "review_interviews"))
        self._run(imports.update().values(number=imports.c.id, reversible=False))
        own = sa.select(sa.func.count()).where(said.c.review == reviews.c.id)
        valid = own.where(said.c.excluded.is_(None))
        counts = {"interviews": own.scalar_subquery(), "valid": valid.scalar_subquery()}
        self._run(reviews.update().values(format="0001", **counts))

    def _rows(self, name: str, *conditions: Any, order: str | None = None) -> list[Any]:
        return list(self._run(self._t[name].select().where(*conditions).order_by(order)))

    def _of_review(self, name: str, review: Any) -> list[Any]:
        return self._rows(name, self._t[name].c.review == review.id)

    def _blocks(self, review: Any) -> _Blocks:
        blocks = {
            (row.interviewer, row.block): _Block(row.interviews, row.flagged, row.verdict)
            for row in self._of_review("review_blocks", review)
        }
        team = {interviewer for interviewer, _ in blocks}
        interviews = {row.interview: row for row in self._rows("interviews")}
        logins, joined = self._logins_corrected_since(review), self._first_reviews()
        for row in self._of_review("review_interviews", review):
            interview = interviews[row.interview]
            login = logins.get(row.interview, interview.interviewer)
            who = login if login in team else self._aliases.get(login, login)
            if block := blocks.get((who, row.block)):
                member = _Member(
                    row.interview, row.flagged, joined[row.interview], interview.started
                )
                block.members.append(member)
        return dict(sorted(blocks.items()))

    def _logins_corrected_since(self, review: Any) -> dict[str, str]:
        """Each interview's interviewer as it was at the review."""
        column = self._t["corrections"].c
        since = (column.field == "interviewer", column.import_id > review.last_import)
        return {
            row.interview: row.old for row in self._rows("corrections", *since, order="id")[::-1]
        }

    def _first_reviews(self) -> dict[str, int]:
        said, reviews = self._t["review_interviews"], self._t["reviews"]
        query = sa.select(said.c.interview, sa.func.min(reviews.c.number)).join_from(said, reviews)
        query = query.where(said.c.flagged.is_not(None), reviews.c.superseded.is_(None))
        return {row[0]: row[1] for row in self._run(query.group_by(said.c.interview))}

    def _stand_in_for_the_erased(self, blocks: _Blocks, review: Any) -> None:
        """Format 0001 erased an interview's place too. What a block counted beyond its stored
        members is kept as erased members, or a strike would vanish."""
        names = (f"(erased {number})" for number in count(1))
        for (who, _), block in blocks.items():
            lost = block.interviews - len(block.members)
            lost_flags = block.flagged - sum(member.flagged == "yes" for member in block.members)
            unflagged = "unknown" if block.verdict == "undetermined" else "no"
            # Beside the block's first interview, so that it sorts into the same block.
            first = min(block.members, key=_order, default=_Member("", "", review.number, None))
            for place in range(lost):
                flagged = "yes" if place < lost_flags else unflagged
                member = _Member(next(names), flagged, first.joined, first.started)
                block.members.append(member)
                about = {"interviewer": who, "started": member.started, "erased_flagged": flagged}
                self._insert("interviews", interview=member.interview, **about)
                said = {"review": review.id, "flagged": flagged}
                self._insert("review_interviews", interview=member.interview, **said)

    def _place(self, review: Any, blocks: _Blocks) -> None:
        said = self._t["review_interviews"]
        rows = [
            {"id": member.interview, "interviewer": who, "block": number, "joined": member.joined}
            for (who, number), block in blocks.items()
            for member in block.members
        ]
        if rows:
            own = (said.c.review == review.id, said.c.interview == sa.bindparam("id"))
            self._run(said.update().where(*own), rows)

    def _report(self, key: tuple[str, int], block: _Block, review: Any) -> None:
        named = {"review": review.id, "interviewer": key[0], "block": key[1]}
        sizes = {"closed_at": block.interviews, "full_size": _block_size(self._reviews[-1])}
        self._insert("reported_blocks", **named, **sizes, late=False)
        if rows := [named | {"interview": interview} for interview in block.ids]:
            self._run(self._t["reported_members"].insert(), rows)

    def _fix_retrainings(self, blocks: _Blocks, last: Any) -> None:
        """Each is due, or not, as the last review had it."""
        log = self._rows("decisions", self._t["decisions"].c.number <= last.last_decision)
        undone = {entry.subject for entry in log if entry.kind == "undo"}
        retrainings = [e for e in log if e.kind == "retrained" and str(e.number) not in undone]
        answered_until: dict[str, int] = defaultdict(int)
        for entry in sorted(retrainings, key=lambda entry: entry.on):
            saw_it = [
                r for r in self._reviews if r.last_decision >= entry.number and r.date >= entry.on
            ]
            if not saw_it:
                continue
            who = self._aliases.get(entry.subject, entry.subject)
            own = [block for (interviewer, _), block in blocks.items() if interviewer == who]
            before = _whole_blocks_before(own, entry.on, saw_it[0].number)
            due = _is_due(own[answered_until[who] : before], _block_size(last))
            if due:
                answered_until[who] = before
            after = {"interviewer": who, "block": before} if due else {}
            self._insert(
                "reported_retrainings", review=saw_it[0].id, decision=entry.number, **after
            )

    def _insert(self, name: str, **values: Any) -> None:
        self._run(self._t[name].insert().values(values))


def _block_size(review: Any) -> int:
    return int(review.settings["protocol.block_size"])


def _order(member: _Member) -> tuple[int, dt.datetime]:
    return member.joined, member.started or dt.datetime.max


def _whole_blocks_before(blocks: list[_Block], on: dt.date, review: int) -> int:
    """A retraining that was due fell between two blocks; for one that did not, this is 0."""
    first_review = min((m.joined for block in blocks for m in block.members), default=review)

    def follows(member: _Member) -> bool:
        if member.started is None:
            return member.joined >= review and member.joined > first_review
        return member.started.date() >= on or member.joined > review

    for place, block in enumerate(blocks):
        since = [follows(member) for member in sorted(block.members, key=_order)]
        if any(since):
            return place if since[0] else 0
    return len(blocks) if blocks and blocks[-1].closed else 0


def _is_due(blocks: list[_Block], block_size: int) -> bool:
    due = False
    for block in blocks:
        is_full_pass = block.verdict == "pass" and block.interviews == block_size
        due = block.verdict == "fail" or (due and not is_full_pass)
    return due
