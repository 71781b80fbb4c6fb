"""A study's folder: its settings, its database, and the tables that its manager keeps."""

import datetime as dt
import os
from functools import cached_property
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from qc.assessment import Assessment, assess
from qc.domain.instrument import EQ_5D_5L, Instrument
from qc.domain.records import Facts
from qc.domain.roster import Roster
from qc.domain.settings import Settings, commented
from qc.domain.toml_files import parse_toml, read_text
from qc.errors import QcError, writing
from qc.intake.side_tables import ROSTER_COLUMNS, read_population, read_roster
from qc.protocol.rules import RULES
from qc.store import schema
from qc.store.database import Database
from qc.store.history import load_facts
from qc.wording.languages import available_languages

SETTINGS = "study.toml"
URL_VARIABLE = "QC_DATABASE_URL"


class Folder:
    """Read afresh for each job, so that an edit to its files is never missed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.reports, self.backups = path / "reports", path / "backups"
        self.templates = path / "templates"
        self.warnings: list[str] = []
        """About its own files, once they have been read."""
        self.settings = _settings(path)
        self._languages = available_languages(self.templates)
        if self.settings.study.language not in self._languages:
            raise QcError(
                f"{SETTINGS}: study.language “{self.settings.study.language}” has no translation. "
                f"Use {', '.join(self._languages)}, or add one."
            )
        self.database = _database(path, self.settings)
        schema.prepare(self.database, self.backups, read_aliases=lambda: self.roster.aliases)

    def facts(self, connection: Connection | None = None) -> Facts:
        """As a job's own transaction sees them, or else as they are now."""
        if connection:
            return load_facts(connection, self.settings.instrument)
        with self.database.reading() as own:
            return self.facts(own)

    def assess(self, facts: Facts, until: dt.date | None = None) -> Assessment:
        return assess(
            facts.fieldwork,
            facts.log,
            self.settings,
            erased=facts.erased,
            reported=facts.reported,
            roster=self.roster,
            population=self._population,
            until=until,
        )

    @cached_property
    def roster(self) -> Roster:
        file = self.path / "roster.csv"
        return (
            read_roster(file, self._languages, self.warnings.append) if file.exists() else Roster()
        )

    @cached_property
    def _population(self) -> pd.DataFrame | None:
        file = self.path / "population.csv"
        return read_population(file, self.warnings.append) if file.exists() else None


def create(path: Path, settings: str | None = None, instrument: Instrument = EQ_5D_5L) -> Folder:
    """Makes what is missing and overwrites nothing, so that it can be run again after a fault."""
    database_file = path / "study.db"
    if (path / SETTINGS).exists() and database_file.exists():
        raise QcError(f"{path} is a study already. Nothing was changed.")
    if (path / SETTINGS).exists() and instrument not in (EQ_5D_5L, _settings(path).instrument):
        raise QcError(f"{path / SETTINGS} exists, and names another instrument. Change it there.")
    with writing(path):
        (path / "reports").mkdir(parents=True, exist_ok=True)
        _write_new(path / "roster.csv", ",".join(ROSTER_COLUMNS) + "\n")
        if settings:
            _write_new(path / SETTINGS, settings)
        chosen = _settings(path) if (path / SETTINGS).exists() else Settings()
        schema.prepare(_database(path, chosen), path / "backups", create=True)
        defaults = Settings.model_validate({"study": {"instrument": instrument.name}})
        _write_new(path / SETTINGS, commented(defaults.with_rules(list(RULES))))
    return Folder(path)


def now() -> dt.datetime:
    return dt.datetime.now().replace(microsecond=0)


def database_of(path: Path) -> Database:
    """Without opening it."""
    return _database(path, _settings(path))


def _settings(path: Path) -> Settings:
    if not (path / SETTINGS).is_file():
        raise QcError(
            f"{path.resolve()} is not a study: it has no {SETTINGS}. Go to the study's folder, "
            "name it with --study, or make one with `qc init FOLDER`."
        )
    return parse_toml(read_text(path / SETTINGS), Settings, SETTINGS).with_rules(list(RULES))


def _database(path: Path, settings: Settings) -> Database:
    # The study's own setting comes first: a variable left in a shell must not redirect it.
    address = settings.study.database or os.environ.get(URL_VARIABLE)
    return Database.at(address, path) if address else Database.in_file(path / "study.db")


def _write_new(path: Path, text: str) -> None:
    if not path.exists():
        partial = path.with_name(f".{path.name}.partial")
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
