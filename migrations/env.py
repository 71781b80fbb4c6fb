"""Runs migrations on the connection that qc passes in, or else on the URL in alembic.ini."""

from alembic import context
from sqlalchemy import Connection, create_engine

from qc.store.tables import metadata


def migrate(connection: Connection) -> None:
    context.configure(
        connection=connection,
        target_metadata=metadata,
        render_as_batch=True,  # SQLite alters a table by rebuilding it.
        transactional_ddl=True,
        read_aliases=context.config.attributes.get("read_aliases"),
        folder=context.config.attributes.get("folder"),
    )
    with context.begin_transaction():
        context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    migrate(given)
else:
    with create_engine(context.config.get_main_option("sqlalchemy.url", "")).begin() as own:
        migrate(own)
