"""The commands that remove data for good, and those that keep it safe."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from qc.cli.options import HERE, DryRun, InSurvey, StudyDir, Yes, ask_first, make_change, opened
from qc.cli.terminal import say

commands = typer.Typer()


@commands.command()
def unimport(
    number: Annotated[int, Argument(metavar="NUMBER", help="As `qc imports` lists it.")],
    dry_run: DryRun = False,
    yes: Yes = False,
    study: StudyDir = HERE,
) -> None:
    """Take an import back, for good."""
    from qc.jobs.unimport import Unimport
    from qc.wording.outcomes import word_change

    change, question = Unimport(number), f"Take back import {number}? This cannot be undone."
    agreed = None if dry_run or yes else ask_first(study, change, question)
    say(*word_change(make_change(study, change, agreed, dry_run=dry_run), dry_run=dry_run))


@commands.command()
def forget(
    interview: Annotated[str, Argument(metavar="INTERVIEW", help="Whose consent was withdrawn.")],
    survey: InSurvey = False,
    dry_run: DryRun = False,
    yes: Yes = False,
    study: StudyDir = HERE,
) -> None:
    """Erase an interview for good; only its id and its place in a block are kept."""
    from qc.jobs.forget import Forget, files_that_mention
    from qc.study import open_workspace
    from qc.wording.outcomes import deleted_results, erasure_outcome, word_change, word_effects

    change, noun = Forget(interview, survey), "survey respondent" if survey else "interview"
    question = f"Erase {noun} {interview!r}? This cannot be undone."
    agreed = None if dry_run or yes else ask_first(study, change, question)
    made = make_change(study, change, agreed, dry_run=dry_run)
    if dry_run:
        say(*word_change(made, dry_run=True))
        return
    # A user who was asked has seen the effects already.
    if agreed is None:
        say(*(deleted_results(made.details) if made.details.already else word_effects(made)))
    with opened(study, warned=True) as own:
        files = files_that_mention(open_workspace(own), made.details.interview)
    say(*erasure_outcome(made.details, files))


@commands.command()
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


@commands.command()
def restore(
    backup: Annotated[Path, Argument(metavar="FILE", help="A copy that `qc backup` made.")],
    dry_run: DryRun = False,
    study: StudyDir = HERE,
) -> None:
    """Put a backup in the place of the database, which is kept aside."""
    from qc.study import Study

    say(*Study.restore(study, backup, dry_run=dry_run))


@commands.command()
def recover(dry_run: DryRun = False, yes: Yes = False, study: StudyDir = HERE) -> None:
    """Go on from an older database that a sync program has put back."""
    from qc.jobs.recover import Recover
    from qc.wording.outcomes import word_change

    question = "Go on from this database?"
    agreed = None if dry_run or yes else ask_first(study, Recover(), question)
    say(*word_change(make_change(study, Recover(), agreed, dry_run=dry_run), dry_run=dry_run))
