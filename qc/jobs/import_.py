"""Stores exports."""

import dataclasses
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from qc import older_database
from qc.domain.fieldwork import in_natural_order, in_survey
from qc.domain.instrument import Instrument
from qc.domain.messages import Message
from qc.domain.records import Facts, ImportSummary, Update, now
from qc.domain.remedies import EDIT_THE_ROSTER, Job
from qc.domain.roster import Roster
from qc.domain.survey_ids import own_id, survey_key
from qc.errors import QcError
from qc.intake.doubts import MAP_HINT, UnsettledError
from qc.intake.mapping.mapping_file import Mapping, load_mapping
from qc.intake.merging.update import plan_update
from qc.intake.parsing.batch import Batch, read_batch, who_interviewed
from qc.intake.parsing.ids import Known
from qc.intake.problems import LISTED_IN_FULL, BadImportError, sentences
from qc.intake.remarks import SET_ASIDE, digest
from qc.intake.second_look.survey import (
    concerns_about_the_new,
    refuse_those_stored_already,
    survey_warnings,
    too_many_excluded,
)
from qc.intake.survey import (
    HOW_TO_IMPORT,
    as_survey,
    looks_like_a_survey,
    refuse_the_survey_as_interviews,
    stored_as_interviews,
    survey_respondents,
)
from qc.jobs.decide import undo
from qc.jobs.import_mappings import (
    SURVEY_MAPPING,
    fits_the_surveys,
    known_ids,
    read_with_the_studys_own,
)
from qc.meeting.consequences import Consequences
from qc.meeting.outcomes import Imported
from qc.render.table_files import top_rows, write_csv
from qc.store.history import load_facts
from qc.store.imports import load_by_digest, load_said, save_update
from qc.store.survey import move_to_survey, skipped_in
from qc.wording.formats import listed, named
from qc.workspace import Change, Trial, Workspace

PROBLEMS = "import-problems.csv"


@dataclass(frozen=True)
class Import(Change[Imported]):
    files: Sequence[Path]
    mapping: Path | None = None
    replace: bool = False
    skip_invalid: bool = False
    survey: bool = False
    """Whether those who have no cTTO task are the respondents of a separate DCE survey."""

    def stage(self, trial: Trial) -> Imported:
        older_database.refuse_if_an_erasure_is_lost(trial.workspace)
        try:
            update, summary = self.store(trial.write(), trial.workspace, trial.facts)
        except UnsettledError as refusal:
            if not self.survey:
                raise
            of_its_own = Job(f"For the survey’s {SURVEY_MAPPING}", "map", "FILE --survey")
            raise UnsettledError(refusal.message, of_its_own) from None
        summary.warnings.extend(_undo_decisions_about(update.moved, trial))
        if summary.new_in_survey:
            new = update.new_interviews["interview"]
            with suppress(QcError):  # As for the consequences.
                summary.warnings.extend(
                    too_many_excluded(pd.Index(new[in_survey(new)]), trial.after.survey)
                )
        skipped = sentences(summary.skipped.head(LISTED_IN_FULL))
        return Imported(summary.new, summary.others, [*skipped, *summary.warnings], summary)

    def consequences(self, trial: Trial) -> Consequences:
        # A slip in the roster or the population table is no reason to refuse an export.
        with suppress(QcError):
            return super().consequences(trial)
        return Consequences()

    def store(
        self, connection: Connection, workspace: Workspace, facts: Facts
    ) -> tuple[Update, ImportSummary]:
        """Reads the files into this transaction. A review rolls it back, and stores the returned
        update again once its reports are written."""
        if not self.files:
            raise QcError("Name at least one file to import.")
        settings, progress, said = workspace.settings, workspace.progress, load_said(connection)
        known = dataclasses.replace(
            known_ids(facts, survey=self.survey),
            replace=self.replace,
            was_set_aside=partial(self._was_set_aside, facts, said),
        )
        batch, warnings = self._read(connection, workspace, known)
        moved: list[str] = []
        if self.survey:
            batch = as_survey(batch, survey_respondents(batch, facts.fieldwork))
            batch.concerns.extend(concerns_about_the_new(batch, facts, settings.instrument))
            warnings += survey_warnings(batch, facts)
            hints = []
        else:
            refuse_the_survey_as_interviews(batch, facts)
            hints = list(looks_like_a_survey(batch, facts.fieldwork, settings.instrument))
        self._refuse_what_is_unsettled(batch, known, hints, settings.instrument)
        warnings += [*hints, *(concern.message(label) for label, concern in batch.concerns)]
        if self.survey and (moved := stored_as_interviews(batch, facts)):
            move_to_survey(connection, moved)
            facts = load_facts(connection, settings.instrument)
        if self.survey:
            refuse_those_stored_already(batch, facts)
        try:
            update, summary = plan_update(
                batch,
                facts,
                {} if moved else load_by_digest(connection),
                said,
                min_tasks=settings.protocol.min_tasks,
                replace=self.replace,
                skip_invalid=self.skip_invalid,
                moved=[survey_key(name) for name in moved],
            )
        except BadImportError as refusal:
            in_file = _list_in_file(workspace, refusal.problems)
            refusal.message = Message(*hints, refusal.message, *in_file, between="\n")
            raise
        if self.survey:
            update = _with_skipped_ones_mended(connection, update, batch)
        with suppress(QcError):  # As for the consequences.
            warnings += _not_in_the_roster(workspace.roster, facts, update)
        progress("Storing", 0, 1)
        save_update(connection, update, now())
        progress("Storing", 1, 1)
        summary.warnings.extend([*warnings, *_list_in_file(workspace, summary.skipped)])
        return update, summary

    def _was_set_aside(self, facts: Facts, said: Collection[str], name: str) -> bool:
        key, stored = (survey_key(name), facts.survey) if self.survey else (name, facts.fieldwork)
        return key not in stored.interviews.index and digest(SET_ASIDE, key) in said

    def _refuse_what_is_unsettled(
        self, batch: Batch, known: Known, hints: list[str], instrument: Instrument
    ) -> None:
        # With --skip-invalid, what the files add to stored interviews can be stored meanwhile. But
        # a survey's choices must not join the interviews that happen to have the same ids.
        adds = self.skip_invalid and batch.interviews.index.isin(known.interviews.index).any()
        is_a_survey = bool(hints) and instrument.dce_is_a_survey
        whose = None if adds and not is_a_survey else who_interviewed(batch, known)
        if whose and hints:
            survey = Message("Nothing was imported.", hints[0])
            otherwise = Message("If not:", whose[1].message)
            raise QcError(Message(survey, otherwise, between="\n"))
        if doubts := [*batch.doubts, *filter(None, [whose])]:
            raise UnsettledError.of(doubts)
        if refusals := [each.message(label) for label, each in batch.concerns if each.refuses]:
            raise QcError(Message(*refusals, MAP_HINT, between="\n"))

    def _read(
        self, connection: Connection, workspace: Workspace, known: Known
    ) -> tuple[Batch, list[str]]:
        def read(mappings: list[Mapping]) -> Batch:
            instrument = workspace.settings.instrument
            return read_batch(self.files, mappings, instrument, known, workspace.progress)

        if self.mapping:
            return read([load_mapping(self.mapping, workspace.settings.traits)]), []
        try:
            return read_with_the_studys_own(read, connection, workspace, survey=self.survey)
        except UnsettledError:
            if not self.survey and fits_the_surveys(read, connection, workspace):
                seen = "Nothing was imported: this is the DCE survey's layout."
                raise QcError(seen, HOW_TO_IMPORT) from None
            raise


def _not_in_the_roster(roster: Roster, facts: Facts, update: Update) -> list[str]:
    """Only where the roster had everybody so far, since it need not list the whole team."""

    def lacking(interviews: pd.DataFrame) -> list[str]:
        logins = interviews["interviewer"].dropna().unique()
        return [who for who in logins if who and roster.resolve(who) not in roster.members]

    unlisted = in_natural_order(lacking(update.new_interviews))
    if not (roster.members and unlisted) or lacking(facts.fieldwork.interviews):
        return []
    return [
        Message(
            f"Not in the roster: {listed(unlisted, most=8)}. If that is another login of someone "
            "in the team, or a new interviewer, say so there.",
            EDIT_THE_ROSTER,
        )
    ]


def _with_skipped_ones_mended(connection: Connection, update: Update, batch: Batch) -> Update:
    """An ordinary import of the same file may have skipped the survey's respondents, for want of an
    interviewer. They no longer wait to be mended."""
    keys = batch.interviews.index[in_survey(batch.interviews.index)]
    skipped = skipped_in(connection, batch.files).intersection(map(own_id, keys))
    return dataclasses.replace(update, mended=sorted({*update.mended, *skipped}))


def _undo_decisions_about(moved: list[str], trial: Trial) -> list[str]:
    """They would otherwise hold for the next interview that gets the same id."""
    if not moved:
        return []
    lapsing = trial.before.decisions_about(list(map(own_id, moved)), trial.before.decisions)
    undo(trial, lapsing, "The interview was moved to the survey")
    numbers = named("decision", [decision.number for decision in lapsing], most=4)
    return [f"Undone, as no decision holds for a survey respondent: {numbers}."] if lapsing else []


def _list_in_file(workspace: Workspace, problems: pd.DataFrame) -> list[str]:
    path = workspace.path / PROBLEMS
    # The list is a convenience; failing to write it must not hide the problems themselves.
    with suppress(OSError):
        if path.exists() and top_rows(path) != [list(problems.columns)]:
            return []  # A file of that name which is not such a list is the user's own.
        path.unlink(missing_ok=True)
        if len(problems) > LISTED_IN_FULL:
            write_csv(problems, path)
            return [f"Every problem is listed in {path}."]
    return []
