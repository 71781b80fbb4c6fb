"""The file that lists an import's problems, where they are too many for a message."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from qc.domain.messages import Message
from qc.intake.stop import LISTED_IN_FULL, StoppedError
from qc.render.table_files import top_rows, write_csv

PROBLEMS = "import-problems.csv"


def list_problems(study: Path, problems: pd.DataFrame) -> list[str]:
    """Removes an earlier import's list in any case. Returns a sentence on where the new one is."""
    path = study / PROBLEMS
    # The list is a convenience; failing to write it must not hide the problems themselves.
    with suppress(OSError):
        if path.exists() and top_rows(path) != [list(problems.columns)]:
            return []  # A file of that name which is not such a list is the user's own.
        path.unlink(missing_ok=True)
        if len(problems) > LISTED_IN_FULL:
            write_csv(problems, path)
            return [f"Every problem is listed in {path}."]
    return []


@contextmanager
def listing_problems(study: Path) -> Iterator[None]:
    """For an import that may be refused."""
    try:
        yield
    except StoppedError as stop:
        stop.message = Message(stop.message, *list_problems(study, stop.problems), between="\n")
        raise
