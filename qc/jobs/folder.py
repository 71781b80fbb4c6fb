"""A study's folder: its settings, its database, and the tables that its manager keeps."""

import datetime as dt
import os
from pathlib import Path

from qc.assessment import Assessment, assess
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
        if not (path / SETTINGS).is_file():
            raise QcError(
                f"{path.resolve()} is not a study: it has no {SETTINGS}. Go to the study's folder, "
                "name it with --study, or make one with `qc init FOLDER`."
            )
        self.path = path
        self.reports, self.backups = path / "reports", path / "backups"
        self.templates = path / "templates"
        self.warnings: list[str] = []
        """About the roster and the population table, once they have been read."""
        self.settings = _settings(path)
        self._languages = available_languages(self.templates)
        if self.settings.study.language not in self._languages:
            raise QcError(
                f"{SETTINGS}: study.language “{self.settings.study.language}” has no translation. "
                f"Use {', '.join(self._languages)}, or add one."
            )
        self.database = _database(path, self.settings)
        schema.prepare(self.database, self.backups)

    def facts(self) -> Facts:
        with self.database.reading() as connection:
            return load_facts(connection, self.settings.instrument)

    def assess(self, facts: Facts, until: dt.date | None = None) -> Assessment:
        roster, population = self.path / "roster.csv", self.path / "population.csv"
        warn = self.warnings.append
        return assess(
            facts.fieldwork,
            facts.log,
            self.settings,
            roster=read_roster(roster, self._languages, warn) if roster.exists() else Roster(),
            population=read_population(population, warn) if population.exists() else None,
            until=until,
        )


def create(path: Path, settings: str | None = None) -> Folder:
    """Makes what is missing and overwrites nothing, so that it can be run again after a fault."""
    database_file = path / "study.db"
    if (path / SETTINGS).exists() and database_file.exists():
        raise QcError(f"{path} is a study already. Nothing was changed.")
    with writing(path):
        (path / "reports").mkdir(parents=True, exist_ok=True)
        _write_new(path / "roster.csv", ",".join(ROSTER_COLUMNS) + "\n")
        if settings:
            _write_new(path / SETTINGS, settings)
        chosen = _settings(path) if (path / SETTINGS).exists() else Settings()
        schema.prepare(_database(path, chosen), path / "backups", create=True)
        _write_new(path / SETTINGS, commented(Settings().with_rules(list(RULES))))
    return Folder(path)


def now() -> dt.datetime:
    return dt.datetime.now().replace(microsecond=0)


def _settings(path: Path) -> Settings:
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
