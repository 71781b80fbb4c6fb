"""Parses whole columns of text, and records a refusal for each cell that cannot be parsed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import pandas as pd

from qc.domain.columns import Holds
from qc.domain.instrument import Instrument
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.domain.topics import Topic
from qc.intake.mapping.fields import Spelling, column_label, dtype_of, held_in, parser_of
from qc.intake.mapping.layout import Layout
from qc.intake.mapping.mapping_file import Sources
from qc.intake.observations import End, Observation, Observations, as_cells
from qc.intake.parsing import cells, missing_values
from qc.wording.formats import listed, named, quoted

_IN_PARTS = (Holds.STATE, Holds.MOMENT)
"""Several columns are the parts of such a field. Of any other, they are alternatives."""


@dataclass(frozen=True, eq=False)
class Columns:
    """Some rows of a sheet, with the headers that hold each field on those rows."""

    layout: Layout
    sources: Sources
    rows: pd.Index
    spellings: dict[str, Spelling]
    """By field."""
    seen: Observations
    kind: str | None = None
    _cleaned: dict[str, dict[str, pd.Series]] = field(default_factory=dict)
    """The whole sheet's cleaned cells, by field and header. Copies from `narrow` share them."""
    _taken_for_missing: dict[str, set[str]] = field(default_factory=dict)

    def narrow(self, rows: pd.Index, sources: Sources, kind: str | None = None) -> "Columns":
        return replace(self, rows=rows, sources=sources, kind=kind)

    def text(self, field: str) -> pd.Series:
        """A field's cells, empty where they mean that it is missing."""
        parts = [
            self._selected(self._cleaned_columns(field)[h]) for h in self.sources.get(field, [])
        ]
        if len(parts) > 1:
            parts = [part.astype(object) for part in parts]
        if len(parts) > 1 and held_in(field) is Holds.STATE:
            return cells.joined_levels(parts, self.instrument)
        if len(parts) > 1 and held_in(field) not in _IN_PARTS:
            return reduce(_either, parts)
        if len(parts) == 2:
            day = parts[0].str.replace(r"[ T]00:00(:00)?$", "", regex=True)
            return (day + " " + parts[1].str.replace(r"^1899-12-3. ", "", regex=True)).str.strip()
        return parts[0] if parts else pd.Series("", index=self.rows, dtype=object)

    def read(self, field: str) -> pd.Series:
        if field not in self.sources:
            return pd.Series(index=self.rows, dtype=dtype_of(field))
        text, parse = self.text(field), parser_of(field, self.spellings[field])
        if len(headers := self.sources[field]) > 1 and held_in(field) not in _IN_PARTS:
            own = pd.concat(
                [self.narrow(self.rows, {field: [h]}).text(field) for h in headers], axis=1
            )
            differ = own.astype(object).apply(lambda column: (column != "") & (column != text))
            self.complain(differ.any(axis=1), field, "differs from the other column. Keep one")
        codes, distinct = pd.factorize(text)
        parsed: list[object] = []
        faults: dict[str, list[str]] = {}
        for cell in distinct.tolist():
            try:
                parsed.append(parse(cell) if cell else None)
            except cells.BadCellError as error:
                parsed.append(None)
                faults.setdefault(error.message, []).append(cell)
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
            file = self.layout.sheet.label
            self.seen.refuse(rows, problem, file=file, column=column, task=self.kind)

    def ask(self, topic: Topic, header: str, rows: pd.Index, seen: str, details: str) -> None:
        cells = as_cells(pd.DataFrame({"row": rows, "interview": self.layout.ids[rows].to_numpy()}))
        file, check = self.layout.sheet.label, f"{topic} in {header}"
        self.seen.add(Observation(End.STOPPED, topic, seen, file, (header,), cells, details, check))

    def note_codes(self) -> None:
        """Notes the codes that cannot be answers, and were read as missing. Call it after all
        fields have been read."""
        if found := self._taken_for_missing:
            codes = quoted(sorted(set().union(*found.values())))
            columns = named("column", (f"“{header}”" for header in found))
            self.seen.note(f"{self.layout.sheet.label}, {columns}: read as missing: {codes}.")

    @property
    def instrument(self) -> Instrument:
        return self.spellings["state"].instrument

    @cached_property
    def interview(self) -> pd.Series:
        return self._selected(self.layout.ids)

    def _selected(self, column: pd.Series) -> pd.Series:
        return column if column.index is self.rows else column.loc[self.rows]

    def _cleaned_columns(self, field: str) -> dict[str, pd.Series]:
        if field not in self._cleaned:
            headers = self.layout.headers(field)
            columns = {h: _as_categories(self._as_written(h, field)) for h in headers}
            if held_in(field) is not Holds.ID:
                columns = self._without_missing(field, columns)
            self._cleaned[field] = columns
        return self._cleaned[field]

    def _as_written(self, header: str, field: str) -> pd.Series:
        sheet = self.layout.sheet
        column = sheet.cells[header]
        if header in sheet.periods:
            seen = "the dates stand for a week, a month or a longer period"
            details = "Each would be read as the first day of its period."
            self.ask(Topic.DATES, header, column.index[column != ""], seen, details)
        numeric = held_in(field) in (Holds.STATE, Holds.VALUE) or field == "order"
        if numeric and header in sheet.codes and not self._labels_are_values(column):
            return sheet.codes[header].loc[column.index]
        if held_in(field) is Holds.SECONDS and header in sheet.merged:
            merged = column.index.isin(sheet.merged[header])
            seen = "a time is merged over several rows, and may be each task’s or their total"
            details = "If you accept it, it counts for the first of its rows alone."
            if merged.any() and field not in self.layout.about:
                self.ask(Topic.TIMES, header, column.index[merged], seen, details)
            return column.mask(merged, "")
        return column

    def _labels_are_values(self, labels: pd.Series) -> bool:
        """Whether the value labels give the numbers or levels themselves, and do not just describe
        them."""
        words = cells.vocabulary("state", self.layout.table.codes.get("state", {}))
        return all(
            cells.code(text) in words
            or cells.number_or_none(text) is not None
            or cells.level(text, self.instrument).isdigit()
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
        parse = parser_of(field, self.spellings[field])
        inferred = {
            t
            for t in texts - blank
            if missing_values.is_sentinel(t) and _cannot_be_answer(field, t, parse)
        }
        if held_in(field) in (Holds.SECONDS, Holds.COUNT, Holds.AGE) and field != "order":
            inferred |= self._nines(field, columns, texts - blank - inferred)
        if to_report := sorted(inferred | (blank & {"#N/A"})):
            for header, column in columns.items():
                if in_column := set(to_report).intersection(column.cat.categories):
                    self._taken_for_missing.setdefault(header, set()).update(in_column)
        if not (gone := list(blank | inferred)):
            return columns
        return {header: column.mask(column.isin(gone), "") for header, column in columns.items()}

    def _nines(self, field: str, columns: dict[str, pd.Series], texts: set[str]) -> set[str]:
        """The numbers such as 999 that are taken as codes for missing. A single 999 may be a long
        task; several, with no other values near them, are a code."""
        least = 100 if held_in(field) is Holds.SECONDS else 0  # 99 seconds is an ordinary time.
        if not any(missing_values.is_nines(text, least) for text in texts):
            return set()
        interview = self.layout.ids
        every = pd.concat(columns.values()).astype(object)
        if field in self.layout.about:
            every = every[~pd.concat([interview, every], axis=1).duplicated()]
        lone = missing_values.lone_nines(every[every.isin(texts)].value_counts(), least)
        sure = {text for text in lone.index if lone[text] > 1 or text.startswith("9999")}
        if doubtful := sorted(set(lone.index) - sure):
            topic = Topic.TIMES if held_in(field) is Holds.SECONDS else Topic.CODES
            seen = f"a number may be a code for missing, and not a real “{column_label(field)}”"
            details = Message(
                f"It is {listed(doubtful)}. If it is a code, empty its cell.",
                MappingEntry("read.missing", (tuple(map(cells.code, doubtful)),), "Or list it"),
            )
            for header, column in columns.items():
                if len(rows := column.index[column.isin(doubtful)]):
                    self.ask(topic, header, rows, seen, details)
        return sure


def _either(first: pd.Series, second: pd.Series) -> pd.Series:
    return first.mask(first == "", second)


def _as_categories(column: pd.Series) -> pd.Series:
    """Makes the column categorical, so that only its distinct cells need checking: a few dozen, in
    a column of 20,000."""
    codes, distinct = pd.factorize(column.to_numpy())
    texts = pd.Index(distinct if "" in distinct else [*distinct, ""], dtype=object)
    return pd.Series(pd.Categorical.from_codes(codes, texts), index=column.index)


def _cannot_be_answer(field: str, sentinel: str, parse: Callable[[str], object]) -> bool:
    """Whether a code such as 999 cannot be a real answer in this field, and so means missing."""
    # A missing kind of task drops the whole row, so only the mapping may say so.
    if field == "task":
        return False
    # Regions and people can have numbers as names, but not negative ones.
    if held_in(field) is Holds.TEXT:
        return sentinel.startswith("-")
    if field == "sex":
        return cells.number_or_none(sentinel) is not None and parse(sentinel) == sentinel
    try:
        parse(sentinel)
    except cells.BadCellError:
        return True
    return False
