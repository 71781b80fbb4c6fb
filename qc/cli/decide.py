"""`qc decide`: one command for each declared kind of decision."""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from qc.cli.options import HERE, By, DryRun, StudyDir, opened
from qc.cli.terminal import say
from qc.domain.decision_kinds import KINDS, About, Kind, Option, Takes

Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why; it goes on record.")]


def decide_commands() -> typer.Typer:
    group = typer.Typer(help="Record a decision, and print its consequence.", no_args_is_help=True)
    for kind in KINDS.values():
        if kind.help:
            group.command(kind.name, help=kind.help)(_command(kind))
    return group


def _command(kind: Kind) -> Callable[..., None]:
    def command(**given: Any) -> None:
        subjects = given.pop("subjects", ())
        with opened(given.pop("study")) as own:
            lines = own.decide(kind.name, *subjects, **given)
        say(*lines)

    # Typer reads a command's arguments and options from its signature.
    command.__signature__ = Signature(_parameters(kind))  # type: ignore[attr-defined]
    return command


def _parameters(kind: Kind) -> list[Parameter]:
    parameters = [
        *(_option(option) for option in kind.options if option.if_missing),
        _parameter("reason", Reason),
        *(_option(option) for option in kind.options if not option.if_missing),
        _parameter("by", By, ""),
        _parameter("dry_run", DryRun, False),
        _parameter("study", StudyDir, HERE),
    ]
    if kind.about is About.FIELDWORK:
        return parameters
    subjects = typer.Argument(metavar=kind.about.value, help="One or more.")
    return [_parameter("subjects", Annotated[list[str], subjects]), *parameters]


def _option(option: Option) -> Parameter:
    flag = f"--{option.name.replace('_', '-')}"
    if option.takes is Takes.SWITCH:
        return _parameter(option.name, Annotated[bool, typer.Option(flag, help=option.help)], False)
    value = Annotated[str | None, typer.Option(flag, metavar=option.takes.name, help=option.help)]
    return _parameter(option.name, value, Parameter.empty if option.if_missing else None)


def _parameter(name: str, annotation: object, default: object = Parameter.empty) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
