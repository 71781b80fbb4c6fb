"""Whole columns of text as typed values, with a problem noted for each cell that is not one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd

from qc.domain.fieldwork import INTERVIEW_FIELDS, TASK_FIELDS
from qc.intake import cells, dates
from qc.intake.layout import Layout
from qc.intake.mapping import Sources
from qc.intake.problems import Problems

DATE_FIELDS = ("started", "task_started", "task_ended")
NUMBER_FIELDS = ("value", "seconds", "wtd_seconds", "age")

_IDS = ("interview", "interviewer")
_DTYPES = (
    INTERVIEW_FIELDS
    | TASK_FIELDS
    | dict.fromkeys(DATE_FIELDS, "datetime64[us]")
    | {"chosen": "boolean", "swapped": "boolean"}
)


@dataclass(frozen=True, eq=False)
class Columns:
    """Some rows of a sheet, with the headers that hold each field on those rows."""

    layout: Layout
    sources: Sources
    rows: pd.Index
    date_order: str | None
    decimal: str | None
    problems: Problems
    kind: str | None = None

    def narrow(self, rows: pd.Index, sources: Sources, kind: str | None = None) -> "Columns":
        return replace(self, rows=rows, sources=sources, kind=kind)

    def text(self, field: str) -> pd.Series:
        """A field's cells, empty where they mean that it is missing."""
        parts = [self._cells(header, field in _IDS) for header in self.sources.get(field, [])]
        if len(parts) == 5:
            levels = [part.map({t: cells.level(t) for t in part.unique()}) for part in parts]
            return levels[0] + levels[1] + levels[2] + levels[3] + levels[4]
        if len(parts) == 2:
            day = parts[0].str.replace(r"[ T]00:00(:00)?$", "", regex=True)
            return (day + " " + parts[1].str.replace(r"^1899-12-3. ", "", regex=True)).str.strip()
        return parts[0] if parts else pd.Series("", index=self.rows, dtype=object)

    def read(self, field: str) -> pd.Series:
        dtype = _DTYPES.get(field, "str")
        if field not in self.sources:
            return pd.Series(index=self.rows, dtype=dtype)
        text, parse = self.text(field), self._parser(field)
        # A column of 20,000 cells has a few dozen different ones.
        codes, distinct = pd.factorize(text)
        parsed: list[object] = []
        faults: dict[str, list[str]] = {}
        for cell in distinct:
            try:
                parsed.append(parse(cell) if cell else None)
            except cells.BadCellError as error:
                parsed.append(None)
                faults.setdefault(str(error), []).append(cell)
        for fault, bad in faults.items():
            self.complain(text.isin(bad), field, fault)
        return pd.Series(parsed, dtype=dtype).take(codes).set_axis(self.rows)

    def complain(self, where: pd.Series, field: str, problem: str) -> None:
        if where.any():
            found = {
                "value": self.text(field),
                "interview": self.interview.where(self.interview != ""),
            }
            rows = pd.DataFrame(found)[where].rename_axis("row").reset_index()
            column = " + ".join(self.sources.get(field, [field]))
            self.problems.add(
                rows, file=self.layout.sheet.label, column=column, problem=problem, task=self.kind
            )

    @cached_property
    def interview(self) -> pd.Series:
        return self.layout.sheet.cells[self.layout.about["interview"][0]].loc[self.rows]

    def _cells(self, header: str, is_id: bool) -> pd.Series:
        column = self.layout.sheet.cells[header].loc[self.rows]
        if is_id:  # NA is somebody's initials.
            return column
        own = {cells.code(str(spelling)) for spelling in self.layout.table.read.missing}
        missing = [
            text
            for text in column.unique()
            if text and (text.casefold() in cells.MISSING or (own and cells.code(text) in own))
        ]
        return column.mask(column.isin(missing), "") if missing else column

    def _parser(self, field: str) -> Callable[[str], object]:
        read, decimal = self.layout.table.read, self.decimal
        if field in cells.WORDS or field == "state_b":
            return self._coded_parser(field.removesuffix("_b"))
        parsers: dict[str, Callable[[str], object]] = {
            "started": partial(dates.moment, order=self.date_order),
            "task_started": partial(dates.stamp, order=self.date_order),
            "task_ended": partial(dates.stamp, order=self.date_order),
            "value": partial(cells.value, scale=read.scale, decimal=decimal),
            "seconds": partial(cells.duration, unit=read.time, decimal=decimal),
            "wtd_seconds": partial(cells.duration, unit=read.time, decimal=decimal),
            "age": partial(cells.age, decimal=decimal),
            **dict.fromkeys(("order", "moves", "wtd_moves"), partial(cells.whole, decimal=decimal)),
        }
        return parsers.get(field, cells.identifier)

    def _coded_parser(self, field: str) -> Callable[[str], object]:
        meanings = cells.vocabulary(field, self.layout.table.codes.get(field, {}))
        if field == "state":
            return partial(cells.state, meanings=meanings)
        if field == "sex":  # Any other answer is the respondent's to give.
            return lambda text: meanings.get(cells.code(text)) or cells.identifier(text).casefold()
        if _DTYPES.get(field) == "boolean":
            return lambda text: cells.coded(text, field, meanings) == "yes"
        return partial(cells.coded, field=field, meanings=meanings)
