"""The commands that translate the letters, write them again and deliver them."""

from contextlib import suppress
from typing import Annotated

import typer
from typer import Argument, Option

from qc.cli.options import HERE, DryRun, StudyDir, opened
from qc.cli.terminal import can_ask, say, warn
from qc.errors import QcError
from qc.wording.formats import counted, listed, printable

commands = typer.Typer()


@commands.command()
def letters(
    interviewers: Annotated[
        list[str] | None,
        Argument(metavar="INTERVIEWER", help="By default, those whose letter needs it."),
    ] = None,
    study: StudyDir = HERE,
) -> None:
    """Write the latest review's letters again, where the meeting has changed them."""
    from qc.wording.mail import word_rewriting

    with opened(study) as own:
        found = own.letters(*interviewers or ())
    say(*word_rewriting(found.number, found.written, found.kept))
    say(*(f"  {who}: {file}" for who, file in found.written.items()))
    warn(*found.warnings)


@commands.command()
def send(
    date: Annotated[
        str | None, Option("--date", metavar="DATE", help="Which review. By default, the latest.")
    ] = None,
    smtp: Annotated[
        bool, Option("--smtp", help="Send them through the server under [mail] in study.toml.")
    ] = False,
    only: Annotated[
        list[str] | None, Option(metavar="INTERVIEWER", help="Only this letter, in this run.")
    ] = None,
    hold: Annotated[
        list[str] | None, Option(metavar="INTERVIEWER", help="Hold this letter back, in this run.")
    ] = None,
    again: Annotated[
        list[str] | None, Option(metavar="INTERVIEWER", help="Although it was sent before.")
    ] = None,
    allow_shared: Annotated[
        list[str] | None, Option(metavar="ADDRESS", help="Although interviewers share it.")
    ] = None,
    dry_run: DryRun = False,
    study: StudyDir = HERE,
) -> None:
    """Write each letter as an e-mail draft, or send it."""
    from qc.wording.mail import word_dispatch

    allowed = allow_shared or []
    chosen = {"only": only or [], "hold": hold or [], "again": again or [], "allow_shared": allowed}
    asks = can_ask() and not dry_run
    if asks:
        with opened(study) as own:
            plan = own.send(date, smtp=smtp, dry_run=True, **chosen)
        for address, team in plan.shared.items():
            question = f"{listed(team)} share {address}, and could read each other’s letters."
            if typer.confirm(printable(f"{question} Use it anyway?")):
                allowed.append(address)
    with opened(study, warned=asks) as own:
        dispatch = own.send(date, smtp=smtp, dry_run=dry_run, **chosen)
    say(*word_dispatch(dispatch))
    if smtp and not dry_run and dispatch.failed:
        raise typer.Exit(1)


@commands.command()
def translate(
    language: Annotated[str, Argument(metavar="LANGUAGE", help="Its code, as de or pt-BR.")],
    study: StudyDir = HERE,
) -> None:
    """Write the letters' sentences into a file to translate, or add those that it lacks."""
    from qc.study import Study

    found = Study.translate(study, language)
    say(f"Wrote {found.path}. It has {counted(len(found.lacking), 'sentence')} to translate.")
    say("Fill in each msgstr, in a text editor or Poedit. Keep every %(name)s as it is.")
    with suppress(QcError):  # It also works on a study that does not open.
        warn(*Study(study).warnings())
