"""Stores exports."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from qc import older_database
from qc.domain.records import Facts, ImportSummary, Update, now
from qc.domain.toml_files import read_text
from qc.errors import QcError
from qc.intake.doubts import MAP_HINT, UnsettledError
from qc.intake.mapping.draft.so_far import SoFar
from qc.intake.mapping.mapping_file import STANDARD, Mapping, load_mapping, parse_mapping
from qc.intake.merging.update import plan_update
from qc.intake.parsing.batch import Batch, read_batch, who_interviewed
from qc.intake.parsing.ids import Known
from qc.intake.problems import LISTED_IN_FULL, BadImportError, sentences
from qc.intake.remarks import SET_ASIDE, digest
from qc.meeting.consequences import Consequences, Imported
from qc.render.files import top_rows, write_csv
from qc.store.imports import load_by_digest, load_mappings, load_said, save_update
from qc.workspace import Change, Trial, Workspace

MAPPING = "mapping.toml"
PROBLEMS = "import-problems.csv"


@dataclass(frozen=True)
class Import(Change[Imported]):
    files: Sequence[Path]
    mapping: Path | None = None
    replace: bool = False
    skip_invalid: bool = False

    def stage(self, trial: Trial) -> Imported:
        older_database.refuse_if_an_erasure_is_lost(trial.workspace)
        _, summary = self.store(trial.write(), trial.workspace, trial.facts)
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
        settings, progress = workspace.settings, workspace.progress
        stored, said = facts.fieldwork.interviews, load_said(connection)

        def was_set_aside(interview: str) -> bool:
            return interview not in stored.index and digest(SET_ASIDE, interview) in said

        known = Known(stored, facts.forgotten, self.replace, was_set_aside)
        batch, warnings = self._read(connection, workspace, known)
        # With --skip-invalid, what the files add to stored interviews can be stored meanwhile.
        adds = self.skip_invalid and batch.interviews.index.isin(stored.index).any()
        whose = None if adds else who_interviewed(batch, known)
        if doubts := [*batch.doubts, *filter(None, [whose])]:
            raise UnsettledError.of(doubts)
        if refusals := [each.message(label) for label, each in batch.concerns if each.refuses]:
            raise QcError("\n".join([*refusals, MAP_HINT]))
        warnings += [concern.message(label) for label, concern in batch.concerns]
        try:
            update, summary = plan_update(
                batch,
                facts,
                load_by_digest(connection),
                said,
                min_tasks=settings.protocol.min_tasks,
                replace=self.replace,
                skip_invalid=self.skip_invalid,
            )
        except BadImportError as refusal:
            lines = [str(refusal), *_list_in_file(workspace, refusal.problems)]
            raise QcError("\n".join(lines)) from None
        progress("Storing", 0, 1)
        save_update(connection, update, now())
        progress("Storing", 1, 1)
        summary.warnings.extend([*warnings, *_list_in_file(workspace, summary.skipped)])
        return update, summary

    def _read(
        self, connection: Connection, workspace: Workspace, known: Known
    ) -> tuple[Batch, list[str]]:
        def read_with(*mappings: Mapping) -> Batch:
            instrument = workspace.settings.instrument
            return read_batch(self.files, mappings, instrument, known, workspace.progress)

        traits = workspace.settings.traits
        if self.mapping:
            return read_with(load_mapping(self.mapping, traits)), []
        standard = dataclasses.replace(STANDARD, traits=traits)
        used, own = _remembered(connection, traits), workspace.path / MAPPING
        if not own.exists() or read_text(own) in [mapping.text for mapping in used]:
            return read_with(*used, standard), []
        if not used:
            return read_with(load_mapping(own, traits), standard), []
        # The study's own file was edited. It is used only if it answers what the remembered mapping
        # leaves open, which is what the refusal asked for.
        try:
            if (batch := read_with(*used, standard)).doubts:
                raise UnsettledError.of(batch.doubts)
        except UnsettledError:
            with suppress(QcError):
                said = f"{MAPPING} was used, since the remembered mapping no longer fits."
                return read_with(load_mapping(own, traits)), [said]
            raise
        return batch, [
            f"{MAPPING} differs from the mapping that the study remembers, and was not used. "
            f"To use it from now on, add --mapping {own}."
        ]


def study_so_far(workspace: Workspace, out: Path) -> SoFar:
    """What a draft starts from. `out` is the file that the draft will be written to."""
    traits = workspace.settings.traits
    with workspace.database.reading() as connection:
        saved, facts = _remembered(connection, traits), workspace.facts(connection)
    own = workspace.path / MAPPING
    if not saved and own.exists() and own.resolve() != out.resolve():
        with suppress(QcError):
            saved = [load_mapping(own, traits)]
    return SoFar(next(iter(saved), None), Known(facts.fieldwork.interviews, facts.forgotten))


def _remembered(connection: Connection, traits: tuple[str, ...]) -> list[Mapping]:
    used, source = load_mappings(connection), "The study's remembered mapping"
    return [parse_mapping(text, source, traits, remembered=True) for text in used]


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
