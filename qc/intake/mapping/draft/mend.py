"""Drafts from the mapping that a study has: what fits is kept, and the rest is asked about."""

from difflib import get_close_matches

from qc.domain.columns import Holds
from qc.domain.fieldwork import TASK_KINDS
from qc.domain.instrument import Instrument
from qc.intake.formats.sheet import Sheet
from qc.intake.mapping.draft.details import draft_what_to_leave_out
from qc.intake.mapping.draft.proposal import TableDraft, Value
from qc.intake.mapping.fields import OWN_UNITS, held_in
from qc.intake.mapping.layout import headers_named, missing_columns
from qc.intake.mapping.mapping_file import Table
from qc.intake.mapping.misfit import questions_about, unread_columns

_KEPT = "as in the saved mapping"
_READ_WITH = {
    Holds.SECONDS: ("read.time",),
    Holds.MOMENT: ("read.dates",),
    Holds.VALUE: ("read.scale",),
}


def as_draft(table: Table, label: str, headers: list[str]) -> TableDraft:
    entries: dict[str, Value] = table.model_dump(include={"sheet", "skip"}, exclude_defaults=True)
    if table.link:
        entries |= {"link.column": table.link.column, "link.to": table.link.to}
    for kind, sources in table.columns.items():
        section = "columns" if kind == "all" else f"columns.{kind}"
        for field, names in sources.items():
            entries[f"{section}.{field}"] = names if len(names) > 1 else "".join(names)
    entries |= {f"constants.{field}": value for field, value in table.constants.items()}
    for field, meanings in table.codes.items():
        entries |= {f"codes.{field}.{m}": [str(c) for c in own] for m, own in meanings.items()}
    entries |= {f"leave_out.{h}": [str(c) for c in own] for h, own in table.leave_out.items()}
    for key, value in table.read.model_dump(exclude_unset=True, exclude_none=True).items():
        entries[f"read.{key}"] = [str(c) for c in value] if isinstance(value, list) else value
    draft = TableDraft(label, headers)
    for entry, value in entries.items():
        draft.put(entry, value, _KEPT)
    return draft


def mended(
    table: Table, sheet: Sheet, fresh: TableDraft | None, instrument: Instrument
) -> TableDraft:
    """`fresh` is the draft that the sheet would get in a new study."""
    draft = as_draft(table, sheet.label, list(sheet.cells.columns))
    doubts = list(questions_about(sheet, table, instrument))
    offered = {h for d in doubts for name in d.options for h in headers_named(sheet, name)}
    _add_moved_columns(draft, sheet, [h for h in unread_columns(sheet, table) if h not in offered])
    offered.update(draft.columns())
    if fresh:
        _add_new_columns(draft, fresh, sheet, set(unread_columns(sheet, table)) - offered)
    absent = set(missing_columns(sheet, table))
    for name in [name for name in draft.entries if name.startswith("columns.")]:
        if absent.intersection(draft.columns(name)):
            del draft.entries[name]
    for header in table.leave_out:
        if not sheet.find(header):
            del draft.entries[f"leave_out.{header}"]
    draft_what_to_leave_out(sheet, draft)
    draft.doubts[:0] = doubts
    return draft


def _add_moved_columns(draft: TableDraft, sheet: Sheet, unread: list[str]) -> None:
    """After a change of the form, a field may be in one column for the earlier interviews, and in
    another of a like name for the later ones."""
    filled = sheet.cells != ""
    for name in [name for name in draft.entries if name.startswith("columns.")]:
        field, own = name.rpartition(".")[2], draft.columns(name)
        if own and held_in(field) not in (Holds.ID, Holds.STATE, Holds.MOMENT):
            is_taken = filled[[header for header in own if header in filled]].any(axis=1)
            alike = get_close_matches(own[-1], unread, cutoff=0.8)
            moved = [h for h in alike if filled[h].any() and not (filled[h] & is_taken).any()]
            if moved and is_taken.any():
                draft.put(name, [*own, moved[0]], "whichever of them is filled")


def _add_new_columns(draft: TableDraft, fresh: TableDraft, sheet: Sheet, unread: set[str]) -> None:
    """Adds what the fresh draft finds in columns that the saved mapping does not read."""
    saved = set(draft.entries)
    for name in (name for name in fresh.entries if name.startswith("columns.")):
        field = name.rpartition(".")[2]
        rivals = {name, f"columns.{field}", f"constants.{field}"}
        if name == f"columns.{field}":
            rivals |= {f"columns.{kind}.{field}" for kind in TASK_KINDS}
        headers = {header for own in fresh.columns(name) for header in headers_named(sheet, own)}
        if not headers or not headers <= unread or rivals & saved:
            continue
        draft.entries[name] = fresh.entries[name]
        needed = (f"codes.{field}", *_READ_WITH.get(held_in(field), ()))
        if field in OWN_UNITS:
            needed = (f"read.{OWN_UNITS[field]}",)
        for other in (other for other in fresh.entries if other.startswith(needed)):
            draft.entries.setdefault(other, fresh.entries[other])
        for doubt in fresh.doubts:
            if doubt.entry and doubt.entry.startswith(needed) and doubt.entry not in saved:
                draft.ask(doubt.entry, doubt.seen, doubt.options)
