"""The letters that were written and drafted, and the interviews that an import left unchanged

Nothing is filled in for earlier letters: they are judged from the verdicts of their review.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "letters",
        sa.Column("review", sa.Text, nullable=False),
        sa.Column("interviewer", sa.Text, nullable=False),
        sa.Column("edition", sa.Integer, nullable=False),
        sa.Column("token", sa.Text, nullable=False),
        sa.Column("stem", sa.Text, nullable=False),
        sa.Column("names", sa.JSON, nullable=False),
        sa.Column("notes", sa.JSON, nullable=False),
        sa.Column("replaces", sa.Boolean, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("basis", sa.JSON),
        sa.PrimaryKeyConstraint("review", "interviewer", "edition", name="pk_letters"),
    )
    op.add_column("imports", sa.Column("unchanged", sa.JSON))
    op.add_column("mailings", sa.Column("letter", sa.Text))
    op.add_column("mailings", sa.Column("draft", sa.Boolean))
    op.execute("UPDATE mailings SET letter = review, draft = false")
    with op.batch_alter_table("mailings") as mailings:
        mailings.alter_column("letter", existing_type=sa.Text(), nullable=False)
        mailings.alter_column("draft", existing_type=sa.Boolean(), nullable=False)
