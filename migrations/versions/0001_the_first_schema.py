"""The first schema"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "decisions",
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("on", sa.Date(), nullable=True),
        sa.Column("detail", sa.Text(), nullable=True),
        sa.Column("interviews", sa.Integer(), nullable=True),
        sa.Column("who", sa.Text(), nullable=False),
        sa.Column("recorded", sa.DateTime(), nullable=False),
        sa.CheckConstraint(
            "kind <> 'retrained' OR \"on\" IS NOT NULL", name=op.f("ck_decisions_retrained_on")
        ),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_decisions")),
    )
    op.create_table(
        "forgotten",
        sa.Column("interview", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("interview", name=op.f("pk_forgotten")),
    )
    op.create_table(
        "imports",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("imported", sa.DateTime(), nullable=False),
        sa.Column("mapping", sa.Text(), nullable=True),
        sa.Column("changed_store", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_imports")),
    )
    op.create_table(
        "interviews",
        sa.Column("interview", sa.Text(), nullable=False),
        sa.Column("interviewer", sa.Text(), nullable=False),
        sa.Column("started", sa.DateTime(), nullable=True),
        sa.Column("phase", sa.Text(), nullable=True),
        sa.Column("person_id", sa.Text(), nullable=True),
        sa.Column("age", sa.Double(), nullable=True),
        sa.Column("sex", sa.Text(), nullable=True),
        sa.Column("region", sa.Text(), nullable=True),
        sa.Column("language", sa.Text(), nullable=True),
        sa.Column("mode", sa.Text(), nullable=True),
        sa.Column("understood", sa.Boolean(), nullable=True),
        sa.CheckConstraint("phase IN ('pilot', 'field')", name=op.f("ck_interviews_phase")),
        sa.CheckConstraint("age BETWEEN 0 AND 120", name=op.f("ck_interviews_age")),
        sa.PrimaryKeyConstraint("interview", name=op.f("pk_interviews")),
    )
    op.create_table(
        "reviews",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("recorded", sa.DateTime(), nullable=False),
        sa.Column("superseded", sa.DateTime(), nullable=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("last_import", sa.Integer(), nullable=False),
        sa.Column("last_decision", sa.Integer(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_reviews")),
    )
    with op.batch_alter_table("reviews", schema=None) as batch_op:
        batch_op.create_index(
            "uq_reviews_number",
            ["number"],
            unique=True,
            sqlite_where=sa.text("superseded IS NULL"),
            postgresql_where=sa.text("superseded IS NULL"),
        )

    op.create_table(
        "corrections",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("import_id", sa.Integer(), nullable=False),
        sa.Column("interview", sa.Text(), nullable=False),
        sa.Column("task", sa.Text(), nullable=True),
        sa.Column("slot", sa.Integer(), nullable=True),
        sa.Column("field", sa.Text(), nullable=False),
        sa.Column("old", sa.Text(), nullable=False),
        sa.Column("new", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["import_id"], ["imports.id"], name=op.f("fk_corrections_import_id")
        ),
        sa.ForeignKeyConstraint(
            ["interview"], ["interviews.interview"], name=op.f("fk_corrections_interview")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_corrections")),
    )
    op.create_table(
        "ctto_tasks",
        sa.Column("interview", sa.Text(), nullable=False),
        sa.Column("task", sa.Text(), nullable=False),
        sa.Column("slot", sa.Integer(), nullable=False),
        sa.Column("order", sa.Integer(), nullable=True),
        sa.Column("state", sa.Text(), nullable=True),
        sa.Column("value", sa.SmallInteger(), nullable=True, comment="In twentieths"),
        sa.Column("seconds", sa.Double(), nullable=True),
        sa.Column("moves", sa.Integer(), nullable=True),
        sa.Column("wtd_seconds", sa.Double(), nullable=True),
        sa.Column("wtd_moves", sa.Integer(), nullable=True),
        sa.Column("lead_time", sa.Boolean(), nullable=True),
        sa.Column("feedback_marked", sa.Boolean(), nullable=True),
        sa.CheckConstraint("task <> 'ctto' OR state IS NOT NULL", name=op.f("ck_ctto_tasks_state")),
        sa.CheckConstraint(
            "task IN ('wheelchair', 'practice', 'ctto')", name=op.f("ck_ctto_tasks_task")
        ),
        sa.CheckConstraint("moves >= 0 AND wtd_moves >= 0", name=op.f("ck_ctto_tasks_moves")),
        sa.CheckConstraint("seconds >= 0 AND wtd_seconds >= 0", name=op.f("ck_ctto_tasks_seconds")),
        sa.CheckConstraint("value BETWEEN -20 AND 20", name=op.f("ck_ctto_tasks_value")),
        sa.ForeignKeyConstraint(
            ["interview"], ["interviews.interview"], name=op.f("fk_ctto_tasks_interview")
        ),
        sa.PrimaryKeyConstraint("interview", "task", "slot", name=op.f("pk_ctto_tasks")),
    )
    op.create_table(
        "dce_tasks",
        sa.Column("interview", sa.Text(), nullable=False),
        sa.Column("slot", sa.Integer(), nullable=False),
        sa.Column("order", sa.Integer(), nullable=True),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("state_b", sa.Text(), nullable=False),
        sa.Column("choice", sa.Text(), nullable=True),
        sa.Column("seconds", sa.Double(), nullable=True),
        sa.Column("moves", sa.Integer(), nullable=True),
        sa.CheckConstraint("choice IN ('A', 'B')", name=op.f("ck_dce_tasks_choice")),
        sa.CheckConstraint("seconds >= 0", name=op.f("ck_dce_tasks_seconds")),
        sa.ForeignKeyConstraint(
            ["interview"], ["interviews.interview"], name=op.f("fk_dce_tasks_interview")
        ),
        sa.PrimaryKeyConstraint("interview", "slot", name=op.f("pk_dce_tasks")),
    )
    op.create_table(
        "rejections",
        sa.Column("interview", sa.Text(), nullable=False),
        sa.Column("import_id", sa.Integer(), nullable=False),
        sa.Column("task", sa.Text(), nullable=True),
        sa.Column("problem", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["import_id"], ["imports.id"], name=op.f("fk_rejections_import_id")
        ),
        sa.PrimaryKeyConstraint("interview", name=op.f("pk_rejections")),
    )
    op.create_table(
        "review_actions",
        sa.Column("review", sa.Integer(), nullable=False),
        sa.Column("interviewer", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("since", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(["review"], ["reviews.id"], name=op.f("fk_review_actions_review")),
        sa.PrimaryKeyConstraint("review", "interviewer", "kind", name=op.f("pk_review_actions")),
    )
    op.create_table(
        "review_blocks",
        sa.Column("review", sa.Integer(), nullable=False),
        sa.Column("interviewer", sa.Text(), nullable=False),
        sa.Column("block", sa.Integer(), nullable=False),
        sa.Column("interviews", sa.Integer(), nullable=False),
        sa.Column("flagged", sa.Integer(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["review"], ["reviews.id"], name=op.f("fk_review_blocks_review")),
        sa.PrimaryKeyConstraint("review", "interviewer", "block", name=op.f("pk_review_blocks")),
    )
    op.create_table(
        "review_interviewers",
        sa.Column("review", sa.Integer(), nullable=False),
        sa.Column("interviewer", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("strikes", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["review"], ["reviews.id"], name=op.f("fk_review_interviewers_review")
        ),
        sa.PrimaryKeyConstraint("review", "interviewer", name=op.f("pk_review_interviewers")),
    )
    op.create_table(
        "review_interviews",
        sa.Column("interview", sa.Text(), nullable=False),
        sa.Column("review", sa.Integer(), nullable=False),
        sa.Column("block", sa.Integer(), nullable=True),
        sa.Column("flagged", sa.Text(), nullable=True),
        sa.Column("excluded", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["interview"], ["interviews.interview"], name=op.f("fk_review_interviews_interview")
        ),
        sa.ForeignKeyConstraint(
            ["review"], ["reviews.id"], name=op.f("fk_review_interviews_review")
        ),
        sa.PrimaryKeyConstraint("interview", "review", name=op.f("pk_review_interviews")),
    )
    op.create_table(
        "sources",
        sa.Column("interview", sa.Text(), nullable=False),
        sa.Column("import_id", sa.Integer(), nullable=False),
        sa.Column("row", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["import_id"], ["imports.id"], name=op.f("fk_sources_import_id")),
        sa.ForeignKeyConstraint(
            ["interview"], ["interviews.interview"], name=op.f("fk_sources_interview")
        ),
        sa.PrimaryKeyConstraint("interview", "import_id", name=op.f("pk_sources")),
    )
