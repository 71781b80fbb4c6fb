"""Rows of a sheet, and what their cells show that each column can hold."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from qc.domain.columns import Holds
from qc.domain.instrument import Instrument
from qc.intake.mapping.draft.headers import dimension_sets, name_rank
from qc.intake.mapping.fields import Spelling, held_in, parser_of
from qc.intake.parsing import cells, missing_values

MOSTLY = 0.9
"""The share of a column's cells that must fit. A few bad cells do not change what a column is; the
import reports them."""

Headers = tuple[str, ...]
"""One column, or one for each dimension of a state."""


def filled(column: pd.Series) -> pd.Series:
    return column[
        column.isin([text for text in column.unique() if not missing_values.is_blank(text)])
    ]


def answered(column: pd.Series) -> pd.Series:
    """The filled cells, without codes for missing such as -99. For a column of a few codes."""
    texts = filled(column)
    return texts[~texts.isin([text for text in texts.unique() if missing_values.is_sentinel(text)])]


def parsed(column: pd.Series, parse: Callable[[str], object]) -> pd.Series:
    """The parsed values of the filled cells, or an empty series unless most of them parse."""
    counts = filled(column).value_counts(sort=False)
    found, tolerated = {}, (1 - MOSTLY) * counts.sum()
    for text, count in counts.items():
        try:
            found[text] = parse(str(text))
        except cells.BadCellError:
            tolerated -= 0 if missing_values.is_sentinel(str(text)) else count
            if tolerated < 0:
                return column[:0]
    return column[column.isin(list(found))].map(found)


def is_constant(column: pd.Series, interview: pd.Series) -> bool:
    """Whether, in most interviews, the column is the same on all of the interview's rows."""
    return not (column.groupby(interview).nunique() > 1).mean() > 1 - MOSTLY


@dataclass(frozen=True, eq=False)
class Rows:
    table: pd.DataFrame
    interview: pd.Series
    instrument: Instrument
    titles: Mapping[str, str]

    def only(self, chosen: pd.Series) -> "Rows":
        return replace(self, table=self.table[chosen], interview=self.interview[chosen])

    def without(self, headers: Iterable[str]) -> "Rows":
        return replace(self, table=self.table.drop(columns=list(headers), errors="ignore"))

    @cached_property
    def headers(self) -> list[str]:
        """The headers of the columns that are not empty."""
        return [header for header in self.table.columns if len(filled(self.table[header]))]

    def rank(self, header: str, field: str) -> int | None:
        """How surely a column names a field: by its header, or less surely by its longer
        wording."""
        rank = name_rank(header, field)
        if rank is None and header in self.titles:
            titled = name_rank(self.titles[header], field)
            return None if titled is None else titled + 20
        return rank

    def named(self, field: str) -> list[str]:
        """The headers that suggest a field, the surest first."""
        ranks = {h: rank for h in self.headers if (rank := self.rank(h, field)) is not None}
        return sorted(ranks, key=lambda header: ranks[header])

    def read(self, header: str, field: str, scale: str = "value") -> pd.Series:
        column = self.table[header]
        spelling = Spelling(
            self.instrument, scale, decimal=cells.decimal_mark(column.unique()) or "."
        )
        found = parsed(column, parser_of(field, spelling))
        if held_in(field) is Holds.MOMENT and len(found) < len(filled(column)):
            other = parsed(column, parser_of(field, replace(spelling, dates="month-first")))
            return max(found, other, key=len)
        return found

    def varies(self, column: pd.Series) -> bool:
        """Whether the column differs between an interview's rows. True if no interview has
        several."""
        owners = self.interview[column.index]
        return not owners.duplicated().any() or not is_constant(column, owners)

    @cached_property
    def states(self) -> dict[Headers, pd.Series]:
        """The states in each column, or set of level columns, that could hold the tasks' states.

        Duplicates are left out. So is a column that stays the same throughout an interview, as a
        comparator such as full health or the respondent's own state does.
        """
        texts: dict[Headers, pd.Series] = {(h,): self.table[h] for h in self.headers}
        for headers in dimension_sets(self.headers, self.instrument):
            levels = [
                filled(self.table[h]).reindex(self.table.index, fill_value="") for h in headers
            ]
            texts[tuple(headers)] = cells.joined_levels(levels, self.instrument)
        parse = parser_of("state", Spelling(self.instrument))
        found: dict[Headers, pd.Series] = {}
        for names, column in texts.items():
            states = parsed(column, parse).astype("str")
            is_real = states.str.isdigit().any() and self.varies(states)
            if is_real and not any(states.equals(other) for other in found.values()):
                found[names] = states
        return found
