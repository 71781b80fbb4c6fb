"""Finds each sheet's interview id, or the key that leads to it in a parent table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from qc.intake.formats.sheet import Sheet, squash
from qc.intake.mapping.draft.contents import MOSTLY, is_constant
from qc.intake.mapping.draft.headers import name_rank, numbered_groups

_KEY = re.compile(r"parent|key$|id$|index$")


@dataclass(frozen=True)
class Key:
    header: str
    rivals: tuple[str, ...] = ()
    """Other columns that could equally be the id."""
    to: str | None = None
    """The parent table's column that this key matches, if the key is not the interview's id
    itself."""


def find_keys(sheets: Sequence[Sheet]) -> list[Key | None]:
    own = [_own_id(sheet) for sheet in sheets]
    parents = [
        (sheet, key)
        for sheet, key in zip(sheets, own, strict=True)
        if key and _is_unique(sheet, key.header) and _interviewers(sheet)
    ]
    if not parents:
        return own
    parent, key = parents[0]
    return [
        found
        if list(sheet.cells) == list(parent.cells)
        else _child_key(sheet, parent, key) or found
        for sheet, found in zip(sheets, own, strict=True)
    ]


def _column(sheet: Sheet, header: str) -> pd.Series:
    return sheet.codes.get(header, sheet.cells[header]).loc[sheet.cells.index]


def _is_unique(sheet: Sheet, header: str) -> bool:
    return _column(sheet, header).is_unique


def _interviewers(sheet: Sheet) -> list[str]:
    return [h for h in sheet.cells.columns if name_rank(h, "interviewer") in {0, 1, 2}]


def _own_id(sheet: Sheet) -> Key | None:
    table = sheet.cells
    ranks = {h: name_rank(h, "interview") for h in table.columns}
    named = {h: r for h, r in ranks.items() if r is not None and (table[h] != "").mean() > 0.5}
    if not named:
        return None
    one_row_each = sum(len(group) > 4 for group in numbered_groups(table.columns).values()) > 1

    def fitness(header: str) -> tuple[bool, bool, int]:
        """Ranks a column as the id. The name is not enough: a row counter may be called id too, and
        a session may hold several interviews."""
        column = _column(sheet, header)
        interviewers = _interviewers(sheet)
        one_interviewer = not interviewers or is_constant(table[interviewers[0]], column)
        repeats = 1.5 * column.nunique() <= len(column) and not one_row_each
        return one_interviewer, repeats, column.nunique()

    best = (
        "interview" if "interview" in named else max(named, key=lambda h: (fitness(h), -named[h]))
    )
    rivals = [
        header
        for header in named
        if (named[header], fitness(header)) == (named[best], fitness(best))
        and not table[header].equals(table[best])
    ]
    return Key(best, tuple(rivals))


def _child_key(sheet: Sheet, parent: Sheet, key: Key) -> Key | None:
    def matches(header: str, target: str) -> bool:
        return bool(_column(sheet, header).isin(_column(parent, target)).mean() > MOSTLY)

    targets = [h for h in parent.cells.columns if _KEY.search(squash(h)) and _is_unique(parent, h)]
    candidates = [
        header
        for header in sheet.cells.columns
        if _KEY.search(squash(header)) or name_rank(header, "interview") is not None
    ]
    same_name = [h for h in candidates if squash(h) == squash(key.header)]
    # In a child table, a column named just id or key usually identifies the row, not its parent.
    if same_name and squash(key.header) not in ("id", "key", "uuid"):
        return Key(same_name[0])
    for header in sorted(candidates, key=lambda h: "parent" not in squash(h)):
        if _is_unique(sheet, header) and "parent" not in squash(header) and header not in same_name:
            continue
        matched = [
            target for target in dict.fromkeys([key.header, *targets]) if matches(header, target)
        ]
        # Task numbers also occur among the parents' row numbers, so the names must agree too.
        alike = [target for target in matched if squash(header).endswith(squash(target))]
        numbers = _column(sheet, header).str.isdigit().all()
        sure = "parent" in squash(header) or name_rank(header, "interview") is not None
        if alike and (sure or not numbers):
            return Key(header, to=None if alike[0] == key.header else alike[0])
        if matched and (not numbers or (sure and len(matched) == 1)):
            return Key(header, to=None if matched[0] == key.header else matched[0])
    return None
