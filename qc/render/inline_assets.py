"""Decides which fonts and pictures a page may refer to, and embeds them in it, so that a browser
can print the page without fetching or running anything."""

import base64
import mimetypes
import re
from functools import cache
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

from qc.domain import release

_POLICY = "default-src 'none'; style-src 'unsafe-inline' data:; img-src data:; font-src data:"
# Users' text is escaped before it reaches a page, so these match only what a template wrote.
_DOCTYPE = re.compile(r"\s*<!doctype[^>]*>", re.IGNORECASE)
_STYLES = re.compile(r"<style\b.*?</style>|\sstyle=\"[^\"<>]*\"", re.IGNORECASE | re.DOTALL)
_IN_A_STYLE = re.compile(r"(url\(\s*[\"']?)([^\"')]+)", re.IGNORECASE)
_IN_A_TAG = re.compile(r"(<(?:img|link)\b[^>]*?\s(?:src|href)=[\"'])([^\"']+)", re.IGNORECASE)
_CHART = re.compile(r'<img class="chart" src="data:image/svg\+xml;base64,([^"]*)" alt="([^"]*)">')

ONLY_OWN_FILES = "only files in the study's templates folder are used"


def with_assets_inline(html: str, own_templates: Path) -> tuple[str, list[str]]:
    """Returns the page with its fonts and pictures embedded, and a warning for each one left
    out."""
    complaints = []

    def embed(found: re.Match[str]) -> str:
        opening, reference = found[1], unescape(found[2]).strip()
        if reference.startswith(("data:", "#")):
            return found[0]
        if file := own_file(reference, own_templates):
            return opening + data_uri(file.read_bytes(), kind_of(file))
        complaints.append(f"{reference[:100]} is left out: {ONLY_OWN_FILES}.")
        return f"{opening}data:,"

    html = _STYLES.sub(lambda style: _IN_A_STYLE.sub(embed, style[0]), html)
    html = _CHART.sub(_inline, _IN_A_TAG.sub(embed, html))
    faces = font_faces(embedded_fonts())
    policy = f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    return f"<!doctype html>{policy}<style>{faces}</style>{_DOCTYPE.sub('', html)}", complaints


@cache
def embedded_fonts() -> dict[int, str]:
    return {
        weight: data_uri(file.read_bytes(), "font/ttf") for weight, file in release.FONTS.items()
    }


def data_uri(data: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def font_faces(sources: dict[int, str]) -> str:
    """The CSS @font-face rules for the reports' font, given the URL of each weight."""
    return "".join(
        f'@font-face {{font-family: "{release.FONT_FAMILY}"; font-weight: {weight}; '
        f'src: url("{source}")}}'
        for weight, source in sources.items()
    )


def own_file(reference: str, folder: Path) -> Path | None:
    """The file that a page refers to, or None unless it is in this folder. The folder may be on a
    shared drive."""
    folder = folder.resolve()
    base = f"{folder.as_uri()}/"
    url = unquote(urlsplit(urljoin(base, reference))._replace(query="", fragment="").geturl())
    if not url.startswith(unquote(base)):
        return None
    file = folder / url.removeprefix(unquote(base))
    # Check the path as written before resolving it, because Windows contacts another computer to
    # resolve a path that points there.
    inside = file.is_relative_to(folder) and file.resolve().is_relative_to(folder)
    return file if inside and file.is_file() else None


def kind_of(file: Path) -> str:
    return mimetypes.guess_type(file.name)[0] or "application/octet-stream"


def _inline(chart: re.Match[str]) -> str:
    """Turns a chart's <img> into inline SVG, which can use the page's fonts as an image cannot."""
    drawing = base64.b64decode(chart[1]).decode().partition("<svg")[2]
    return f'<svg class="chart" role="img" aria-label="{chart[2]}" style="height: auto"{drawing}'
