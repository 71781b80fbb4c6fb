"""Leaves out the submissions that their platform marks as rejected or as previews, together with
their rows in other tables. They go before parsing, since nobody will mend their cells."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.intake.mapping.layout import Layout
from qc.intake.mapping.platforms import rows_set_aside
from qc.wording.formats import counted, listed


@dataclass(frozen=True)
class Mark:
    """Where a platform says that a submission is no interview, and why."""

    sheet: str
    column: str
    reason: str


def without_set_aside(
    files: Sequence[list[Layout]], was_set_aside: Callable[[str], bool]
) -> tuple[list[list[Layout]], dict[str, Mark]]:
    """Returns each file's layouts without those rows, and the mark of each interview left out."""
    every = [layout for layouts in files for layout in layouts]
    marked: dict[Layout, pd.Series] = {}
    left_out: dict[str, Mark] = {}
    for layout in every:
        if layout.table.link or layout.table.read.keep_rejected:
            continue
        if statuses := rows_set_aside(layout.sheet):
            marked[layout] = _note_marks(layout, statuses, left_out)
    if not marked and not any("interviewer" in layout.about for layout in every):
        # Child tables that are imported by themselves, after the table that had the status.
        for layout in (layout for layout in every if not layout.table.link):
            ids = _ids(layout)
            marked[layout] = ids.isin(list(filter(was_set_aside, ids.unique())))
    if not any(rows.any() for rows in marked.values()):
        return list(files), {}
    for layout in every:
        if not layout.table.link:
            marked[layout] = _ids(layout).isin(left_out) | marked.get(layout, False)

    def remaining(layout: Layout, same_file: list[Layout]) -> Layout:
        gone = marked[layout] if layout in marked else _orphaned(layout, same_file, every, marked)
        return replace(layout, sheet=replace(layout.sheet, cells=layout.sheet.cells[~gone]))

    return [[remaining(layout, layouts) for layout in layouts] for layouts in files], left_out


def abandoned(
    interviews: pd.DataFrame, tasks: pd.DataFrame, layouts: Sequence[Layout], known: Collection[str]
) -> dict[str, Mark]:
    """The responses that somebody opened and left: they have neither an interviewer nor a task."""
    naming = [layout for layout in layouts if "interviewer" in layout.about]
    if tasks.empty or not naming or naming[0].table.read.keep_rejected:
        return {}
    nobody = interviews.index[interviews["interviewer"].isna()]
    if nobody.empty:
        return {}
    reason = "abandoned (no interviewer and no answers)"
    mark = Mark(naming[0].sheet.label, naming[0].about["interviewer"][0], reason)
    return dict.fromkeys(
        nobody.difference([*tasks["interview"].unique(), *known], sort=False), mark
    )


def name_set_aside(marks: Mapping[str, Mark]) -> Iterator[str]:
    for mark in dict.fromkeys(marks.values()):
        ids = [interview for interview, own in marks.items() if own == mark]
        yield (
            Message(
                f"{mark.sheet}: “{mark.column}” marks {counted(len(ids), 'interview')} as "
                f"{mark.reason}, left out for that reason: {listed(ids, most=4)}. To import such "
                "rows, say so in the layout.",
                MappingEntry("read.keep_rejected", (True,)),
            )
        )


def _ids(layout: Layout) -> pd.Series:
    return layout.sheet.cells[layout.about["interview"][0]]


def _note_marks(
    layout: Layout, statuses: list[tuple[str, str, pd.Series]], left_out: dict[str, Mark]
) -> pd.Series:
    """Enters this sheet's marks in `left_out`, where they overrule those of earlier files, and
    returns its marked rows."""
    ids, gone = _ids(layout), pd.Series(False, layout.sheet.cells.index)
    for header, reason, rows in reversed(statuses):
        named = ids.where(ids != "", "row " + ids.index.astype(str))[rows]
        left_out |= dict.fromkeys(named, Mark(layout.sheet.label, header, reason))
        gone |= rows
    # A rejected interview may have been held again under its id. But with a row for each task, a
    # blank status says nothing: it may stand on the interview's first row alone.
    stands = ~gone
    if any(group.number is None for group in layout.groups):
        stands &= (layout.sheet.cells[[header for header, _, _ in statuses]] != "").any(axis=1)
    for interview in ids[stands].unique():
        left_out.pop(interview, None)
    return gone


def _orphaned(
    child: Layout, same_file: list[Layout], every: list[Layout], marked: dict[Layout, pd.Series]
) -> pd.Series:
    """The rows of a child table whose parent row is left out."""
    link = child.table.link
    assert link is not None

    def parents(layouts: list[Layout]) -> list[tuple[pd.Series, pd.Series]]:
        return [
            (each.sheet.cells[key], marked[each])
            for each in layouts
            if each in marked and (key := each.sheet.find(link.to))
        ]

    found = parents(same_file) or parents(every)
    gone = {key for keys, rows in found for key in keys[rows]}
    kept = {key for keys, rows in found for key in keys[~rows]}
    return child.sheet.cells[child.sheet.find(link.column)].isin(gone - kept)
