"""Blocks that stand, imports that can be taken back, and times that have lost precision"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("ctto_tasks", sa.Column("seconds_error", sa.Double()))
    op.add_column("dce_tasks", sa.Column("seconds_error", sa.Double()))
