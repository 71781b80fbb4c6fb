"""For a folder that holds no study: make one, or look at the demo."""

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import jobs
from qc.app.pages import REFUSED, done, page
from qc.app.settings import typed_value
from qc.app.state import state
from qc.domain.instrument import INSTRUMENTS
from qc.domain.progress import Progress
from qc.domain.toml_files import BadKeysError
from qc.jobs.init import place_warnings
from qc.study import Study
from qc.workspace import SETTINGS

blueprint = Blueprint("start", __name__, url_prefix="/start")


@blueprint.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    own, errors = state(), {}
    if own.has_study:
        return redirect(url_for("today.agenda"), 303)
    if request.method == "POST":
        given = {
            key: typed_value(f"study.{key}", [request.form.get(key, "")])
            for key in ("name", "target")
        }
        try:
            made = Study.init(own.home, instrument=request.form.get("instrument", ""), **given)
            lines = [f"Made a study in {own.home.resolve()}.", *made.warnings()]
            return done(lines, url_for("today.agenda"))
        except BadKeysError as refusal:
            errors = refusal.problems
    context = {
        "instruments": INSTRUMENTS.values(),
        "folder": own.home.resolve(),
        "warnings": place_warnings(own.home),
        "demo_error": jobs.refusal(),
    }
    return page("start", REFUSED if errors else 200, overview=None, errors=errors, **context)


@blueprint.post("/demo")
def open_demo() -> ResponseReturnValue:
    own = state()

    def build(progress: Progress) -> jobs.Finished:
        if not (own.demo_folder / SETTINGS).exists():
            Study.demo(own.demo_folder, progress=progress)
        own.showing_demo = True
        return jobs.Finished(url_for("today.agenda"))

    return jobs.start("Making the demo", build, form=url_for(".choose"))


@blueprint.post("/leave-demo")
def leave_demo() -> ResponseReturnValue:
    state().showing_demo = False
    return redirect(url_for("today.agenda"), 303)
