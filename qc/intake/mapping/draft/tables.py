"""Drafts a table of the mapping for each layout among the files' sheets."""

import glob
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import pandas as pd

from qc.domain.remedies import EDIT_THE_ROSTER, SideTable
from qc.domain.settings import Settings
from qc.errors import QcError
from qc.intake.formats.files import read_sheets, tables_among
from qc.intake.formats.sheet import Sheet
from qc.intake.mapping.choose import no_interviews_in, sheets_to_read
from qc.intake.mapping.draft.headers import kind_named, words_in
from qc.intake.mapping.draft.keys import Key, find_keys
from qc.intake.mapping.draft.mend import as_draft, mended
from qc.intake.mapping.draft.proposal import TableDraft
from qc.intake.mapping.draft.sheets import draft_sheet
from qc.intake.mapping.layout import missing_columns
from qc.intake.mapping.mapping_file import STANDARD, Mapping, Table
from qc.intake.mapping.misfit import closest_table, count_read
from qc.wording.formats import listed


def sheets_of(files: Sequence[Path], saved: Mapping | None) -> list[Sheet]:
    # Warnings are dropped here. The files are read again when the draft is tried, and warn then.
    encoding = saved.encoding if saved else None
    read = (read_sheets(file, _ignore, encoding) for file in tables_among(files, _ignore))
    return [sheet.without_duplicate_headers() for sheets in read for sheet in sheets]


def draft_tables(
    sheets: list[Sheet], settings: Settings, saved: Mapping | None = None
) -> list[TableDraft]:
    """`saved` is the study's mapping. If any of its tables nearly fits, all of them are kept."""
    read, _ = sheets_to_read(sheets, saved or STANDARD)
    closest = {sheet: closest_table(sheet, saved) for sheet in read} if saved else {}
    if not (saved and any(closest.values())):
        if not (read := sheets_to_read(sheets, STANDARD)[0]):
            raise no_interviews_in(sheets)
        if drafts := _draft_afresh(read, settings):
            return drafts
        raise QcError(
            f"No column's name says that it holds the interview's id (the columns are "
            f"{listed(read[0].cells, most=8)}). Rename that column to “interview”, and try again. "
            "A list of the team or a population table is no export, and has a place of its own.",
            EDIT_THE_ROSTER,
            SideTable("Give the population table", "population.csv"),
        )
    fresh, drafts = _draft_afresh(read, settings), []
    for table in saved.tables:
        own = _alike([sheet for sheet in read if closest[sheet] is table], table)
        # The sheet that fits worst raises the questions. The others need no new answers.
        if sheet := max(own, key=lambda each: len(missing_columns(each, table)), default=None):
            anew = next((draft for draft in fresh if sheet.label in draft.sheets), None)
            drafts.append(mended(table, sheet, anew, settings.instrument))
            drafts[-1].sheets = _patterns(own, read)
        else:
            drafts.append(as_draft(table, "for other files", []))
    covered = {label for draft in drafts for label in draft.sheets}
    drafts += [draft for draft in fresh if not covered.issuperset(draft.sheets)]
    return sorted(drafts, key=lambda draft: not draft.sheets)


def _alike(sheets: list[Sheet], table: Table) -> list[Sheet]:
    """Without a sheet that lacks columns of the table and has far less in it than another does.
    That is a new kind of sheet, and not a changed one."""
    most = max((count_read(sheet, table) for sheet in sheets), default=0)
    return [s for s in sheets if not missing_columns(s, table) or 2 * count_read(s, table) > most]


def _draft_afresh(sheets: list[Sheet], settings: Settings) -> list[TableDraft]:
    layouts: dict[tuple[frozenset[str], Key, str | None], list[Sheet]] = defaultdict(list)
    without_ids = []
    for sheet, key in zip(sheets, find_keys(sheets), strict=True):
        if key:
            kind = kind_named(_name(sheet)) if len(sheets) > 1 else None
            layouts[frozenset(sheet.cells.columns), key, kind].append(sheet)
        elif sheet.name is None:  # In a workbook or zip, the import passes over such a sheet.
            without_ids.append(sheet)
    drafts: list[TableDraft] = []

    def drafting_order(layout: tuple[frozenset[str], Key, str | None]) -> tuple[bool, int]:
        """Sorts parent tables before their longer logs, and real tasks before the examples and
        practice tasks, whose drafts depend on them."""
        return layout[2] in ("wheelchair", "practice"), len(layouts[layout][0].cells)

    for layout in sorted(layouts, key=drafting_order):
        (_, key, kind), alike = layout, layouts[layout]
        draft = draft_sheet(_combined(alike), key, settings, kind, drafts)
        draft.sheets = _patterns(alike, sheets)
        if len(layouts) > 1:
            _set_sheet_pattern(draft, alike, kind, sheets)
        drafts.append(draft)
    for sheet in without_ids if drafts else ():
        drafts.append(
            TableDraft(sheet.label, list(sheet.cells.columns), sheets=_patterns([sheet], sheets))
        )
        _skip_as_unknown(drafts[-1])
    return drafts


def _ignore(_warning: str) -> None:
    pass


def _patterns(own: list[Sheet], every: list[Sheet]) -> dict[str, str]:
    """For each of these sheets, a pattern for its name that matches none of the others."""
    others = [sheet.name or sheet.file for sheet in every if sheet not in own]
    patterns = {}
    for sheet in own:
        wide = _pattern(name := sheet.name or sheet.file)
        patterns[sheet.label] = (
            glob.escape(name) if any(map(Table(sheet=wide).names, others)) else wide
        )
    return patterns


def _skip_as_unknown(draft: TableDraft) -> None:
    draft.skip("nothing in them was recognised")
    draft.ask(None, "Nothing in it was recognised, so it is skipped.")


def _name(sheet: Sheet) -> str:
    return sheet.name or PurePath(sheet.file).stem


def _combined(alike: list[Sheet]) -> Sheet:
    """Joins the sheets of one layout, such as successive exports, to draft from them all at
    once."""
    if len(alike) == 1:
        return alike[0]
    cells = pd.concat([sheet.cells for sheet in alike]).drop_duplicates(ignore_index=True)
    return replace(alike[0], cells=cells, codes={})


def _set_sheet_pattern(
    draft: TableDraft, alike: list[Sheet], kind: str | None, sheets: list[Sheet]
) -> None:
    """Sets which sheets a table applies to, where its columns alone would not show that."""
    has_data = len(draft.columns()) > 1 or any(doubt.entry for doubt in draft.doubts)
    first = alike[0]
    if not has_data:
        _skip_as_unknown(draft)
    elif "constants.task" in draft.entries or draft.asks("columns.task"):
        others = [_name(sheet).casefold() for sheet in sheets if sheet not in alike]
        words = [w for w in words_in(_name(first)) if kind and kind_named(w) == kind]
        words = [
            w for w in words if w in _name(first).casefold() and not any(w in o for o in others)
        ]
        pattern = f"*{words[-1]}*" if words else _pattern(first.name or first.file)
        draft.put("sheet", pattern, "this table reads the sheets and files so named")


def _pattern(name: str) -> str:
    """A glob for this name with its numbers as wildcards, since later exports have other dates."""
    return re.sub(r"\d{2,}", "*", glob.escape(name))
