"""The public interface: one method per job.

Most jobs are imported when they are asked for, so that none waits for the libraries of another.
"""

from __future__ import annotations

import dataclasses
import datetime as dt
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self, overload

import pandas as pd

from qc import older_database
from qc.domain import decision_kinds as kinds
from qc.domain.cache import Cache
from qc.domain.decision_kinds import KINDS
from qc.domain.instrument import EQ_5D_5L, instrument_named
from qc.domain.mail import Dispatch
from qc.domain.models import PRESETS
from qc.domain.progress import Progress, silent
from qc.domain.records import ImportSummary
from qc.domain.roster import Member
from qc.domain.topics import topic_named
from qc.jobs.init import create, place_warnings
from qc.report_folders import finish_renames
from qc.store import history, schema
from qc.store.imports import load_imports
from qc.wording.consequences import how_to_rewrite, import_consequences
from qc.wording.outcomes import word_change
from qc.wording.typed import known, typed_date
from qc.workspace import POPULATION, QUOTAS, ROSTER, Change, Workspace

if TYPE_CHECKING:
    from qc.intake.mapping.draft.save import Draft
    from qc.intake.mapping.questionnaire import Questionnaire
    from qc.jobs.fit import FitSummary
    from qc.jobs.import_ import Import
    from qc.jobs.letters import LettersSummary
    from qc.jobs.plan import PlanSummary
    from qc.jobs.review import ReviewSummary
    from qc.jobs.status import Overview, StatusSummary
    from qc.jobs.translate import Translation
    from qc.results.explain import Explanation

StrPath = str | os.PathLike[str]


class Study:
    """A study folder. Every method either does its whole job or raises `QcError`."""

    def __init__(self, folder: StrPath = ".", *, progress: Progress = silent) -> None:
        self.folder = Path(folder)
        self._progress, self._cache = progress, Cache()
        self._of_its_place: list[str] = []
        self._open().keep_receipts()

    @classmethod
    def init(
        cls,
        folder: StrPath,
        *,
        instrument: str = EQ_5D_5L.name,
        name: str | None = None,
        target: int | None = None,
    ) -> Self:
        """Make a study, with a commented study.toml."""
        instrument_named(instrument)
        chosen = {
            "name": name,
            "instrument": instrument if instrument != EQ_5D_5L.name else None,
            "target": target,
        }
        made = create(Path(folder), chosen={k: v for k, v in chosen.items() if v is not None})
        study = cls(made.path)
        if made.database.file:
            study._of_its_place = place_warnings(made.database.file.parent)
        return study

    @classmethod
    def demo(
        cls, folder: StrPath, *, instrument: str = EQ_5D_5L.name, progress: Progress = silent
    ) -> Self:
        """Make a simulated study that is several reviews into its fieldwork."""
        from qc.jobs.demo import build_demo

        build_demo(Path(folder), instrument_named(instrument), progress)
        return cls(folder, progress=progress)

    @classmethod
    def restore(cls, folder: StrPath, backup: StrPath, *, dry_run: bool = False) -> list[str]:
        """Put a backup in the place of a study's SQLite file, even one that no longer opens."""
        from qc.jobs.restore import Restore

        workspace = Workspace(Path(folder), check=False)
        make = workspace.preview if dry_run else workspace.apply
        return word_change(make(Restore(Path(backup))), dry_run=dry_run)

    @classmethod
    def translate(cls, folder: StrPath, language: str) -> Translation:
        """Write the letters' sentences into a file to translate, or add those that it lacks."""
        from qc.jobs.translate import translate

        return translate(Path(folder), language)

    def warnings(self) -> list[str]:
        """Whether an older database has taken the place of the study's and, for a study that was
        just made, whether its folder is an unsafe one."""
        return [*self._of_its_place, *older_database.warnings(self._open())]

    def recover(self, *, dry_run: bool = False) -> list[str]:
        """Go on from an older database that has taken the place of the study's, and erase again
        whoever has withdrawn. Returns the consequences."""
        from qc.jobs.recover import Recover

        return self._make_and_word(Recover(), dry_run=dry_run)

    def draft_mapping(
        self,
        *files: StrPath,
        out: StrPath | None = None,
        overwrite: bool = False,
        survey: bool = False,
    ) -> Draft:
        """Write a commented mapping for files; by default, as the study's own. If the study's
        mapping nearly fits them, it is kept and mended."""
        from qc.intake.mapping.draft.save import save_draft
        from qc.jobs.import_mappings import MAPPING, SURVEY_MAPPING, study_so_far

        target = Path(out or self.folder / (SURVEY_MAPPING if survey else MAPPING))
        workspace, paths = self._open(), [Path(file) for file in files]
        so_far = study_so_far(workspace, target, survey=survey)
        return save_draft(paths, target, workspace.settings, so_far, overwrite=overwrite)

    def settle_mapping(
        self, *files: StrPath, out: StrPath, answers: Mapping[str, str], survey: bool = False
    ) -> Questionnaire:
        """Write a mapping from a draft and the answers so far, and return it as questions for the
        browser app."""
        from qc.intake.mapping.questionnaire import fill_in
        from qc.jobs.import_mappings import study_so_far

        workspace, paths = self._open(), [Path(file) for file in files]
        so_far = study_so_far(workspace, Path(out), survey=survey)
        return fill_in(paths, Path(out), workspace.settings, so_far, answers)

    def import_files(
        self,
        *files: StrPath,
        mapping: StrPath | None = None,
        replace: bool = False,
        skip_invalid: bool = False,
        dry_run: bool = False,
        survey: bool = False,
        accept: Collection[str] = (),
    ) -> ImportSummary:
        """Store exports. What is stored already is not stored again. With `survey`, those who have
        no cTTO task are the respondents of a separate DCE survey. `accept` has the topics on which
        what the import asks about is right."""
        from qc.jobs.problem_list import list_problems, listing_problems

        change = _import(files, mapping, replace, skip_invalid, accept)
        change, workspace = dataclasses.replace(change, survey=survey), self._open()
        if dry_run:
            found = workspace.preview(change)
        else:
            with listing_problems(self.folder):
                found = workspace.apply(change)
            summary = found.details.summary
            summary.why_skipped.extend(list_problems(self.folder, summary.skipped))
        consequences = [*import_consequences(found), *how_to_rewrite(found)]
        return dataclasses.replace(found.details.summary, consequences=consequences)

    def imports(self) -> pd.DataFrame:
        """The imports, numbered from 1."""
        with self._open().database.reading() as connection:
            return load_imports(connection)

    def unimport(self, number: int, *, dry_run: bool = False) -> list[str]:
        """Take an import back, for good. Returns the consequences."""
        from qc.jobs.unimport import Unimport

        return self._make_and_word(Unimport(number), dry_run=dry_run)

    def status(self) -> StatusSummary:
        """Who needs attention now. Records nothing."""
        from qc.jobs.status import status_of

        return status_of(self._open())

    def overview(self) -> Overview:
        """The study as it stands, as typed data for the browser app. Each part is computed when
        it is first asked for, and kept until the study changes."""
        from qc.jobs.status import Overview

        return Overview(self._open().today())

    def configure(self, values: Mapping[str, object], *, dry_run: bool = False) -> list[str]:
        """Change settings, by their dotted keys; None restores a default. Returns the effect."""
        from qc.jobs.configure import Configure

        return self._make_and_word(Configure(values), dry_run=dry_run)

    def set_member(
        self,
        interviewer: str,
        *,
        name: str = "",
        language: str = "",
        team: str = "",
        email: str = "",
        aliases: Sequence[str] = (),
        dry_run: bool = False,
    ) -> list[str]:
        """Add or replace an interviewer's row in the roster. Returns the effect."""
        from qc.jobs.configure import SetMember

        change = SetMember(
            interviewer, Member(name, language, team, email), list(_several(aliases))
        )
        return self._make_and_word(change, dry_run=dry_run)

    def set_roster(self, file: StrPath, *, dry_run: bool = False) -> list[str]:
        """Take a file as the study's whole roster. Returns the effect."""
        from qc.jobs.configure import SetTable

        return self._make_and_word(SetTable(ROSTER, Path(file)), dry_run=dry_run)

    def set_population(self, file: StrPath, *, dry_run: bool = False) -> list[str]:
        """Take a file as the study's population table. Returns the effect."""
        from qc.jobs.configure import SetTable

        return self._make_and_word(SetTable(POPULATION, Path(file)), dry_run=dry_run)

    def set_quotas(self, file: StrPath, *, dry_run: bool = False) -> list[str]:
        """Take a file as the study's quotas on traits. Returns the effect."""
        from qc.jobs.configure import SetTable

        return self._make_and_word(SetTable(QUOTAS, Path(file)), dry_run=dry_run)

    def review(
        self,
        *files: StrPath,
        date: dt.date | str | None = None,
        draft: bool = False,
        redo: bool = False,
        pdf: bool = True,
        mapping: StrPath | None = None,
        replace: bool = False,
        skip_invalid: bool = False,
        annex: bool = False,
        accept: Collection[str] = (),
    ) -> ReviewSummary:
        """Import any files, assess the interviews up to the date, record the round, and write
        its reports."""
        from qc.jobs.problem_list import list_problems, listing_problems
        from qc.jobs.review import ReviewRequest, hold_review

        exports = _import(files, mapping, replace, skip_invalid, accept)
        request = ReviewRequest(exports, _date(date), draft=draft, redo=redo, pdf=pdf, annex=annex)
        if draft:
            return hold_review(self._open(), request)
        with listing_problems(self.folder):
            held = hold_review(self._open(), request)
        if held.imported:
            held.imported.why_skipped.extend(list_problems(self.folder, held.imported.skipped))
        return held

    def letters(self, *interviewers: str) -> LettersSummary:
        """Write letters of the latest review again: those of these interviewers or, by default,
        those that are outdated, name an erased interview or lack a new note."""
        from qc.jobs.letters import write_again

        return write_again(self._open(), interviewers)

    def send(
        self,
        date: dt.date | str | None = None,
        smtp: bool = False,
        dry_run: bool = False,
        *,
        again: Collection[str] = (),
        allow_shared: Collection[str] = (),
        only: Collection[str] = (),
        hold: Collection[str] = (),
    ) -> Dispatch:
        """Write a review's letters as e-mail drafts, or send them. Returns the fate of each."""
        from qc.jobs.send import send
        from qc.mail.fates import Choice

        choice = Choice(_several(only), _several(hold), _several(again), _several(allow_shared))
        return send(self._open(), _date(date), choice, smtp=smtp, dry_run=dry_run)

    def reviews(self) -> pd.DataFrame:
        """The recorded rounds."""
        with self._open().database.reading() as connection:
            return history.load_rounds(connection)

    def decide(
        self,
        kind: str,
        *subjects: str | int,
        reason: str,
        by: str = "",
        on: dt.date | str | None = None,
        rule: str | None = None,
        indicator: str | None = None,
        to: str | None = None,
        before: dt.date | str | None = None,
        before_clearance: bool = False,
        dry_run: bool = False,
        **options: object,
    ) -> list[str]:
        """Record a decision, with the kind and the options of `qc decide`. Returns its
        consequences."""
        from qc.jobs.decide import Decide

        declared = {option.name for each in KINDS.values() for option in each.options}
        if unknown := sorted(options.keys() - declared):
            raise TypeError(f"Study.decide() got an unexpected keyword argument {unknown[0]!r}")
        options |= {"on": on, "rule": rule, "indicator": indicator, "to": to, "before": before}
        options["before_clearance"] = before_clearance
        chosen = KINDS[known(kind, KINDS, "kind of decision")]
        change = Decide(chosen, [str(subject) for subject in subjects], reason, by, options)
        return self._make_and_word(change, dry_run=dry_run)

    def note(self, interviewer: str, text: str, *, by: str = "") -> list[str]:
        """Add a personal note to an interviewer's next letter."""
        return self.decide(kinds.NOTE.name, interviewer, reason=text, by=by)

    def decisions(self) -> pd.DataFrame:
        """The decision log."""
        from qc.results.tables import decision_log

        with self._open().database.reading() as connection:
            return decision_log(history.load_log(connection, history.load_reviews(connection)))

    def explain(self, name: str, *, survey: bool = False) -> list[Explanation]:
        """Explain the interview or the interviewer with this id; both, if they share it. With
        `survey`, the id is a survey respondent's."""
        from qc.jobs.explain import explain, explain_in_survey

        return (explain_in_survey if survey else explain)(self._open(), name)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The result tables, for all that is stored."""
        from qc.results.tables import result_tables

        workspace = self._open()
        older_database.refuse_if_an_erasure_is_lost(workspace)
        today = workspace.today()
        return result_tables(today.assessment, today.facts.log)

    def export(
        self, out: StrPath | None = None, *, xlsx: bool = False, stata: bool = False
    ) -> list[Path]:
        """Write the result tables as CSV, with a codebook, the flow and a methods paragraph.
        Without `out`, the study keeps them in a dated folder under results."""
        from qc.jobs.export import export_results, keep_export

        if out is None:
            return keep_export(self._open(), xlsx=xlsx, stata=stata)
        return export_results(self._open(), Path(out), xlsx=xlsx, stata=stata)

    def plan(self, *, seed: int | None = None) -> PlanSummary:
        """Draw the sample into plan.csv. An earlier plan is kept aside."""
        from qc.jobs.plan import draw_sample

        return draw_sample(self._open(), seed)

    def models(self) -> list[str]:
        """The names that `fit` takes: the published models, then the study's own."""
        return list(PRESETS | self._open().settings.models)

    def fit(
        self, out: StrPath | None = None, *, model: str | None = None, compare: bool = False
    ) -> FitSummary:
        """Fit a value set to the modelling sample, and write it with its report. The default
        model is belgium or, in a study with a separate DCE survey, youth. Without `out`, the
        study keeps it in a dated folder under results."""
        from qc.jobs.fit import fit_value_set, keep_fit

        if out is None:
            return keep_fit(self._open(), model, compare=compare)
        return fit_value_set(self._open(), Path(out), model, compare=compare)

    @overload
    def forget(
        self, interview: str, *, dry_run: Literal[False] = False, survey: bool = False
    ) -> list[Path]: ...
    @overload
    def forget(
        self, interview: str, *, dry_run: Literal[True], survey: bool = False
    ) -> list[str]: ...
    def forget(
        self, interview: str, *, dry_run: bool = False, survey: bool = False
    ) -> list[Path] | list[str]:
        """Erase an interview for good or, with `survey`, a survey respondent. Returns the study's
        files that still mention them; a dry run returns the consequences."""
        from qc.jobs.forget import Forget, files_that_mention

        change = Forget(interview, survey)
        if dry_run:
            return self._make_and_word(change, dry_run=True)
        workspace = self._open()
        return files_that_mention(workspace, workspace.apply(change).details.interview)

    def backup(self, target: StrPath | None = None) -> Path:
        """Copy the database, consistently, to an SQLite file."""
        workspace = self._open()
        path = Path(target or workspace.backups)
        path = schema.backup_name(path, "study") if not target or path.is_dir() else path
        schema.back_up(workspace.database, path)
        return path

    def _make_and_word(self, change: Change[object], *, dry_run: bool) -> list[str]:
        workspace = self._open()
        make = workspace.preview if dry_run else workspace.apply
        return word_change(make(change), dry_run=dry_run)

    def _open(self) -> Workspace:
        workspace = Workspace(self.folder, self._cache, self._progress)
        workspace.warnings += finish_renames(workspace)
        return workspace


def open_workspace(study: Study) -> Workspace:
    """For the terminal and the app, which show a change's preview before they apply it. This is
    no method, since `Workspace` is not part of the public interface."""
    return study._open()


def _import(
    files: Sequence[StrPath],
    mapping: StrPath | None,
    replace: bool,
    skip_invalid: bool,
    accept: Collection[str],
) -> Import:
    from qc.jobs.import_ import Import

    paths, topics = [Path(file) for file in files], [topic_named(name) for name in _several(accept)]
    return Import(paths, Path(mapping) if mapping else None, replace, skip_invalid, accept=topics)


def _date(given: dt.date | str | None) -> dt.date | None:
    return None if given is None else typed_date(given)


def _several(given: Collection[str]) -> Collection[str]:
    return [given] if isinstance(given, str) else given
