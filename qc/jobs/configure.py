"""Changes the files that a manager keeps: the settings, the roster, the population table and the
quotas."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit

from qc.domain.roster import Member
from qc.domain.toml_files import read_text
from qc.errors import QcError
from qc.intake.roster_file import with_entries
from qc.meeting.changes import changed_settings
from qc.meeting.consequences import EntryChange, FileSaved
from qc.render.files import as_text
from qc.render.pages import logo_uri
from qc.wording.commands import meant_by
from qc.wording.weights import weight_warnings
from qc.workspace import ROSTER, SETTINGS, Change, Trial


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
    only_if_new: bool = False
    """Refuses an interviewer who has a row already."""

    def stage(self, trial: Trial) -> FileSaved:
        roster = trial.workspace.roster
        team = [*roster.members, *trial.before.compliance.records]
        who = meant_by(self.interviewer, team) or self.interviewer
        if self.only_if_new and who in roster.members:
            raise InTheRosterError(who, roster.member(who))
        was = _entries(roster.member(who), roster.aliases_of(who))
        now = _entries(self.member, self.aliases)
        changed = {column: text for column, text in now.items() if text != was[column]}
        cells = changed if who in roster.members else {"interviewer": who} | changed
        guarded = {column: as_text(text) for column, text in cells.items()}
        saved = _replace(trial, ROSTER, with_entries(trial.workspace.path / ROSTER, who, guarded))
        entries = [EntryChange(who, column, was[column], now[column]) for column in changed]
        latest = trial.letters_to(who) if changed.keys() & {"name", "language", "email"} else []
        drafted = [own for own in latest if "email" in changed and own.draft.exists()]
        trial.withdraw(drafted)
        return replace(
            saved, entries=entries, has_a_letter=bool(latest), withdraws_a_draft=bool(drafted)
        )


class InTheRosterError(QcError):
    def __init__(self, interviewer: str, member: Member) -> None:
        as_whom = f", as {member.name}" if member.name else ""
        super().__init__(
            f"{interviewer} is in the roster already{as_whom}. Give another id, or edit that row."
        )


def _entries(member: Member, aliases: Sequence[str]) -> dict[str, str]:
    return {**asdict(member), "aliases": "|".join(sorted(aliases))}


@dataclass(frozen=True)
class SetTable(Change[FileSaved]):
    """Takes a file as the study's population table, or as its quotas."""

    name: str
    file: Path

    def stage(self, trial: Trial) -> FileSaved:
        if not self.file.is_file():
            raise QcError(f"There is no file {self.file}.")
        try:
            content = self.file.read_bytes()
        except OSError as error:
            raise QcError(f"Cannot read {self.file}: {error.strerror}.") from error
        return _replace(trial, self.name, content)


def _replace(trial: Trial, name: str, content: bytes) -> FileSaved:
    # A new table replaces the manager's own file, so the tables are backed up.
    trial.replace_file(name, content, back_up=name != SETTINGS)
    old, new = trial.workspace, trial.changed_workspace
    new.check_language()
    # The logo is checked now, so that a wrong name does not hold up the next review.
    logo_uri(old.path, new.settings.study.logo)
    # Assessing reads the tables, and so collects their warnings.
    before, after = trial.before, trial.after
    had = [*old.warnings, *weight_warnings(before)]
    return FileSaved(
        name,
        changed_settings(before.settings.editable(), after.settings.editable()),
        [warning for warning in (*new.warnings, *weight_warnings(after)) if warning not in had],
    )
