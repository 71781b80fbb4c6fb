"""Leaves out the submissions that their platform marks as rejected or as previews, together with
their rows in other tables. They go before parsing, since nobody will mend their cells."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.domain.topics import Topic
from qc.intake.mapping.layout import Layout
from qc.intake.mapping.platforms import likely_statuses, statuses_in
from qc.intake.observations import End, Observation, about_the_layout, as_cells
from qc.intake.parsing.cells import number_or_none
from qc.intake.parsing.missing_values import is_blank
from qc.wording.formats import counted, listed, quoted


@dataclass(frozen=True)
class Mark:
    """Where a platform says that a submission is no interview, and why."""

    sheet: str
    column: str
    reason: str
    file: int = field(default=0, compare=False)
    """Its position among the import's files."""
    row: int = field(default=0, compare=False)
    is_a_status: bool = True
    """If not, the submission is merely empty, and may be filled in later."""


def without_the_marked(
    files: Sequence[list[Layout]], left_out_before: Mapping[str, str]
) -> tuple[list[list[Layout]], dict[str, Mark]]:
    """Returns each file's layouts without those rows, and the mark of each interview left out."""
    every = [layout for layouts in files for layout in layouts]
    marked: dict[Layout, pd.Series] = {}
    left_out: dict[str, Mark] = {}
    for number, layouts in enumerate(files):
        for layout in layouts:
            if layout.statuses and not layout.table.read.keep_rejected:
                marked[layout] = _note_marks(layout, number, left_out)
    left_out |= _still_marked(every, left_out_before)
    if not left_out and not any(rows.any() for rows in marked.values()):
        return list(files), {}
    for layout in every:
        if not layout.table.link:
            marked[layout] = layout.ids.isin(left_out) | marked.get(layout, False)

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
    mark = Mark(naming[0].sheet.label, naming[0].about["interviewer"][0], reason, is_a_status=False)
    return dict.fromkeys(
        nobody.difference([*tasks["interview"].unique(), *known], sort=False), mark
    )


def notes_on(marks: Mapping[str, Mark]) -> Iterator[str]:
    for mark in dict.fromkeys(marks.values()):
        ids = [interview for interview, own in marks.items() if own == mark]
        yield (
            f"{mark.sheet}: left out, since “{mark.column}” marks {counted(len(ids), 'interview')} "
            f"as {mark.reason}: {listed(ids, most=4)}."
        )


def questions_about_statuses(layouts: Sequence[Layout]) -> Iterator[Observation]:
    """About a status that the mapping names and no sheet has, one that has other codes than the
    mapping lists, and one that it says nothing of."""
    own = [each for each in layouts if not (each.table.link or each.table.read.keep_rejected)]
    naming = [layout for layout in own if "interviewer" in layout.about]
    for layout in naming:
        for name in layout.table.leave_out:
            if not any(each.sheet.find(name) for each in own):
                question = Message(
                    f"The file has no column “{name}”, by which previews and rejected submissions "
                    "have been left out.",
                    MappingEntry(f"leave_out.{name}", label="Rename or remove its entry"),
                )
                yield about_the_layout(question, file=layout.sheet.label)
    for layout in own:
        yield from _with_other_codes(layout)
        yield from _not_listed(layout)


def _with_other_codes(layout: Layout) -> Iterator[Observation]:
    """Numbers where the mapping lists words, or the other way round, would mark nobody."""
    for name, codes in layout.table.leave_out.items():
        if header := layout.sheet.find(name):
            cells = layout.sheet.cells[header]
            filled = [text for text in cells.unique() if not is_blank(text)]
            if filled and codes and _kinds_of(filled).isdisjoint(_kinds_of(codes)):
                seen = "the codes are not of the kind by which the layout leaves rows out"
                details = Message(
                    f"The file has {quoted(filled)}, and the layout lists {quoted(codes)}. If "
                    "you accept the codes, all these interviews count.",
                    MappingEntry(f"leave_out.{name}", label="Say which codes mean no interview"),
                )
                yield _about_a_status(layout, header, filled, seen, details)


def _not_listed(layout: Layout) -> Iterator[Observation]:
    for status in statuses_in(layout.sheet, likely_statuses(layout.sheet)):
        if status.codes and status.header in layout.unread:
            codes = sorted(status.codes)
            seen = "the status seems to mark previews, tests or rejected submissions"
            details = Message(
                f"They have {quoted(codes)}. If they should not count, say so in the layout. If "
                "you accept the codes, they count like any other.",
                MappingEntry(f"leave_out.{status.header}", (tuple(codes),), "Leave them out"),
            )
            yield _about_a_status(layout, status.header, codes, seen, details)


def _about_a_status(
    layout: Layout, header: str, codes: Collection[str], seen: str, details: str
) -> Observation:
    ids = layout.ids[layout.sheet.cells[header].isin(codes)]
    cells = as_cells(pd.DataFrame({"row": ids.index, "interview": ids.to_numpy()}))
    file, check = layout.sheet.label, f"status in {header}"
    return Observation(End.STOPPED, Topic.CODES, seen, file, (header,), cells, details, check)


def _kinds_of(codes: Iterable[object]) -> set[bool]:
    return {number_or_none(str(each)) is None for each in codes}


def _still_marked(layouts: list[Layout], before: Mapping[str, str]) -> dict[str, Mark]:
    """A file that lacks the column of an earlier mark does not lift it. `before` has the column for
    each interview."""
    found: dict[str, Mark] = {}
    judged: set[str] = set()
    for layout in (layout for layout in layouts if before and not layout.table.link):
        can_tell = bool(layout.statuses) or layout.table.read.keep_rejected
        for name in before.keys() & set(layout.ids):
            found[name] = Mark("An earlier export", before[name], "rejected or a preview")
            if can_tell or layout.sheet.find(before[name]):
                judged.add(name)
    return {name: found[name] for name in sorted(found.keys() - judged)}


def _note_marks(layout: Layout, file: int, left_out: dict[str, Mark]) -> pd.Series:
    """Enters this sheet's marks in `left_out`, where they overrule those of earlier files, and
    returns its marked rows."""
    ids, gone = layout.ids, pd.Series(False, layout.sheet.cells.index)
    for status in reversed(layout.statuses):
        rows = layout.sheet.cells[status.header].isin(status.codes)
        named = ids.where(ids != "", "row " + ids.index.astype(str))[rows].drop_duplicates()
        for row, name in zip(named.index, named, strict=True):
            left_out[name] = Mark(layout.sheet.label, status.header, status.reason, file, row)
        gone |= rows
    # A rejected interview may have been held again under its id. But with a row for each task, a
    # blank status says nothing: it may stand on the interview's first row alone.
    stands = ~gone
    if any(group.number is None for group in layout.groups):
        stands &= (layout.sheet.cells[[own.header for own in layout.statuses]] != "").any(axis=1)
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
