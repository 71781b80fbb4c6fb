"""Rewrites the database after an erasure, so that the erased data is gone from the disk too."""

import time

from sqlalchemy import Connection
from sqlalchemy.exc import OperationalError

from qc.domain.remedies import Job
from qc.errors import QcError
from qc.store.database import LOCK_NOT_AVAILABLE, Database

PATIENCE_SECONDS = 10
"""How long to wait for other people's transactions to end."""
_OWN_TABLES = "FROM pg_class WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace"
# Counts the tables that may still hold erased rows. A rewrite sets relfrozenxid to the oldest
# transaction whose view of the table it had to keep.
_KEPT_THE_ERASED = (
    f"SELECT count(*) {_OWN_TABLES} AND age(relfrozenxid) >= (SELECT min(age(xmin)) FROM forgotten)"
)
_STILL_THERE = "The interview is erased from the study, but its data is still in PostgreSQL's files"
_AGAIN = Job("Erase it again", "forget", "INTERVIEW")


def compact(database: Database) -> None:
    """Rewrites the store after an erasure, so that the deleted rows are gone from the disk too."""
    with database.maintaining() as connection:
        if database.file:
            connection.exec_driver_sql("VACUUM")
        else:
            _rewrite_postgres(connection)


def _rewrite_postgres(connection: Connection) -> None:
    """VACUUM says nothing when it skips a table or keeps old rows, so its work is checked."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        if _vacuum(connection) and not connection.exec_driver_sql(_KEPT_THE_ERASED).scalar():
            return
        time.sleep(0.5)
    raise QcError(
        f"{_STILL_THERE}, because another transaction is open on the server. Close other "
        "programs that use it, and erase the interview again.",
        _AGAIN,
    )


def _vacuum(connection: Connection) -> bool:
    """False if someone else's transaction holds a table."""
    files = f"SELECT oid::regclass::text, relfilenode {_OWN_TABLES}"
    before = set(connection.exec_driver_sql(files))
    connection.exec_driver_sql("SET lock_timeout = '1s'")
    try:
        connection.exec_driver_sql(
            f"VACUUM (FULL, ANALYZE) {', '.join(name for name, _ in before)}"
        )
    except OperationalError as error:
        if getattr(error.orig, "sqlstate", None) == LOCK_NOT_AVAILABLE:
            return False
        raise
    if before & set(connection.exec_driver_sql(files)):
        raise QcError(
            f"{_STILL_THERE}, because this database user does not own the tables. Have their "
            "owner erase the interview again.",
            _AGAIN,
        )
    return True
