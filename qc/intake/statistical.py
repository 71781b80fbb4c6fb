"""Stata and SPSS files."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from qc.errors import QcError
from qc.intake.sheet import Sheet, build_sheet, cell_text, check_size


def read_stata(path: Path) -> Sheet:
    with _damage_refused(path, "Stata"), pd.read_stata(path, iterator=True) as reader:
        names = list(reader.variable_labels())
        # pandas has no public way to ask for the row count, or for a column's set of labels.
        header = vars(reader)
        check_size(path.name, rows=header["_nobs"], columns=len(names))
        table = reader.read(convert_categoricals=False)  # type: ignore[attr-defined]
        label_sets = reader.value_labels()
        labels = {n: label_sets.get(s, {}) for n, s in zip(names, header["_lbllist"], strict=True)}
    return _sheet(path, table, labels)


def read_spss(path: Path) -> Sheet:
    try:
        import pyreadstat
    except ImportError as error:
        raise QcError(
            f"{path.name} is an SPSS file, which needs an extra. In the eqvt-qc folder run: "
            'pip install ".[spss]"'
        ) from error
    with _damage_refused(path, "SPSS"):
        _, header = pyreadstat.read_sav(path, metadataonly=True)
        check_size(path.name, rows=header.number_rows or 0, columns=header.number_columns or 0)
        table, header = pyreadstat.read_sav(path)
    return _sheet(path, pd.DataFrame(table), header.variable_value_labels)


@contextmanager
def _damage_refused(path: Path, program: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except QcError:
        raise
    except Exception as error:  # These readers fail on damage with any error at all.
        raise QcError(
            f"{path.name} is damaged, cut off, or not a {program} file. Export it again."
        ) from error


def _sheet(path: Path, table: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]) -> Sheet:
    columns = []
    for name in table.columns:
        column, own = table[name], labels.get(name, {})
        # Labels on a few values ("1 = full health") annotate numbers; on all, they are the data.
        if own and column.dropna().isin(list(own)).all():
            column = column.map(own)
        columns.append([cell_text(cell) for cell in column.tolist()])
    rows = enumerate(zip(*columns, strict=True), start=1)
    return build_sheet(path.name, None, [str(name) for name in table.columns], rows)
