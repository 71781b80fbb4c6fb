"""Applies a mapping to a sheet, to find which of its headers hold which field."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from qc.domain.messages import Message
from qc.errors import QcError, nearest
from qc.intake.formats.sheet import Sheet, squash
from qc.intake.mapping.fields import ABOUT_TASK, FIELDS
from qc.intake.mapping.mapping_file import NUMBER, Mapping, Sources, Table
from qc.intake.mapping.platforms import Status, statuses_in
from qc.intake.observations import MAP_HINT
from qc.wording.formats import columns_named, quoted

WORKED_OUT_FROM = {"seconds": ("task_ended",), "started": ("task_started",), "choice": ("chosen",)}


class MisfitError(QcError):
    """The sheet lacks columns that the mapping names."""


@dataclass(frozen=True)
class Group:
    """The columns that together hold one task on each row. A long sheet has one such group, and a
    wide sheet has many."""

    sources: Sources
    by_kind: dict[str, Sources]
    kind: str | None = None
    number: int | None = None
    named_by_state: bool = False
    """Whether the number in the headers is the state, instead of the task's position."""


@dataclass(frozen=True, eq=False)
class Layout:
    sheet: Sheet
    table: Table
    about: Sources
    groups: list[Group]
    _distinct: dict[str, list[str]] = dataclasses.field(default_factory=dict, init=False)

    def headers(self, *fields: str) -> list[str]:
        """The headers that hold these fields, or any field."""
        every = [self.about, *(s for g in self.groups for s in (g.sources, *g.by_kind.values()))]
        found = (h for s in every for f, hs in s.items() if f in (fields or s) for h in hs)
        return list(dict.fromkeys(found))

    def named(self, name: str) -> str:
        """A field's columns, as a message names them."""
        return columns_named(self.headers(name))

    def header_due(self, field: str, kind: str | None, number: int) -> str | None:
        """What a field's column would be called for the task with this number."""
        names = (self.table.columns["all"] | self.table.columns.get(kind or "", {})).get(field)
        return names[0].replace(NUMBER, str(number)) if names else None

    def left_empty(self, field: str, kinds: Sequence[str], interviews: pd.Index) -> list[str]:
        """Of a field's numbered columns, those that are absent, or empty for most of these."""
        found: list[str | None] = []
        rows = self.ids.isin(interviews)
        for group in self.groups if rows.any() and kinds else ():
            if group.number is None or group.named_by_state or group.kind not in (None, *kinds):
                continue
            if field not in group.sources:
                found.append(self.header_due(field, group.kind, group.number))
            elif (self.sheet.cells.loc[rows, group.sources[field]] == "").all(axis=1).mean() > 0.5:
                found += group.sources[field]
        return list(filter(None, found))

    def distinct(self, header: str) -> list[str]:
        if header not in self._distinct:
            self._distinct[header] = self.sheet.cells[header].unique().tolist()
        return self._distinct[header]

    @property
    def ids(self) -> pd.Series:
        """Each row's interview."""
        return self.sheet.cells[self.about["interview"][0]]

    @cached_property
    def statuses(self) -> list[Status]:
        """The columns that say which rows are no interviews."""
        return [] if self.table.link else statuses_in(self.sheet, self.table.leave_out)

    @property
    def unread(self) -> list[str]:
        used = {*self.headers(), *([self.table.link.column] if self.table.link else [])}
        used.update(status.header for status in self.statuses)
        return [header for header in dict.fromkeys(self.sheet.cells.columns) if header not in used]


def headers_in(layouts: Sequence[Layout], field: str, kinds: Sequence[str] = ()) -> list[str]:
    """A field's columns in these sheets, or else those that it is worked out from. With `kinds`,
    only the columns for those kinds of task."""
    for name in (field, *WORKED_OUT_FROM.get(field, ())):
        found = [header for layout in layouts for header in layout.headers(name)]
        if kinds:
            groups = [group for layout in layouts for group in layout.groups]
            own = [
                g.by_kind.get(k, g.sources) for k in kinds for g in groups if g.kind in (None, k)
            ]
            found = [header for sources in own for header in sources.get(name, ())]
        if found:
            return list(dict.fromkeys(found))
    return []


def lay_out(sheet: Sheet, mapping: Mapping) -> Layout:
    """Lays out the sheet by the mapping's best-fitting table: preferably one that names the sheet,
    and then the one that reads most of its columns."""
    if not (tables := tables_for(sheet, mapping)):
        raise MisfitError(f"The study’s layout has no table such as {sheet.label}.", MAP_HINT)
    missing = [missing_columns(sheet, table) for table in tables]
    fitting = [
        _layout(sheet, t, mapping.traits)
        for t, absent in zip(tables, missing, strict=True)
        if not absent
    ]
    if not fitting:
        raise MisfitError(_why_not(sheet, tables[missing.index(min(missing, key=len))]))

    def closeness(layout: Layout) -> tuple[bool, bool, int, int]:
        specific = layout.table.sheet != "*"
        by_sheet_name = specific and layout.table.names(sheet.name)
        entries = sum(map(len, layout.table.columns.values()))
        return by_sheet_name, specific, len(layout.headers()), entries

    return max(fitting, key=closeness)


def _lacks_its_tasks(sheet: Sheet, table: Table) -> Message | None:
    """For a sheet that has the table's other columns, and none of those for tasks."""
    tasks = {
        name
        for own in table.columns.values()
        for field, names in own.items()
        for name in names
        if field in ABOUT_TASK and name != NUMBER
    }
    if len(tasks) < 2 or set(missing_columns(sheet, table)) != tasks:
        return None
    return Message(
        f"{sheet.label}: there are no tasks in this file, as it has no columns such as "
        f"{quoted(sorted(tasks)[:2])}. The download may have left them out, or they may have "
        "other names.",
        MAP_HINT,
        between="\n",
    )


def _why_not(sheet: Sheet, table: Table) -> str:
    absent = missing_columns(sheet, table)
    if no_tasks := _lacks_its_tasks(sheet, table):
        return no_tasks
    if sheet.header_rows > 1:
        names = quoted(absent)
        return Message(
            f"{sheet.label} has {sheet.header_rows} header rows, as survey platforms write them, "
            f"and the one with its columns' names lacks {names}.",
            MAP_HINT,
            between="\n",
        )
    # Do not suggest a column that is named after another field as a misspelling of this one.
    others = [header for header in sheet.cells.columns if header not in FIELDS]
    lines = (
        f"{sheet.label} has no column “{name}”.{nearest(name, others, likeness=0.6)}"
        for name in absent
    )
    return Message(*lines, MAP_HINT, between="\n")


def tables_for(sheet: Sheet, mapping: Mapping) -> list[Table]:
    tables = (table for table in mapping.tables if not table.skip)
    return [table for table in tables if table.names(sheet.name) or table.names(sheet.file)]


def named_columns(table: Table) -> list[str]:
    """The columns, and the patterns for columns, that a sheet needs if it is to fit the table."""
    names = [name for own in table.columns.values() for names in own.values() for name in names]
    return [name for name in dict.fromkeys([table.id_column, *names]) if name != NUMBER]


def headers_named(sheet: Sheet, name: str) -> list[str]:
    """The sheet's headers that a mapping means by this name or pattern."""
    if NUMBER in name:
        return list(_numbered(sheet, name).values())
    return [header] if (header := sheet.find(name)) else []


def missing_columns(sheet: Sheet, table: Table) -> list[str]:
    return [name for name in named_columns(table) if not headers_named(sheet, name)]


def _numbered(sheet: Sheet, pattern: str) -> dict[int, str]:
    """The headers that fit a pattern with {n}, by their number. Exact matches are tried first,
    because without punctuation Q1_12 and Q11_2 are the same."""
    before, _, after = pattern.partition(NUMBER)
    for spelt in (str, squash):
        form = re.compile(rf"{re.escape(spelt(before))}(\d{{1,18}}){re.escape(spelt(after))}")
        matches = ((form.fullmatch(spelt(header)), header) for header in sheet.cells.columns)
        if found := {int(m[1]): header for m, header in matches if m and sheet.find(header)}:
            return found
    return {}


def _layout(sheet: Sheet, table: Table, traits: tuple[str, ...]) -> Layout:
    claimed = {squash(name) for names in table.columns["all"].values() for name in names}
    shared = {f: [f] for f in (*FIELDS, *traits) if squash(f) not in claimed and sheet.find(f)}
    shared |= table.columns["all"]
    if table.link:
        shared.pop("interview", None)
    for field, constant in table.constants.items():
        shared[field] = [header := f"constants.{field}"]
        sheet = sheet.with_column(header, constant)
    about = _resolve(sheet, {f: names for f, names in shared.items() if f not in ABOUT_TASK})
    tasks = {field: names for field, names in shared.items() if field in ABOUT_TASK}
    per_kind = {kind: sources for kind, sources in table.columns.items() if kind != "all"}

    if any(_numbers(sheet, sources) for sources in (tasks, *per_kind.values())):
        sections: dict[str | None, Sources] = {None: tasks} if _numbers(sheet, tasks) else {}
        groups = []
        for kind, sources in [*sections.items(), *per_kind.items()]:
            for number in _numbers(sheet, sources) or [1]:
                found = _resolve(sheet, sources, number)
                if named_by_state := sources.get("state") == [NUMBER]:
                    found["state"] = [header := f"state {number}"]
                    sheet = sheet.with_column(header, str(number))
                groups.append(Group(found, {}, kind, number, named_by_state))
    elif per_kind or tasks.keys() & {"task", "state", "value", "choice", "feedback_marked"}:
        by_kind = {kind: _resolve(sheet, tasks | sources) for kind, sources in per_kind.items()}
        only = (
            next(iter(per_kind))
            if len(per_kind) == 1 and not tasks.keys() & {"task", "state"}
            else None
        )
        groups = [Group(_resolve(sheet, tasks), by_kind, only)]
    else:
        groups = []
    return Layout(sheet, table, about, groups)


def _numbers(sheet: Sheet, sources: Sources) -> list[int]:
    patterns = (
        name for names in sources.values() for name in names if NUMBER in name and name != NUMBER
    )
    return sorted({number for pattern in patterns for number in _numbered(sheet, pattern)})


def _resolve(sheet: Sheet, sources: Sources, number: int = 0) -> Sources:
    resolved = {}
    for field, names in sources.items():
        found = [_numbered(sheet, n).get(number) if NUMBER in n else sheet.find(n) for n in names]
        if found and all(found):
            resolved[field] = [header for header in found if header]
    return resolved
