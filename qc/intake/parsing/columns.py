"""Whole columns of text as typed values, with a problem noted for each cell that is not one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from qc.domain.columns import Holds
from qc.intake.formats.input_file import Warn
from qc.intake.mapping.fields import HOLDS, Spelling, dtype_of, parser_of
from qc.intake.mapping.layout import Layout
from qc.intake.mapping.mapping_file import Sources
from qc.intake.parsing import cells, missing_values
from qc.intake.problems import Problems
from qc.wording.formats import listed, named


@dataclass(frozen=True, eq=False)
class Columns:
    """Some rows of a sheet, with the headers that hold each field on those rows."""

    layout: Layout
    sources: Sources
    rows: pd.Index
    spelling: Spelling
    problems: Problems
    warn: Warn
    kind: str | None = None
    _cleaned: dict[str, dict[str, pd.Series]] = field(default_factory=dict)
    """Per field and header, the whole sheet's cells. Every narrowing shares it."""
    _taken_for_missing: dict[str, set[str]] = field(default_factory=dict)

    def narrow(self, rows: pd.Index, sources: Sources, kind: str | None = None) -> "Columns":
        return replace(self, rows=rows, sources=sources, kind=kind)

    def text(self, field: str) -> pd.Series:
        """A field's cells, empty where they mean that it is missing."""
        parts = [self._own(self._whole(field)[h]) for h in self.sources.get(field, [])]
        if len(parts) > 1:
            parts = [part.astype(object) for part in parts]
        if len(parts) > 1 and HOLDS[field] is Holds.STATE:
            return cells.joined_levels(parts, self.spelling.instrument)
        if len(parts) == 2:
            day = parts[0].str.replace(r"[ T]00:00(:00)?$", "", regex=True)
            return (day + " " + parts[1].str.replace(r"^1899-12-3. ", "", regex=True)).str.strip()
        return parts[0] if parts else pd.Series("", index=self.rows, dtype=object)

    def read(self, field: str) -> pd.Series:
        if field not in self.sources:
            return pd.Series(index=self.rows, dtype=dtype_of(field))
        text, parse = self.text(field), parser_of(field, self.spelling)
        codes, distinct = pd.factorize(text)
        parsed: list[object] = []
        faults: dict[str, list[str]] = {}
        for cell in distinct.tolist():
            try:
                parsed.append(parse(cell) if cell else None)
            except cells.BadCellError as error:
                parsed.append(None)
                faults.setdefault(str(error), []).append(cell)
        for fault, bad in faults.items():
            self.complain(text.isin(bad), field, fault)
        return pd.Series(parsed, dtype=dtype_of(field)).take(codes).set_axis(self.rows)

    def complain(self, where: pd.Series, field: str, problem: str) -> None:
        if where.any():
            found = {
                "value": self.text(field).astype(object),
                "interview": self.interview.where(self.interview != ""),
            }
            rows = pd.DataFrame(found)[where].rename_axis("row").reset_index()
            column = " + ".join(self.sources.get(field, [field]))
            self.problems.add(
                rows, file=self.layout.sheet.label, column=column, problem=problem, task=self.kind
            )

    def warn_of_codes(self) -> None:
        """Once all is read: the codes that were taken for missing on no word but their look."""
        if found := self._taken_for_missing:
            codes = listed(f"“{text}”" for text in sorted(set().union(*found.values())))
            self.warn(
                f"{self.layout.sheet.label}, {named('column', (f'“{h}”' for h in found))}: read as "
                f"missing: {codes}. Under [read] in a mapping, missing confirms such a code and "
                "not_missing keeps it."
            )

    @cached_property
    def interview(self) -> pd.Series:
        return self._own(self.layout.sheet.cells[self.layout.about["interview"][0]])

    def _own(self, column: pd.Series) -> pd.Series:
        return column if column.index is self.rows else column.loc[self.rows]

    def _whole(self, field: str) -> dict[str, pd.Series]:
        if field not in self._cleaned:
            headers = self.layout.headers(field)
            columns = {h: _as_categories(self._as_written(h, field)) for h in headers}
            if HOLDS[field] is not Holds.ID:
                columns = self._without_missing(field, columns)
            self._cleaned[field] = columns
        return self._cleaned[field]

    def _as_written(self, header: str, field: str) -> pd.Series:
        sheet = self.layout.sheet
        column = sheet.cells[header]
        if header in sheet.remarks:
            self.warn(f"{sheet.label}, column “{header}” {sheet.remarks[header]}.")
        numeric = HOLDS[field] in (Holds.STATE, Holds.VALUE) or field == "order"
        if numeric and header in sheet.codes and not self._labels_tell(column):
            return sheet.codes[header].loc[column.index]
        if HOLDS[field] is Holds.SECONDS and header in sheet.merged:
            self.warn(
                f"{sheet.label}, column “{header}”: a time that is merged over several rows may "
                "be each task's or their total, so it counts for the first row alone."
            )
            return column.mask(column.index.isin(sheet.merged[header]), "")
        return column

    def _labels_tell(self, labels: pd.Series) -> bool:
        """Whether value labels spell the numbers or levels, rather than describe them."""
        words = cells.vocabulary("state", self.layout.table.codes.get("state", {}))
        return all(
            cells.code(text) in words
            or cells.number_or_none(text) is not None
            or cells.level(text, self.spelling.instrument).isdigit()
            for text in labels.unique()
            if text
        )

    def _without_missing(self, field: str, columns: dict[str, pd.Series]) -> dict[str, pd.Series]:
        read = self.layout.table.read
        texts = {text for column in columns.values() for text in column.cat.categories} - {""}
        declared = {cells.code(str(spelling)) for spelling in read.missing}
        kept = {cells.code(str(spelling)) for spelling in read.not_missing}
        if kept:
            texts = {text for text in texts if cells.code(text) not in kept}
        blank = {
            t
            for t in texts
            if missing_values.is_blank(t) or (declared and cells.code(t) in declared)
        }
        parse = parser_of(field, self.spelling)
        inferred = {
            t
            for t in texts - blank
            if missing_values.is_sentinel(t) and _no_answer(field, t, parse)
        }
        if HOLDS[field] in (Holds.SECONDS, Holds.COUNT, Holds.AGE) and field != "order":
            inferred |= self._nines(field, columns, texts - blank - inferred)
        if told := sorted(inferred | (blank & {"#N/A"})):
            for header, column in columns.items():
                if own := set(told).intersection(column.cat.categories):
                    self._taken_for_missing.setdefault(header, set()).update(own)
        if not (gone := list(blank | inferred)):
            return columns
        return {header: column.mask(column.isin(gone), "") for header, column in columns.items()}

    def _nines(self, field: str, columns: dict[str, pd.Series], texts: set[str]) -> set[str]:
        """One 999 may be a long task; several, with nothing near them, are a code."""
        least = 100 if HOLDS[field] is Holds.SECONDS else 0  # 99 seconds is an ordinary time.
        if not any(missing_values.is_nines(text, least) for text in texts):
            return set()
        interview = self.layout.sheet.cells[self.layout.about["interview"][0]]
        every = pd.concat(columns.values()).astype(object)
        if field in self.layout.about:
            every = every[~pd.concat([interview, every], axis=1).duplicated()]
        lone = missing_values.lone_nines(every[every.isin(texts)].value_counts(), least)
        sure = {text for text in lone.index if lone[text] > 1 or text.startswith("9999")}
        for text in sorted(set(lone.index) - sure):
            self.warn(
                f"{self.layout.sheet.label}: “{text}” was read as a real {field}. If it is a code "
                f"for missing, set missing = [{cells.code(text)}] under [read] in a mapping."
            )
        return sure


def _as_categories(column: pd.Series) -> pd.Series:
    """A column of 20,000 cells has a few dozen different ones, and only those need a look."""
    codes, distinct = pd.factorize(column.to_numpy())
    texts = pd.Index(distinct if "" in distinct else [*distinct, ""], dtype=object)
    return pd.Series(pd.Categorical.from_codes(codes, texts), index=column.index)


def _no_answer(field: str, sentinel: str, parse: Callable[[str], object]) -> bool:
    if field == "task":  # Dropping a whole row takes the mapping's word.
        return False
    if HOLDS[field] is Holds.TEXT:  # Regions and people are numbered too, but not below 0.
        return sentinel.startswith("-")
    if field == "sex":
        return cells.number_or_none(sentinel) is not None and parse(sentinel) == sentinel
    try:
        parse(sentinel)
    except cells.BadCellError:
        return True
    return False
