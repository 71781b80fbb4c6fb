"""What all pages share: their templates, stylesheets, script and fonts, and the error pages.

Nothing comes from the network.
"""

import uuid
from contextlib import suppress
from functools import cache
from typing import Any

import jinja2
from flask import Blueprint, Flask, Response, abort, redirect, request, send_file, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import generate_csrf
from werkzeug.exceptions import HTTPException

from qc import older_database
from qc.app.state import NoStudyError, state
from qc.domain import release
from qc.domain.decision_kinds import KINDS
from qc.domain.records import Lost
from qc.errors import QcError
from qc.older_database import OlderDatabaseError
from qc.render.pages import environment
from qc.study import open_workspace
from qc.wording.changes import VERDICTS, status_word, word_decision
from qc.wording.formats import cell, heading
from qc.wording.rules import REASONS
from qc.wording.storage import what_is_lost

REFUSED = 422

assets = Blueprint("assets", __name__, url_prefix="/assets")
# Each with its type, which Windows would otherwise look up in its registry.
_FILES = {
    "style.css": (release.TEMPLATES / "style.css", "text/css"),
    "app.css": (release.TEMPLATES / "app" / "app.css", "text/css"),
    "app.js": (release.TEMPLATES / "app" / "app.js", "text/javascript"),
    **{f"{weight}.ttf": (file, "font/ttf") for weight, file in release.FONTS.items()},
}


@assets.get("/<name>")
def file(name: str) -> Response:
    if name not in _FILES:
        abort(404)
    return send_file(*_FILES[name])


def page(template: str, status: int = 200, /, **context: Any) -> ResponseReturnValue:
    own = state()
    notices: list[list[str]] = []
    if request.blueprint != "jobs":  # That page goes away by itself.
        notices, own.notices = own.notices, []
    if "overview" not in context:
        context["overview"] = own.study.overview()
    overview = context["overview"]
    frame = {
        "study": overview and overview.round.assessment.settings.study,
        "section": request.blueprints[-1] if request.blueprints else None,
        "here": request.full_path.removesuffix("?"),
        "notices": notices,
        "running": [job for job in own.jobs.values() if not job.ended],
        "showing_demo": own.showing_demo,
        "typed": request.values,
        "lost": _lost(),
    }
    return _templates().get_template(f"app/{template}.html").render(frame | context), status


def _lost() -> list[Lost]:
    # A study that does not open has a page of its own to say why.
    with suppress(NoStudyError, QcError):
        return older_database.lost(open_workspace(state().study))
    return []


def done(lines: list[str], address: str) -> ResponseReturnValue:
    """Goes to a page, which says what was done."""
    state().notices.append(lines)
    return redirect(address, 303)


def way_back(otherwise: str = "today.agenda") -> str:
    """The page that a form was opened from. Never another site."""
    back = request.values.get("back", "")
    is_own = back.startswith("/") and back[1:2] not in ("/", "\\") and back.isprintable()
    return back if is_own else url_for(otherwise)


def lines_of(texts: list[str]) -> list[str]:
    return [line.strip() for text in texts for line in text.splitlines() if line.strip()]


def install(app: Flask) -> None:
    app.register_blueprint(assets)

    @app.errorhandler(NoStudyError)
    def to_the_start(_: NoStudyError) -> ResponseReturnValue:
        return redirect(url_for("start.choose"), 303)

    @app.errorhandler(QcError)
    def refused(error: QcError) -> ResponseReturnValue:
        return page("refusal", REFUSED, overview=None, message=_brief(error))

    @app.errorhandler(HTTPException)
    def not_there(error: HTTPException) -> ResponseReturnValue:
        message = "There is no such page."
        if error.code == 500:
            message = (
                "eqvt-qc has met a fault of its own. The terminal that runs it has the details."
            )
        return page("refusal", error.code or 500, overview=None, message=message)


def _brief(error: object) -> str:
    """A refusal, without the warning that stands at the top of every page."""
    return error.brief if isinstance(error, OlderDatabaseError) else str(error)


@cache
def _templates() -> jinja2.Environment:
    env = environment()
    env.filters |= {
        "cell": cell,
        "heading": heading,
        "brief": _brief,
        "twice": lambda text: (text, text),
    }
    env.globals |= {
        "url_for": url_for,
        "csrf_token": generate_csrf,
        "form_number": lambda: uuid.uuid4().hex,
        "word_decision": word_decision,
        "status_word": status_word,
        "what_is_lost": what_is_lost,
        "KINDS": KINDS,
        "REASONS": REASONS,
        "VERDICTS": VERDICTS,
    }
    return env
