"""Spreads the making of PDFs over the machine's cores."""

import os
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import loky

from qc.render.pages import Printed
from qc.render.pdf_engines import Engine
from qc.render.pdf_weasyprint import can_load

_MOST_HELPERS = 3
_PAGES_PER_HELPER = 4
"""Starting a process costs about as much as printing so many letters."""


class PdfPool:
    """Helpers start on pages as they are handed in; this process takes the rest from the end."""

    def __init__(self, pages: int, own_templates: Path, engine: Engine) -> None:
        helpers = min(loky.cpu_count() - 1, pages // _PAGES_PER_HELPER, _MOST_HELPERS)
        self._templates, self._engine = own_templates, engine
        self._waiting: list[tuple[Path, str, Future[Printed | None]]] = []
        # Pages queue in threads, since loky fails to shut down once a job of its own is cancelled.
        self._queue = ThreadPoolExecutor(max(helpers, 1))
        self._pool = None
        self._tidying = ExitStack()
        if helpers and not engine.browser:
            # loky starts fresh processes on every system, and needs no guard in the user's script.
            with suppress(OSError):
                # Helpers end by being killed, so they cannot remove their own copies of the fonts.
                scratch = self._tidying.enter_context(
                    tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                )
                self._pool = loky.ProcessPoolExecutor(
                    helpers, initializer=_start, initargs=(os.getpid(), scratch)
                )
                self._pool.submit(int)  # So that they start now, while the first page is drawn.

    def submit(self, target: Path, html: str) -> None:
        self._waiting.append((target, html, self._queue.submit(self._by_helper, html)))

    def finish(self) -> Iterator[tuple[Path, Printed]]:
        for target, html, job in reversed(self._waiting):
            printed = None if job.cancel() else job.result()
            yield target, printed or self._engine.print_page(html, self._templates)

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._queue.shutdown()
        self._tidying.close()

    def _by_helper(self, html: str) -> Printed | None:
        """None where there is no helper, or the system has refused or killed it."""
        if self._engine.browser:  # It is a process of its own already.
            return self._engine.print_page(html, self._templates)
        printed = None
        if self._pool:
            with suppress(BrokenExecutor, OSError):
                printed = self._pool.submit(self._engine.print_page, html, self._templates).result()
        return printed


def _start(parent: int, scratch: str) -> None:
    def end_with_parent() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    tempfile.tempdir = scratch
    threading.Thread(target=end_with_parent, daemon=True).start()
    can_load()
