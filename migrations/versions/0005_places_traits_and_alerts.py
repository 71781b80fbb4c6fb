"""More about each interview, and the established alerts of each review

Nothing is filled in. Importing an export again adds its new columns to the stored interviews.
"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("interviews", sa.Column("cluster", sa.Text))
    op.add_column("interviews", sa.Column("interview_seconds", sa.Double))
    op.add_column("interviews", sa.Column("feedback_seconds", sa.Double))
    op.add_column("interviews", sa.Column("traits", sa.Text))
    op.create_table(
        "review_alerts",
        sa.Column("review", sa.Integer, nullable=False),
        sa.Column("interviewer", sa.Text, nullable=False),
        sa.Column("indicator", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("review", "interviewer", "indicator", name="pk_review_alerts"),
        sa.ForeignKeyConstraint(["review"], ["reviews.id"], name="fk_review_alerts_review"),
    )
