"""The public interface: one method per job.

Most jobs are imported when they are asked for, so that none waits for the libraries of another.
"""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self, overload

import pandas as pd

from qc.domain.decisions import Decision, Kind
from qc.domain.instrument import EQ_5D_5L, instrument_named
from qc.domain.mail import Dispatch
from qc.domain.models import PRESETS
from qc.domain.progress import Progress, silent
from qc.domain.roster import Member
from qc.errors import QcError
from qc.intake.merging.update import ImportSummary
from qc.jobs import review
from qc.jobs.decide import record_decision
from qc.jobs.import_ import MAPPING, Delivery, store_delivery
from qc.jobs.init import create
from qc.jobs.status import Overview, StatusSummary, status_of
from qc.store import history, schema
from qc.store.imports import load_imports
from qc.wording.commands import known
from qc.workspace import Cache, Workspace

if TYPE_CHECKING:
    from qc.intake.mapping.draft.save import Draft
    from qc.intake.mapping.questionnaire import Questionnaire
    from qc.jobs.fit import FitSummary
    from qc.jobs.plan import PlanSummary
    from qc.jobs.review import ReviewSummary
    from qc.jobs.translate import Translation
    from qc.results.explain import Explanation

StrPath = str | os.PathLike[str]


class Study:
    """A study folder. Every method either does its whole job or raises `QcError`."""

    def __init__(self, folder: StrPath = ".", *, progress: Progress = silent) -> None:
        self.folder = Path(folder)
        self._progress, self._cache = progress, Cache()
        self._open()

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
        return cls(
            create(Path(folder), chosen={k: v for k, v in chosen.items() if v is not None}).path
        )

    @classmethod
    def demo(
        cls, folder: StrPath, *, instrument: str = EQ_5D_5L.name, progress: Progress = silent
    ) -> Self:
        """Make a simulated study that is several reviews into its fieldwork."""
        from qc.jobs.demo import build_demo

        build_demo(Path(folder), instrument_named(instrument), progress)
        return cls(folder, progress=progress)

    @classmethod
    def restore(cls, folder: StrPath, backup: StrPath) -> list[str]:
        """Put a backup in the place of a study's SQLite file, even one that no longer opens."""
        from qc.jobs.restore import restore

        return restore(Path(folder), Path(backup))

    @classmethod
    def translate(cls, folder: StrPath, language: str) -> Translation:
        """Write the letters' sentences into a file to translate, or add those that it lacks."""
        from qc.jobs.translate import translate

        return translate(Path(folder), language)

    def draft_mapping(
        self, *files: StrPath, out: StrPath | None = None, overwrite: bool = False
    ) -> Draft:
        """Write a commented mapping for unfamiliar files; by default, as the study's own."""
        from qc.intake.mapping.draft.save import save_draft

        target = Path(out or self.folder / MAPPING)
        settings = self._open().settings
        return save_draft([Path(file) for file in files], target, settings, overwrite=overwrite)

    def settle_mapping(
        self, *files: StrPath, out: StrPath, answers: Mapping[str, str]
    ) -> Questionnaire:
        """Write a mapping from a draft and the answers so far, and return it as questions for the
        browser app."""
        from qc.intake.mapping.questionnaire import fill_in

        return fill_in([Path(file) for file in files], Path(out), self._open().settings, answers)

    def import_files(
        self,
        *files: StrPath,
        mapping: StrPath | None = None,
        replace: bool = False,
        skip_invalid: bool = False,
        dry_run: bool = False,
    ) -> ImportSummary:
        """Store exports. What is stored already is not stored again."""
        folder = self._open()
        with folder.database.writing(commit=not dry_run) as connection:
            delivery = _delivery(files, mapping, replace, skip_invalid)
            return store_delivery(connection, folder, delivery, self._progress)[1]

    def imports(self) -> pd.DataFrame:
        """The imports, numbered from 1."""
        with self._open().database.reading() as connection:
            return load_imports(connection)

    def unimport(self, number: int, *, dry_run: bool = False) -> list[str]:
        """Take an import back, for good. Returns the consequences."""
        from qc.jobs.unimport import unimport

        return unimport(self._open(), number, dry_run=dry_run)

    def status(self) -> StatusSummary:
        """Who needs attention now. Records nothing."""
        folder = self._open()
        return status_of(folder.today(), folder.warnings)

    def overview(self) -> Overview:
        """All that `status` rests on, as typed data for the browser app. It is computed when
        first asked for, and kept until the study changes."""
        folder = self._open()
        return Overview(folder.today(), folder.languages, folder.warnings)

    def configure(self, values: Mapping[str, object], *, dry_run: bool = False) -> list[str]:
        """Change settings, by their dotted keys; None restores a default. Returns the effect."""
        from qc.jobs import configure

        return configure.configure(self._open(), values, dry_run=dry_run)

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
        from qc.jobs import configure

        member = Member(name, language, team, email)
        return configure.set_member(self._open(), interviewer, member, aliases, dry_run=dry_run)

    def set_population(self, file: StrPath, *, dry_run: bool = False) -> list[str]:
        """Take a CSV file as the study's population table. Returns the effect."""
        from qc.jobs import configure

        return configure.set_population(self._open(), Path(file), dry_run=dry_run)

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
    ) -> ReviewSummary:
        """Import any files, assess the interviews up to the date, record the round, and write
        its reports."""
        from qc.jobs.review import Request, hold_review

        delivery = _delivery(files, mapping, replace, skip_invalid)
        request = Request(delivery, _date(date), draft=draft, redo=redo, pdf=pdf)
        return hold_review(self._open(), request, self._progress)

    def send(
        self,
        date: dt.date | str | None = None,
        smtp: bool = False,
        dry_run: bool = False,
        *,
        again: Collection[str] = (),
        allow_shared: Collection[str] = (),
    ) -> Dispatch:
        """Write a review's letters as e-mail drafts, or send them. Returns the fate of each."""
        from qc.jobs.send import send

        options = {"again": _several(again), "allow_shared": _several(allow_shared)}
        return send(
            self._open(), _date(date), self._progress, smtp=smtp, dry_run=dry_run, **options
        )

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
    ) -> list[str]:
        """Record a decision, named as under `qc decide`. Returns its consequences."""
        chosen = Kind(known(kind, Kind, "kind of decision"))
        options = {
            "on": (Kind.RETRAINED, on),
            "rule": (Kind.WAIVE_FLAG, rule),
            "indicator": (Kind.CHECK_ALERT, indicator),
            "to": (Kind.REASSIGN, to),
            "before": (Kind.RELABEL_PILOT, before),
            "before_clearance": (Kind.RELABEL_PILOT, before_clearance),
        }
        for name, (owner, value) in options.items():
            if value and owner is not chosen:
                raise QcError(f"{kind} takes no {name}; only {owner} does.")
        if before and before_clearance:
            raise QcError("Relabel either before a date or before clearance, not both.")
        proposal = Decision(
            chosen, "", reason, _date(on or before), rule or indicator or to, who=by
        )
        names = [str(subject) for subject in subjects]
        return record_decision(
            self._open(), proposal, names, before_clearance=before_clearance, dry_run=dry_run
        )

    def note(self, interviewer: str, text: str, *, by: str = "") -> list[str]:
        """Add a personal note to an interviewer's next letter."""
        return self.decide(Kind.NOTE, interviewer, reason=text, by=by)

    def decisions(self) -> pd.DataFrame:
        """The decision log."""
        from qc.results.tables import decision_log

        with self._open().database.reading() as connection:
            return decision_log(history.load_log(connection, history.load_reviews(connection)))

    def explain(self, name: str) -> list[Explanation]:
        """Explain the interview or the interviewer with this id; both, if they share it."""
        from qc.jobs.explain import explain

        return explain(self._open(), name)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The result tables, for all that is stored."""
        from qc.results.tables import result_tables

        today = self._open().today()
        return result_tables(today.assessment, today.facts.log)

    def export(self, out: StrPath, *, xlsx: bool = False, stata: bool = False) -> list[Path]:
        """Write the result tables as CSV, with a codebook, the flow and a methods paragraph."""
        from qc.jobs.export import export_results

        return export_results(self._open(), Path(out), xlsx=xlsx, stata=stata)

    def plan(self, *, seed: int | None = None) -> PlanSummary:
        """Draw the sample into plan.csv. An earlier plan is kept aside."""
        from qc.jobs.plan import draw_sample

        return draw_sample(self._open(), seed)

    def models(self) -> list[str]:
        """The names that `fit` takes: the published models, then the study's own."""
        return [*PRESETS, *self._open().settings.models]

    def fit(self, out: StrPath, *, model: str = "belgium", compare: bool = False) -> FitSummary:
        """Fit a value set to the modelling sample, and write it with its report."""
        from qc.jobs.fit import fit_value_set

        return fit_value_set(self._open(), Path(out), model, self._progress, compare=compare)

    @overload
    def forget(self, interview: str, *, dry_run: Literal[False] = False) -> list[Path]: ...
    @overload
    def forget(self, interview: str, *, dry_run: Literal[True]) -> list[str]: ...
    def forget(self, interview: str, *, dry_run: bool = False) -> list[Path] | list[str]:
        """Erase an interview for good. Returns the study's files that still mention it; a dry
        run returns the consequences."""
        from qc.jobs.forget import foretell_forgetting, forget

        return (foretell_forgetting if dry_run else forget)(self._open(), interview)

    def backup(self, target: StrPath | None = None) -> Path:
        """Copy the database, consistently, to an SQLite file."""
        folder = self._open()
        path = Path(target or folder.backups)
        path = schema.backup_name(path, "study") if not target or path.is_dir() else path
        schema.back_up(folder.database, path)
        return path

    def _open(self) -> Workspace:
        folder = Workspace(self.folder, self._cache)
        folder.warnings += review.settle(folder)
        return folder


def _delivery(
    files: Sequence[StrPath], mapping: StrPath | None, replace: bool, skip_invalid: bool
) -> Delivery:
    paths = [Path(file) for file in files]
    return Delivery(paths, Path(mapping) if mapping else None, replace, skip_invalid)


def _several(given: Collection[str]) -> Collection[str]:
    return [given] if isinstance(given, str) else given


def _date(given: dt.date | str | None) -> dt.date | None:
    if given is None:
        return None
    try:
        date = dt.date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise QcError(f"“{given}” is not a date. Write it as 2026-01-31.") from None
    if not 1990 <= date.year < 2200:
        raise QcError(f"{date} is no date for a valuation study. Check the year.")
    return dt.date(date.year, date.month, date.day)
