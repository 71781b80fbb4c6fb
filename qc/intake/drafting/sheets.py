"""Drafts the part of a mapping that reads one sheet, long or wide."""

from pathlib import PurePath

import pandas as pd

from qc.domain.fieldwork import TASK_KINDS
from qc.intake.drafting import tasks
from qc.intake.drafting.headers import KINDS, kind_named, numbered_groups, suggests
from qc.intake.drafting.interviews import find_details, find_interview
from qc.intake.drafting.notes import Notes
from qc.intake.mapping import FIELDS
from qc.intake.sheet import Sheet, squash


def draft_sheet(sheet: Sheet, *, alone: bool) -> Notes | None:
    """None for a sheet without interview ids."""
    notes = Notes(sheet.label)
    table = sheet.cells.loc[:, ~sheet.cells.columns.duplicated()]
    interview = find_interview(table, notes)
    if interview is None:
        return None
    find_details(table, interview, notes)
    groups = numbered_groups(h for h in table.columns if h not in notes.used)
    if not (interview.is_unique and groups and _wide(table, interview, groups, notes)):
        _long(sheet, table, interview, notes, alone=alone)

    unread = [header for header in table.columns if header not in notes.used]
    mapped = {field for name, own in notes.sections.items() if "columns" in name for field in own}
    for field in FIELDS:
        # A column with a standard name would be read unless it is switched off.
        if field not in mapped and any(squash(header) == squash(field) for header in unread):
            notes.put("columns", field, "", "the column of this name does not hold what is meant")
    if unread:
        notes.doubts.append(f"Not read: {', '.join(unread[:30])}{'…' * (len(unread) > 30)}.")
    return notes


def _long(
    sheet: Sheet, table: pd.DataFrame, interview: pd.Series, notes: Notes, *, alone: bool
) -> None:
    kinds = tasks.find_kinds(table, notes)
    if kinds is None:
        name = sheet.name or PurePath(sheet.file).stem
        kind = None if alone else kind_named(name)
        if kind and kind != "ctto":
            word = next((w for w in (kind, *KINDS[kind].split("|")) if w in name.casefold()), name)
            notes.put("", "sheet", f"*{word}*", "this table reads sheets and files so named")
            notes.put("constants", "task", kind, "by that name")
            kinds = pd.Series(kind, index=table.index)
        elif tasks.state_columns(table, notes) or any(
            suggests(h, "feedback_marked") for h in table.columns
        ):
            kinds = tasks.kinds_by_content(table, notes)
        else:
            return
    tasks.find_extras(table[kinds.notna()], interview, "columns", notes)
    for kind in sorted(TASK_KINDS, key=lambda kind: kind != "ctto"):
        if (kinds == kind).any():
            _find_answers(table[kinds == kind], kind, notes)


def _wide(
    table: pd.DataFrame, interview: pd.Series, groups: dict[str, dict[int, str]], notes: Notes
) -> bool:
    """Each kind's numbered columns are stacked, and then read as a long table's would be."""
    found = False
    kinds = {p: kind_named(p) or ("dce" if suggests(p, "choice") else "ctto") for p in groups}
    for kind in TASK_KINDS:
        own = {pattern: group for pattern, group in groups.items() if kinds[pattern] == kind}
        numbers = sorted({number for group in own.values() for number in group})
        parts = [
            pd.DataFrame({p: table[group[n]] for p, group in own.items() if n in group})
            for n in numbers
        ]
        if not parts:
            continue
        rows = pd.concat(parts).fillna("")
        owners = interview.loc[rows.index].reset_index(drop=True)
        rows = rows.reset_index(drop=True)
        if kind == "wheelchair" or tasks.state_columns(rows, notes):
            tasks.find_extras(rows, owners, f"columns.{kind}", notes)
            _find_answers(rows, kind, notes)
            found = True
    notes.used.update(h for p, group in groups.items() if p in notes.used for h in group.values())
    return found


def _find_answers(rows: pd.DataFrame, kind: str, notes: Notes) -> None:
    if kind == "dce":
        tasks.find_choice(rows, notes)
    else:
        tasks.find_valuation(rows, f"columns.{kind}", notes)
