"""Text, tables and progress bars. Control characters and markup in users' text are shown as
text."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from qc.cli import windows
from qc.domain.messages import with_remedies
from qc.domain.progress import Progress, silent
from qc.wording.formats import cell, heading, printable

if TYPE_CHECKING:
    import pandas as pd

_WIDTH_IN_A_FILE = 200


def say(*lines: str) -> None:
    for line in lines:
        print(printable(with_remedies(line)))


def note(*lines: str) -> None:
    for line in lines:
        print(printable(with_remedies(line)), file=sys.stderr)


def warn(*lines: str) -> None:
    note(*(f"Warning: {with_remedies(line)}" for line in lines))


def can_ask() -> bool:
    if sys.stdin is None:
        return False
    if sys.platform == "win32":
        return windows.is_console(sys.stdin) or windows.is_git_bash(sys.stdin)
    return sys.stdin.isatty()


def interrupt_when_ended() -> None:
    """Makes a closed terminal, or an end from outside, act as Ctrl+C does, so that the command can
    clear up. Under nohup a closed terminal is ignored, and stays so."""
    endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

    def interrupt(*_: object) -> None:
        # A closing terminal signals twice, which would cut the clearing short.
        for ending in endings:
            signal.signal(ending, signal.SIG_IGN)
        raise KeyboardInterrupt

    for ending in endings:
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, interrupt)


def table(rows: "pd.DataFrame", empty: str = "") -> None:
    import pandas as pd
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    if rows.empty:
        say(empty)
        return
    rows = rows.dropna(axis=1, how="all")
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, dtype in rows.dtypes.items():
        is_number = pd.api.types.is_numeric_dtype(dtype) and not pd.api.types.is_bool_dtype(dtype)
        title = Text(heading(name))
        grid.add_column(title, justify="right" if is_number else "left", overflow="fold")
    for row in rows.astype(object).where(rows.notna(), "").to_numpy():
        grid.add_row(*(Text(cell(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else _WIDTH_IN_A_FILE).print(grid)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(console=Console(stderr=True), transient=True) as bars:
        steps: dict[str, progress.TaskID] = {}

        def report(step: str, done: int, total: int) -> None:
            if step not in steps:
                steps[step] = bars.add_task(step)
            bars.update(steps[step], completed=done, total=total)

        yield report
