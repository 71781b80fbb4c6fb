"""The commands at the two ends of a study: the sample draw, and the value set."""

from typing import Annotated

import typer
from typer import Option

from qc.cli.options import HERE, Out, StudyDir, opened
from qc.cli.terminal import say, table, warn

commands = typer.Typer()


@commands.command()
def plan(
    seed: Annotated[
        int | None, Option(metavar="N", help="Repeats a draw. By default, a new one is chosen.")
    ] = None,
    study: StudyDir = HERE,
) -> None:
    """Draw the sample: municipalities, and quotas by age and sex."""
    with opened(study) as own:
        summary = own.plan(seed=seed)
    say(*summary.headlines, "")
    table(summary.regions)
    say("", f"Wrote {summary.files[0].resolve()}. The meeting pack tracks its quotas.")
    warn(*summary.warnings)


@commands.command()
def fit(
    out: Out = None,
    model: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="belgium, netherlands, england, hybrid, youth, or one in study.toml. By default "
            "belgium, or youth in a study with a DCE survey.",
        ),
    ] = None,
    compare: Annotated[
        bool, Option("--compare", help="Also rank Belgium's candidates, which takes minutes.")
    ] = False,
    study: StudyDir = HERE,
) -> None:
    """Fit a value set to the modelling sample, and write its report."""
    with opened(study) as own:
        summary = own.fit(out, model=model, compare=compare)
    say(*summary.headlines, *summary.notes, "")
    folder = summary.report.parent.resolve()
    decrements = summary.decrements[["meaning", "decrement", "se"]]
    table(decrements.rename(columns={"meaning": "for", "se": "standard_error"}))
    say(
        "",
        f"Wrote {len(summary.files)} files to {folder}. Start with {summary.report.name}.",
    )
    warn(*summary.warnings)
