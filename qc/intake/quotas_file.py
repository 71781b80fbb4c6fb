"""quotas.csv: the share of the population in each group of a trait."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qc.errors import QcError, nearest
from qc.intake.formats.input_file import Warn
from qc.intake.formats.sheet import squash
from qc.intake.parsing import cells
from qc.intake.side_tables import (
    as_a_heading,
    read_side_table,
    read_sizes,
    refuse_first,
    sexes_in,
    with_age_bounds,
    without_totals,
)
from qc.sampling.quotas import KEYS

_COLUMNS = ("trait", "group", "share")


def read_quotas(path: Path, traits: Sequence[str], warn: Warn) -> pd.DataFrame:
    """One row per group. The rows for age groups also have `age_from` and `age_to`."""
    table = read_side_table(path, _COLUMNS, "share", warn)
    if len(table.columns) < len(_COLUMNS) or table.empty:
        raise QcError(f"{path.name} needs rows with a trait, a group and a share.")
    for column in ("trait", "group"):
        refuse_first(path, table, table[column] == "", column, "is empty. Fill it in")
    table = table.assign(trait=_known_traits(path, table, [*traits, *KEYS]))
    parts = [_one_trait(path, rows, warn) for _, rows in table.groupby("trait", sort=False)]
    quotas = pd.concat(parts, ignore_index=True)
    return quotas.reindex(columns=[*_COLUMNS, "age_from", "age_to"])


def _known_traits(path: Path, table: pd.DataFrame, known: list[str]) -> pd.Series:
    """Each row's trait, as the study spells it."""
    spelt = table["trait"].map(squash).map({squash(name): name for name in known})
    if spelt.isna().any():
        names = [as_a_heading(name) for name in known]
        hint = nearest(table.loc[spelt.isna(), "trait"].iloc[0], names, likeness=0.7)
        problem = (
            f"is not one of {', '.join(names)}.{hint} To keep another column about the "
            "respondent, first add it to the traits in the study's settings"
        )
        refuse_first(path, table, spelt.isna(), "trait", problem)
    return spelt.astype("str")


def _one_trait(path: Path, rows: pd.DataFrame, warn: Warn) -> pd.DataFrame:
    """Each trait may have a scale of its own, so its shares are read apart from the others'."""
    rows, trait = without_totals(path, rows, ["group"], warn), rows["trait"].iloc[0]
    without_signs = rows.assign(share=rows["share"].str.removesuffix("%").str.strip())
    decimal = _decimal_of_percentages(rows["share"], without_signs["share"])
    groups = rows.assign(share=read_sizes(path, without_signs, "share", decimal=decimal))
    refuse_first(path, rows, groups["share"] <= 0, "share", "is not above 0. Remove the row")
    if whole := _whole_that_is_missed(groups["share"].sum(), rows["share"]):
        warn(
            f"{path.name}: the shares of {trait} add up to {groups['share'].sum():.4g}, and not "
            f"{whole}. They are taken as parts of that sum; check that no group is missing."
        )
    if trait == "sex":
        groups["group"] = sexes_in(path, rows, "group")
    twice = groups["group"].str.casefold().duplicated()
    refuse_first(path, rows, twice, "group", "repeats an earlier group. Keep one row")
    problem = f"is the only group of {trait}, and so would be everybody. List the others too"
    refuse_first(path, rows, pd.Series(len(rows) == 1, rows.index), "group", problem)
    return with_age_bounds(path, groups, "group") if trait == "age_group" else groups


def _decimal_of_percentages(written: pd.Series, numbers: pd.Series) -> str | None:
    """The decimal mark, if the shares are percentages. 33.333 would otherwise be a head count."""
    marks = {mark for text in numbers if (mark := cells.doubtful_mark(text))}
    if len(marks) != 1 or numbers.map(cells.number_or_none).isna().any():
        return None
    (mark,) = marks
    total = sum(cells.number(text, mark) for text in numbers)
    return mark if written.str.endswith("%").any() or 50 < total <= 150 else None


def _whole_that_is_missed(total: float, written: pd.Series) -> int | None:
    """100 or 1, if the shares look like percentages or fractions and yet do not add up to it."""
    has_signs = written.str.endswith("%").any()
    whole = 100 if has_signs or total > 1.5 else 1
    look_like_parts = has_signs or 0.5 < total / whole <= 1.5
    return whole if look_like_parts and abs(total / whole - 1) > 0.03 else None
