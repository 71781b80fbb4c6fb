"""HTML to PDF with the computer's own Edge, Chrome or Chromium, run without a window."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qc.render.inline_assets import with_assets_inline
from qc.render.printed import Printed, PrintingError

LIMIT_SECONDS = 120
"""The time allowed for printing one document."""
TRIAL_SECONDS = 15
"""The time allowed for one word, which a browser prints in a second or two."""
_SECONDS_TO_CLOSE = 5
_FIRST_WITH_HEADERS = 131
"""The first Chromium version that prints page headers and numbers."""
_STREAM = re.compile(rb"\bstream\n(.*?)\nendstream", re.DOTALL)
_NO_GLYPH = re.compile(rb"<(?:[0-9A-F]{4})*?0000(?:[0-9A-F]{4})*> Tj")
"""Glyph 0 of every font is the box that stands for a letter it lacks."""

_ON_WINDOWS = (
    "Microsoft/Edge/Application/msedge.exe",
    "Google/Chrome/Application/chrome.exe",
    "Chromium/Application/chrome.exe",
)
_ON_MACOS = ("Google Chrome", "Microsoft Edge", "Chromium")
_ON_THE_PATH = ("chromium", "chromium-browser", "google-chrome", "microsoft-edge")
_FLAGS = (
    "--headless",
    "--no-pdf-header-footer",
    "--export-tagged-pdf",
    "--generate-pdf-document-outline",
    "--disable-gpu",
    "--font-render-hinting=none",
    # No network access, either for the page or for the browser's background services.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--disable-breakpad",
    # Use nothing from the user's browser profile, and show no prompts.
    "--disable-extensions",
    "--no-first-run",
    "--no-default-browser-check",
    "--use-mock-keychain",
    "--password-store=basic",
    # Otherwise Edge may start a second copy of itself, and end before that one has printed.
    "--edge-skip-compat-layer-relaunch",
    # So does Chrome or Edge that an administrator has started, to shed those rights.
    "--do-not-de-elevate",
)


class _TooSlowError(Exception):
    """The browser was still running when its time was up."""


def installed() -> list[Path]:
    if sys.platform == "win32":
        roots = map(os.environ.get, ("PROGRAMFILES(X86)", "PROGRAMFILES", "LOCALAPPDATA"))
        places = [Path(root, name) for root in roots if root for name in _ON_WINDOWS]
    elif sys.platform == "darwin":
        places = [
            root / "Applications" / f"{name}.app" / "Contents" / "MacOS" / name
            for root in (Path("/"), Path.home())
            for name in _ON_MACOS
        ]
    else:
        places = [Path(found) for name in _ON_THE_PATH if (found := shutil.which(name))]
    return [place for place in places if place.is_file()]


def try_out(program: Path) -> None:
    """Raises if the browser cannot print. One that a policy forbids to print gives no error, and
    only waits."""
    try:
        _print(program, "<p>Trial</p>", TRIAL_SECONDS)
    except _TooSlowError:
        raise PrintingError(
            f"{program} printed nothing within {TRIAL_SECONDS} seconds. On a managed computer the "
            "usual cause is the browser policy DeveloperToolsAvailability = 2, which also stops "
            "printing without a window. Ask your IT desk to change it, or open the HTML files and "
            "print them from the browser."
        ) from None


def print_page(program: Path, html: str, own_templates: Path) -> Printed:
    html, complaints = with_assets_inline(html, own_templates)
    try:
        pdf = _print(program, html, LIMIT_SECONDS)
    except _TooSlowError:
        raise _failure(program, f"printed nothing within {LIMIT_SECONDS} seconds") from None
    return Printed(pdf, set(), [*complaints, *_warnings_about(pdf, program)])


def _print(program: Path, html: str, seconds: float) -> bytes:
    with tempfile.TemporaryDirectory(prefix="qc-", ignore_cleanup_errors=True) as name:
        page, out = Path(name, "page.html"), Path(name, "page.pdf")
        # The byte-order mark overrides any encoding that the page declares.
        page.write_text(html, encoding="utf-8-sig")
        command = [str(program), *_FLAGS, f"--user-data-dir={Path(name, 'profile')}"]
        if sys.platform != "win32" and os.geteuid() == 0:
            command.append("--no-sandbox")  # Chromium refuses to start as root otherwise.
        if failure := _run([*command, f"--print-to-pdf={out}", page.as_uri()], out, seconds):
            raise _failure(program, failure)
        return out.read_bytes()


def _failure(program: Path, what_happened: str) -> PrintingError:
    return PrintingError(
        f"{program} {what_happened}. For PDFs, run the review again; if that does not help, "
        "install another of Edge, Chrome and Chromium."
    )


def _warnings_about(pdf: bytes, program: Path) -> Iterator[str]:
    """Yields warnings about the PDF, found by reading it, since a browser reports none itself."""
    version = re.search(rb"Skia/PDF m(\d+)", pdf)
    if version and int(version[1]) < _FIRST_WITH_HEADERS:
        yield f"{program} is too old to print headers and page numbers. Update it."
    for stream in _STREAM.findall(pdf):
        with suppress(zlib.error):
            if _NO_GLYPH.search(zlib.decompress(stream)):
                yield (
                    "some letters are in no font on this computer, and show as boxes. Install the "
                    "Noto fonts, and redo the review."
                )
                return


def _run(command: list[str], out: Path, seconds: float) -> str | None:
    """Runs the browser, and returns what went wrong or None. It watches for a complete PDF as well
    as for the exit, since a browser may keep running after it has printed."""
    quiet, deadline = subprocess.DEVNULL, time.monotonic() + seconds
    try:
        process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError as error:
        return f"could not be started ({error.strerror})"
    try:
        while process.poll() is None and not _is_complete(out):
            if time.monotonic() > deadline:
                raise _TooSlowError
            time.sleep(0.05)
        with suppress(subprocess.TimeoutExpired):
            process.wait(_SECONDS_TO_CLOSE)
    finally:
        process.kill()
        process.wait()
    return None if _is_complete(out) else "ended without printing"


def _is_complete(pdf: Path) -> bool:
    try:
        return pdf.read_bytes().rstrip().endswith(b"%%EOF")
    except OSError:
        return False
