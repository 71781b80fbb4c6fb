"""Which mapping an import reads its files with, and which one a draft starts from. The interviews
and a separate DCE survey each have their own."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from qc.domain.messages import Message
from qc.domain.records import Facts
from qc.domain.remedies import Option
from qc.domain.survey_ids import own_id
from qc.domain.toml_files import read_text
from qc.errors import QcError
from qc.intake.doubts import UnsettledError
from qc.intake.mapping.draft.so_far import SoFar
from qc.intake.mapping.mapping_file import STANDARD, Mapping, load_mapping, parse_mapping
from qc.intake.parsing.batch import Batch
from qc.intake.parsing.ids import Known
from qc.store.imports import load_mappings
from qc.wording.commands import path_word
from qc.workspace import Workspace

MAPPING, SURVEY_MAPPING = "mapping.toml", "survey-mapping.toml"


def read_with_the_studys_own(
    read: Callable[[list[Mapping]], Batch],
    connection: Connection,
    workspace: Workspace,
    *,
    survey: bool,
) -> tuple[Batch, list[str]]:
    """For an import that names no mapping. `read` takes those to try. Also returns any warning."""
    traits = workspace.settings.traits
    standard = replace(STANDARD, traits=traits)
    used, own = _mappings(connection, workspace, survey=survey)
    if not own.exists() or read_text(own) in [mapping.text for mapping in used]:
        return read([*used, standard]), []
    if not used:
        return read([load_mapping(own, traits), standard]), []
    # The study's own file was edited. It is used only if it answers what the remembered mapping
    # leaves open, which is what the refusal asked for.
    try:
        if (batch := read([*used, standard])).doubts:
            raise UnsettledError.of(batch.doubts)
    except UnsettledError:
        with suppress(QcError):
            said = "The layout in the study’s folder was used: the remembered one no longer fits."
            return read([load_mapping(own, traits)]), [said]
        raise
    return batch, [
        Message(
            "The layout in the study’s folder differs from the one that the study remembers, and "
            "was not used.",
            Option("To use it from now on", "mapping", path_word(own)),
        )
    ]


def fits_the_surveys(
    read: Callable[[list[Mapping]], Batch], connection: Connection, workspace: Workspace
) -> bool:
    """Whether a mapping that the study remembers for its survey reads the files."""
    if load_mappings(connection, survey=True):
        with suppress(QcError):
            return not read(_mappings(connection, workspace, survey=True)[0]).doubts
    return False


def study_so_far(workspace: Workspace, out: Path, *, survey: bool) -> SoFar:
    """What a draft starts from. `out` is the file that the draft will be written to."""
    with workspace.database.reading() as connection:
        saved, own = _mappings(connection, workspace, survey=survey)
        facts = workspace.facts(connection)
    if not saved and own.exists() and own.resolve() != out.resolve():
        with suppress(QcError):
            saved = [load_mapping(own, workspace.settings.traits)]
    return SoFar(next(iter(saved), None), known_ids(facts, survey=survey), survey)


def known_ids(facts: Facts, *, survey: bool) -> Known:
    """A survey's file may hold interviews too, or respondents who are stored as interviews."""
    if not survey:
        return Known(facts.fieldwork.interviews, facts.forgotten)
    both = pd.concat([facts.fieldwork.interviews, facts.survey.interviews.rename(index=own_id)])
    return Known(both[~both.index.duplicated()], [own_id(key) for key in facts.forgotten])


def _mappings(
    connection: Connection, workspace: Workspace, *, survey: bool
) -> tuple[list[Mapping], Path]:
    """The mappings that the study remembers, and its own file for one. A survey that has none yet
    borrows the interviews', since its file may have been imported as interviews before."""
    used = load_mappings(connection, survey=survey)
    own = workspace.path / (SURVEY_MAPPING if survey else MAPPING)
    if survey and used is None and not own.exists():
        return _mappings(connection, workspace, survey=False)
    source, traits = "The study's remembered mapping", workspace.settings.traits
    return [parse_mapping(text, source, traits, remembered=True) for text in used or ()], own
