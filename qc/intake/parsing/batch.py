"""Reads the files of one import into one row per interview and one per task.

Rows that describe the same interview or task are merged if they agree, and reported if not.
"""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import pandas as pd

from qc.domain.fieldwork import INTERVIEW_FIELDS, TASK_FIELDS, conform, in_survey
from qc.domain.instrument import Instrument
from qc.domain.progress import Progress, silent
from qc.domain.records import SourceFile
from qc.domain.states import FULL_HEALTH
from qc.domain.topics import Topic
from qc.domain.traits import trait_columns
from qc.intake.formats.files import read_sheets, tables_among
from qc.intake.mapping.choose import choose_mapping, no_interviews_in
from qc.intake.mapping.layout import Layout
from qc.intake.mapping.mapping_file import Mapping
from qc.intake.observations import End, Observation, Observations, about_the_layout, as_cells
from qc.intake.parsing.columns import Columns
from qc.intake.parsing.dates import is_coarser
from qc.intake.parsing.ids import Known, labels_of_interviewers, linked, with_ids
from qc.intake.parsing.left_out import Mark, abandoned, questions_about_statuses, without_the_marked
from qc.intake.parsing.precision import lost_precision, with_errors
from qc.intake.parsing.readings import spellings_of
from qc.intake.parsing.rows import HAS, TASK_ROW, about_rows, task_rows
from qc.wording.formats import counted, named

KIND = ["interview", "task"]


@dataclass(frozen=True, eq=False)
class Batch:
    files: list[SourceFile]
    interviews: pd.DataFrame
    tasks: pd.DataFrame
    sources: pd.DataFrame
    """Each interview's first row in each file."""
    seen: Observations
    layouts: list[Layout]
    left_out: dict[str, Mark]
    """The submissions that their platform says are no interviews."""
    labels: dict[str, str]
    """Of the interviewers' numbers, where a file has value labels."""

    def without(self, interviews: Collection[str]) -> "Batch":
        if not interviews:
            return self
        return replace(
            self,
            interviews=self.interviews[~self.interviews.index.isin(interviews)],
            tasks=self.tasks[~self.tasks["interview"].isin(interviews)],
        )


def read_batch(
    paths: Sequence[Path],
    mappings: Sequence[Mapping],
    instrument: Instrument,
    known: Known | None = None,
    progress: Progress = silent,
) -> Batch:
    """Each file is read with the first of the mappings that fits it."""
    seen, known = Observations(), known or Known()
    files, laid_out = _lay_out(paths, mappings, instrument, progress, seen)
    labels = {
        n: label for own in chain(*laid_out) for n, label in labels_of_interviewers(own).items()
    }
    laid_out = [[with_ids(layout, known, seen) for layout in layouts] for layouts in laid_out]
    laid_out, left_out = without_the_marked(laid_out, known.left_out)

    every = list(chain(*laid_out))
    about, tasks, read = [], [], []
    for number, layouts in enumerate(laid_out):
        layouts = [linked(layout, layouts, every, seen) for layout in layouts]
        sheets = [_with_spellings(layout, layouts, instrument, seen) for layout in layouts]
        read += layouts
        about += [about_rows(sheet).assign(source=number) for sheet in sheets]
        tasks += [_tasks(sheet).assign(source=number) for sheet in sheets]
    progress("Reading", len(paths), len(paths))
    _observe_the_sheets(read, mappings[0].traits, seen)

    all_about, all_tasks = (pd.concat(frames, ignore_index=True) for frames in (about, tasks))
    sources = all_about.groupby(["interview", "source"], as_index=False)["row"].first()
    interviews = one_per_interview(all_about, all_tasks, seen)
    left = abandoned(interviews, all_tasks, read, known.ids("interview"))
    return Batch(
        files,
        interviews.drop(index=list(left)),
        one_per_task(all_tasks, seen),
        pd.DataFrame(sources).rename(columns={"source": "file"}),
        seen,
        read,
        left_out | left,
        labels,
    )


def _lay_out(
    paths: Sequence[Path],
    mappings: Sequence[Mapping],
    instrument: Instrument,
    progress: Progress,
    seen: Observations,
) -> tuple[list[SourceFile], list[list[Layout]]]:
    """The files that hold interviews, and the layouts of each one's sheets."""
    files, laid_out = [], []
    for number, path in enumerate(tables_among(paths, seen.note)):
        progress("Reading", number, len(paths))
        sheets = read_sheets(path, seen.note, mappings[0].encoding)
        mapping, layouts = choose_mapping(sheets, mappings, instrument, seen.note)
        if not layouts:
            nothing = no_interviews_in(sheets)
            continue
        laid_out.append(layouts)
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        files.append(SourceFile(path.name.encode(errors="replace").decode(), digest, mapping.text))
    if not files:
        raise nothing
    return files, laid_out


def _observe_the_sheets(layouts: list[Layout], traits: Sequence[str], seen: Observations) -> None:
    for question in questions_about_statuses(layouts):
        seen.add(question)
    for layout in (layout for layout in layouts if layout.sheet.hides_errors):
        question = Observation(
            End.STOPPED,
            Topic.EMPTY,
            "in a binary workbook, an error value such as #DIV/0! looks like an empty cell",
            layout.sheet.file,
            cells=as_cells(layout.ids.drop_duplicates().to_frame("interview")),
            details="To have such values found, save it as xlsx.",
            check="hidden_errors",
            holds_for_the_layout=True,
        )
        seen.add(question)
    read = {field for layout in layouts for field in layout.about}
    if "interviewer" in read and (absent := [name for name in traits if name not in read]):
        seen.note(f"No column was read for the {named('trait', absent)}.")


def who_interviewed(batch: Batch, known: Known) -> Observation | None:
    """The question for files that bring new interviews but have no column for the interviewer."""
    if any("interviewer" in layout.about for layout in batch.layouts):
        return None
    interviews = batch.interviews.index[~in_survey(batch.interviews.index)]
    if not (new := set(interviews) - known.ids("interview")):
        return None
    layout, needing = batch.layouts[0], counted(len(new), "new interview")
    question = (
        f"No column names the interviewer of {needing}. Choose its column in the layout, or "
        "import this file together with the one that has it."
    )
    return about_the_layout(question, "columns.interviewer", layout.unread, layout.sheet.label)


def one_per_interview(rows: pd.DataFrame, tasks: pd.DataFrame, seen: Observations) -> pd.DataFrame:
    latest = rows.groupby("interview")["started"].transform("max")
    rows = rows.assign(started=rows["started"].mask(is_coarser(rows["started"], latest), latest))
    _report_conflicts(
        rows[rows["interview"].duplicated(keep=False)],
        ["interview"],
        [*INTERVIEW_FIELDS, *trait_columns(rows)],
        "conflicts with another row of this interview. Keep one, or give each interview its own id",
        seen,
    )
    interviews = rows.groupby("interview", sort=False).first()
    first_task = tasks.groupby("interview")["task_started"].min()
    return interviews.assign(first_task=first_task.reindex(interviews.index))


def one_per_task(rows: pd.DataFrame, seen: Observations) -> pd.DataFrame:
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
        _report_conflicts(copies, key, TASK_FIELDS, problem, seen)
        fields = [*TASK_FIELDS, *(name for name in TASK_ROW if name.startswith(HAS))]
        merged = copies.groupby(key)[fields].transform("first")
        rows.loc[repeated, merged.columns] = merged
        rows = rows.drop_duplicates(key)
    return rows.drop(columns=["states", "number", "known_as"])


def states_of(tasks: pd.DataFrame) -> pd.Series:
    return tasks["state"] + tasks["state_b"].fillna("")


def shown(field: str, value: object) -> str:
    """Writes a parsed value for a message, as the standard layout would spell it."""
    if pd.isna(value):
        return "empty"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return f"{value / FULL_HEALTH if field == 'value' else value:.10g}"
    return str(value) if isinstance(value, str) else "yes" if value else "no"


def _tasks(sheet: Columns) -> pd.DataFrame:
    rows = pd.concat(list(task_rows(sheet)) or [conform(pd.DataFrame(), TASK_ROW)])
    rows = rows.sort_values("row", kind="stable", ignore_index=True)
    rows = with_errors(rows, sheet.layout.table.read)
    sheet.note_codes()
    for note in lost_precision(rows, sheet.layout.sheet.label):
        sheet.seen.note(note)
    return rows


def _with_spellings(
    layout: Layout, same_file: list[Layout], instrument: Instrument, seen: Observations
) -> Columns:
    def ask(question: Observation) -> None:
        seen.add(replace(question, file=layout.sheet.label))

    spellings = spellings_of(layout, same_file, instrument, ask)
    return Columns(layout, layout.about, layout.sheet.cells.index, spellings, seen)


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
    rows: pd.DataFrame, key: list[str], fields: Iterable[str], problem: str, seen: Observations
) -> None:
    groups = rows.groupby(key)
    for field in fields:
        differing = rows[(groups[field].transform("nunique") > 1) & rows[field].notna()]
        values = [shown(field, value) for value in differing[field]]
        seen.refuse(differing, problem, column=field, value=values)
