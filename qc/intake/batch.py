"""Reads the files of one import into one row per interview and one per task."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qc.domain.fieldwork import conform
from qc.domain.progress import Progress, silent
from qc.domain.records import SourceFile
from qc.errors import QcError
from qc.intake import cells, dates
from qc.intake.columns import DATE_FIELDS, NUMBER_FIELDS, Columns
from qc.intake.copies import one_per_interview, one_per_task
from qc.intake.files import read_sheets
from qc.intake.layout import MAP_HINT, Layout, MisfitError, lay_out
from qc.intake.mapping import STANDARD, Mapping
from qc.intake.plausibility import check_units, doubts_about_choices
from qc.intake.problems import Problems
from qc.intake.rows import TASK_ROW, about_rows, task_rows
from qc.intake.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Batch:
    files: list[SourceFile]
    interviews: pd.DataFrame
    tasks: pd.DataFrame
    sources: pd.DataFrame
    """Each interview's first row in each file."""
    problems: Problems
    warnings: list[str]


def read_batch(
    paths: Sequence[Path], mappings: Sequence[Mapping], progress: Progress = silent
) -> Batch:
    """Each file is read with the first of the mappings that fits it."""
    problems = Problems()
    warnings: list[str] = []
    files, about, tasks = [], [], [conform(pd.DataFrame(), TASK_ROW | {"source": "int64"})]
    for number, path in enumerate(paths):
        progress("Reading", number, len(paths))
        sheets = read_sheets(path, warnings.append, mappings[0].encoding)
        mapping, layouts = _fit(sheets, mappings, warnings)
        for sheet in _with_conventions(layouts, problems):
            about.append(about_rows(sheet).assign(source=number))
            rows = pd.concat([tasks[0], *task_rows(sheet)]).sort_values("row", kind="stable")
            rows = rows.reset_index(drop=True)
            check_units(rows, sheet.layout)
            warnings += doubts_about_choices(rows, sheet.layout.sheet.label)
            tasks.append(rows.assign(source=number))
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        files.append(SourceFile(path.name.encode(errors="replace").decode(), digest, mapping.text))
    progress("Reading", len(paths), len(paths))

    all_about, all_tasks = (pd.concat(frames, ignore_index=True) for frames in (about, tasks))
    sources = all_about.groupby(["interview", "source"], as_index=False)["row"].first()
    return Batch(
        files,
        one_per_interview(all_about, all_tasks, problems),
        one_per_task(all_tasks, problems),
        pd.DataFrame(sources).rename(columns={"source": "file"}),
        problems,
        warnings,
    )


def _fit(
    sheets: list[Sheet], mappings: Sequence[Mapping], warnings: list[str]
) -> tuple[Mapping, list[Layout]]:
    refusals = []
    for mapping in mappings:
        try:
            layouts, unread = _lay_out_all(sheets, mapping)
        except MisfitError as refusal:
            refusals.append(refusal)
            continue
        # A mapped file that lost a column must not pass for a standard one with nothing in it.
        if refusals and mapping is STANDARD and not any(each.groups for each in layouts):
            continue
        if refusals:
            used = "in the standard layout" if mapping is STANDARD else "with an earlier mapping"
            warnings.append(
                f"{sheets[0].file} does not fit the latest mapping; it was read {used}."
            )
        warnings += unread
        return mapping, layouts
    raise refusals[0]


def _lay_out_all(sheets: list[Sheet], mapping: Mapping) -> tuple[list[Layout], list[str]]:
    ids = {(t.columns["all"].get("interview") or ["interview"])[0] for t in mapping.tables}
    data = [sheet for sheet in sheets if any(sheet.find(name) for name in ids)] or sheets
    layouts = [lay_out(sheet, mapping) for sheet in data]
    unread = [f"{s.label} has no interview ids and was not read." for s in sheets if s not in data]
    for layout in layouts:
        label, used = layout.sheet.label, layout.headers()
        if len(used) == 1 and len(layouts) == 1:
            raise MisfitError(f"{label} has interview ids, but no other known column. {MAP_HINT}")
        if mapping is STANDARD and (others := [h for h in layout.sheet.cells if h not in used]):
            names = ", ".join(f"“{header}”" for header in others[:12])
            more = f" and {len(others) - 12} more" * (len(others) > 12)
            unread.append(
                f"{label}: not read, as the standard layout has no such column: {names}{more}."
            )
    if all(layout.sheet.cells.empty for layout in layouts):
        raise QcError(f"{sheets[0].file} has a header but no rows. Export it again.")
    return layouts, unread


def _with_conventions(layouts: list[Layout], problems: Problems) -> list[Columns]:
    """Day and month order is settled for the whole file; the decimal mark, for each sheet."""

    def texts(layout: Layout, fields: tuple[str, ...]) -> list[str]:
        return [
            t for header in layout.headers(*fields) for t in layout.sheet.cells[header].unique()
        ]

    unstated = [
        t for each in layouts if not each.table.read.dates for t in texts(each, DATE_FIELDS)
    ]
    order = dates.day_month_order(unstated, layouts[0].sheet.file)
    return [
        Columns(
            layout,
            layout.about,
            layout.sheet.cells.index,
            layout.table.read.dates or order,
            layout.table.read.decimal or cells.decimal_mark(texts(layout, NUMBER_FIELDS)),
            problems,
        )
        for layout in layouts
    ]
