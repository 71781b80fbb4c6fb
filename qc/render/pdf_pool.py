"""Spreads the making of PDFs over the machine's cores."""

import gc
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path

import loky

from qc.render.pdf_engines import Engine, first_that_works, wanted_engine
from qc.render.pdf_weasyprint import can_load
from qc.render.printed import Printed

_MOST_WORKERS = 3
_PAGES_PER_WORKER = 4
"""Start one worker for this many documents: starting a process costs about as much as printing
them."""
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
"""A document is a great many objects that all live until it is printed, so looking for garbage
among them is wasted time."""
_NO_LEAK_CHECK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"}
"""Where psutil is installed, loky takes the memory of a large pack for a leak, and warns of it."""


class PdfPool:
    """Prints documents in parallel. Workers start on them in the order submitted, and in `finish`
    this process prints those still waiting, from the last backwards."""

    def __init__(self, pages: int, own_templates: Path) -> None:
        """Starts the workers, which load WeasyPrint while the first page is being prepared."""
        workers = min(loky.cpu_count() - 1, pages // _PAGES_PER_WORKER, _MOST_WORKERS)
        self._templates = own_templates
        self._waiting: list[tuple[Path, str, Future[Printed | None]]] = []
        # Documents queue in threads, since loky fails to shut down once one of its jobs is
        # cancelled.
        self._queue = ThreadPoolExecutor(max(workers, 1))
        self._pool = self._loading = None
        self._cleanup = ExitStack()
        if workers and wanted_engine() != "browser":
            # loky starts fresh processes on every system, and needs no guard in the user's script.
            with suppress(OSError):
                # Workers are killed at the end, so they cannot remove their temporary copies of the
                # fonts. They keep them in a folder that this process removes.
                scratch = self._cleanup.enter_context(
                    tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                )
                self._pool = loky.ProcessPoolExecutor(
                    workers,
                    initializer=_start_worker,
                    initargs=(os.getpid(), scratch),
                    env=_NO_LEAK_CHECK,
                )
                self._loading = self._pool.submit(can_load)

    def submit(self, target: Path, html: str) -> None:
        """Raises `PrintingError` if nothing on this computer can print."""
        job = self._queue.submit(self._print_in_worker, self._engine, html)
        self._waiting.append((target, html, job))

    def finish(self) -> Iterator[tuple[Path, Printed]]:
        for target, html, job in reversed(self._waiting):
            printed = None if job.cancel() else job.result()
            yield target, printed or self._engine.print_page(html, self._templates)

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._queue.shutdown()
        self._cleanup.close()

    @cached_property
    def _engine(self) -> Engine:
        return first_that_works(self._weasyprint_loads)

    def _weasyprint_loads(self) -> bool:
        """Asks a worker, so that this process can hand out work before it loads WeasyPrint too."""
        if self._loading:
            with suppress(BrokenExecutor, OSError):
                return bool(self._loading.result())
        return can_load()

    def _print_in_worker(self, engine: Engine, html: str) -> Printed | None:
        """Prints in a worker. Returns None if there is no worker, or the system refused or killed
        it."""
        if engine.browser:  # A browser is already a separate process.
            return engine.print_page(html, self._templates)
        printed = None
        if self._pool:
            with suppress(BrokenExecutor, OSError):
                printed = self._pool.submit(engine.print_page, html, self._templates).result()
        return printed


def _start_worker(parent: int, scratch: str) -> None:
    """Sets up a worker: its temporary folder, an exit when the parent dies, and WeasyPrint."""

    def end_with_parent() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    tempfile.tempdir = scratch
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    threading.Thread(target=end_with_parent, daemon=True).start()
    can_load()
