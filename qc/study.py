"""The public interface: one method per job."""

import datetime as dt
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import pandas as pd

from qc.domain.decisions import Decision, Kind
from qc.domain.progress import Progress, silent
from qc.errors import QcError
from qc.intake.drafting.draft import Draft, save_draft
from qc.intake.update import ImportSummary
from qc.jobs import issuing
from qc.jobs.deciding import record_decision
from qc.jobs.demo import build_demo
from qc.jobs.explaining import explain
from qc.jobs.exporting import export_results
from qc.jobs.folder import Folder, create
from qc.jobs.forgetting import forget
from qc.jobs.importing import MAPPING, Delivery, store_delivery
from qc.jobs.naming import known
from qc.jobs.reviewing import ReviewSummary, hold_review
from qc.jobs.status import Status, status_of
from qc.meeting.round import Round
from qc.results.explain import Explanation
from qc.results.tables import decision_log, result_tables
from qc.store import history, schema

StrPath = str | os.PathLike[str]


class Study:
    """A study folder. Every method either does its whole job or raises `QcError`."""

    def __init__(self, folder: StrPath = ".", *, progress: Progress = silent) -> None:
        self.folder = Path(folder)
        self._progress = progress
        self._open()

    @classmethod
    def init(cls, folder: StrPath) -> Self:
        """Make a study, with a commented study.toml."""
        return cls(create(Path(folder)).path)

    @classmethod
    def demo(cls, folder: StrPath, *, progress: Progress = silent) -> Self:
        """Make a simulated study that is several reviews into its fieldwork."""
        build_demo(Path(folder), progress)
        return cls(folder, progress=progress)

    def draft_mapping(
        self, *files: StrPath, out: StrPath | None = None, overwrite: bool = False
    ) -> Draft:
        """Write a commented mapping for unfamiliar files; by default, as the study's own."""
        target = Path(out or self.folder / MAPPING)
        settings = self._open().settings
        return save_draft([Path(file) for file in files], target, settings, overwrite=overwrite)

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
            return store_delivery(connection, folder, delivery, self._progress)

    def status(self) -> Status:
        """Who needs attention now. Records nothing."""
        folder = self._open()
        facts = folder.facts()
        round_ = Round(folder.assess(facts), facts, dt.date.today())
        return status_of(round_, folder.warnings)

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
        delivery = _delivery(files, mapping, replace, skip_invalid)
        options = {"draft": draft, "redo": redo, "pdf": pdf}
        return hold_review(self._open(), delivery, _date(date), progress=self._progress, **options)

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
        before_clearance: bool = False,
    ) -> list[str]:
        """Record a decision, named as under `qc decide`. Returns its consequences."""
        chosen = Kind(known(kind, Kind, "kind of decision"))
        only = {
            Kind.WAIVE_FLAG: rule,
            Kind.CHECK_ALERT: indicator,
            Kind.RELABEL_PILOT: before_clearance,
        }
        if any(value and owner is not chosen for owner, value in only.items()):
            raise QcError(f"{kind} takes no rule, indicator or before_clearance.")
        proposal = Decision(chosen, "", reason, _date(on), rule or indicator, who=by)
        names = [str(subject) for subject in subjects]
        return record_decision(self._open(), proposal, names, before_clearance=before_clearance)

    def note(self, interviewer: str, text: str, *, by: str = "") -> list[str]:
        """Add a personal note to an interviewer's next letter."""
        return self.decide(Kind.NOTE, interviewer, reason=text, by=by)

    def decisions(self) -> pd.DataFrame:
        """The decision log."""
        with self._open().database.reading() as connection:
            return decision_log(history.load_log(connection, history.load_reviews(connection)))

    def explain(self, name: str) -> list[Explanation]:
        """Explain the interview or the interviewer with this id; both, if they share it."""
        return explain(self._open(), name)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The result tables, for all that is stored."""
        folder = self._open()
        facts = folder.facts()
        return result_tables(folder.assess(facts), facts.log)

    def export(self, out: StrPath, *, xlsx: bool = False, stata: bool = False) -> list[Path]:
        """Write the result tables as CSV, with a codebook, the flow and a methods paragraph."""
        return export_results(self._open(), Path(out), xlsx=xlsx, stata=stata)

    def forget(self, interview: str) -> list[Path]:
        """Erase an interview for good. Returns the study's files that still mention it."""
        return forget(self._open(), interview)

    def backup(self, target: StrPath | None = None) -> Path:
        """Copy the database, consistently, to an SQLite file."""
        folder = self._open()
        path = Path(target or folder.backups)
        path = schema.backup_name(path, "study") if not target or path.is_dir() else path
        schema.back_up(folder.database, path)
        return path

    def _open(self) -> Folder:
        folder = Folder(self.folder)
        issuing.settle(folder)
        return folder


def _delivery(
    files: Sequence[StrPath], mapping: StrPath | None, replace: bool, skip_invalid: bool
) -> Delivery:
    paths = [Path(file) for file in files]
    return Delivery(paths, Path(mapping) if mapping else None, replace, skip_invalid)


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
