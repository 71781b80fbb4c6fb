"""Frames to tables and back, in bulk."""

from collections.abc import Collection, Iterator
from typing import Any

import pandas as pd
from sqlalchemy import Connection, Date, DateTime, Integer, Select, Table, bindparam, func, select

from qc.domain.fieldwork import conform

_ROWS_AT_A_TIME = 20_000
_IDS_AT_A_TIME = 5_000


def fetch(connection: Connection, query: Select[Any], dtypes: dict[str, str]) -> pd.DataFrame:
    result = connection.execute(query)
    names = list(result.keys())
    parts = [
        conform(
            pd.DataFrame(dict(zip(names, zip(*rows, strict=True), strict=True)), dtype=object),
            dtypes,
        )
        for rows in result.partitions(_ROWS_AT_A_TIME)
    ]
    return pd.concat(parts or [conform(pd.DataFrame(), dtypes)], ignore_index=True)


def insert(connection: Connection, table: Table, frame: pd.DataFrame) -> None:
    for start in range(0, len(frame), _ROWS_AT_A_TIME):
        part = frame[start : start + _ROWS_AT_A_TIME]
        if connection.dialect.positional and not any(
            isinstance(c.type, DateTime | Date) for c in table.columns
        ):
            # Plain values need none of SQLAlchemy's work on each row, which is most of the time.
            statement = str(table.insert().compile(connection))
            connection.exec_driver_sql(statement, list(zip(*_columns(table, part), strict=True)))
        else:
            connection.execute(table.insert(), _records(table, part))


def update(connection: Connection, table: Table, frame: pd.DataFrame) -> None:
    """Overwrite the rows that have the same primary key."""
    if frame.empty:
        return
    key = table.primary_key.columns
    records = [
        {f"key_{name}" if name in key else name: value for name, value in record.items()}
        for record in _records(table, frame)
    ]
    same_row = [column == bindparam(f"key_{column.name}") for column in key]
    connection.execute(table.update().where(*same_row), records)


def next_number(connection: Connection, table: Table) -> int:
    (key,) = table.primary_key.columns
    return (connection.scalar(select(func.max(key))) or 0) + 1


def in_parts(interviews: Collection[str]) -> Iterator[list[str]]:
    """Few enough ids at a time for one statement."""
    ids = sorted(interviews)
    return (ids[start : start + _IDS_AT_A_TIME] for start in range(0, len(ids), _IDS_AT_A_TIME))


def _records(table: Table, frame: pd.DataFrame) -> list[dict[str, Any]]:
    names = table.columns.keys()
    return [dict(zip(names, row, strict=True)) for row in zip(*_columns(table, frame), strict=True)]


def _columns(table: Table, frame: pd.DataFrame) -> list[list[Any]]:
    columns = []
    for column in table.columns:
        values = frame[column.name]
        values = values.astype("Int64") if isinstance(column.type, Integer) else values
        columns.append(values.astype(object).where(values.notna(), None).tolist())
    return columns
