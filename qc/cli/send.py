"""The commands that translate the letters and deliver them."""

from typing import Annotated

import typer
from typer import Argument, Option

from qc.cli.options import HERE, DryRun, StudyDir, opened
from qc.cli.terminal import can_ask, say
from qc.wording.formats import counted, listed, printable

commands = typer.Typer()


@commands.command()
def send(
    date: Annotated[
        str | None, Option("--date", metavar="DATE", help="Which review. By default, the latest.")
    ] = None,
    smtp: Annotated[
        bool, Option("--smtp", help="Send them through the server under [mail] in study.toml.")
    ] = False,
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

    again, allowed = again or [], allow_shared or []
    if can_ask() and not dry_run:
        with opened(study) as own:
            plan = own.send(date, smtp=smtp, dry_run=True, again=again, allow_shared=allowed)
        for address, team in plan.shared.items():
            question = f"{listed(team)} share {address}, and could read each other’s letters."
            if typer.confirm(printable(f"{question} Use it anyway?")):
                allowed.append(address)
    with opened(study) as own:
        dispatch = own.send(date, smtp=smtp, dry_run=dry_run, again=again, allow_shared=allowed)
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
