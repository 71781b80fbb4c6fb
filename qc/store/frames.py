"""Frames to tables and back, in bulk."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import (
    JSON,
    Column,
    ColumnElement,
    Connection,
    Date,
    DateTime,
    Integer,
    Select,
    Table,
    bindparam,
    func,
    select,
)

from qc.domain.fieldwork import conform
from qc.domain.states import Array

_ROWS_AT_A_TIME = 20_000
_IDS_AT_A_TIME = 5_000


def fetch(connection: Connection, query: Select[Any], dtypes: dict[str, str]) -> pd.DataFrame:
    with connection.execute(query) as result:
        names, parts = list(result.keys()), []
        rows_from = result.cursor if _are_plain(query.selected_columns) else result
        while rows := rows_from.fetchmany(_ROWS_AT_A_TIME):
            cells = np.fromiter(chain.from_iterable(rows), object).reshape(len(rows), len(names))
            columns = {
                name: _typed(column, dtypes[name])
                for name, column in zip(names, cells.T, strict=True)
                if name in dtypes
            }
            parts.append(pd.DataFrame(columns, pd.RangeIndex(len(rows)), copy=False))
    return conform(pd.concat(parts or [pd.DataFrame()], ignore_index=True), dtypes)


def _typed(cells: Array, dtype: str) -> pd.Series:
    if dtype not in ("str", "boolean"):
        return pd.Series(cells, dtype=object).astype(pd.api.types.pandas_dtype(dtype))
    # Convert each distinct value once. Equal texts then share one object, which saves memory.
    codes, distinct = pd.factorize(cells)
    converted = pd.array(distinct, dtype=dtype)  # type: ignore[call-overload]
    return pd.Series(converted.take(codes, allow_fill=True))


def _are_plain(columns: Iterable[ColumnElement[Any]]) -> bool:
    """Whether the driver takes and gives their values as they are. They then need none of
    SQLAlchemy's work on each row, which is much of the time."""
    return not any(isinstance(column.type, DateTime | Date | JSON) for column in columns)


def insert(connection: Connection, table: Table, frame: pd.DataFrame) -> None:
    for start in range(0, len(frame), _ROWS_AT_A_TIME):
        part = frame[start : start + _ROWS_AT_A_TIME]
        # A column that is left out is NULL too, and the driver is slow to pass on a None.
        filled = [column for column in table.columns if part[column.name].notna().any()]
        if connection.dialect.positional and _are_plain(filled):
            names = [column.name for column in filled]
            statement = str(table.insert().compile(connection, column_keys=names))
            connection.exec_driver_sql(statement, list(zip(*_values(filled, part), strict=True)))
        else:
            connection.execute(table.insert(), _records(filled, part))


def update(connection: Connection, table: Table, frame: pd.DataFrame) -> None:
    """Overwrite the rows that have the same primary key."""
    if frame.empty:
        return
    key = table.primary_key.columns
    records = [
        {f"key_{name}" if name in key else name: value for name, value in record.items()}
        for record in _records(list(table.columns), frame)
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


def _records(columns: list[Column[Any]], frame: pd.DataFrame) -> list[dict[str, Any]]:
    names, rows = [column.name for column in columns], zip(*_values(columns, frame), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _values(columns: list[Column[Any]], frame: pd.DataFrame) -> Iterator[list[Any]]:
    for column in columns:
        values = frame[column.name]
        values = values.astype("Int64") if isinstance(column.type, Integer) else values
        cells: Array = values.to_numpy(dtype=object, copy=True)
        cells[values.isna().to_numpy()] = None
        yield cells.tolist()
