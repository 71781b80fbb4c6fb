"""The schema. Only a migration changes a database; `alembic check` keeps the two in step."""

from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    SmallInteger,
    Table,
    Text,
    text,
)

from qc.domain import columns
from qc.domain.columns import INTERVIEW_COLUMNS, TASK_COLUMNS, Holds

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
    }
)


def _refers(name: str, target: str, *, key: bool = False) -> Column[Any]:
    return Column(name, ForeignKey(target), primary_key=key, nullable=False)


def _needed(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _counter(name: str) -> Column[int]:
    # Numbered by the one writer that holds the lock, so that a rollback leaves no gap.
    return Column(name, Integer, primary_key=True, autoincrement=False)


_SQL_TYPES: dict[Holds, Any] = {
    **dict.fromkeys((Holds.ID, Holds.TEXT, Holds.CODE, Holds.STATE), Text),
    **dict.fromkeys((Holds.AGE, Holds.WEIGHT, Holds.SECONDS), Double),
    Holds.YES_NO: Boolean,
    Holds.MOMENT: DateTime,
    Holds.COUNT: Integer,
    Holds.VALUE: SmallInteger,
}


def _declared(
    declared: Iterable[columns.Column], needed: Collection[str] = ()
) -> list[Column[Any]]:
    return [
        Column(
            column.name,
            _SQL_TYPES[column.holds],
            nullable=column.name not in needed,
            comment="In twentieths" if column.holds is Holds.VALUE else None,
        )
        for column in declared
    ]


imports = Table(
    "imports",
    metadata,
    _counter("id"),
    _needed("number", Integer),  # Shared by the files of one import.
    _needed("file", Text),
    _needed("sha256", Text),
    _needed("imported", DateTime),
    Column("mapping", Text),
    _needed("changed_store", Boolean),
    _needed("reversible", Boolean),
    Column("taken_back", DateTime),
    Column("unchanged", JSON),  # The stored interviews that it held too, if that is known.
    _needed("left_out", JSON),  # See `Update`.
    _needed("labels", JSON),  # Of the interviewers' numbers.
    Column("own_mapping", Text),  # See `Update`.
    _needed("survey", Boolean),  # Whether it was imported as a DCE survey.
    _needed("moved", JSON),  # The incomplete interviews that it made survey respondents, by key.
)

before_import = Table(
    "before_import",
    metadata,
    Column("interview", Text, primary_key=True),
    _refers("import_id", "imports.id", key=True),
    _needed("rows", JSON),  # By table, the interview's rows that the import overwrote.
)

# It also holds the respondents of a separate DCE survey; see `domain/survey_ids.py`.
interviews = Table(
    "interviews",
    metadata,
    Column("interview", Text, primary_key=True),
    *_declared(INTERVIEW_COLUMNS, needed=("interviewer",)),
    Column("erased_flagged", Text),  # Set only on an erased interview that keeps its place.
    CheckConstraint("phase IN ('pilot', 'field')", name="phase"),
    CheckConstraint("age BETWEEN 0 AND 120", name="age"),
)

sources = Table(
    "sources",
    metadata,
    _refers("interview", "interviews.interview", key=True),
    _refers("import_id", "imports.id", key=True),
    _needed("row", Integer),
)

ctto_tasks = Table(
    "ctto_tasks",
    metadata,
    _refers("interview", "interviews.interview", key=True),
    Column("task", Text, primary_key=True),
    Column("slot", Integer, primary_key=True),
    *_declared(column for column in TASK_COLUMNS if column.ctto),
    CheckConstraint("task IN ('wheelchair', 'practice', 'ctto')", name="task"),
    CheckConstraint("task <> 'ctto' OR state IS NOT NULL", name="state"),
    CheckConstraint("value BETWEEN -20 AND 20", name="value"),
    CheckConstraint("seconds >= 0 AND wtd_seconds >= 0", name="seconds"),
    CheckConstraint("moves >= 0 AND wtd_moves >= 0", name="moves"),
)

dce_tasks = Table(
    "dce_tasks",
    metadata,
    _refers("interview", "interviews.interview", key=True),
    Column("slot", Integer, primary_key=True),
    *_declared((column for column in TASK_COLUMNS if column.dce), needed=("state", "state_b")),
    CheckConstraint("choice IN ('A', 'B')", name="choice"),
    CheckConstraint("seconds >= 0", name="seconds"),
)

corrections = Table(
    "corrections",
    metadata,
    _counter("id"),
    _refers("import_id", "imports.id"),
    _refers("interview", "interviews.interview"),
    Column("task", Text),
    Column("slot", Integer),
    _needed("field", Text),
    _needed("old", Text),
    _needed("new", Text),
)

skipped = Table(
    "skipped",
    metadata,
    Column("interview", Text, primary_key=True),
    _refers("import_id", "imports.id"),
    Column("task", Text),
    _needed("problem", Text),
)

questions = Table(
    "questions",  # See `QUESTION_FIELDS`.
    metadata,
    _refers("interview", "interviews.interview", key=True),
    _refers("import_id", "imports.id", key=True),
    Column("key", Text, primary_key=True),
    _needed("topic", Text),
    _needed("seen", Text),
    Column("layout", Text),
    _needed("accepted", Boolean),
)

forgotten = Table("forgotten", metadata, Column("interview", Text, primary_key=True))

decisions = Table(
    "decisions",
    metadata,
    _counter("number"),
    _needed("kind", Text),
    _needed("subject", Text),
    _needed("reason", Text),
    Column("on", Date),
    Column("detail", Text),
    Column("interviews", Integer),
    _needed("last_import", Integer),
    _needed("who", Text),
    _needed("recorded", DateTime),
    CheckConstraint("kind <> 'retrained' OR \"on\" IS NOT NULL", name="retrained_on"),
)

reviews = Table(
    "reviews",
    metadata,
    _counter("id"),
    _needed("number", Integer),
    _needed("date", Date),
    _needed("recorded", DateTime),
    Column("superseded", DateTime),
    _needed("version", Text),
    _needed("settings", JSON),
    _needed("last_import", Integer),
    _needed("last_decision", Integer),
    _needed("fingerprint", Text),
    _needed("token", Text),
    _needed("interviews", Integer),
    _needed("valid", Integer),
    # The migration gives PostgreSQL's index the same condition. Naming that here would make every
    # command load SQLAlchemy's PostgreSQL dialect.
    Index("uq_reviews_number", "number", unique=True, sqlite_where=text("superseded IS NULL")),
)

review_interviews = Table(
    "review_interviews",
    metadata,
    _refers("interview", "interviews.interview", key=True),
    _refers("review", "reviews.id", key=True),
    Column("block", Integer),
    Column("flagged", Text),
    Column("excluded", Text),
    _needed("interviewer", Text),
    Column("joined", Integer),
)

review_blocks = Table(
    "review_blocks",
    metadata,
    _refers("review", "reviews.id", key=True),
    Column("interviewer", Text, primary_key=True),
    Column("block", Integer, primary_key=True),
    _needed("interviews", Integer),
    _needed("flagged", Integer),
    _needed("verdict", Text),
    _needed("strike", Boolean),
)

review_interviewers = Table(
    "review_interviewers",
    metadata,
    _refers("review", "reviews.id", key=True),
    Column("interviewer", Text, primary_key=True),
    _needed("status", Text),
    _needed("strikes", Integer),
    _needed("standing", Text),
)

review_actions = Table(
    "review_actions",
    metadata,
    _refers("review", "reviews.id", key=True),
    Column("interviewer", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    _needed("since", Date),
)

review_alerts = Table(
    "review_alerts",  # The established ones.
    metadata,
    _refers("review", "reviews.id", key=True),
    Column("interviewer", Text, primary_key=True),
    Column("indicator", Text, primary_key=True),
)

reported_blocks = Table(
    "reported_blocks",
    metadata,
    _refers("review", "reviews.id", key=True),
    Column("interviewer", Text, primary_key=True),
    Column("block", Integer, primary_key=True),
    _needed("closed_at", Integer),
    _needed("full_size", Integer),
    _needed("late", Boolean),
)

reported_members = Table(
    "reported_members",
    metadata,
    _refers("interview", "interviews.interview", key=True),
    _refers("review", "reviews.id", key=True),
    _needed("interviewer", Text),
    _needed("block", Integer),
)

reported_retrainings = Table(
    "reported_retrainings",
    metadata,
    _refers("review", "reviews.id", key=True),
    _refers("decision", "decisions.number", key=True),
    Column("interviewer", Text),
    Column("block", Integer),  # The one that it followed; none for a refresher.
)

letters = Table(
    "letters",
    metadata,
    Column("review", Text, primary_key=True),  # By its token.
    Column("interviewer", Text, primary_key=True),
    Column("edition", Integer, primary_key=True),
    _needed("token", Text),
    _needed("stem", Text),
    _needed("names", JSON),
    _needed("notes", JSON),
    _needed("replaces", Boolean),
    _needed("digest", Text),
    Column("basis", JSON),
)

mailings = Table(
    "mailings",
    metadata,
    Column("message", Text, primary_key=True),  # Its Message-ID, if it was sent.
    _needed("review", Text),  # By its token, which no restored backup gives to another review.
    _needed("interviewer", Text),
    _needed("address", Text),
    _needed("begun", DateTime),
    _needed("accepted", Boolean),  # Until the server says so, it may or may not have gone.
    _needed("letter", Text),  # By its token.
    _needed("draft", Boolean),
)
