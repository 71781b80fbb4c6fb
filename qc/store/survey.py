"""Moves respondents who were stored as incomplete interviews into the survey, and back."""

from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, Connection, func, literal, or_, select

from qc.domain.records import SourceFile
from qc.domain.survey_ids import PREFIX, own_id
from qc.store import tables as t
from qc.store.frames import in_parts


def move_to_survey(connection: Connection, interviews: Collection[str]) -> None:
    _rename(connection, interviews, to_survey=True)


def move_back(connection: Connection, keys: Collection[str]) -> None:
    _rename(connection, keys, to_survey=False)


def moved_by(connection: Connection, number: int | None = None) -> list[str]:
    """The keys of those whom this import moved, or any, and who have not been erased since."""
    query = select(t.imports.c.moved).where(t.imports.c.taken_back.is_(None))
    lists = connection.scalars(
        query if number is None else query.where(t.imports.c.number == number)
    )
    moved = {key for keys in lists for key in keys}
    return sorted(moved.intersection(connection.scalars(select(t.interviews.c.interview))))


def ids_in_use(connection: Connection, keys: Collection[str]) -> list[str]:
    """The ids of these survey respondents that an interview has, or had until it was erased."""
    tables = (t.interviews, t.skipped, t.forgotten)
    used = {name for table in tables for name in connection.scalars(select(table.c.interview))}
    return sorted(used.intersection(map(own_id, keys)))


def skipped_in(connection: Connection, files: Sequence[SourceFile]) -> set[str]:
    """The interviews that an earlier import of these files skipped as invalid."""
    imports = t.imports.c
    same_file = or_(
        imports.sha256.in_([file.sha256 for file in files]),
        imports.file.in_([file.name for file in files]),
    )
    numbers = select(imports.number).where(same_file).correlate(None)
    query = select(t.skipped.c.interview).join(t.imports).where(imports.number.in_(numbers))
    return set(connection.scalars(query))


def _rename(connection: Connection, names: Collection[str], *, to_survey: bool) -> None:
    """Their whole history goes with them. The tables refer to each other by the id, so the row is
    copied first and the old one deleted last."""

    def renamed(old: ColumnElement[str]) -> ColumnElement[str]:
        return literal(PREFIX).concat(old) if to_survey else func.substr(old, len(PREFIX) + 1)

    key, *others = t.interviews.columns
    for some in in_parts(names):
        copies = select(renamed(key), *others).where(key.in_(some))
        connection.execute(t.interviews.insert().from_select([key, *others], copies))
        for table in t.metadata.sorted_tables:
            if "interview" in table.columns and table is not t.interviews:
                own = table.update().where(table.c.interview.in_(some))
                connection.execute(own.values(interview=renamed(table.c.interview)))
        connection.execute(t.interviews.delete().where(key.in_(some)))
