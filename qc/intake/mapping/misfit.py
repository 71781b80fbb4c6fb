"""A mapping that nearly fits a sheet: which of its columns are gone, and where they may be."""

from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

from qc.domain.columns import Holds
from qc.domain.instrument import Instrument
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.intake.formats.sheet import Sheet, squash
from qc.intake.mapping.draft.contents import parsed
from qc.intake.mapping.draft.headers import name_rank, numbered_groups
from qc.intake.mapping.fields import FIELDS, Spelling, column_label, held_in, parser_of
from qc.intake.mapping.layout import headers_named, missing_columns, named_columns, tables_for
from qc.intake.mapping.mapping_file import NUMBER, Mapping, Table
from qc.intake.observations import Observation, about_the_layout
from qc.wording.formats import quoted


def closest_table(sheet: Sheet, mapping: Mapping) -> Table | None:
    """The table that fits best, among those of whose columns the sheet has half or more. The id
    alone will not do, since every log has that too."""
    sizes = {}
    for number, table in enumerate(tables := tables_for(sheet, mapping)):
        absent = len(missing_columns(sheet, table))
        present = len(named_columns(table)) - absent
        if present >= absent and count_read(sheet, table) > 1:
            sizes[number] = (table.sheet != "*", present - absent)
    return tables[max(sizes, key=lambda number: sizes[number])] if sizes else None


def count_read(sheet: Sheet, table: Table) -> int:
    return sheet.cells.columns.nunique() - len(unread_columns(sheet, table))


def unread_columns(sheet: Sheet, table: Table) -> list[str]:
    read = {header for name in named_columns(table) for header in headers_named(sheet, name)}
    by_default = {squash(field) for field in FIELDS if field not in table.columns["all"]}
    headers = dict.fromkeys(sheet.cells.columns)
    return [h for h in headers if h not in read and squash(h) not in by_default]


def questions_about(sheet: Sheet, table: Table, instrument: Instrument) -> Iterator[Observation]:
    """One for each field that is read from a column which the sheet lacks."""
    absent, unread = missing_columns(sheet, table), unread_columns(sheet, table)
    sections: dict[tuple[str, str], list[str]] = defaultdict(list)
    by_default = {} if table.link else {"interview": [table.id_column]}
    for kind, sources in (table.columns | {"all": by_default | table.columns["all"]}).items():
        for field, names in sources.items():
            if gone := next((name for name in names if name in absent), None):
                sections[field, gone].append("columns" if kind == "all" else f"columns.{kind}")
    for (field, gone), own in sections.items():
        options = successors(sheet, unread, field, gone, instrument)
        question = _question(own, field, gone, options)
        # Where several kinds of task read one column, one answer serves them all.
        shared = len(own) > 1 and (field not in table.columns["all"] or "columns" in own)
        for section in ["columns"] if shared else own:
            yield about_the_layout(question, f"{section}.{field}", options, sheet.label)


def successors(
    sheet: Sheet, unread: list[str], field: str, gone: str, instrument: Instrument
) -> list[str]:
    """The unread columns that may be the one that is gone: by name or, failing that, by cells."""
    first = {header: header for header in unread}
    if NUMBER in gone:
        first = {pattern: own[min(own)] for pattern, own in numbered_groups(unread).items()}
    named = [name for name in first if name_rank(name, field) is not None]
    if alike := named or get_close_matches(gone, list(first), cutoff=0.7):
        return alike
    if held_in(field) in (Holds.ID, Holds.TEXT) or field == "sex":  # Any cell would fit.
        return []
    parse = parser_of(field, Spelling(instrument))
    cells = sheet.without_duplicate_headers().cells
    return [name for name, header in first.items() if len(parsed(cells[header], parse))]


def _question(sections: list[str], field: str, gone: str, options: list[str]) -> str:
    seen = f"The file has no column “{gone}”, from which “{column_label(field)}” has been read."
    if options:
        some = quoted(options, most=3).replace(" and ", " or ")
        seen += f" It may now be {some}."
    example = options[0] if options else "its new name"
    entries = (MappingEntry(f"{section}.{field}", (example, "")) for section in sections)
    return Message(seen, "Choose its new column, or say that the file has none.", *entries)
