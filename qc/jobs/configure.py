"""Changes the files that a manager keeps: the settings, the roster and the other small tables.

Each of these changes also works on a study that a broken table keeps from being assessed, since it
may be the one that mends it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit

from qc.assessment import Assessment
from qc.domain.fieldwork import in_natural_order
from qc.domain.roster import Member, Roster
from qc.domain.toml_files import read_text
from qc.errors import QcError
from qc.intake.side_table_edits import as_csv, with_cell, with_entries
from qc.intake.side_tables import BadEntryError
from qc.meeting.changes import changed_settings
from qc.meeting.consequences import Consequences
from qc.meeting.outcomes import EntryChange, FileSaved
from qc.render.pages import logo_uri
from qc.render.table_files import as_text
from qc.wording.roster import logins_read_as_one
from qc.wording.typed import meant_by
from qc.wording.weights import outside_the_population, weight_warnings
from qc.workspace import ROSTER, SETTINGS, TABLES, Change, Trial, check_language


class _FileChange(Change[FileSaved]):
    def consequences(self, trial: Trial) -> Consequences:
        return super().consequences(trial) if _can_be_assessed(trial) else Consequences()


@dataclass(frozen=True)
class Configure(_FileChange):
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
class SetMember(_FileChange):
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
        # A login that had a row of its own gives it up, and brings its own other logins along.
        joined = [login for login in self.aliases if login != who and login in roster.members]
        brought = [alias for login in joined for alias in roster.aliases_of(login)]
        now = _entries(self.member, list({*self.aliases, *brought}))
        changed = {column: text for column, text in now.items() if text != was[column]}
        cells = changed if who in roster.members else {"interviewer": who} | changed
        guarded = {column: as_text(text) for column, text in cells.items()}
        content = with_entries(trial.workspace.path / ROSTER, who, guarded, without=joined)
        return _replace(trial, ROSTER, content)


class InTheRosterError(QcError):
    def __init__(self, interviewer: str, member: Member) -> None:
        as_whom = f", as {member.name}" if member.name else ""
        super().__init__(
            f"{interviewer} is in the roster already{as_whom}. Give another id, or edit that row."
        )


@dataclass(frozen=True)
class SetTable(_FileChange):
    """Takes a file as the study's roster, or as another of its `TABLES`."""

    name: str
    file: Path | None
    """None takes the table out of the study."""

    def stage(self, trial: Trial) -> FileSaved:
        if self.file is None:
            return replace(_replace(trial, self.name, None), removed=True)
        if not self.file.is_file():
            raise QcError(f"There is no file {self.file}.")
        # Checked as it is, so that a refusal has the rows of the user's own file.
        trial.workspace.reopened({self.name: self.file}).check_table(self.name)
        return _replace(trial, self.name, as_csv(self.file, TABLES[self.name], as_text))


@dataclass(frozen=True)
class CorrectCell(_FileChange):
    """Corrects the cell for which one of the study's tables is refused."""

    name: str
    row: int
    column: str
    text: str

    def stage(self, trial: Trial) -> FileSaved:
        file, key = trial.workspace.path / self.name, TABLES[self.name]
        try:
            return _replace(
                trial, self.name, with_cell(file, key, self.row, self.column, as_text(self.text))
            )
        except BadEntryError as refusal:
            if (refusal.row, refusal.column) == (self.row, self.column):
                raise
            return FileSaved(self.name, [], [])  # The table has another fault, which comes next.


def _replace(trial: Trial, name: str, content: bytes | None) -> FileSaved:
    # A new table replaces the manager's own file, so the tables are backed up.
    trial.replace_file(name, content, back_up=name != SETTINGS)
    old, new = trial.workspace, trial.changed_workspace
    check_language(new.settings, new.languages)
    # The logo is checked now, so that a wrong name does not hold up the next review.
    logo_uri(old.path, new.settings.study.logo)
    if name in TABLES:
        new.check_table(name)
    settings = changed_settings(old.settings.editable(), new.settings.editable())
    if not _can_be_assessed(trial):
        return FileSaved(name, settings, new.warnings)
    # Assessing reads the tables, and so collects their warnings.
    before, after = trial.before, trial.after
    had = [*old.warnings, *_doubts(before, trial)]
    warnings = [each for each in (*new.warnings, *_doubts(after, trial)) if each not in had]
    entries = _changed_entries(before.roster, after.roster)
    return _with_the_letters(trial, FileSaved(name, settings, warnings, entries))


def _doubts(assessment: Assessment, trial: Trial) -> list[str]:
    unfit = (text for own in assessment.representations for text in outside_the_population(own))
    logins = logins_read_as_one(assessment, trial.facts.fieldwork)
    return [*unfit, *weight_warnings(assessment), *logins]


def _can_be_assessed(trial: Trial) -> bool:
    try:
        return trial.before is not None
    except QcError:
        return False


def _changed_entries(before: Roster, after: Roster) -> list[EntryChange]:
    changes = []
    for who in in_natural_order([*before.members, *after.members]):
        was, now = (_entries(own.member(who), own.aliases_of(who)) for own in (before, after))
        changes += [
            EntryChange(who, key, was[key], now[key]) for key in was if was[key] != now[key]
        ]
    return changes


def _entries(member: Member, aliases: Sequence[str]) -> dict[str, str]:
    return {**asdict(member), "aliases": "|".join(sorted(aliases))}


def _with_the_letters(trial: Trial, saved: FileSaved) -> FileSaved:
    """Withdraws a draft to an old address, and points out a letter in an old name or language."""
    renamed = {each.interviewer for each in saved.entries if each.column in ("name", "language")}
    moved = {each.interviewer for each in saved.entries if each.column == "email"}
    letters = trial.letters_to(renamed | moved) if renamed or moved else {}
    drafted = {who: [own for own in letters.get(who, ()) if own.draft.exists()] for who in moved}
    trial.withdraw(own for theirs in drafted.values() for own in theirs)
    return replace(
        saved,
        with_an_old_letter=in_natural_order(renamed & letters.keys()),
        with_an_old_draft=in_natural_order(who for who, theirs in drafted.items() if theirs),
    )
