"""Reads the files of one import into one row per interview and one per task."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qc.domain.columns import Holds
from qc.domain.fieldwork import conform
from qc.domain.instrument import Instrument
from qc.domain.progress import Progress, silent
from qc.domain.records import SourceFile
from qc.intake import cells, dates
from qc.intake.columns import Columns
from qc.intake.copies import one_per_interview, one_per_task
from qc.intake.fields import Spelling, holding
from qc.intake.fitting import fit
from qc.intake.formats.files import read_sheets
from qc.intake.formats.opening import Warn
from qc.intake.ids import Known, with_ids
from qc.intake.layout import Layout
from qc.intake.links import linked
from qc.intake.mapping import Mapping
from qc.intake.plausibility import Concern, concerns
from qc.intake.precision import lost_precision, with_errors
from qc.intake.problems import Problems
from qc.intake.rows import TASK_ROW, about_rows, task_rows


@dataclass(frozen=True, eq=False)
class Batch:
    files: list[SourceFile]
    interviews: pd.DataFrame
    tasks: pd.DataFrame
    sources: pd.DataFrame
    """Each interview's first row in each file."""
    problems: Problems
    concerns: list[tuple[str, Concern]]
    """What the gate says, each with the sheet or file that it is about."""
    warnings: list[str]


def read_batch(
    paths: Sequence[Path],
    mappings: Sequence[Mapping],
    instrument: Instrument,
    known: Known | None = None,
    progress: Progress = silent,
) -> Batch:
    """Each file is read with the first of the mappings that fits it."""
    problems = Problems()
    warnings: list[str] = []
    warn = warnings.append
    files, laid_out = [], []
    for number, path in enumerate(paths):
        progress("Reading", number, len(paths))
        mapping, layouts = fit(read_sheets(path, warn, mappings[0].encoding), mappings, warn)
        laid_out.append([with_ids(layout, known or Known(), warn) for layout in layouts])
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        files.append(SourceFile(path.name.encode(errors="replace").decode(), digest, mapping.text))

    every = [layout for layouts in laid_out for layout in layouts]
    about, tasks, raised = [], [], []
    for number, layouts in enumerate(laid_out):
        layouts = [linked(layout, layouts, every, problems) for layout in layouts]
        sheets = _with_spellings(layouts, instrument, problems, warn)
        about += [about_rows(sheet).assign(source=number) for sheet in sheets]
        own = [_tasks(sheet).assign(source=number) for sheet in sheets]
        raised += _ask_the_gate(layouts, own, instrument)
        tasks += own
    progress("Reading", len(paths), len(paths))

    all_about, all_tasks = (pd.concat(frames, ignore_index=True) for frames in (about, tasks))
    sources = all_about.groupby(["interview", "source"], as_index=False)["row"].first()
    return Batch(
        files,
        one_per_interview(all_about, all_tasks, problems),
        one_per_task(all_tasks, problems),
        pd.DataFrame(sources).rename(columns={"source": "file"}),
        problems,
        raised,
        list(dict.fromkeys(warnings)),
    )


def _tasks(sheet: Columns) -> pd.DataFrame:
    rows = pd.concat(list(task_rows(sheet)) or [conform(pd.DataFrame(), TASK_ROW)])
    rows = rows.sort_values("row", kind="stable", ignore_index=True)
    rows = with_errors(rows, sheet.layout.table.read)
    sheet.warn_of_codes()
    for warning in lost_precision(rows, sheet.layout.sheet.label):
        sheet.warn(warning)
    return rows


def _ask_the_gate(
    layouts: list[Layout], tasks: list[pd.DataFrame], instrument: Instrument
) -> list[tuple[str, Concern]]:
    """About each sheet; and about the file, whose sheets may each be too small to tell."""
    with_tasks = [(each, rows) for each, rows in zip(layouts, tasks, strict=True) if len(rows)]
    raised = [
        (layout.sheet.label, concern)
        for layout, rows in with_tasks
        for concern in concerns(rows, layout.table.read, instrument)
    ]
    if len(with_tasks) > 1:
        first, reads = with_tasks[0][0], [layout.table.read for layout, _ in with_tasks]
        said = {(concern.key, concern.refuses) for _, concern in raised}
        raised += [
            (first.sheet.file, concern)
            for concern in concerns(pd.concat(tasks, ignore_index=True), reads[0], instrument)
            if (concern.key, concern.refuses) not in said
            and not any(getattr(read, concern.key) for read in reads)
        ]
    return raised


def _with_spellings(
    layouts: list[Layout], instrument: Instrument, problems: Problems, warn: Warn
) -> list[Columns]:
    """Day and month order is settled for the whole file; the decimal mark, for each sheet."""

    def texts(layout: Layout, *kinds: Holds) -> list[str]:
        headers = layout.headers(*holding(*kinds))
        return [text for header in headers for text in layout.sheet.cells[header].unique()]

    unstated = [
        t for each in layouts if not each.table.read.dates for t in texts(each, Holds.MOMENT)
    ]
    order = dates.day_month_order(unstated, layouts[0].sheet.file)
    sheets = []
    for layout in layouts:
        read = layout.table.read
        numbers = texts(layout, Holds.VALUE, Holds.SECONDS, Holds.AGE, Holds.WEIGHT)
        decimal = read.decimal or cells.decimal_mark(numbers)
        spelling = Spelling(
            instrument, read.scale, read.time, read.dates or order, decimal, layout.table.codes
        )
        rows = layout.sheet.cells.index
        sheets.append(Columns(layout, layout.about, rows, spelling, problems, warn))
    return sheets
