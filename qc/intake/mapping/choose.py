"""Chooses the mapping that fits a file, and the sheets that it reads."""

from collections.abc import Sequence

from qc.domain.instrument import Instrument
from qc.domain.messages import Message
from qc.domain.remedies import InTheTerminal
from qc.errors import QcError
from qc.intake.formats.input_file import Warn
from qc.intake.formats.sheet import Sheet
from qc.intake.mapping.layout import (
    Layout,
    MisfitError,
    headers_named,
    lay_out,
    missing_columns,
    named_columns,
    tables_for,
)
from qc.intake.mapping.mapping_file import Mapping, Table
from qc.intake.mapping.misfit import closest_table, questions_about
from qc.intake.mapping.platforms import is_system_table
from qc.intake.observations import MAP_HINT, about_the_layout
from qc.intake.stop import StoppedError, unsettled
from qc.wording.formats import listed, quoted

_NAME_THE_SHEET = InTheTerminal("Or in the mapping", "give its name in full as a table's sheet")


def choose_mapping(
    sheets: list[Sheet], mappings: Sequence[Mapping], instrument: Instrument, warn: Warn
) -> tuple[Mapping, list[Layout]]:
    """The first mapping that fits, with no layouts if it skips every sheet."""
    latest, refusals = mappings[0], []
    for mapping in mappings:
        try:
            layouts, unread = _lay_out_all(sheets, mapping)
        except MisfitError as refusal:
            refusals.append(refusal)
            continue
        if refusals:
            # A file that has lost one of its mapped columns must not be read as a standard file
            # that has no tasks.
            if mapping.is_standard and not any(each.groups for each in layouts):
                continue
            if any(_would_lose(layout, latest, instrument) for layout in layouts):
                continue
            used = "in the standard layout" if mapping.is_standard else "with an earlier layout"
            warn(f"{sheets[0].file} does not fit the latest layout; it was read {used}.")
        for warning in unread:
            warn(warning)
        return mapping, layouts
    questions = [
        question
        for sheet in sheets_to_read(sheets, latest)[0]
        if not latest.is_standard and (table := closest_table(sheet, latest))
        for question in questions_about(sheet, table, instrument)
    ]
    raise (
        unsettled(questions) if questions else StoppedError([about_the_layout(refusals[0].message)])
    )


def sheets_to_read(sheets: list[Sheet], mapping: Mapping) -> tuple[list[Sheet], list[str]]:
    """The sheets that may hold interviews, and warnings that name the others."""
    shown: list[Sheet] = []
    unread: list[str] = []
    skipped: dict[str, list[Sheet]] = {"a platform's own records": [], "without rows": []}
    for sheet in sheets:
        tables = [table for table in mapping.tables if table.names(sheet.name or sheet.file)]
        if any(table.skip for table in tables):
            continue
        if sheet.hidden and not any("*" not in table.sheet for table in tables):
            unread.append(
                Message(
                    f"{sheet.label} is hidden, and was skipped. To have it read, unhide it.",
                    _NAME_THE_SHEET,
                )
            )
        elif is_system_table(sheet) and not _is_wanted(sheet, mapping):
            skipped["a platform's own records"].append(sheet)
        elif sheet.cells.empty:
            skipped["without rows"].append(sheet)
        else:
            shown.append(sheet)
    for reason, own in skipped.items():
        if own:
            names = listed(f"“{sheet.name}”" for sheet in own if sheet.name)
            unread.append(f"{own[0].file}: skipped as {reason}{': ' + names if names else ''}.")
    return shown, unread


def no_interviews_in(sheets: list[Sheet]) -> QcError:
    """The refusal for a file of which every sheet is skipped."""
    if all(sheet.cells.empty for sheet in sheets):
        return QcError(f"{sheets[0].file} has a header but no rows. Export it again.")
    return QcError(
        f"{sheets[0].file} has no sheet of interviews: its tables are without rows, a platform's "
        "own records, or skipped in the layout. Import the export that has the answers."
    )


def _is_wanted(sheet: Sheet, mapping: Mapping) -> bool:
    """Whether a table of the mapping was written for this sheet."""
    return any(
        not missing_columns(sheet, table) and len(named_columns(table)) > 1
        for table in tables_for(sheet, mapping)
    )


def _lay_out_all(sheets: list[Sheet], mapping: Mapping) -> tuple[list[Layout], list[str]]:
    shown, unread = sheets_to_read(sheets, mapping)
    ids = {table.id_column for table in mapping.tables if not table.skip}
    data = [sheet for sheet in shown if any(sheet.find(name) for name in ids)]
    if not data and any(sheet.hidden for sheet in sheets) and unread:
        raise MisfitError(
            Message(f"{sheets[0].file} has no sheet of interviews.", *unread, between="\n")
        )
    data = data or shown
    layouts = [lay_out(sheet, mapping) for sheet in data]
    unread += [f"{s.label} has no interview ids and was not read." for s in shown if s not in data]
    for layout in layouts:
        label, used = layout.sheet.label, layout.headers()
        if len(used) == 1 and len(layouts) == 1 and not layout.table.link:
            raise MisfitError(f"{label} has interview ids, but no other known column.", MAP_HINT)
        if mapping.is_standard and layout.unread:
            names = quoted(layout.unread, most=12)
            unread.append(f"{label}: not read, as the standard layout has no such column: {names}.")
    return layouts, unread


def _would_lose(other: Layout, latest: Mapping, instrument: Instrument) -> bool:
    """Whether the latest mapping nearly fits a sheet, and knows something of it that would be lost
    if the sheet were read this other way. That mapping must then be mended."""
    sheet = other.sheet
    if not (table := closest_table(sheet, latest)):
        return False
    present = {header for name in named_columns(table) for header in headers_named(sheet, name)}
    present.update(filter(None, map(sheet.find, table.leave_out)))
    if present.intersection(other.unread):
        return True
    unanswered = [
        doubt
        for doubt in questions_about(sheet, table, instrument)
        if not other.headers(str(doubt.entry).rpartition(".")[2])
    ]
    reads_otherwise = _ways(table) != _ways(other.table)
    return any(doubt.options or reads_otherwise for doubt in unanswered)


def _ways(table: Table) -> object:
    return table.codes, table.constants, table.read.scale, table.read.time, table.read.missing
