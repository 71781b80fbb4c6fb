"""Stores exports."""

import dataclasses
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection

from qc import older_database
from qc.domain.fieldwork import in_survey, is_yes
from qc.domain.messages import Message
from qc.domain.records import Facts, ImportHistory, ImportSummary, Update, now
from qc.domain.remedies import Job
from qc.domain.roster import Roster
from qc.domain.survey_ids import is_survey_key, own_id, survey_key
from qc.domain.topics import Topic
from qc.errors import QcError
from qc.intake.mapping.mapping_file import Mapping, load_mapping
from qc.intake.parsing.batch import Batch, read_batch, who_interviewed
from qc.intake.parsing.ids import Known
from qc.intake.plan import Answers, plan_import
from qc.intake.stop import StoppedError, as_asked, unsettled
from qc.intake.study_so_far import StudySoFar
from qc.intake.survey import (
    HOW_TO_IMPORT,
    as_survey,
    looks_like_a_survey,
    refuse_the_survey_as_interviews,
    shares_ids_with_interviews,
    stored_as_interviews,
)
from qc.jobs.decide import undo
from qc.jobs.import_mappings import (
    SURVEY_MAPPING,
    fits_the_surveys,
    known_ids,
    mappings_in_force,
    own_mapping,
)
from qc.meeting.consequences import Consequences
from qc.meeting.outcomes import Imported
from qc.store.history import load_facts
from qc.store.imports import load_import_history, load_own_mapping, save_update
from qc.store.survey import move_to_survey, skipped_in
from qc.wording.formats import named
from qc.workspace import Change, Trial, Workspace


@dataclass(frozen=True)
class Import(Change[Imported]):
    files: Sequence[Path]
    mapping: Path | None = None
    replace: bool = False
    skip_invalid: bool = False
    survey: bool = False
    """Whether those who have no cTTO task are the respondents of a separate DCE survey."""
    accept: Collection[Topic] = ()

    def stage(self, trial: Trial) -> Imported:
        older_database.refuse_if_an_erasure_is_lost(trial.workspace)
        try:
            update, summary = self.store(trial.write(), trial.workspace, trial.facts)
        except StoppedError as stop:
            if not (self.survey and stop.is_about_the_layout):
                raise
            of_its_own = Job(f"For the survey’s {SURVEY_MAPPING}", "map", "FILE --survey")
            raise StoppedError(stop.observations, stop.advice, of_its_own) from None
        summary.warnings.extend(_undo_decisions_about(update.moved, trial))
        said = [*summary.accepted, *summary.why_skipped, *summary.warnings]
        return Imported(summary.new, summary.others, said, summary)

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
        history = load_import_history(connection)
        batch = self._read(connection, workspace, facts, history)
        if moved := stored_as_interviews(batch, facts) if self.survey else []:
            move_to_survey(connection, moved)
            facts = load_facts(connection, workspace.settings.instrument)
            history = dataclasses.replace(history, by_digest={})
        roster = Roster()
        with suppress(QcError):  # As for the consequences.
            roster = workspace.roster
        update, summary = plan_import(
            batch,
            StudySoFar(facts, history, workspace.settings, roster),
            Answers(self.replace, self.skip_invalid, self.accept),
            moved=[survey_key(name) for name in moved],
        )
        # An edit of the study's own mapping waits until it has been used, or another one is named.
        own = own_mapping(workspace, survey=self.survey)
        if not (self.mapping or own in [file.mapping for file in batch.files]):
            own = load_own_mapping(connection, survey=self.survey)
        update = dataclasses.replace(update, own_mapping=own)
        if self.survey:
            update = _with_skipped_ones_mended(connection, update, batch)
        workspace.progress("Storing", 0, 1)
        save_update(connection, update, now())
        workspace.progress("Storing", 1, 1)
        return update, summary

    def _read(
        self, connection: Connection, workspace: Workspace, facts: Facts, history: ImportHistory
    ) -> Batch:
        """Stops if it is not clear how to read the files."""
        stored = (facts.survey if self.survey else facts.fieldwork).interviews
        approved = stored.index[~is_yes(stored["rejected"])]
        left_out = {
            own_id(key): column
            for key, column in history.left_out.items()
            if is_survey_key(key) == self.survey and key not in approved
        }
        known = known_ids(facts, survey=self.survey)
        known = dataclasses.replace(known, replace=self.replace, left_out=left_out)
        batch = self._read_with_its_mapping(connection, workspace, known)
        if self.survey:
            batch = as_survey(batch, facts)
            question = shares_ids_with_interviews(batch, facts.fieldwork)
        else:
            refuse_the_survey_as_interviews(batch, facts)
            question = looks_like_a_survey(batch, facts.fieldwork)
        if question:
            batch.seen.add(question)
        # With --skip-invalid, what the files add to stored interviews can be stored meanwhile.
        adds = self.skip_invalid and batch.interviews.index.isin(known.interviews.index).any()
        whose = None if adds and not question else who_interviewed(batch, known)
        if whose and question and not self.survey:
            otherwise = Message("If not:", whose.with_its_entry)
            raise QcError(
                Message("Nothing was imported.", as_asked(question), otherwise, between="\n")
            )
        if questions := [*batch.seen.layout_questions, *filter(None, [whose])]:
            raise unsettled(questions)
        return batch

    def _read_with_its_mapping(
        self, connection: Connection, workspace: Workspace, known: Known
    ) -> Batch:
        def read(mappings: list[Mapping]) -> Batch:
            instrument = workspace.settings.instrument
            return read_batch(self.files, mappings, instrument, known, workspace.progress)

        if self.mapping:
            return read([load_mapping(self.mapping, workspace.settings.traits)])
        try:
            return read(mappings_in_force(connection, workspace, survey=self.survey))
        except StoppedError:
            if not self.survey and fits_the_surveys(read, connection, workspace):
                seen = "Nothing was imported: this is the DCE survey's layout."
                raise QcError(seen, HOW_TO_IMPORT) from None
            raise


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
