"""Stores exports."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from qc.domain.progress import Progress
from qc.domain.records import Update
from qc.domain.toml_files import read_text
from qc.errors import QcError
from qc.intake.mapping.layout import MAP_HINT
from qc.intake.mapping.mapping_file import STANDARD, Mapping, load_mapping, parse_mapping
from qc.intake.merging.update import ImportSummary, plan_update
from qc.intake.parsing.batch import read_batch
from qc.intake.parsing.ids import Known
from qc.intake.problems import LISTED_IN_FULL, BadImportError
from qc.render.files import write_csv
from qc.store.history import load_facts
from qc.store.imports import load_mappings, save_update
from qc.workspace import Workspace, now

MAPPING = "mapping.toml"
PROBLEMS = "import-problems.csv"


@dataclass(frozen=True)
class Delivery:
    """Files, and how to take them."""

    files: Sequence[Path]
    mapping: Path | None = None
    replace: bool = False
    skip_invalid: bool = False


def store_delivery(
    connection: Connection, folder: Workspace, delivery: Delivery, progress: Progress
) -> tuple[Update, ImportSummary]:
    """Also returns what it stored, so that the same can be stored again after a rollback."""
    if not delivery.files:
        raise QcError("Name at least one file to import.")
    mappings, warnings = _mappings(connection, folder, delivery.mapping)
    instrument = folder.settings.instrument
    facts = load_facts(connection, instrument)
    known = Known(facts.fieldwork.interviews, facts.forgotten, delivery.replace)
    batch = read_batch(delivery.files, mappings, instrument, known, progress)
    if refusals := [concern.told(label) for label, concern in batch.concerns if concern.refuses]:
        raise QcError("\n".join([*refusals, MAP_HINT]))
    warnings += [concern.told(label) for label, concern in batch.concerns]
    try:
        update, summary = plan_update(
            batch,
            facts,
            min_tasks=folder.settings.protocol.min_tasks,
            replace=delivery.replace,
            skip_invalid=delivery.skip_invalid,
        )
    except BadImportError as refusal:
        raise QcError("\n".join([str(refusal), *_list_in_file(folder, refusal.problems)])) from None
    progress("Storing", 0, 1)
    save_update(connection, update, now())
    progress("Storing", 1, 1)
    summary.warnings.extend([*warnings, *_list_in_file(folder, summary.skipped)])
    return update, summary


def _mappings(
    connection: Connection, folder: Workspace, given: Path | None
) -> tuple[list[Mapping], list[str]]:
    if given:
        return [load_mapping(given)], []
    used = load_mappings(connection)
    mappings = [parse_mapping(text, "The study's remembered mapping") for text in used]
    warnings = []
    if (own := folder.path / MAPPING).exists():
        if not used:
            mappings = [load_mapping(own)]
        elif read_text(own) not in used:
            warnings = [
                f"{MAPPING} differs from the mapping that the study remembers, and was not used. "
                f"To use it from now on, add --mapping {own}."
            ]
    return [*mappings, STANDARD], warnings


def _list_in_file(folder: Workspace, problems: pd.DataFrame) -> list[str]:
    path = folder.path / PROBLEMS
    # The list is a convenience; failing to write it must not hide the problems themselves.
    with suppress(OSError):
        path.unlink(missing_ok=True)
        if len(problems) > LISTED_IN_FULL:
            write_csv(problems, path)
            return [f"Every problem is listed in {path}."]
    return []
