"""What imports asked about, in the place of their stored warnings and remarks

A warning that is still open becomes a question that nobody has accepted. It stays among the things
to check, under the code that it had.
"""

import codecs
import re
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_TOPICS = {
    "times": r"(long|short|rescaled) .*",
    "empty": r"(empty|fewer) .*",
    "codes": r"(other_codes|young) .*|set_aside",
    "dates": r"(night )?started",
    "ids": r".* interviewer",
    "answers": r".*",
}


def upgrade() -> None:
    op.add_column("interviews", sa.Column("rejected", sa.Boolean))
    op.add_column("imports", sa.Column("left_out", sa.JSON))
    op.add_column("imports", sa.Column("labels", sa.JSON))
    op.add_column("imports", sa.Column("own_mapping", sa.Text))
    _create_tables()
    schema = sa.MetaData()
    schema.reflect(op.get_bind())
    tables = schema.tables

    op.get_bind().execute(tables["imports"].update().values(left_out={}, labels={}))
    _note_the_own_mappings(tables)
    _rename_rejections(tables)
    _keep_the_open_warnings(tables)
    op.drop_table("rejections")
    op.drop_table("import_warnings")
    with op.batch_alter_table("imports") as imports:
        imports.drop_column("said")
        imports.alter_column("left_out", existing_type=sa.JSON(), nullable=False)
        imports.alter_column("labels", existing_type=sa.JSON(), nullable=False)


def _create_tables() -> None:
    op.create_table(
        "skipped",
        sa.Column("interview", sa.Text, nullable=False),
        sa.Column("import_id", sa.Integer, nullable=False),
        sa.Column("task", sa.Text),
        sa.Column("problem", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("interview", name="pk_skipped"),
        sa.ForeignKeyConstraint(["import_id"], ["imports.id"], name="fk_skipped_import_id"),
    )
    op.create_table(
        "questions",
        sa.Column("interview", sa.Text, nullable=False),
        sa.Column("import_id", sa.Integer, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("topic", sa.Text, nullable=False),
        sa.Column("seen", sa.Text, nullable=False),
        sa.Column("layout", sa.Text),
        sa.Column("accepted", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("interview", "import_id", "key", name="pk_questions"),
        sa.ForeignKeyConstraint(
            ["interview"], ["interviews.interview"], name="fk_questions_interview"
        ),
        sa.ForeignKeyConstraint(["import_id"], ["imports.id"], name="fk_questions_import_id"),
    )


def _rows(table: sa.Table, **equal: object) -> list[Any]:
    return list(op.get_bind().execute(table.select().filter_by(**equal)))


def _note_the_own_mappings(tables: Any) -> None:
    """A file that an import has used is no edit, so a mapping that was given later still holds."""
    folder: Path | None = op.get_context().opts.get("folder")
    imports = tables["imports"]
    for name, survey in (("mapping.toml", False), ("survey-mapping.toml", True)):
        if folder and (folder / name).is_file():
            data = (folder / name).read_bytes()
            is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            text = data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace")
            if text in [row.mapping for row in _rows(imports, survey=survey, taken_back=None)]:
                noted = imports.update().filter_by(survey=survey).values(own_mapping=text)
                op.get_bind().execute(noted)


def _rename_rejections(tables: Any) -> None:
    """They are the interviews that an import skipped, and not those that a platform rejected."""
    run, kept = op.get_bind().execute, tables["before_import"]
    for row in _rows(tables["rejections"]):
        run(tables["skipped"].insert().values(row._asdict()))
    for row in _rows(kept):
        if "rejections" in row.rows:
            rows = {"skipped" if k == "rejections" else k: own for k, own in row.rows.items()}
            own = kept.update().filter_by(interview=row.interview, import_id=row.import_id)
            run(own.values(rows=rows))


def _keep_the_open_warnings(tables: Any) -> None:
    questions: dict[tuple[str, int, str], dict[str, object]] = {}
    warnings = _rows(tables["import_warnings"], mended_by=None)
    answered = _with_another_interviewer(tables) if warnings else set()
    for row in warnings:
        topic = next(topic for topic, old in _TOPICS.items() if re.fullmatch(old, row.topic))
        if not (topic == "ids" and row.interview in answered):
            questions[row.interview, row.import_id, row.code] = {
                "interview": row.interview,
                "import_id": row.import_id,
                "key": row.code,
                "topic": topic,
                "seen": row.detail,
                "accepted": False,
            }
    if questions:
        op.get_bind().execute(tables["questions"].insert(), list(questions.values()))


def _with_another_interviewer(tables: Any) -> set[str]:
    """Another login in the roster, or a reassignment, has answered a warning about their id."""
    log = _rows(tables["decisions"])
    undone = {row.subject for row in log if row.kind == "undo"}
    reassigned = {r.subject for r in log if r.kind == "reassign" and str(r.number) not in undone}
    warned = {
        row.interview for row in _rows(tables["import_warnings"]) if "interviewer" in row.topic
    }
    if not warned - reassigned:
        return reassigned
    aliases: dict[str, str] = (op.get_context().opts.get("read_aliases") or dict)()
    rows = _rows(tables["interviews"])
    return reassigned | {row.interview for row in rows if row.interviewer in aliases}
