"""A study's folder: its settings, its database, and the tables that its manager keeps."""

import datetime as dt
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from sqlalchemy import Connection

from qc.assessment import Assessment, assess
from qc.domain.records import Facts
from qc.domain.roster import Roster
from qc.domain.settings import Settings
from qc.domain.toml_files import parse_toml, read_text
from qc.errors import QcError
from qc.intake.side_tables import (
    PLAN,
    read_plan,
    read_population,
    read_roster,
    with_plan,
)
from qc.meeting.round import Round
from qc.protocol.rules import RULES
from qc.store import schema
from qc.store.database import Database
from qc.store.history import load_facts, load_log, stamp_without_decisions
from qc.wording.languages import available_languages, plain_code

SETTINGS, ROSTER, POPULATION = "study.toml", "roster.csv", "population.csv"
URL_VARIABLE = "QC_DATABASE_URL"

Table = TypeVar("Table")

Kept = TypeVar("Kept")


class Cache:
    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Any]] = {}

    def get(self, name: str, basis: object, compute: Callable[[], Kept]) -> Kept:
        """`basis` is all that the result depends on. Only the latest result is kept."""
        kept = self._kept.get(name)
        if kept is None or kept[0] != basis:
            kept = self._kept[name] = (basis, compute())
        found: Kept = kept[1]
        return found


class Workspace:
    """Opened afresh for each job, so that an edit to its files is never missed."""

    def __init__(
        self, path: Path, cache: Cache | None = None, instead: Mapping[str, Path] | None = None
    ) -> None:
        """`instead` names files to try out in the place of the study's own."""
        self.path, self.cache = path, cache or Cache()
        self._instead = instead or {}
        self.reports, self.backups = path / "reports", path / "backups"
        self.templates, self.outbox = path / "templates", path / "outbox"
        self.warnings: list[str] = []
        """About its own files, once they have been read."""
        self.settings = read_settings(self._file(SETTINGS).parent)
        self.languages = available_languages(self.templates)
        if plain_code(self.settings.study.language) not in self.languages:
            raise QcError(
                f"{SETTINGS}: study.language “{self.settings.study.language}” has no translation. "
                f"Use {', '.join(self.languages)}, or add one with `qc translate`."
            )
        self.database = _database(path, self.settings)
        schema.prepare(self.database, self.backups, read_aliases=lambda: self.roster.aliases)

    def facts(self, connection: Connection | None = None) -> Facts:
        """As a job's own transaction sees them, or else as they are now."""
        if connection is None:
            with self.database.reading() as own:
                return self.facts(own)
        instrument = self.settings.instrument
        basis = (self.database.name, instrument, stamp_without_decisions(connection))
        stored = self.cache.get("stored", basis, lambda: load_facts(connection, instrument))
        log = load_log(connection, stored.reviews)
        return self.cache.get("facts", (stored, log), lambda: replace(stored, log=log))

    def today(self, connection: Connection | None = None) -> Round:
        """All that is stored, set against the last review."""
        facts, date = self.facts(connection), dt.date.today()
        population = None if self._population is None else self._population.to_csv()
        basis = (facts, date, self.settings, self.roster, population)
        return self.cache.get("today", basis, lambda: Round(self.assess(facts), facts, date))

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
        return (
            self._side_table(ROSTER, lambda file, warn: read_roster(file, self.languages, warn))
            or Roster()
        )

    @cached_property
    def population(self) -> pd.DataFrame | None:
        return self._side_table(POPULATION, read_population)

    @cached_property
    def _population(self) -> pd.DataFrame | None:
        """With the quotas of the sample draw, where there was one."""
        if self.population is None or (plan := self._side_table(PLAN, read_plan)) is None:
            return self.population
        return with_plan(self.population, plan, self.warnings.append)

    def _side_table(
        self, name: str, read: Callable[[Path, Callable[[str], None]], Table]
    ) -> Table | None:
        file = self._file(name)

        def with_warnings() -> tuple[Table | None, list[str]]:
            warnings: list[str] = []
            return read(file, warnings.append) if file.exists() else None, warnings

        table, warnings = self.cache.get(name, (_content(file), self.languages), with_warnings)
        self.warnings += warnings
        return table

    def _file(self, name: str) -> Path:
        return self._instead.get(name, self.path / name)


def _content(file: Path) -> bytes | OSError | None:
    try:
        return file.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:  # Equal to nothing else, so that the reader gets to word it.
        return error


def now() -> dt.datetime:
    return dt.datetime.now().replace(microsecond=0)


def database_of(path: Path) -> Database:
    """Without opening it."""
    return _database(path, read_settings(path))


def read_settings(path: Path) -> Settings:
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


_PENDING = ".pending-"


def pending_folder(folder: Workspace, token: str) -> Path:
    return folder.reports / f"{_PENDING}{token}"
