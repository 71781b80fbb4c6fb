"""What all pages share: their frame, templates, stylesheets, script and fonts.

Nothing comes from the network.
"""

import io
import uuid
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from flask import Blueprint, Response, abort, redirect, request, send_file, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import generate_csrf

from qc import older_database
from qc.app import frames, log
from qc.app.guard import PDF_POLICY, REPORT_POLICY
from qc.app.links import term_link, with_links
from qc.app.remedies import with_buttons
from qc.app.state import NoStudyError, state
from qc.domain import release
from qc.domain.decision_kinds import KINDS
from qc.domain.messages import Message
from qc.domain.toml_files import BadKeysError
from qc.errors import QcError
from qc.older_database import OlderDatabaseError
from qc.render.pages import as_printed, environment
from qc.wording.changes import VERDICTS, status_word
from qc.wording.formats import capitalised, cell
from qc.wording.languages import language_name
from qc.wording.outcomes import folder_title, result_title
from qc.wording.rules import REASONS
from qc.wording.settings import setting_label
from qc.wording.storage import what_is_lost

REFUSED = 422
REPORT_TYPES = {
    ".pdf": "application/pdf",
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

blueprint = Blueprint("assets", __name__, url_prefix="/assets")
# Each with its type, which Windows would otherwise look up in its registry.
_FILES = {
    "app.css": (release.TEMPLATES / "app" / "app.css", "text/css"),
    "app.js": (release.TEMPLATES / "app" / "app.js", "text/javascript"),
    **{f"{weight}.ttf": (file, "font/ttf") for weight, file in release.FONTS.items()},
}


@blueprint.get("/<name>")
def file(name: str) -> Response:
    if name == "style.css":
        return Response(_style_of_the_reports(), mimetype="text/css")
    if name not in _FILES:
        abort(404)
    return send_file(*_FILES[name])


@cache
def _style_of_the_reports() -> str:
    return environment().get_template("style.css").render(is_letter=False)


def page(template: str, status: int = 200, /, **context: Any) -> ResponseReturnValue:
    own = state()
    notices: list[list[str]] = []
    section = request.blueprints[-1] if request.blueprints else None
    # The one page goes away by itself, and the other opens beside the page that is in use.
    if section not in ("jobs", "glossary"):
        notices, own.notices = own.notices, []
    frame: dict[str, Any] = {
        "section": section,
        "endpoint": request.endpoint,
        "here": request.full_path.removesuffix("?"),
        "notices": notices,
        "running": own.running,
        "has_study": own.has_study,
        "opening": own.opening,
        "typed": request.values,
        "study": None,
        "lost": [],
    }
    # A study that does not open has a page of its own to say why. A job may hold the database.
    with suppress(NoStudyError, QcError):
        if section != "jobs":
            workspace = own.workspace
            frame |= {"study": workspace.settings.study, "lost": older_database.lost(workspace)}
    return _templates().get_template(f"app/{template}.html").render(frame | context), status


def done(lines: list[str], address: str) -> ResponseReturnValue:
    """Goes to a page, which says what was done."""
    state().notices.append(lines)
    return redirect(address, 303)


def way_back(otherwise: str = "today.steps") -> str:
    """The page that a form was opened from. Never another site."""
    back = request.values.get("back", "")
    is_own = back.startswith("/") and back[1:2] not in ("/", "\\") and back.isprintable()
    return back if is_own else url_for(otherwise)


def lines_of(texts: list[str]) -> list[str]:
    return [line.strip() for text in texts for line in text.splitlines() if line.strip()]


def report_response(content: bytes, name: str) -> Response:
    """Served from memory, since Windows could not move or delete a file that is open."""
    suffix = Path(name).suffix
    response = send_file(io.BytesIO(content), REPORT_TYPES[suffix], download_name=name)
    if policy := {".html": REPORT_POLICY, ".pdf": PDF_POLICY}.get(suffix):
        response.headers["Content-Security-Policy"] = policy
    return response


def zip_response(files: Iterable[Path], name: str) -> Response:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for each in files:
            archive.writestr(each.name, read_file(each))
    content.seek(0)
    return send_file(content, "application/zip", as_attachment=True, download_name=name)


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise QcError(
            f"Cannot read {path}: {error.strerror}. If another program has it open, close it."
        ) from error


def _brief(error: QcError | str) -> str:
    """A refusal as a page shows it."""
    if isinstance(error, OlderDatabaseError):  # The rest stands at the top of every page.
        return error.brief
    if isinstance(error, BadKeysError):
        lines = (Message(f"{setting_label(key)}:", why) for key, why in error.problems.items())
        return Message(*lines, between="\n")
    return error.message if isinstance(error, QcError) else error


def _shown(value: object) -> object:
    """Every message on a page has its remedies beside it."""
    return with_buttons(value) if isinstance(value, Message) else as_printed(value)


@cache
def _templates() -> jinja2.Environment:
    env = environment()
    env.finalize = _shown
    env.filters |= {
        "brief": _brief,
        "capitalised": capitalised,
        "cell": cell,
        "folder_title": folder_title,
        "language_name": language_name,
        "readable": frames.readable,
        "twice": lambda text: (text, text),
        "with_its_name": lambda code: (code, language_name(code)),
        "with_links": with_links,
    }
    env.globals |= {
        "url_for": url_for,
        "csrf_token": generate_csrf,
        "form_number": lambda: uuid.uuid4().hex,
        "lines_of_the_log": log.lines,
        "result_title": result_title,
        "status_word": status_word,
        "term_link": term_link,
        "what_is_lost": what_is_lost,
        "KINDS": KINDS,
        "REASONS": REASONS,
        "VERDICTS": VERDICTS,
    }
    return env
