"""Imports of a separate DCE survey

Nothing is filled in. Respondents whom an earlier release stored as incomplete interviews stay so,
until their file is imported again as a survey.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("imports", sa.Column("survey", sa.Boolean))
    op.add_column("imports", sa.Column("moved", sa.JSON))
