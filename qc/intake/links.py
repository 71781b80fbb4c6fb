"""Gives the rows of a child table the interview id of their parent row."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from qc.errors import QcError
from qc.intake.layout import Layout
from qc.intake.mapping import Link
from qc.intake.problems import Problems

_PARENT_SHEET = "_parent_table_name"


def linked(
    child: Layout, same_file: Sequence[Layout], every: Sequence[Layout], problems: Problems
) -> Layout:
    if not (link := child.table.link):
        return child
    sheet = child.sheet
    header = sheet.find(link.column) or link.column
    _refuse_nesting(child, same_file)
    # Keys such as row numbers start again in each export, so a file's own parents come first.
    parents = _parents(same_file, link) or _parents(every, link)
    if not parents:
        raise QcError(
            f"{sheet.label} names its interviews by “{header}”, which needs the table that has "
            f"“{link.to}” and the interview ids. Import the two together."
        )
    keys = pd.concat(parents).drop_duplicates().query("key != ''")
    if (twice := keys["key"].duplicated()).any():
        raise QcError(
            f"{sheet.label}: its key “{keys['key'][twice].iloc[0]}” leads to more than one "
            f"interview under “{link.to}”. Import one export at a time."
        )
    own = sheet.cells[header]
    interview = own.map(keys.set_index("key")["interview"])
    orphans = own[interview.isna()].rename("value").rename_axis("row").reset_index()
    problem = f"is under “{link.to}” in no parent table. Export the tables together"
    problems.add(orphans, file=sheet.label, column=header, problem=problem)
    sheet = sheet.with_column(header, interview)
    sheet = replace(sheet, cells=sheet.cells[interview.notna()])
    return replace(child, sheet=sheet, about=child.about | {"interview": [header]})


def _parents(layouts: Sequence[Layout], link: Link) -> list[pd.DataFrame]:
    return [
        each.sheet.cells[[key, each.about["interview"][0]]].set_axis(["key", "interview"], axis=1)
        for each in layouts
        if not each.table.link and (key := each.sheet.find(link.to))
    ]


def _refuse_nesting(child: Layout, same_file: Sequence[Layout]) -> None:
    """KoboToolbox numbers each sheet's rows from 1, so a grandchild's keys would seem to fit."""
    if header := child.sheet.find(_PARENT_SHEET):
        children = {each.sheet.name for each in same_file if each.table.link}
        for name in children.intersection(child.sheet.cells[header]):
            raise QcError(
                f"{child.sheet.label} repeats within “{name}”, which is itself a repeat. Give it "
                "a column with the interview's id."
            )
