"""The `qc` command, and those of its subcommands that run the fieldwork."""

import datetime as dt
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from qc.cli import fit, send, show, storage, windows
from qc.cli.decide import decide_commands
from qc.cli.options import (
    HERE,
    Accept,
    AsSurvey,
    By,
    DryRun,
    InSurvey,
    MappingFile,
    Out,
    Replace,
    SkipInvalid,
    StudyDir,
    Yes,
    opened,
)
from qc.cli.terminal import can_ask, interrupt_when_ended, progress_bars, say, table, warn
from qc.domain.release import __version__

# Plain help, since formatting it with Rich takes longer than all the rest.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(decide_commands(), name="decide")
app.add_typer(send.commands)
app.add_typer(fit.commands)
app.add_typer(storage.commands)

InstrumentName = Annotated[
    str, Option(metavar="NAME", help="What the study values, such as EQ-5D-Y-3L or EQ-HWB-S.")
]


def _version(asked: bool) -> None:
    if asked:
        say(f"eqvt-qc {__version__}")
        raise typer.Exit


@app.callback()
def qc(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Quality control for the interviewers of EQ-5D valuation studies.

    Start with `qc demo`. For your own study: `qc init FOLDER`, and in that folder
    `qc review export.csv` before each meeting.
    """


@app.command()
def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new folder.")] = Path("demo"),
    instrument: InstrumentName = "EQ-5D-5L",
) -> None:
    """Build a simulated study, and render its latest review."""
    from qc.study import Study

    with progress_bars() as progress:
        latest = (
            Study.demo(folder, instrument=instrument, progress=progress).reviews()["date"].max()
        )
    say(f"Made a simulated study in {folder}.")
    show.demo(folder, folder / "reports" / f"{latest:%Y-%m-%d}")


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The study's folder.")],
    instrument: InstrumentName = "EQ-5D-5L",
) -> None:
    """Make a study, with a commented study.toml."""
    from qc.study import Study

    made = Study.init(folder, instrument=instrument)
    say(f"Made a study in {folder}. Its name, target and rules are in {folder / 'study.toml'}.")
    say(
        "Next, in that folder: qc review export.csv",
        "For an export in another layout, first: qc map export.csv",
    )
    warn(*made.warnings())


@app.command("map")
def map_(
    files: Annotated[list[Path], Argument(metavar="FILE", help="Exports to look at.")],
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="By default, the study's mapping.toml or survey-mapping.toml."),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace an existing mapping file.")
    ] = False,
    survey: AsSurvey = False,
    study: StudyDir = HERE,
) -> None:
    """Draft a mapping for exports in an unfamiliar layout."""
    with opened(study) as own:
        draft = own.draft_mapping(*files, out=out, overwrite=overwrite, survey=survey)
    show.draft(draft, files, survey=survey)


@app.command("import")
def import_(
    files: Annotated[list[Path], Argument(metavar="FILE", help="Exports to store together.")],
    mapping: MappingFile = None,
    replace: Replace = False,
    skip_invalid: SkipInvalid = False,
    accept: Accept = None,
    survey: AsSurvey = False,
    dry_run: DryRun = False,
    study: StudyDir = HERE,
) -> None:
    """Store exports; only what is new is added."""
    with opened(study) as own:
        summary = own.import_files(
            *files,
            mapping=mapping,
            replace=replace,
            skip_invalid=skip_invalid,
            accept=accept or (),
            dry_run=dry_run,
            survey=survey,
        )
    show.imported(summary, stored=not dry_run)


@app.command()
def imports(study: StudyDir = HERE) -> None:
    """List the imports."""
    with opened(study) as own:
        found = own.imports()
    table(found, empty="Nothing has been imported.")


@app.command()
def status(
    json: Annotated[bool, Option("--json", help="Print it as JSON, for scripts.")] = False,
    study: StudyDir = HERE,
) -> None:
    """Show who needs attention now. Records nothing."""
    with opened(study, warned=True) as own:  # Its notes hold the warnings.
        found = own.status()
    (show.status_as_json if json else show.status)(found)


@app.command()
def review(
    files: Annotated[
        list[Path] | None, Argument(metavar="FILE", help="Exports to import first.")
    ] = None,
    date: Annotated[
        str | None,
        Option(
            "--date",
            metavar="DATE",
            help="Assess up to this day, as 2026-01-31. By default, today.",
        ),
    ] = None,
    draft: Annotated[
        bool, Option("--draft", help="Record and store nothing; mark the reports as a draft.")
    ] = False,
    redo: Annotated[
        bool, Option("--redo", help="Replace the latest round; its reports are kept.")
    ] = False,
    pdf: Annotated[bool, Option(help="Without PDFs, the pack and letters are HTML.")] = True,
    annex: Annotated[
        bool, Option("--annex", help="Also write the annex: means and SDs by interviewer.")
    ] = False,
    mapping: MappingFile = None,
    replace: Replace = False,
    skip_invalid: SkipInvalid = False,
    accept: Accept = None,
    yes: Yes = False,
    study: StudyDir = HERE,
) -> None:
    """Record a round, and write its pack and letters."""
    if date and not (draft or yes) and can_ask():
        _ask_if_in_the_future(date)
    with opened(study) as own:
        summary = own.review(
            *files or (),
            date=date,
            draft=draft,
            redo=redo,
            pdf=pdf,
            annex=annex,
            mapping=mapping,
            replace=replace,
            skip_invalid=skip_invalid,
            accept=accept or (),
        )
    show.reviewed(summary)


def _ask_if_in_the_future(typed: str) -> None:
    from qc.wording.outcomes import future_review
    from qc.wording.typed import typed_date

    date = typed_date(typed)
    if (days_ahead := (date - dt.date.today()).days) > 0:
        say(future_review(date, days_ahead))
        typer.confirm("Record the review with that date?", abort=True)


@app.command()
def reviews(study: StudyDir = HERE) -> None:
    """List the recorded rounds."""
    with opened(study) as own:
        rounds = own.reviews()
    table(rounds, empty="No review has been recorded.")


@app.command()
def decisions(study: StudyDir = HERE) -> None:
    """List the recorded decisions."""
    with opened(study) as own:
        log = own.decisions()
    table(log.drop(columns="first_review"), empty="No decision has been recorded.")


@app.command()
def note(
    interviewer: Annotated[str, Argument(metavar="INTERVIEWER", help="Whose letter.")],
    text: Annotated[str, Argument(metavar="TEXT", help="In the language of their letter.")],
    by: By = "",
    study: StudyDir = HERE,
) -> None:
    """Add a personal note to an interviewer's next letter."""
    with opened(study) as own:
        lines = own.note(interviewer, text, by=by)
    say(*lines)


@app.command()
def explain(
    name: Annotated[str, Argument(metavar="ID", help="An interview or an interviewer.")],
    survey: InSurvey = False,
    study: StudyDir = HERE,
) -> None:
    """Explain the verdict on an interview or interviewer."""
    with opened(study) as own:
        found = own.explain(name, survey=survey)
    for explanation in found:
        show.explanation(explanation)


@app.command()
def export(
    out: Out = None,
    xlsx: Annotated[bool, Option("--xlsx", help="Also as one workbook.")] = False,
    stata: Annotated[bool, Option("--stata", help="Also as Stata files.")] = False,
    study: StudyDir = HERE,
) -> None:
    """Write the result tables and the modelling sample."""
    from qc.wording.weights import weight_warnings

    with opened(study) as own:
        files = own.export(out, xlsx=xlsx, stata=stata)
        warnings = weight_warnings(own.overview().round.assessment)
    folder = files[0].parent.resolve()
    say(f"Wrote {len(files)} files to {folder}. codebook.csv explains every column.")
    warn(*warnings)


@app.command("app")
def app_(
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="By default, any that is free.")
    ] = 0,
    browser: Annotated[bool, Option(help="Without it, the address is only printed.")] = True,
    start_page: Annotated[
        bool, Option("--start-page", help="Open no study yet, and offer the recent ones.")
    ] = False,
    study: StudyDir = HERE,
) -> None:
    """Work on the study in a browser."""
    import tempfile
    import threading
    import webbrowser

    from qc.app.server import listening
    from qc.app.state import is_a_study
    from qc.scratch import clear
    from qc.workspace import DATABASE

    # The terminal may be anywhere, and a new study should not land among somebody's other files.
    holds_a_study = is_a_study(study) or (study / DATABASE).exists()
    is_anywhere = study == HERE and not holds_a_study and any(study.iterdir())
    folder = None if start_page or is_anywhere else study
    interrupt_when_ended()
    with suppress(KeyboardInterrupt), listening(folder, port) as server:
        windows.when_the_console_closes(lambda: clear(server.scratch))
        tempfile.tempdir = str(server.scratch)  # An unpacked zip holds interviews too.
        print("eqvt-qc is at this address, until you close this window or press Ctrl+C:")
        print(server.address, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()
