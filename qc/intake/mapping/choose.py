"""Chooses the mapping that fits a file, and the sheets that it reads."""

from collections.abc import Sequence

from qc.errors import QcError
from qc.intake.formats.input_file import Warn
from qc.intake.formats.sheet import Sheet
from qc.intake.mapping.layout import MAP_HINT, Layout, MisfitError, lay_out
from qc.intake.mapping.mapping_file import STANDARD, Mapping
from qc.wording.formats import listed


def choose_mapping(
    sheets: list[Sheet], mappings: Sequence[Mapping], warn: Warn
) -> tuple[Mapping, list[Layout]]:
    refusals = []
    for mapping in mappings:
        try:
            layouts, unread = _lay_out_all(sheets, mapping)
        except MisfitError as refusal:
            refusals.append(refusal)
            continue
        # A file that has lost one of its mapped columns must not be read as a standard file that
        # has no tasks.
        if refusals and mapping is STANDARD and not any(each.groups for each in layouts):
            continue
        if refusals:
            used = "in the standard layout" if mapping is STANDARD else "with an earlier mapping"
            warn(f"{sheets[0].file} does not fit the latest mapping; it was read {used}.")
        for warning in unread:
            warn(warning)
        return mapping, layouts
    raise refusals[0]


def _lay_out_all(sheets: list[Sheet], mapping: Mapping) -> tuple[list[Layout], list[str]]:
    shown, unread = _not_skipped(sheets, mapping)
    ids = {table.id_column for table in mapping.tables if not table.skip}
    data = [sheet for sheet in shown if any(sheet.find(name) for name in ids)]
    if not shown or (unread and not data):
        raise MisfitError("\n".join([f"{sheets[0].file} has no sheet of interviews.", *unread]))
    data = data or shown
    layouts = [lay_out(sheet, mapping) for sheet in data]
    unread += [f"{s.label} has no interview ids and was not read." for s in shown if s not in data]
    for layout in layouts:
        label, used = layout.sheet.label, layout.headers()
        if len(used) == 1 and len(layouts) == 1 and not layout.table.link:
            raise MisfitError(f"{label} has interview ids, but no other known column. {MAP_HINT}")
        if mapping is STANDARD and (others := [h for h in layout.sheet.cells if h not in used]):
            names = listed((f"“{header}”" for header in others), most=12)
            unread.append(f"{label}: not read, as the standard layout has no such column: {names}.")
    if all(layout.sheet.cells.empty for layout in layouts):
        raise QcError(f"{sheets[0].file} has a header but no rows. Export it again.")
    return layouts, unread


def _not_skipped(sheets: list[Sheet], mapping: Mapping) -> tuple[list[Sheet], list[str]]:
    shown, unread = [], []
    for sheet in sheets:
        tables = [table for table in mapping.tables if table.names(sheet.name)]
        if any(table.skip for table in tables):
            continue
        if sheet.hidden and not any("*" not in table.sheet for table in tables):
            unread.append(
                f"{sheet.label} is hidden, and was skipped. To have it read, unhide it, or name it "
                "in full as a table's sheet in a mapping."
            )
        else:
            shown.append(sheet)
    return shown, unread
