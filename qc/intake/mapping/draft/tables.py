"""Drafts a table of the mapping for each layout among the files' sheets."""

import glob
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import pandas as pd

from qc.domain.instrument import Instrument
from qc.errors import QcError
from qc.intake.formats.files import read_sheets
from qc.intake.formats.sheet import Sheet
from qc.intake.mapping.draft.headers import kind_named, words_in
from qc.intake.mapping.draft.keys import Key, find_keys
from qc.intake.mapping.draft.proposal import TableDraft
from qc.intake.mapping.draft.sheets import draft_sheet
from qc.wording.formats import listed


def draft_tables(files: Sequence[Path], instrument: Instrument) -> list[TableDraft]:
    # Warnings are dropped here. The files are read again when the draft is tried, and warn then.
    sheets = [sheet for file in files for sheet in read_sheets(file, warn=lambda _: None)]
    sheets = [_without_duplicate_headers(sheet) for sheet in sheets if not sheet.hidden]
    if not any(len(sheet.cells) for sheet in sheets):
        raise QcError(f"{files[0].name} has a header but no rows. Export it again.")
    layouts: dict[tuple[frozenset[str], Key, str | None], list[Sheet]] = defaultdict(list)
    for sheet, key in zip(sheets, find_keys(sheets), strict=True):
        if key and len(sheet.cells):
            kind = kind_named(_name(sheet)) if len(sheets) > 1 else None
            layouts[frozenset(sheet.cells.columns), key, kind].append(sheet)
    if not layouts:
        raise QcError(
            f"No column's name says that it holds the interview's id (the columns are "
            f"{listed(sheets[0].cells, most=8)}). Rename that column to “interview”, and run this "
            "again."
        )
    drafts: list[TableDraft] = []

    def drafting_order(layout: tuple[frozenset[str], Key, str | None]) -> tuple[bool, int]:
        """Sorts parent tables before their longer logs, and real tasks before the examples and
        practice tasks, whose drafts depend on them."""
        return layout[2] in ("wheelchair", "practice"), len(layouts[layout][0].cells)

    for layout in sorted(layouts, key=drafting_order):
        (_, key, kind), alike = layout, layouts[layout]
        draft = draft_sheet(_combined(alike), key, instrument, kind, drafts)
        if len(layouts) > 1:
            _set_sheet_pattern(draft, alike, kind, sheets)
        drafts.append(draft)
    return drafts


def _name(sheet: Sheet) -> str:
    return sheet.name or PurePath(sheet.file).stem


def _without_duplicate_headers(sheet: Sheet) -> Sheet:
    return replace(sheet, cells=sheet.cells.loc[:, ~sheet.cells.columns.duplicated()])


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
    if not has_data and first.name:
        draft.entries.clear()
        draft.doubts.clear()
        draft.put("sheet", _pattern(first.name), "this table is for the sheets so named")
        draft.put("skip", True, "nothing in them was recognised")
        draft.ask(None, "Nothing in it was recognised, so it is skipped.")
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
