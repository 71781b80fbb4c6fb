"""Brings a database to this release's format, and copies it."""

import datetime as dt
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import Connection, inspect

from qc.audience import worded
from qc.domain import release
from qc.errors import QcError, writing
from qc.store.database import DamagedError, Database
from qc.store.tables import metadata

_SQLITE = b"SQLite format 3\0"

Aliases = Callable[[], dict[str, str]]
"""Reads the roster's other spellings of ids, for a migration that needs them."""


def prepare(
    database: Database, backups: Path | None, *, create: bool = False, read_aliases: Aliases = dict
) -> None:
    """Migrates an older database; an SQLite file is first copied to `backups`, if that is given.
    A database from a newer release is refused."""
    if database.file and not create and not database.file.is_file():
        raise QcError(
            worded(
                f"{database.file} is missing.",
                terminal="Put back a copy from the backups folder with `qc restore`, or run `qc "
                "init` on the folder to start again with no interviews.",
                app="Put back a copy on the Backups page.",
            )
        )
    found = check_readable(database, may_be_empty=create or not database.file)
    if found == _known_formats()[-1]:
        return
    if found is None:
        database.check_encoding()
    elif database.file and backups:
        back_up(database, backup_name(backups, f"format-{found}"))
    with database.migrating() as connection:
        _upgrade(connection, read_aliases)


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


def _known_formats() -> list[str]:
    # Read from the file names, so that opening an up-to-date study need not import Alembic.
    return sorted(path.name[:4] for path in release.MIGRATIONS.glob("versions/[0-9]*.py"))


def backup_name(folder: Path, label: str) -> Path:
    return folder / f"{label}-{dt.datetime.now():%Y-%m-%d-%H%M%S-%f}.db"


def back_up(database: Database, target: Path) -> None:
    """Writes a consistent copy as an SQLite file, which gets its name only once it is complete."""
    if target.exists():
        raise QcError(f"{target} exists already. Choose another name for the backup.")
    partial = target.with_name(f".{target.name}.partial")
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(b"")
        try:
            with database.reading() as source:
                (_copy_pages if database.file else _copy_rows)(source, partial, database.name)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def overwrite(connection: Connection, backup: Path, aside: Path) -> None:
    """Gives an SQLite database the content of a backup, after copying it aside. It stays the same
    file, so a command that is waiting for it goes on with the restored study."""
    own = connection.connection.driver_connection
    assert isinstance(own, sqlite3.Connection)
    partial = aside.with_name(f".{aside.name}.partial")
    try:
        with closing(sqlite3.connect(partial)) as copy:
            own.backup(copy)
        partial.replace(aside)
    finally:
        partial.unlink(missing_ok=True)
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


def _upgrade(connection: Connection, read_aliases: Aliases = dict) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "read_aliases": read_aliases})
    config.set_main_option("script_location", str(release.MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
