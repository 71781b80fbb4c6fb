"""The commands that remove data for good, and those that keep it safe."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from qc.cli.options import HERE, DryRun, StudyDir, Yes, opened
from qc.cli.terminal import can_ask, say
from qc.wording.outcomes import erasure_outcome

safekeeping = typer.Typer()


@safekeeping.command()
def unimport(
    number: Annotated[int, Argument(metavar="NUMBER", help="As `qc imports` lists it.")],
    dry_run: DryRun = False,
    yes: Yes = False,
    study: StudyDir = HERE,
) -> None:
    """Take an import back, for good."""
    if not (dry_run or yes) and can_ask():
        with opened(study) as own:
            _, *effects = own.unimport(number, dry_run=True)
        say(*effects)
        typer.confirm(f"Take back import {number}? This cannot be undone.", abort=True)
    with opened(study) as own:
        lines = own.unimport(number, dry_run=dry_run)
    say(*lines)


@safekeeping.command()
def forget(
    interview: Annotated[str, Argument(metavar="INTERVIEW", help="Whose consent was withdrawn.")],
    dry_run: DryRun = False,
    yes: Yes = False,
    study: StudyDir = HERE,
) -> None:
    """Erase an interview for good; only its id and its place in a block are kept."""
    with opened(study) as own:
        notice, *effects = own.forget(interview, dry_run=True)
    if dry_run:
        say(notice, *effects)
        return
    say(*effects)
    if not yes and can_ask():
        typer.confirm(f"Erase interview {interview!r}? This cannot be undone.", abort=True)
    with opened(study) as own:
        files = own.forget(interview)
    say(*erasure_outcome(interview, files))


@safekeeping.command()
def backup(
    target: Annotated[
        Path | None, Argument(metavar="FILE", help="By default, in the study's backups folder.")
    ] = None,
    study: StudyDir = HERE,
) -> None:
    """Copy the database, consistently, to an SQLite file."""
    with opened(study) as own:
        copy = own.backup(target)
    say(f"Copied the database to {copy}.")


@safekeeping.command()
def restore(
    backup: Annotated[Path, Argument(metavar="FILE", help="A copy that `qc backup` made.")],
    study: StudyDir = HERE,
) -> None:
    """Put a backup in the place of the database, which is kept aside."""
    from qc.study import Study

    say(*Study.restore(study, backup))
