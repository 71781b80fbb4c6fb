"""Works out each row's ids.

Value labels and codes for missing are resolved, and an id that the study already has keeps its
stored spelling. The rows of a child table get their interview id from their parent row.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from qc.domain.columns import INTERVIEW_COLUMNS, Holds
from qc.domain.messages import Message
from qc.domain.remedies import REPLACE
from qc.domain.survey_ids import is_survey_key, own_id
from qc.domain.topics import Topic
from qc.errors import QcError
from qc.intake.formats.sheet import tidy
from qc.intake.mapping.layout import Layout
from qc.intake.mapping.mapping_file import Link
from qc.intake.observations import End, Observation, Observations, as_cells
from qc.intake.parsing import cells
from qc.intake.parsing.missing_values import is_marker
from qc.wording.formats import listed

IDS = ("interview", *(column.name for column in INTERVIEW_COLUMNS if column.holds is Holds.ID))
_NAMING = (*IDS, "person_id")

_PARENT_SHEET = "_parent_table_name"


@dataclass(frozen=True, eq=False)
class Known:
    """The ids that a study already has. They keep their stored spelling, even if that came from a
    value label or has an exporter's marks. A new spelling would duplicate an interview, or undo an
    erasure."""

    interviews: pd.DataFrame = field(default_factory=pd.DataFrame)
    erased: Collection[str] = ()
    replace: bool = False
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Those that earlier imports have marked as rejected or as previews, each with that column."""

    def ids(self, name: str) -> set[str]:
        if name == "interview":
            return {*self.interviews.index, *self.erased}
        return set(self.interviews[name].dropna()) if name in self.interviews else set()


def with_ids(layout: Layout, known: Known, seen: Observations) -> Layout:
    """Rewrites the id columns with each id as it will be stored, or empty where it is missing."""
    for name in _NAMING:
        for header in layout.about.get(name, []):
            _refuse_rounded(layout, header)
            stored = known.ids(name)
            column = _unlabelled(layout, name, header, known, seen)
            if name in IDS:
                column = _without_missing(layout, column, header, stored)
            if spelt := {tidy(each): each for each in stored if tidy(each) not in stored}:
                column = column.map(spelt).fillna(column)
            sheet = layout.sheet.with_column(header, column)
            layout = replace(layout, sheet=sheet)
    return layout


def labels_of_interviewers(layout: Layout) -> dict[str, str]:
    """By number, where a statistics program's file has both."""
    sheet, (header, *_) = layout.sheet, layout.about.get("interviewer", [""])
    if header not in sheet.codes:
        return {}
    labels = sheet.cells[header].set_axis(sheet.codes[header].loc[sheet.cells.index])
    return {str(number): label for number, label in labels.to_dict().items() if number != label}


def bare_id(name: str) -> str:
    """The id without what a slip or a spreadsheet may change in it."""
    bare = "".join(name.casefold().split()).removesuffix(".0")
    bare = re.sub(r"(?<=\w)o(?=\d)|(?<=\d)o", "0", bare)
    return re.sub(r"(?<!\d)0+(?=\d)", "", bare)


def look_alikes(known: Iterable[str], arriving: Iterable[str]) -> list[list[str]]:
    """Groups of ids, with a new one in each, that differ only by what looks like a typing slip."""
    known = set(known)
    if not (new := set(arriving) - known):
        return []
    alike = defaultdict(list)
    for name in sorted(new | known):
        alike[bare_id(own_id(name)), is_survey_key(name)].append(name)
    return [names for names in alike.values() if len(names) > 1 and not new.isdisjoint(names)]


def linked(
    child: Layout, same_file: Sequence[Layout], every: Sequence[Layout], seen: Observations
) -> Layout:
    """Gives each row of a child table the interview id of its parent row. Any other table is
    returned unchanged."""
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
    child_keys = sheet.cells[header]
    interview = child_keys.map(keys.set_index("key")["interview"])
    orphans = child_keys[interview.isna()].rename("value").rename_axis("row").reset_index()
    problem = f"is under “{link.to}” in no parent table. Export the tables together"
    seen.refuse(orphans, problem, file=sheet.label, column=header)
    sheet = sheet.with_column(header, interview)
    sheet = replace(sheet, cells=sheet.cells[interview.notna()])
    return replace(child, sheet=sheet, about=child.about | {"interview": [header]})


def _refuse_rounded(layout: Layout, header: str) -> None:
    """Refuses ids whose last digits were lost, since neighbours may have become one id."""
    sheet = layout.sheet
    # A spreadsheet keeps 15 digits and writes zeros after them. One such id may be chance.
    long = [text for text in layout.distinct(header) if len(text) > 15 and text.isdecimal()]
    if header in sheet.rounded:
        cause = "Stata's type float holds only 7 digits. Make the variable again as long or as text"
    elif len(long) >= 5 and not any(text[15:].strip("0") for text in long):
        cause = f"a spreadsheet keeps only 15, as in “{long[0]}”. Export the ids as text"
    else:
        return
    raise QcError(f"{sheet.label}, column “{header}”: the ids have lost digits, since {cause}.")


def _unlabelled(
    layout: Layout, name: str, header: str, known: Known, seen: Observations
) -> pd.Series:
    """The ids of a column that may have value labels: the numbers behind the labels, unless the
    study already knows these ids by their labels."""
    sheet = layout.sheet
    labels = sheet.cells[header]
    if header not in sheet.codes:
        return labels
    codes, stored = sheet.codes[header].loc[labels.index], known.ids(name)
    pairs = pd.DataFrame({"code": codes, "label": labels})[codes != ""].drop_duplicates()
    shared = pairs["label"].duplicated(keep=False)
    if pairs["label"].isin(stored).sum() <= pairs["code"].isin(stored).sum():
        if len(pairs) and name in IDS:
            code, label = pairs.iloc[0]
            seen.note(
                f"{sheet.label}, column “{header}”: the labels were not read. The ids are the "
                f"numbers behind them, such as {code} for “{label}”."
            )
        return pd.Series(
            codes.mask(labels.isin(known.erased), labels) if name == "interview" else codes
        )
    merging = labels.isin(pairs.loc[shared, "label"])
    if name == "interview":
        return labels.mask(merging & ~labels.isin(stored), codes)
    if merging.any() and not known.replace:
        details = Message(
            f"The study knows them by their label, {listed(labels[merging].unique(), most=3)}. If "
            "you accept it, new interviews get the number behind it, and stored ones keep the "
            "label.",
            REPLACE,
        )
        rows = pd.DataFrame({"row": labels.index, "interview": layout.ids.to_numpy()})
        about = (
            sheet.label,
            (header,),
            as_cells(rows[merging.to_numpy()]),
            details,
            "shared_label",
        )
        seen.add(Observation(End.STOPPED, Topic.IDS, "several ids share one label", *about))
        merging &= layout.ids.map(known.interviews[name]) != labels
    return labels.mask(merging, codes)


def _without_missing(layout: Layout, column: pd.Series, header: str, stored: set[str]) -> pd.Series:
    if (declared := layout.sheet.declared_missing.get(header)) is not None:
        column = declared[declared.isin(stored)].reindex(column.index).fillna(column)
    missing_codes = {cells.code(str(spelling)) for spelling in layout.table.read.missing}
    present = set(column.unique())
    missing = []
    for text in sorted(
        t for t in present if is_marker(t) or (missing_codes and cells.code(t) in missing_codes)
    ):
        in_a_run = text.isdecimal() and not present.isdisjoint(
            str(int(text) + step) for step in (-1, 1)
        )
        is_interview = header in layout.about["interview"]
        if not (in_a_run or (text in stored and (is_interview or not is_marker(text)))):
            missing.append(text)
    return column.mask(column.isin(missing), "") if missing else column


def _parents(layouts: Sequence[Layout], link: Link) -> list[pd.DataFrame]:
    return [
        each.sheet.cells[[key, each.about["interview"][0]]].set_axis(["key", "interview"], axis=1)
        for each in layouts
        if not each.table.link and (key := each.sheet.find(link.to))
    ]


def _refuse_nesting(child: Layout, same_file: Sequence[Layout]) -> None:
    """Refuses a child table whose parent is itself a child table. KoboToolbox numbers each sheet's
    rows from 1, so its keys would seem to match the interviews' table."""
    if header := child.sheet.find(_PARENT_SHEET):
        children = {each.sheet.name for each in same_file if each.table.link}
        if nested := children.intersection(child.sheet.cells[header]):
            name = next(iter(nested))
            raise QcError(
                f"{child.sheet.label} repeats within “{name}”, which is itself a repeat. Give it "
                "a column with the interview's id."
            )
