"""Reads the files of one import into one row per interview and one per task.

Rows that describe the same interview or task are merged if they agree, and reported if not.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from qc.domain.fieldwork import INTERVIEW_FIELDS, TASK_FIELDS, conform, in_survey
from qc.domain.instrument import Instrument
from qc.domain.progress import Progress, silent
from qc.domain.records import SourceFile
from qc.domain.traits import trait_columns
from qc.intake.doubts import Doubt
from qc.intake.formats.files import read_sheets, tables_among
from qc.intake.formats.input_file import Warn
from qc.intake.mapping.choose import choose_mapping, no_interviews_in
from qc.intake.mapping.layout import Layout, named_in
from qc.intake.mapping.mapping_file import Mapping
from qc.intake.parsing.columns import Columns
from qc.intake.parsing.dates import is_coarser
from qc.intake.parsing.ids import Known, linked, with_ids
from qc.intake.parsing.plausibility import Concern, concerns
from qc.intake.parsing.precision import lost_precision, with_errors
from qc.intake.parsing.readings import spellings_of
from qc.intake.parsing.respondents import absent_traits, odd_times
from qc.intake.parsing.rows import TASK_ROW, about_rows, task_rows
from qc.intake.parsing.set_aside import Mark, abandoned, without_set_aside
from qc.intake.problems import Problems, shown
from qc.wording.formats import counted

KIND = ["interview", "task"]


@dataclass(frozen=True, eq=False)
class Batch:
    files: list[SourceFile]
    interviews: pd.DataFrame
    tasks: pd.DataFrame
    sources: pd.DataFrame
    """Each interview's first row in each file."""
    problems: Problems
    concerns: list[tuple[str, Concern]]
    """What the plausibility checks found, each with the name of the sheet or file concerned."""
    warnings: list[str]
    doubts: list[tuple[str, Doubt]]
    """The questions about how to read a sheet, each with its name. While there are any, the rest
    of the batch is good for a preview at most."""
    layouts: list[Layout]
    set_aside: dict[str, Mark]
    """The submissions that were left out, as their platform says that they are no interviews."""

    def named(self, field: str) -> str:
        return named_in(self.layouts, field)


def read_batch(
    paths: Sequence[Path],
    mappings: Sequence[Mapping],
    instrument: Instrument,
    known: Known | None = None,
    progress: Progress = silent,
) -> Batch:
    """Reads and checks the files. Each is read with the first of the mappings that fits it."""
    problems = Problems()
    warnings: list[str] = []
    warn = warnings.append
    known = known or Known()
    files, laid_out = _lay_out(paths, mappings, instrument, known, progress, warn)
    laid_out, set_aside = without_set_aside(laid_out, known.was_set_aside)

    every = [layout for layouts in laid_out for layout in layouts]
    about, tasks, raised, read = [], [], [], []
    doubts: list[tuple[str, Doubt]] = []
    for number, layouts in enumerate(laid_out):
        layouts = [linked(layout, layouts, every, problems) for layout in layouts]
        sheets = [_with_spellings(t, layouts, instrument, problems, doubts, warn) for t in layouts]
        read += layouts
        about += [about_rows(sheet).assign(source=number) for sheet in sheets]
        file_tasks = [_tasks(sheet).assign(source=number) for sheet in sheets]
        raised += _check_plausibility(layouts, file_tasks, instrument)
        tasks += file_tasks
    progress("Reading", len(paths), len(paths))

    all_about, all_tasks = (pd.concat(frames, ignore_index=True) for frames in (about, tasks))
    sources = all_about.groupby(["interview", "source"], as_index=False)["row"].first()
    interviews = one_per_interview(all_about, all_tasks, problems)
    warnings += [*odd_times(interviews, read), *absent_traits(mappings[0].traits, read)]
    left = abandoned(interviews, all_tasks, read, known.ids("interview"))
    return Batch(
        files,
        interviews.drop(index=list(left)),
        one_per_task(all_tasks, problems),
        pd.DataFrame(sources).rename(columns={"source": "file"}),
        problems,
        raised,
        list(dict.fromkeys(warnings)),
        doubts,
        read,
        set_aside | left,
    )


def _lay_out(
    paths: Sequence[Path],
    mappings: Sequence[Mapping],
    instrument: Instrument,
    known: Known,
    progress: Progress,
    warn: Warn,
) -> tuple[list[SourceFile], list[list[Layout]]]:
    """The files that hold interviews, and the layouts of each one's sheets."""
    files, laid_out = [], []
    for number, path in enumerate(tables_among(paths, warn)):
        progress("Reading", number, len(paths))
        sheets = read_sheets(path, warn, mappings[0].encoding)
        mapping, layouts = choose_mapping(sheets, mappings, instrument, warn)
        if not layouts:
            nothing = no_interviews_in(sheets)
            continue
        laid_out.append([with_ids(layout, known, warn) for layout in layouts])
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        files.append(SourceFile(path.name.encode(errors="replace").decode(), digest, mapping.text))
    if not files:
        raise nothing
    return files, laid_out


def who_interviewed(batch: Batch, known: Known) -> tuple[str, Doubt] | None:
    """The question for files that bring new interviews but have no column for the interviewer."""
    if any("interviewer" in layout.about for layout in batch.layouts):
        return None
    interviews = batch.interviews.index[~in_survey(batch.interviews.index)]
    if not (new := set(interviews) - known.ids("interview")):
        return None
    layout, needing = batch.layouts[0], counted(len(new), "new interview")
    return layout.sheet.label, Doubt(
        f"No column names the interviewer of {needing}. Choose its column in the layout, or "
        "import this file together with the one that has it.",
        "columns.interviewer",
        tuple(layout.unread),
    )


def one_per_interview(rows: pd.DataFrame, tasks: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    latest = rows.groupby("interview")["started"].transform("max")
    rows = rows.assign(started=rows["started"].mask(is_coarser(rows["started"], latest), latest))
    _report_conflicts(
        rows[rows["interview"].duplicated(keep=False)],
        ["interview"],
        [*INTERVIEW_FIELDS, *trait_columns(rows)],
        "conflicts with another row of this interview. Keep one, or give each interview its own id",
        problems,
    )
    interviews = rows.groupby("interview", sort=False).first()
    first_task = tasks.groupby("interview")["task_started"].min()
    return interviews.assign(first_task=first_task.reindex(interviews.index))


def one_per_task(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Merges the copies of each task, and reports those that conflict. A task is identified by its
    order, failing that by its states, and failing that by its position in the file."""
    rows = _without_repeated_examples(rows.assign(states=states_of(rows)))
    if rows["order"].isna().any():
        twins = rows.groupby([*KIND, "states"])["order"].transform("first")
        rows["order"] = rows["order"].fillna(twins)
    place = rows.groupby(["file", *KIND]).cumcount() + 1
    rows["number"] = rows["order"].fillna(place.where(rows["states"].isna())).fillna(-1)
    rows["known_as"] = rows["states"].where(rows["number"] < 0, "")
    key = [*KIND, "number", "known_as"]

    repeated = rows.duplicated(key, keep=False)
    if repeated.any():
        copies = _with_finest_times(rows[repeated], key)
        problem = "conflicts with another copy of this task. Keep the right copy"
        _report_conflicts(copies, key, TASK_FIELDS, problem, problems)
        merged = copies.groupby(key)[[*TASK_FIELDS]].transform("first")
        rows.loc[repeated, merged.columns] = merged
        rows = rows.drop_duplicates(key)
    return rows.drop(columns=["states", "number", "known_as"])


def states_of(tasks: pd.DataFrame) -> pd.Series:
    return tasks["state"] + tasks["state_b"].fillna("")


def _tasks(sheet: Columns) -> pd.DataFrame:
    rows = pd.concat(list(task_rows(sheet)) or [conform(pd.DataFrame(), TASK_ROW)])
    rows = rows.sort_values("row", kind="stable", ignore_index=True)
    rows = with_errors(rows, sheet.layout.table.read)
    sheet.warn_of_codes()
    for warning in lost_precision(rows, sheet.layout.sheet.label):
        sheet.warn(warning)
    return rows


def _check_plausibility(
    layouts: list[Layout], tasks: list[pd.DataFrame], instrument: Instrument
) -> list[tuple[str, Concern]]:
    """Runs the plausibility checks on each sheet, and then on the whole file, since each sheet
    alone may have too few interviews to judge."""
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
    return [(label, replace(c, column=named_in(layouts, c.field))) for label, c in raised]


def _with_spellings(
    layout: Layout,
    same_file: list[Layout],
    instrument: Instrument,
    problems: Problems,
    doubts: list[tuple[str, Doubt]],
    warn: Warn,
) -> Columns:
    def ask(doubt: Doubt) -> None:
        doubts.append((layout.sheet.label, doubt))

    spellings = spellings_of(layout, same_file, instrument, ask, warn)
    return Columns(layout, layout.about, layout.sheet.cells.index, spellings, problems, warn)


def _with_finest_times(copies: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Gives the copies of a task the most precise of their times, where the others are roundings of
    it, so that they do not count as a conflict."""
    by_error = copies.sort_values("seconds_error", kind="stable").groupby(key)
    finest = by_error[["seconds", "seconds_error"]].transform("first").loc[copies.index]
    agrees = (copies["seconds"] - finest["seconds"]).abs() <= copies["seconds_error"]
    return copies.assign(
        seconds=copies["seconds"].mask(agrees, finest["seconds"]),
        seconds_error=finest["seconds_error"],
    )


def _without_repeated_examples(rows: pd.DataFrame) -> pd.DataFrame:
    """Drops the extra wheelchair rows where a file holds an interview more than once.

    Two unnumbered examples can really be identical, so the real tasks are used to count the copies.
    Counting an example twice would let one that was too short pass the time rule.
    """
    examples = rows[(rows["task"] == "wheelchair") & rows["order"].isna()]
    if examples.empty:
        return rows
    real = rows[rows["task"] == "ctto"].groupby(["file", "interview", "state"]).size()
    copies = real.groupby(["file", "interview"]).min().rename("copies")
    alike = examples.groupby(["file", "interview", *TASK_FIELDS], dropna=False).cumcount()
    surplus = alike % examples.join(copies, on=["file", "interview"])["copies"].fillna(1) != 0
    return rows.drop(examples.index[surplus])


def _report_conflicts(
    rows: pd.DataFrame, key: list[str], fields: Iterable[str], problem: str, problems: Problems
) -> None:
    groups = rows.groupby(key)
    for field in fields:
        differing = rows[(groups[field].transform("nunique") > 1) & rows[field].notna()]
        values = [shown(field, value) for value in differing[field]]
        problems.add(differing, column=field, value=values, problem=problem)
