"""Connections and transactions, with the database's failures put into words."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.pool import NullPool

from qc.domain.remedies import PUT_A_BACKUP_BACK, InTheTerminal
from qc.errors import QcError

WAIT_SECONDS = 60
"""How long a writer waits for its turn."""

LOCK_NOT_AVAILABLE = "55P03"
_POSTGRES_LOCK = int.from_bytes(b"eqvt-qc")
_BUSY = "is busy with another job. Wait until that one ends, and try again"
_FULL = "cannot be written: the disk is full or failing. Free some space and try again"
_READ_ONLY = "cannot be written: it or its folder is read-only. Allow writing, or work on a copy"
_DAMAGED = "is damaged, or is not a study"
_AS_UTF8 = "CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
_NOT_UTF8 = (
    "has an encoding that cannot hold every letter of this text. Have the study moved to a "
    f"database made with: {_AS_UTF8}"
)
_FAILURES = {
    "SQLITE_BUSY": _BUSY,
    "SQLITE_LOCKED": _BUSY,
    "SQLITE_FULL": _FULL,
    "SQLITE_IOERR": _FULL,
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_CANTOPEN": _READ_ONLY,
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
    "SQLITE_ERROR": _DAMAGED,
    LOCK_NOT_AVAILABLE: _BUSY,
    "53100": _FULL,
    "22P05": _NOT_UTF8,
    "22021": _NOT_UTF8,
}


class DamagedError(QcError):
    """SQLite cannot make sense of the file."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} {_DAMAGED}. Put back a copy from its backups.", PUT_A_BACKUP_BACK)


class Database:
    def __init__(self, url: URL) -> None:
        self.file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.name = str(self.file or f"The PostgreSQL database “{url.database}”")
        self._secrets = [str(s) for s in (url.password, url.query.get("password")) if s]
        self._engine = (
            _sqlite_engine(self.file.absolute(), WAIT_SECONDS)
            if self.file
            else _postgres_engine(url)
        )

    @classmethod
    def in_file(cls, path: Path) -> "Database":
        return cls(URL.create("sqlite", database=str(path)))

    @classmethod
    def at(cls, address: str, folder: Path) -> "Database":
        """From a URL, in which the path of an SQLite file starts at the study's folder."""
        try:
            url = make_url(address.replace("postgres://", "postgresql://", 1))
        except (ArgumentError, ValueError):
            url = None
        if url and url.get_backend_name() == "sqlite" and url.database:
            return cls.in_file(folder / url.database)
        # An @ in the host is the tail of a password, which an error would repeat.
        if (
            url
            and url.get_backend_name() == "postgresql"
            and "@" not in f"{url.host}{url.database}"
        ):
            return cls(url.set(drivername="postgresql+psycopg"))
        raise QcError(
            "The database URL cannot be read. Write it as postgresql://USER:PASSWORD@HOST/NAME, "
            "with any @ in the password as %40."
        )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view of the store."""
        with self._connection() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self, *, commit: bool = True) -> Iterator[Connection]:
        """One transaction that holds the write lock from its first read."""
        with self._connection() as connection:
            self._take_write_lock(connection)
            yield connection
            if commit:
                connection.commit()

    @contextmanager
    def migrating(self) -> Iterator[Connection]:
        """As `writing`, with foreign keys checked only at the end. SQLite alters a table by
        rebuilding it, which they would otherwise forbid."""
        with self._connection() as connection:
            if self.file:  # This has no effect inside a transaction.
                connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            self._take_write_lock(connection)
            yield connection
            if self.file and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise DamagedError(self.name)
            connection.commit()

    @contextmanager
    def maintaining(self) -> Iterator[Connection]:
        """For statements that cannot run inside a transaction."""
        with self._connection() as connection:
            if not self.file:
                connection.execution_options(isolation_level="AUTOCOMMIT")
            yield connection

    @contextmanager
    def alone(self) -> Iterator[Connection]:
        """Keeps every other reader and writer out of an SQLite file, with no transaction open."""
        with self._connection() as connection:
            connection.exec_driver_sql("BEGIN EXCLUSIVE")
            # From here on the lock outlasts each transaction, until the connection is closed.
            connection.exec_driver_sql("PRAGMA locking_mode = EXCLUSIVE")
            connection.commit()
            yield connection

    def check_encoding(self) -> None:
        """Refuses a PostgreSQL database that is not UTF-8. It is only for a new study: a stored one
        opens whatever its encoding."""
        if self.file:
            return
        with self.reading() as connection:
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise QcError(
                f"{self.name} has the encoding {encoding}, which is not safe for names in every "
                f"language. Use a database made with: {_AS_UTF8}"
            )

    def _take_write_lock(self, connection: Connection) -> None:
        if self.file:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_POSTGRES_LOCK})")

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (DBAPIError, sqlite3.Error) as error:
            # Not chained: the driver's own error may quote the URL.
            failure = self._explain(getattr(error, "orig", error))
            if failure == _DAMAGED:
                raise DamagedError(self.name) from None
            raise QcError(f"{self.name} {failure}.") from None

    def _explain(self, error: BaseException) -> str:
        code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""
        for prefix, failure in _FAILURES.items():
            if code.startswith(prefix):
                return failure
        if self.file and not code:  # The driver could not decode what it read.
            return _DAMAGED
        said = str(error).partition("\n")[0]
        for secret in self._secrets:
            said = said.replace(secret, "***")
        return f"cannot be used ({said}). Check that it is running, and check its URL"


@lru_cache(maxsize=8)  # An engine keeps the statements that it has compiled, and no connection.
def _sqlite_engine(file: Path, wait_seconds: int) -> Engine:
    # Python's own transaction handling leaves reads and schema changes outside the transaction,
    # so it is switched off and `reading` and `writing` begin their own.
    options = {"timeout": wait_seconds, "isolation_level": None}
    url = URL.create("sqlite", database=str(file))
    engine = create_engine(url, poolclass=NullPool, connect_args=options)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA secure_delete = ON")

    return engine


def _postgres_engine(url: URL) -> Engine:
    try:
        # Left to the database's own encoding, the driver fails in ways that cannot be explained.
        options = {"connect_timeout": 10, "client_encoding": "utf8"}
        return create_engine(url, poolclass=NullPool, connect_args=options)
    except ImportError:
        raise QcError(
            "PostgreSQL needs an extra. Ask whoever installed eqvt-qc to add it.",
            InTheTerminal("In the eqvt-qc folder", 'pip install ".[postgres]"'),
        ) from None
