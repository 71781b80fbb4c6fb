"""The arguments that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from qc.study import Study

HERE = Path()

StudyDir = Annotated[Path, Option("--study", metavar="DIR", help="The study's folder.")]
MappingFile = Annotated[
    Path | None, Option(metavar="FILE", help="How to read another layout. The study remembers it.")
]
Replace = Annotated[
    bool, Option("--replace", help="Let new values replace stored ones; the old stay on record.")
]
SkipInvalid = Annotated[
    bool, Option("--skip-invalid", help="Store the sound interviews, and list the others.")
]
DryRun = Annotated[bool, Option("--dry-run", help="Only say what would happen.")]
Yes = Annotated[bool, Option("--yes", help="Do not ask first. A script or pipe is never asked.")]
By = Annotated[str, Option(metavar="NAME", help="Who decided. By default, your login.")]


@contextmanager
def opened(folder: Path) -> Iterator["Study"]:
    """The study, with progress bars for as long as it is at work."""
    from qc.cli.terminal import progress_bars
    from qc.study import Study

    with progress_bars() as progress:
        yield Study(folder, progress=progress)
