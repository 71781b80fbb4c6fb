"""Spreads the making of PDFs over the machine's cores."""

import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import loky

from qc.render.pdf import Printed, missing_libraries, print_page

_MOST_HELPERS = 3
_PAGES_PER_HELPER = 4
"""Starting a process costs about as much as printing so many letters."""


class Press:
    """Helpers start on pages as they are handed in; this process takes the rest from the end."""

    def __init__(self, pool: Any, own_templates: Path) -> None:
        self._pool, self._templates = pool, own_templates
        self._waiting: list[tuple[Path, str, Future[Printed] | None]] = []

    def hand_in(self, target: Path, html: str, *, keep_here: bool = False) -> None:
        job = None
        if self._pool and not keep_here:
            with suppress(BrokenExecutor):
                job = self._pool.submit(print_page, html, self._templates)
        self._waiting.append((target, html, job))

    def finish(self) -> Iterator[tuple[Path, Printed]]:
        for target, html, job in reversed(self._waiting):
            # A helper that the system has killed leaves its page to this process too.
            if job is None or job.cancel() or isinstance(job.exception(), BrokenExecutor):
                yield target, print_page(html, self._templates)
            else:
                yield target, job.result()


@contextmanager
def press_for(pages: int, own_templates: Path) -> Iterator[Press]:
    helpers = min(loky.cpu_count() - 1, pages // _PAGES_PER_HELPER, _MOST_HELPERS)
    pool = None
    if helpers:
        # loky starts fresh processes on every system, and needs no guard in the caller's script.
        with suppress(OSError):
            pool = loky.ProcessPoolExecutor(helpers, initializer=_start, initargs=(os.getpid(),))
    try:
        yield Press(pool, own_templates)
    finally:
        if pool:
            pool.shutdown(kill_workers=True)


def _start(parent: int) -> None:
    def end_with_parent() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    missing_libraries()
