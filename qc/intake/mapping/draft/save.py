"""Writes the drafted mapping, and tries it out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from qc.domain.fieldwork import INTERVIEW_HISTORY, Fieldwork
from qc.domain.instrument import Instrument
from qc.domain.messages import Message, remedies_of, with_remedies
from qc.domain.remedies import AS_A_SURVEY, FEWER_TASKS, MappingEntry, Option
from qc.domain.settings import Settings
from qc.domain.states import FULL_HEALTH
from qc.domain.traits import packed
from qc.domain.verdicts import Outcome
from qc.errors import QcError, writing
from qc.intake.mapping.draft.proposal import TableDraft, mapping_text
from qc.intake.mapping.draft.so_far import SoFar
from qc.intake.mapping.draft.tables import draft_tables, sheets_of
from qc.intake.mapping.mapping_file import parse_mapping
from qc.intake.observations import Observation, interviews_of
from qc.intake.parsing.batch import Batch, read_batch, who_interviewed
from qc.intake.parsing.ids import Known
from qc.intake.parsing.left_out import notes_on
from qc.intake.stop import as_asked, problem_table, sentences
from qc.protocol.rules import RULES
from qc.protocol.survey import MANY_WITH_CHOICES_ALONE, Survey
from qc.wording.formats import listed


@dataclass(frozen=True, eq=False)
class Draft:
    path: Path
    text: str
    doubts: list[str]
    """What the files could not settle, and what stops them from being read as drafted."""
    preview: pd.DataFrame
    """One interview's tasks, as read."""
    rules: pd.DataFrame
    """For each rule, how many interviews have the data for it."""
    tables: list[TableDraft] = field(default_factory=list)
    """The mapping as data: each table's headers, its entries with their reasons, and its doubts."""

    @property
    def previewed_interview(self) -> pd.DataFrame:
        """The columns on which all the previewed tasks agree, as a single row."""
        return self.preview.loc[:, self.preview.nunique(dropna=False) == 1].head(1)

    @property
    def previewed_tasks(self) -> pd.DataFrame:
        return self.preview.drop(columns=self.previewed_interview.columns)

    @property
    def unsettled(self) -> list[Observation]:
        """The doubts for which an import refuses this mapping."""
        return [doubt for table in self.tables for doubt in table.doubts if doubt.entry]


def save_draft(
    files: Sequence[Path],
    path: Path,
    settings: Settings,
    so_far: SoFar | None = None,
    *,
    overwrite: bool,
) -> Draft:
    if path.exists() and not overwrite:
        raise QcError(
            f"{path} exists already.",
            Option("Replace it", "overwrite"),
            Option("Name another file", "out", "FILE"),
        )
    so_far = so_far or SoFar()
    tables = draft_tables(sheets_of(files, so_far.mapping), settings, so_far.mapping)
    return save_tables(tables, files, path, settings, so_far)


def save_tables(
    tables: list[TableDraft], files: Sequence[Path], path: Path, settings: Settings, so_far: SoFar
) -> Draft:
    """Tries the drafted tables on the files, and writes the mapping. It is also called after a user
    has answered questions."""
    preview = rules = pd.DataFrame()
    whose, known, only_survey = None, so_far.known, so_far.survey
    try:
        mapping = parse_mapping(mapping_text(tables), path.name, settings.traits)
        batch = read_batch(files, [mapping], settings.instrument, known)
    except QcError as refusal:
        # While a question is open, other errors may only be its consequences, so are not shown.
        found: list[str] = [] if _asks(tables) else [Message("As drafted:", refusal.message)]
    else:
        for doubt in batch.seen.layout_questions:
            _table_of(doubt.file, tables).ask(doubt.entry, doubt.seen, doubt.options)
        asked = _asks(tables)
        _name_unread(batch, tables)
        fieldwork = _sound_part(batch, settings.instrument)
        ids = fieldwork.interviews.index
        of_survey = pd.Series(so_far.survey & ~ids.isin(fieldwork.interviewed), ids)
        interviews = fieldwork.only(~of_survey)
        only_survey = so_far.survey and interviews.interviews.empty
        found = [*batch.seen.notes, *notes_on(batch.left_out), *map(as_asked, batch.seen.questions)]
        found += [] if asked else _problems(batch, interviews, settings)
        preview, rules = _preview(fieldwork, settings), _rules(interviews, settings)
        if so_far.survey:
            checks = _survey_checks(Survey(fieldwork.only(of_survey), settings.survey))
            rules = checks if only_survey else pd.concat([rules, checks], ignore_index=True)
        whose = None if only_survey else who_interviewed(batch, known)
        found += [] if so_far.survey else _like_a_survey(fieldwork, known)

    if only_survey:
        for table in tables:
            table.doubts = [d for d in table.doubts if d.entry != "columns.interviewer"]
    if whose and not any(table.asks("columns.interviewer") for table in tables):
        _table_of(whose.file, tables).doubts.append(whose)

    def questions(*, blocking: bool) -> list[str]:
        return [
            Message(f"{table.label}:" if len(tables) > 1 else "", doubt.with_its_entry)
            for table in tables
            for doubt in table.doubts
            if bool(doubt.entry) == blocking
        ]

    absent = [] if only_survey else _absent(tables)
    doubts = [*questions(blocking=True), *absent, *questions(blocking=False)]
    opening = [f"Drafted from {', '.join(file.name for file in files)}. Check each line."]
    # The import asks for the interviewer itself. Left out of [unsettled], the question does not
    # stop this file from being imported later, with or after the one that has the interviewers.
    written = [replace(t, doubts=[d for d in t.doubts if d is not whose]) for t in tables]
    text = mapping_text(
        written, opening + [f"To settle: {with_remedies(doubt)}" for doubt in doubts]
    )
    with writing(path):
        path.write_text(text, encoding="utf-8")
    return Draft(path, text, doubts + found, preview, rules, tables)


def _asks(tables: list[TableDraft]) -> bool:
    return any(doubt.entry for table in tables for doubt in table.doubts)


def _table_of(label: str, tables: list[TableDraft]) -> TableDraft:
    return next((table for table in tables if label in table.sheets), tables[0])


def _name_unread(batch: Batch, tables: list[TableDraft]) -> None:
    for layout in batch.layouts:
        table = _table_of(layout.sheet.label, tables)
        if layout.unread and layout.sheet.label == table.label:
            unread = Message(
                f"Not read: {listed(layout.unread, most=30)}. If one holds the date, the times or "
                "another field, choose it as that field’s column. To keep one for quotas, first "
                "add it to the traits in the settings.",
                MappingEntry("columns.started", ("its name",), "For instance"),
            )
            table.ask(None, unread)


def _absent(tables: list[TableDraft]) -> list[str]:
    advice = {
        "columns.interviewer": Message(
            "No column names the interviewer. Choose its column.",
            MappingEntry("columns.interviewer"),
        ),
        "columns.phase": Message(
            "No column was found that marks pilots, so every interview counts as fieldwork. If "
            "there is one, choose it for “Pilot or field”.",
            MappingEntry("columns.phase"),
        ),
    }
    return [
        text
        for entry, text in advice.items()
        if not any(table.column_of(entry) or table.asks(entry) for table in tables)
    ]


def _sound_part(batch: Batch, instrument: Instrument) -> Fieldwork:
    tasks = batch.tasks[~batch.tasks["interview"].isin(interviews_of(batch.seen.refusals))]
    tasks = tasks[tasks["state"].notna() | (tasks["task"] != "ctto")]
    slots = tasks.groupby(["interview", "task"]).cumcount() + 1
    return Fieldwork.of(packed(batch.interviews), tasks.assign(slot=slots), instrument)


def _problems(batch: Batch, fieldwork: Fieldwork, settings: Settings) -> list[str]:
    found: list[str] = [
        Message("As drafted:", sentences(problem_table([each])[:1])[0], *remedies_of(each.seen))
        for each in batch.seen.refusals[:5]
    ]
    sizes, least = fieldwork.answers["values"], settings.protocol.min_tasks
    if (short := int((sizes < least).sum())) > len(sizes) / 5:
        found.append(
            Message(
                f"{short:,} of {len(sizes):,} interviews have fewer than {least} cTTO values (the "
                f"fewest is {sizes.min():.0f}), and would count as incomplete. If that is by "
                "design, lower that number in the settings.",
                FEWER_TASKS,
            )
        )
    return found


def _like_a_survey(fieldwork: Fieldwork, known: Known) -> list[str]:
    alone = set(fieldwork.dce["interview"]) - set(fieldwork.interviewed) - known.ids("interview")
    if len(alone) < MANY_WITH_CHOICES_ALONE:
        return []
    return [
        Message(
            f"{len(alone):,} respondents have DCE choices and no cTTO task. If they are a "
            "separate DCE survey, they need no interviewer: start again, and read them as one.",
            AS_A_SURVEY,
        )
    ]


def _survey_checks(survey: Survey) -> pd.DataFrame:
    own = survey.respondents
    return pd.DataFrame(
        {
            "rule": ["Survey: too quick", "Survey: failed the checks"],
            "can be checked in": [
                (own["speed"] != Outcome.UNKNOWN).sum(),
                (own["checks"] >= survey.limits.failed_checks).sum(),
            ],
            "of": len(survey),
            "needs": ["the time of every pair", "pairs in which one state dominates the other"],
        }
    )


def _preview(fieldwork: Fieldwork, settings: Settings) -> pd.DataFrame:
    tasks = fieldwork.tasks
    fullest = tasks["interview"].value_counts(sort=False).nlargest(1).index
    previewed = tasks[tasks["interview"].isin(fullest)].drop(columns=["slot", "seconds_error"])
    previewed = previewed.assign(value=previewed["value"] / FULL_HEALTH)
    about = fieldwork.interviews.drop(columns=["person_id", "traits", *INTERVIEW_HISTORY])
    about = about.join(fieldwork.traits(settings.traits))
    return previewed.join(about, on="interview").dropna(axis=1, how="all").reset_index(drop=True)


def _rules(fieldwork: Fieldwork, settings: Settings) -> pd.DataFrame:
    rows = [
        (
            rule.title,
            (rule.check(fieldwork, settings.protocol)["outcome"] != Outcome.UNKNOWN).sum(),
            rule.needs.format(worst=settings.instrument.worst),
        )
        for rule in RULES.values()
    ]
    table = pd.DataFrame(rows, columns=["rule", "can be checked in", "needs"])
    table.insert(2, "of", len(fieldwork.interviews))
    return table
