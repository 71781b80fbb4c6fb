"""The warnings that an import leaves on the agenda, and the remarks that it has made

Nothing is filled in for earlier imports, so the next one makes its remarks once more.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "import_warnings",
        sa.Column("interview", sa.Text, nullable=False),
        sa.Column("import_id", sa.Integer, nullable=False),
        sa.Column("topic", sa.Text, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("on_agenda", sa.Boolean, nullable=False),
        sa.Column("mended_by", sa.Integer),
        sa.PrimaryKeyConstraint("interview", "import_id", "topic", name="pk_import_warnings"),
        sa.ForeignKeyConstraint(
            ["interview"], ["interviews.interview"], name="fk_import_warnings_interview"
        ),
        sa.ForeignKeyConstraint(["import_id"], ["imports.id"], name="fk_import_warnings_import_id"),
        sa.ForeignKeyConstraint(["mended_by"], ["imports.id"], name="fk_import_warnings_mended_by"),
    )
    op.add_column("imports", sa.Column("said", sa.JSON))
