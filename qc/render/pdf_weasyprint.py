"""HTML to PDF with WeasyPrint, which is allowed to fetch only the templates' own files.

WeasyPrint is imported inside functions, since the import fails without its system libraries.
"""

import atexit
import io
import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from qc.domain import release
from qc.render.inline_assets import ONLY_OWN_FILES, font_faces, kind_of, own_file
from qc.render.printed import Printed

_LIBRARY_PATH_VARIABLE = "DYLD_FALLBACK_LIBRARY_PATH"
_ON_MACOS = ("/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib", "/usr/lib")
"""Where macOS keeps libraries: Homebrew on Apple silicon and on Intel, MacPorts, and the system."""
_PRINTING = threading.Lock()
"""Threads print one at a time, because they share WeasyPrint's fonts and its log."""


def can_load() -> bool:
    quiet = redirect_stdout(io.StringIO())
    try:
        with _PRINTING, _finding_homebrew(), quiet, warnings.catch_warnings(action="ignore"):
            import weasyprint  # noqa: F401
    except (OSError, ImportError, AttributeError):  # Too old a Pango gives AttributeError.
        return False
    return True


@contextmanager
def _finding_homebrew() -> Iterator[None]:
    """On macOS, adds the usual library folders to the search path for a while, so that WeasyPrint
    finds Pango. macOS itself reads the variable only when a process starts, but WeasyPrint searches
    through ctypes, which reads it each time."""
    before = os.environ.get(_LIBRARY_PATH_VARIABLE)
    if sys.platform == "darwin":
        os.environ[_LIBRARY_PATH_VARIABLE] = ":".join([before, *_ON_MACOS] if before else _ON_MACOS)
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(_LIBRARY_PATH_VARIABLE, None)
        else:
            os.environ[_LIBRARY_PATH_VARIABLE] = before


def print_page(html: str, own_templates: Path) -> Printed:
    can_load()  # It may have been another process that found that it can.
    with _PRINTING:
        return _print(html, own_templates)


def _print(html: str, own_templates: Path) -> Printed:
    import weasyprint

    own_templates = own_templates.resolve()
    fonts, faces = _fonts()
    logger, log = logging.getLogger("weasyprint"), BufferingHandler(sys.maxsize)
    log.setLevel(logging.WARNING)
    logger.addHandler(log)
    try:
        base, fetcher = f"{own_templates.as_uri()}/", _fetcher(own_templates)
        page = weasyprint.HTML(string=html, base_url=base, url_fetcher=fetcher)
        pdf = page.write_pdf(font_config=fonts, stylesheets=[faces], pdf_tags=True)
    finally:
        logger.removeHandler(log)
    # Ignore warnings from PDF tagging: a picture in a study's template need not have alt text.
    messages = [record.getMessage() for record in log.buffer if record.module != "tags"]
    missing = [message for message in messages if message.startswith(".notdef glyph")]
    letters = {message.partition('"')[2][0] for message in missing}
    return Printed(pdf, letters, [message[:200] for message in messages if message not in missing])


@cache
def _fonts() -> tuple[Any, Any]:
    """The font configuration and its style sheet. They are cached, because loading them takes as
    long as printing a letter."""
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration

    faces = font_faces({weight: file.as_uri() for weight, file in release.FONTS.items()})

    class TidiedAtExit(FontConfiguration):  # type: ignore[misc]
        def __del__(self) -> None:
            """Does nothing: a cached object is collected too late, or never, so `atexit` removes
            the temporary files instead."""

    fonts = TidiedAtExit()
    atexit.register(FontConfiguration.__del__, fonts)
    return fonts, CSS(string=faces, font_config=fonts, url_fetcher=_fetcher(release.TEMPLATES))


def _fetcher(folder: Path) -> Any:
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class WithinFolder(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url.startswith("data:"):
                return super().fetch(url, headers)
            if not (file := own_file(url, folder)):
                raise ValueError(ONLY_OWN_FILES)
            # Read here, since urllib refuses the address of a file on a shared drive.
            return URLFetcherResponse(url, file.read_bytes(), {"Content-Type": kind_of(file)})

    return WithinFolder()
