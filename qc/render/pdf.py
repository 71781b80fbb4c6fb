"""HTML to PDF, with nothing fetched but the templates' own files.

WeasyPrint is imported inside functions, since the import fails without its system libraries.
"""

import atexit
import io
import logging
import sys
import threading
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from qc.domain import release

_INSTALL = {
    "darwin": "run: brew install pango",
    "win32": "install MSYS2, and run in its UCRT64 shell: pacman -S mingw-w64-ucrt-x86_64-pango "
    "(then set WEASYPRINT_DLL_DIRECTORIES to C:\\msys64\\ucrt64\\bin)",
    "linux": "on Debian or Ubuntu run: sudo apt install libpango-1.0-0 libpangoft2-1.0-0 "
    "libharfbuzz-subset0 (on Fedora: sudo dnf install pango)",
}
_PRINTING = threading.Lock()
"""A process has one set of fonts and one log, so its threads take turns."""


@dataclass(frozen=True)
class Printed:
    pdf: bytes
    missing_letters: set[str]
    complaints: list[str]


def missing_libraries() -> str | None:
    """What to install, if PDFs cannot be made on this machine."""
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            import weasyprint  # noqa: F401
    except (OSError, ImportError):
        remedy = _INSTALL.get(sys.platform, _INSTALL["linux"])
        return f"PDFs need the Pango library. To get it, {remedy}. Then run `qc review` again."
    return None


def print_page(html: str, own_templates: Path) -> Printed:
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
        pdf = page.write_pdf(font_config=fonts, stylesheets=[faces])
    finally:
        logger.removeHandler(log)
    messages = [record.getMessage() for record in log.buffer]
    missing = [message for message in messages if message.startswith(".notdef glyph")]
    letters = {message.partition('"')[2][0] for message in missing}
    return Printed(pdf, letters, [message[:200] for message in messages if message not in missing])


@cache
def _fonts() -> tuple[Any, Any]:
    """Loaded once per process: it takes as long as a letter does."""
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration

    faces = "".join(
        f'@font-face {{font-family: "{release.FONT_FAMILY}"; font-weight: {weight}; '
        f'src: url("{file.as_uri()}")}}'
        for weight, file in release.FONTS.items()
    )

    class TidiedAtExit(FontConfiguration):  # type: ignore[misc]
        def __del__(self) -> None:
            """A cached object is collected too late, or never, to remove its temporary files."""

    fonts = TidiedAtExit()
    atexit.register(FontConfiguration.__del__, fonts)
    return fonts, CSS(string=faces, font_config=fonts, url_fetcher=_fetcher(release.TEMPLATES))


def _fetcher(folder: Path) -> Any:
    from weasyprint.urls import URLFetcher

    class WithinFolder(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            parts = urlsplit(url)
            local = parts.scheme == "file" and not parts.netloc
            inside = local and Path(url2pathname(parts.path)).resolve().is_relative_to(folder)
            if parts.scheme != "data" and not inside:
                raise ValueError("only files in the study's templates folder are used")
            return super().fetch(url, headers)

    return WithinFolder()
