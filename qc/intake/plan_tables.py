"""The two files of the sample draw: the municipalities that it reads, and the plan it writes."""

import re
from pathlib import Path

import pandas as pd

from qc.analysis.quotas import KEYS, cells
from qc.errors import QcError
from qc.intake.formats.opening import Warn
from qc.intake.side_tables import read_side_table, refuse_first, without_totals

MUNICIPALITIES, PLAN = "municipalities.csv", "plan.csv"
_WHOLE = r"[0-9]{1,12}(\.0)?|[1-9][0-9]{0,2}([.,'\s][0-9]{3}){1,3}"


def read_municipalities(path: Path, warn: Warn) -> pd.DataFrame:
    columns = ("municipality", "region", "population")
    table = read_side_table(path, columns, "population", warn)
    if len(table.columns) < len(columns) or table.empty:
        raise QcError(f"{path.name} needs rows with a municipality, a region and a population.")
    table = without_totals(path, table, ["municipality", "region"], warn)
    for column in columns:
        refuse_first(path, table, table[column] == "", column, "is empty. Fill it in")
    sizes = _whole_numbers(path, table, "population")
    refuse_first(path, table, sizes == 0, "population", "is not above 0. Remove the row")
    twice = cells(table, ["region", "municipality"]).duplicated()
    refuse_first(path, table, twice, "municipality", "is in its region twice. Keep one row")
    return table.assign(population=sizes)


def read_plan(path: Path, warn: Warn) -> pd.DataFrame:
    table = read_side_table(path, (*KEYS, "interviews"), "interviews", warn)
    # The ' is what `write_csv` puts before a name that a spreadsheet would run.
    names = table.replace(r"^'(?=\s*[=+@-])", "", regex=True)
    return names.assign(interviews=_whole_numbers(path, table, "interviews"))


def with_plan(population: pd.DataFrame, plan: pd.DataFrame, warn: Warn) -> pd.DataFrame:
    """With the interviews `planned` for each stratum, if the plan is for these strata."""
    keys = [key for key in KEYS if key in population]
    if set(keys) <= set(plan.columns) and len(plan):
        strata, planned = (
            cells(population, keys),
            plan["interviews"].groupby(cells(plan, keys)).sum(),
        )
        if planned.index.isin(strata).all():
            return population.assign(planned=planned.reindex(strata, fill_value=0).to_numpy())
    warn(
        f"{PLAN} does not fit the strata of population.csv, so the quotas follow the population. "
        "Draw again with `qc plan`, or remove the plan."
    )
    return population


def _whole_numbers(path: Path, table: pd.DataFrame, column: str) -> pd.Series:
    texts = table[column]
    refuse_first(path, table, ~texts.str.fullmatch(_WHOLE), column, "is not a count. Correct it")
    return texts.map(lambda text: int(re.sub(r"\.0$|\D", "", text))).astype("int64")
