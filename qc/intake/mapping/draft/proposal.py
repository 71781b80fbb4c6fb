"""A mapping in the making, as data: each entry with its reason, and what is still in doubt."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

import tomlkit
from tomlkit.items import Table

from qc.intake.formats.sheet import squash
from qc.intake.observations import Observation, about_the_layout

Value = str | bool | list[str]
_SECTIONS = ("", "unsettled", "link", "columns", "constants", "codes", "leave_out", "read")


@dataclass(frozen=True)
class Entry:
    value: Value
    why: str


@dataclass
class TableDraft:
    """The draft of one table of a mapping: for one sheet, or for several with the same layout."""

    label: str
    headers: list[str]
    entries: dict[str, Entry] = field(default_factory=dict)
    """The entries by their dotted names in the mapping, such as `columns.ctto.value`."""
    doubts: list[Observation] = field(default_factory=list)
    sheets: dict[str, str] = field(default_factory=dict)
    """The sheets that it was drafted from, by label, each with a pattern for its name."""

    def put(self, entry: str, value: Value, why: str) -> None:
        """Makes an entry, which settles any doubt about it."""
        self.entries[entry] = Entry(value, why)
        settled = {entry}
        if entry.startswith("codes."):
            table = entry.rpartition(".")[0]
            codes = value if isinstance(value, list) else [value]
            settled |= {table, *(f"{table}.{code}" for code in codes)}
        elif entry.startswith("constants."):
            settled.add(entry.replace("constants.", "columns."))
        self.doubts = [doubt for doubt in self.doubts if doubt.entry not in settled]

    def ask(self, entry: str | None, question: str, options: Sequence[str] = ()) -> None:
        doubt = about_the_layout(question, entry, options)
        if doubt not in self.doubts and not (entry and self.asks(entry)):
            self.doubts.append(doubt)

    def skip(self, why: str) -> None:
        self.entries.clear()
        self.doubts.clear()
        self.put("sheet", next(iter(self.sheets.values())), "this table is for the sheets so named")
        self.put("skip", True, why)

    def asks(self, entry: str) -> bool:
        return any(doubt.entry == entry for doubt in self.doubts)

    def take(self, entry: str, headers: Sequence[str], why: str) -> None:
        self.put(entry, headers[0] if len(headers) == 1 else list(headers), why)

    def column_of(self, entry: str) -> Value:
        """What an entry under [columns] reads: its own column, the one that all kinds of task
        share, or the one that has the field's name."""
        field = entry.rpartition(".")[2]
        if own := self.entries.get(entry) or self.entries.get(f"columns.{field}"):
            return own.value
        taken = self.columns()
        return next((h for h in self.headers if squash(h) == squash(field) and h not in taken), "")

    def columns(self, *entries: str) -> list[str]:
        """The headers that these entries name; by default, all that are read."""
        named = entries or [
            name for name in self.entries if name.startswith(("columns.", "link.c"))
        ]
        values = [self.entries[name].value for name in named if name in self.entries]
        return [str(h) for v in values for h in (v if isinstance(v, list) else [v]) if h]


def mapping_text(tables: Sequence[TableDraft], opening: Sequence[str] = ()) -> str:
    """The drafts as a mapping file, below some opening comments."""
    document = tomlkit.document()
    for text in opening:
        for paragraph in map(_one_line, text.split("\n")):
            for line in textwrap.wrap(paragraph, 96, subsequent_indent="  "):
                document.add(tomlkit.comment(line))
    if len(tables) == 1:
        document.add(tomlkit.nl())
        for key, item in _as_toml(tables[0]).value.body:
            if key:
                document.add(key, item)
    else:
        array = tomlkit.aot()
        for table in tables:
            array.append(_as_toml(table).comment(_one_line(table.label)))
        document.add("tables", array)
    return tomlkit.dumps(document)


def _as_toml(draft: TableDraft) -> Table:
    lines = [(_path(name), own.value, own.why) for name, own in draft.entries.items()]
    lines += [(["unsettled", d.entry], _one_line(d.seen), "") for d in draft.doubts if d.entry]
    lines.sort(key=lambda line: (_SECTIONS.index(line[0][0] if line[0][1:] else ""), len(line[0])))
    tables: dict[tuple[str, ...], Table] = {(): tomlkit.table(is_super_table=False)}
    for (*path, key), value, why in lines:
        item = tomlkit.item(value)
        if why:
            item.comment(_one_line(why)).trivia.comment_ws = "  "
        tables.setdefault(tuple(path), tomlkit.table()).add(key, item)
    for own in [path for path in tables if len(path) == 2]:
        tables.setdefault(own[:1], tomlkit.table(is_super_table=True)).add(own[1], tables[own])
    for section in _SECTIONS:
        if (section,) in tables:
            tables[()].add(section, tables[(section,)])
    return tables[()]


def _path(entry: str) -> list[str]:
    """The key under [leave_out] is a header, which may have a full stop in it."""
    return entry.split(".", 1 if entry.startswith("leave_out.") else -1)


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
