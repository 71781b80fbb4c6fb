"""Which mapping an import reads its files with, and which one a draft starts from. The interviews
and a separate DCE survey each have their own."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from qc.domain.records import Facts
from qc.domain.survey_ids import own_id
from qc.domain.toml_files import read_text
from qc.errors import QcError
from qc.intake.mapping.draft.so_far import SoFar
from qc.intake.mapping.mapping_file import STANDARD, Mapping, load_mapping, parse_mapping
from qc.intake.parsing.batch import Batch
from qc.intake.parsing.ids import Known
from qc.store.imports import load_mappings, load_own_mapping
from qc.workspace import Workspace

MAPPING, SURVEY_MAPPING = "mapping.toml", "survey-mapping.toml"


def mappings_in_force(
    connection: Connection, workspace: Workspace, *, survey: bool
) -> list[Mapping]:
    """Those that an import tries in turn, if it names none. An edit of the study's own file counts
    at once, and until it has been used no earlier mapping stands in for it."""
    traits, used = workspace.settings.traits, load_mappings(connection, survey=survey)
    own = own_mapping(workspace, survey=survey)
    if survey and used is None and own is None:
        # The survey's file may have been imported as interviews before.
        return mappings_in_force(connection, workspace, survey=False)
    if own is not None and own != load_own_mapping(connection, survey=survey):
        found = [load_mapping(_own_file(workspace, survey=survey), traits)]
    else:
        source = "The study's remembered mapping"
        found = [parse_mapping(text, source, traits, remembered=True) for text in used or ()]
    return [*found, replace(STANDARD, traits=traits)]


def own_mapping(workspace: Workspace, *, survey: bool) -> str | None:
    """The text of the one in the study's folder."""
    file = _own_file(workspace, survey=survey)
    return read_text(file) if file.exists() else None


def fits_the_surveys(
    read: Callable[[list[Mapping]], Batch], connection: Connection, workspace: Workspace
) -> bool:
    """Whether a mapping that the study remembers for its survey reads the files."""
    if load_mappings(connection, survey=True):
        with suppress(QcError):
            own = mappings_in_force(connection, workspace, survey=True)[:-1]
            return bool(own) and not read(own).seen.layout_questions
    return False


def study_so_far(workspace: Workspace, out: Path, *, survey: bool) -> SoFar:
    """What a draft starts from. `out` is the file that the draft will be written to."""
    own, saved = _own_file(workspace, survey=survey), None
    with workspace.database.reading() as connection:
        facts, used = workspace.facts(connection), load_mappings(connection, survey=survey)
        if used:
            saved = parse_mapping(used[0], own.name, workspace.settings.traits, remembered=True)
        # A first draft is drafted afresh, and so is an edit that cannot be read.
        if used or not own.exists() or own.resolve() != out.resolve():
            with suppress(QcError):
                saved = mappings_in_force(connection, workspace, survey=survey)[0]
    known = known_ids(facts, survey=survey)
    return SoFar(None if saved and saved.is_standard else saved, known, survey)


def known_ids(facts: Facts, *, survey: bool) -> Known:
    """A survey's file may hold interviews too, or respondents who are stored as interviews."""
    if not survey:
        return Known(facts.fieldwork.interviews, facts.forgotten)
    both = pd.concat([facts.fieldwork.interviews, facts.survey.interviews.rename(index=own_id)])
    return Known(both[~both.index.duplicated()], [own_id(key) for key in facts.forgotten])


def _own_file(workspace: Workspace, *, survey: bool) -> Path:
    return workspace.path / (SURVEY_MAPPING if survey else MAPPING)
