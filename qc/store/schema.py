"""Brings a database to this release's format, and copies it."""

import datetime as dt
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import Connection, inspect

from qc.domain import release
from qc.domain.remedies import PUT_A_BACKUP_BACK, InTheTerminal
from qc.errors import QcError, writing
from qc.safe_files import replacing
from qc.store.database import DamagedError, Database
from qc.store.tables import metadata

_SQLITE = b"SQLite format 3\0"

Aliases = Callable[[], dict[str, str]]
"""Reads the roster's other spellings of ids, for a migration that needs them."""


def prepare(
    database: Database,
    folder: Path,
    *,
    backups: Path | None,
    create: bool = False,
    read_aliases: Aliases = dict,
) -> None:
    """Migrates an older database, for which it may read the files in the study's `folder`. An
    SQLite file is first copied to `backups`, if that is given. A newer database is refused."""
    if database.file and not create and not database.file.is_file():
        raise QcError(
            f"{database.file} is missing. Put back a copy from its backups.",
            PUT_A_BACKUP_BACK,
            InTheTerminal("Or start again with no interviews", "qc init FOLDER"),
        )
    found = check_readable(database, may_be_empty=create or not database.file)
    if found == _known_formats()[-1]:
        return
    if found is None:
        database.check_encoding()
    elif database.file and backups:
        back_up(database, backup_name(backups, f"format-{found}"))
    with writing(folder), database.migrating() as connection:
        _upgrade(connection, folder=folder, read_aliases=read_aliases)


def check_readable(database: Database, *, may_be_empty: bool = False) -> str | None:
    """Refuses a database that is damaged or from a newer release. Returns its format."""
    with database.reading() as connection:
        found = _format(connection)
    if found is None and not may_be_empty:
        raise DamagedError(database.name)
    if found is not None and found not in _known_formats():
        raise QcError(
            f"{database.name} was written by a newer release (format {found}; this release reads "
            f"up to {_known_formats()[-1]}). Upgrade eqvt-qc. Nothing was changed."
        )
    return found


def is_older(database: Database) -> bool:
    with database.reading() as connection:
        return _format(connection) in _known_formats()[:-1]


def _known_formats() -> list[str]:
    # Read from the file names, so that opening an up-to-date study need not import Alembic.
    return sorted(path.name[:4] for path in release.MIGRATIONS.glob("versions/[0-9]*.py"))


def backup_name(folder: Path, label: str) -> Path:
    return folder / f"{label}-{dt.datetime.now():%Y-%m-%d-%H%M%S-%f}.db"


def back_up(database: Database, target: Path) -> None:
    """Writes a consistent copy as an SQLite file, which gets its name only once it is complete."""
    if target.exists():
        raise QcError(f"{target} exists already. Choose another name for the backup.")
    copy = _copy_pages if database.file else _copy_rows
    with replacing(target.parent) as unfinished, database.reading() as source:
        copy(source, unfinished / target.name, database.name)


def overwrite(connection: Connection, backup: Path, aside: Path) -> None:
    """Gives an SQLite database the content of a backup, after copying it aside. It stays the same
    file, so a command that is waiting for it goes on with the restored study."""
    own = connection.connection.driver_connection
    assert isinstance(own, sqlite3.Connection)
    with (
        replacing(aside.parent) as unfinished,
        closing(sqlite3.connect(unfinished / aside.name)) as copy,
    ):
        own.backup(copy)
    with closing(sqlite3.connect(backup)) as source:
        source.backup(own)


def other_databases(folders: Iterable[Path], own: Path | None) -> list[Path]:
    """The SQLite files in these folders, whatever they are called, apart from the study's own."""
    found = {file.resolve(): file for folder in folders for file in folder.glob("*")}
    # The study's own is not opened here: closing it would drop this process's locks on it.
    found.pop(own.resolve() if own else Path(), None)
    return sorted(filter(is_sqlite, found.values()))


def is_sqlite(file: Path) -> bool:
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                return stream.read(len(_SQLITE)) == _SQLITE
    return False


def _copy_pages(source: Connection, target: Path, name: str) -> None:
    if source.exec_driver_sql("PRAGMA quick_check").scalar() != "ok":
        raise DamagedError(name)
    with closing(sqlite3.connect(target)) as copy:
        source.connection.backup(copy)


def _copy_rows(source: Connection, target: Path, _name: str) -> None:
    with Database.in_file(target).migrating() as copy:
        _upgrade(copy)
        for table in metadata.sorted_tables:
            for rows in source.execute(table.select()).mappings().partitions(20_000):
                copy.execute(table.insert(), [dict(row) for row in rows])


def _format(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    found: str | None = connection.exec_driver_sql(
        "SELECT version_num FROM alembic_version"
    ).scalar()
    return found


def _upgrade(connection: Connection, **for_the_migrations: object) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, **for_the_migrations})
    config.set_main_option("script_location", str(release.MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
