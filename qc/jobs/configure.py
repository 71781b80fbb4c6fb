"""Changes the files that a manager keeps. Each change is tried out first, and says what it does."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from qc.domain.roster import Member
from qc.domain.toml_files import read_text
from qc.errors import QcError, writing
from qc.intake.side_tables import ROSTER_COLUMNS
from qc.jobs.decide import DRY_RUN
from qc.meeting.changes import changed_settings
from qc.meeting.consequences import consequences
from qc.render.files import write_csv
from qc.render.pages import logo_uri
from qc.wording.changes import setting_change
from qc.wording.outcomes import word_consequences
from qc.workspace import POPULATION, ROSTER, SETTINGS, Workspace, now


def configure(folder: Workspace, values: Mapping[str, Any], *, dry_run: bool) -> list[str]:
    """By dotted key; None puts a key back to its default. The file keeps its comments."""
    document = tomlkit.parse(read_text(folder.path / SETTINGS))
    for dotted, value in values.items():
        section, _, key = dotted.partition(".")
        if dotted == "study.database":
            raise QcError(f"Another database is another study. Change {dotted} in {SETTINGS}.")
        if value is None:
            document.get(section, {}).pop(key, None)
        else:
            document.setdefault(section, tomlkit.table())[key] = value
    with _scratch(SETTINGS) as trial:
        trial.write_text(tomlkit.dumps(document), encoding="utf-8", newline="")
        return _replace(folder, trial, dry_run=dry_run)


def set_member(
    folder: Workspace, interviewer: str, member: Member, aliases: Sequence[str], *, dry_run: bool
) -> list[str]:
    roster = folder.roster
    rows = [
        {
            "interviewer": who,
            **asdict(about),
            "aliases": "|".join(aliases if who == interviewer else roster.aliases_of(who)),
        }
        for who, about in (roster.members | {interviewer: member}).items()
    ]
    with _scratch(ROSTER) as trial:
        write_csv(pd.DataFrame(rows, columns=ROSTER_COLUMNS, dtype="str"), trial)
        # With a byte-order mark, or Excel would garble the names.
        trial.write_text(trial.read_text("utf-8"), encoding="utf-8-sig")
        return _replace(folder, trial, dry_run=dry_run)


def set_population(folder: Workspace, file: Path, *, dry_run: bool) -> list[str]:
    if not file.is_file():
        raise QcError(f"There is no file {file}.")
    with _scratch(POPULATION) as trial:
        shutil.copyfile(file, trial)
        return _replace(folder, trial, dry_run=dry_run)


@contextmanager
def _scratch(name: str) -> Iterator[Path]:
    with writing(name), tempfile.TemporaryDirectory() as scratch:
        yield Path(scratch) / name


def _replace(folder: Workspace, trial: Path, *, dry_run: bool) -> list[str]:
    before = folder.today().assessment
    changed = Workspace(folder.path, folder.cache, instead={trial.name: trial})
    logo_uri(folder.path, changed.settings.study.logo)  # Refused now, and not at the next review.
    after = changed.assess(changed.facts())
    settings = changed_settings(folder.settings.editable(), changed.settings.editable())
    effects = [
        *(f"Changed: {setting_change(change)}." for change in settings),
        *word_consequences(consequences(before, after)),
        *(warning for warning in changed.warnings if warning not in folder.warnings),
    ]
    if dry_run:
        return [DRY_RUN, *effects]
    target = folder.path / trial.name
    # A table is written anew, without any columns of the manager's own: so the last one is kept.
    if target.exists() and target.name != SETTINGS:
        folder.backups.mkdir(exist_ok=True)
        shutil.copyfile(target, folder.backups / f"{target.stem}-{now():%Y-%m-%d-%H%M%S}.csv")
    partial = target.with_name(f".{target.name}.partial")
    shutil.copyfile(trial, partial)
    if target.exists():
        shutil.copymode(target, partial)  # study.toml may be private, for its password.
    partial.replace(target)
    return [f"Saved {target.name}.", *effects]
