"""Ids as a file means them, and as the study knows them already."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import pandas as pd

from qc.domain.columns import INTERVIEW_COLUMNS, Holds
from qc.intake import cells
from qc.intake.formats.opening import Warn
from qc.intake.layout import Layout
from qc.intake.missing import is_marker
from qc.intake.sheet import tidy
from qc.wording.formats import listed

IDS = ("interview", *(column.name for column in INTERVIEW_COLUMNS if column.holds is Holds.ID))
_NAMING = (*IDS, "person_id")


@dataclass(frozen=True, eq=False)
class Known:
    """What a study holds. Its ids stay as they were stored, even from a file's value labels or
    with an exporter's marks: another spelling would double an interview, or undo an erasure."""

    interviews: pd.DataFrame = field(default_factory=pd.DataFrame)
    erased: Collection[str] = ()
    replace: bool = False

    def ids(self, name: str) -> set[str]:
        if name == "interview":
            return {*self.interviews.index, *self.erased}
        return set(self.interviews[name].dropna()) if name in self.interviews else set()


def with_ids(layout: Layout, known: Known, warn: Warn) -> Layout:
    """Each id in a column of its own, as it will be stored, and empty where it is missing."""
    for name in _NAMING:
        for header in layout.about.get(name, []):
            stored = known.ids(name)
            column = _unlabelled(layout, name, header, known, warn)
            if name in IDS:
                column = _without_missing(layout, column, header, stored, warn)
            if spelt := {tidy(each): each for each in stored if tidy(each) not in stored}:
                column = column.map(spelt).fillna(column)
            sheet = layout.sheet.with_column(header, column)
            layout = replace(layout, sheet=sheet)
    return layout


def _unlabelled(layout: Layout, name: str, header: str, known: Known, warn: Warn) -> pd.Series:
    sheet = layout.sheet
    labels = sheet.cells[header]
    if header not in sheet.codes:
        return labels
    codes, stored = sheet.codes[header].loc[labels.index], known.ids(name)
    pairs = pd.DataFrame({"code": codes, "label": labels})[codes != ""].drop_duplicates()
    shared = pairs["label"].duplicated(keep=False)
    place = f"{sheet.label}, column “{header}”"
    if pairs["label"].isin(stored).sum() <= pairs["code"].isin(stored).sum():
        if len(pairs) and name in IDS:
            code, label = pairs.iloc[0]
            warn(f"{place}: the ids are its numbers, not their labels ({code}, not “{label}”).")
        return pd.Series(
            codes.mask(labels.isin(known.erased), labels) if name == "interview" else codes
        )
    warn(f"{place}: the study knows these ids by their value labels, and keeps to those.")
    merging = labels.isin(pairs.loc[shared, "label"])
    if name == "interview":
        return labels.mask(merging & ~labels.isin(stored), codes)
    if merging.any() and not known.replace:
        warn(
            f"{place}: several ids share the label {listed(labels[merging].unique(), most=3)}. New "
            "interviews get the number behind it; add --replace to give stored ones theirs too."
        )
        interview = sheet.cells[layout.about["interview"][0]]
        merging &= interview.map(known.interviews[name]) != labels
    return labels.mask(merging, codes)


def _without_missing(
    layout: Layout, column: pd.Series, header: str, stored: set[str], warn: Warn
) -> pd.Series:
    if (declared := layout.sheet.declared_missing.get(header)) is not None:
        column = declared[declared.isin(stored)].reindex(column.index).fillna(column)
    own = {cells.code(str(spelling)) for spelling in layout.table.read.missing}
    present = set(column.unique())
    missing = []
    for text in sorted(t for t in present if is_marker(t) or (own and cells.code(t) in own)):
        in_a_run = text.isdecimal() and not present.isdisjoint(
            str(int(text) + step) for step in (-1, 1)
        )
        is_interview = header in layout.about["interview"]
        if in_a_run or (text in stored and (is_interview or not is_marker(text))):
            warn(
                f"{layout.sheet.label}, column “{header}”: “{text}” is a code for missing, but is "
                "kept as an id, since the study has it or the ids count through it."
            )
        else:
            missing.append(text)
    return column.mask(column.isin(missing), "") if missing else column
