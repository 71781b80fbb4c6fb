"""Changes the files that a manager keeps: the settings, the roster and the population table."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from qc.domain.roster import Member
from qc.domain.toml_files import read_text
from qc.errors import QcError
from qc.intake.side_tables import ROSTER_COLUMNS
from qc.meeting.changes import changed_settings
from qc.meeting.consequences import FileSaved
from qc.render.files import csv_text
from qc.render.pages import logo_uri
from qc.wording.commands import meant_by
from qc.workspace import POPULATION, ROSTER, SETTINGS, Change, Trial


@dataclass(frozen=True)
class Configure(Change[FileSaved]):
    """Edits study.toml, which keeps its comments."""

    values: Mapping[str, Any]
    """By dotted key. None puts a key back to its default."""

    def stage(self, trial: Trial) -> FileSaved:
        document = tomlkit.parse(read_text(trial.workspace.path / SETTINGS))
        for dotted, value in self.values.items():
            section, _, key = dotted.partition(".")
            if dotted == "study.database":
                raise QcError(f"Another database is another study. Change {dotted} in {SETTINGS}.")
            if value is None:
                document.get(section, {}).pop(key, None)
            else:
                document.setdefault(section, tomlkit.table())[key] = value
        return _replace(trial, SETTINGS, tomlkit.dumps(document).encode())


@dataclass(frozen=True)
class SetMember(Change[FileSaved]):
    """Adds an interviewer's row to the roster, or replaces it."""

    interviewer: str
    member: Member
    aliases: Sequence[str] = ()

    def stage(self, trial: Trial) -> FileSaved:
        roster = trial.workspace.roster
        aliases = {who: roster.aliases_of(who) for who in roster.members}
        team = [*roster.members, *trial.before.compliance.records]
        interviewer = meant_by(self.interviewer, team) or self.interviewer
        aliases[interviewer] = list(self.aliases)
        rows = [
            {"interviewer": who, **asdict(member), "aliases": "|".join(aliases[who])}
            for who, member in (roster.members | {interviewer: self.member}).items()
        ]
        text = csv_text(pd.DataFrame(rows, columns=ROSTER_COLUMNS, dtype="str"))
        # Without a byte-order mark, Excel would garble the names.
        return _replace(trial, ROSTER, codecs.BOM_UTF8 + text.encode())


@dataclass(frozen=True)
class SetPopulation(Change[FileSaved]):
    file: Path

    def stage(self, trial: Trial) -> FileSaved:
        if not self.file.is_file():
            raise QcError(f"There is no file {self.file}.")
        try:
            content = self.file.read_bytes()
        except OSError as error:
            raise QcError(f"Cannot read {self.file}: {error.strerror}.") from error
        return _replace(trial, POPULATION, content)


def _replace(trial: Trial, name: str, content: bytes) -> FileSaved:
    # A new table lacks any columns that the manager had added, so the old one is kept.
    trial.replace_file(name, content, back_up=name != SETTINGS)
    old, new = trial.workspace, trial.changed_workspace
    new.check_language()
    # The logo is checked now, so that a wrong name does not hold up the next review.
    logo_uri(old.path, new.settings.study.logo)
    # Assessing reads the tables, and so collects their warnings.
    before, after = trial.before, trial.after
    return FileSaved(
        name,
        changed_settings(before.settings.editable(), after.settings.editable()),
        [warning for warning in new.warnings if warning not in old.warnings],
    )
