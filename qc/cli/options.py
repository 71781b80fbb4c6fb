"""What several commands share: their options, and how they open the study and change it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option, confirm

from qc.cli.terminal import can_ask, progress_bars, say, warn
from qc.domain.topics import IT_IS_RIGHT, topic_named
from qc.errors import QcError

if TYPE_CHECKING:
    from qc.meeting.consequences import Details, Preview
    from qc.study import Study
    from qc.workspace import Change

HERE = Path()

StudyDir = Annotated[Path, Option("--study", metavar="DIR", help="The study's folder.")]
MappingFile = Annotated[
    Path | None, Option(metavar="FILE", help="How to read another layout. The study remembers it.")
]
Out = Annotated[
    Path | None,
    Argument(metavar="[OUT]", help="The folder to write into. By default, a dated one in results."),
]
Replace = Annotated[
    bool, Option("--replace", help="Let new values replace stored ones; the old stay on record.")
]
SkipInvalid = Annotated[
    bool, Option("--skip-invalid", help="Leave out for now what is refused or asked about.")
]


def _topics(names: list[str] | None) -> list[str] | None:
    try:
        return [topic_named(name) for name in names or ()]
    except QcError as refusal:
        raise BadParameter(refusal.message) from None


Accept = Annotated[
    list[str] | None,
    Option(
        "--accept",
        metavar="TOPIC",
        callback=_topics,
        help=f"Answer a question with “it is right”: {', '.join(IT_IS_RIGHT)}. May be repeated.",
    ),
]
AsSurvey = Annotated[
    bool, Option("--survey", help="Those without cTTO tasks belong to a separate DCE survey.")
]
InSurvey = Annotated[bool, Option("--survey", help="The id is a survey respondent's.")]
DryRun = Annotated[bool, Option("--dry-run", help="Only say what would happen.")]
Yes = Annotated[bool, Option("--yes", help="Do not ask first. A script or pipe is never asked.")]
By = Annotated[str, Option(metavar="NAME", help="Who decided. By default, your login.")]


@contextmanager
def opened(folder: Path, *, warned: bool = False) -> Iterator["Study"]:
    """The study, with progress bars for as long as it is at work. Every command begins with the
    study's warnings, unless the user is `warned` by another part of it."""
    from qc.older_database import OlderDatabaseError
    from qc.study import Study

    with progress_bars() as progress:
        study = Study(folder, progress=progress)
        if not warned:
            warn(*study.warnings())
        try:
            yield study
        except OlderDatabaseError as refusal:
            raise QcError(refusal.brief) from None


def ask_first(folder: Path, change: "Change[Details]", question: str) -> "Preview[Details] | None":
    """At a terminal, shows the change's effects, and returns the preview that the user agreed to.
    A script or a pipe is never asked."""
    from qc.wording.outcomes import word_effects

    if not can_ask():
        return None
    preview = make_change(folder, change, None, dry_run=True)
    say(*word_effects(preview))
    confirm(question, abort=True)
    return preview


def make_change(
    folder: Path, change: "Change[Details]", agreed: "Preview[Details] | None", *, dry_run: bool
) -> "Preview[Details]":
    from qc.study import open_workspace

    with opened(folder, warned=agreed is not None) as study:
        workspace = open_workspace(study)
        return workspace.preview(change) if dry_run else workspace.apply(change, expecting=agreed)
