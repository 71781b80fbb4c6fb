"""Drafts or issues a round, and serves what the rounds have written."""

import io
from pathlib import Path

from flask import Blueprint, Response, abort, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.security import safe_join

from qc.app import jobs
from qc.app.guard import REPORT_POLICY
from qc.app.pages import page
from qc.app.state import state
from qc.domain.fieldwork import natural_key
from qc.domain.mail import Fate
from qc.domain.progress import Progress
from qc.wording.mail import word_dispatch, word_fate
from qc.wording.outcomes import review_outcome

blueprint = Blueprint("review", __name__)

_TYPES = {
    ".pdf": "application/pdf",
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@blueprint.get("/review")
def rounds() -> ResponseReturnValue:
    study = state().study
    recorded = study.reviews().query("superseded.isna()").sort_values("number", ascending=False)
    issued = set(recorded["date"].dt.strftime("%Y-%m-%d"))
    folders = sorted((study.folder / "reports").glob("[0-9]*"), reverse=True)
    others = [folder.name for folder in folders if folder.is_dir() and folder.name not in issued]
    return page("review", recorded=recorded, others=others, error=jobs.refusal())


@blueprint.post("/review")
def hold() -> ResponseReturnValue:
    own, date = state(), request.form.get("date", "")
    draft, redo = "draft" in request.form, "redo" in request.form

    def work(progress: Progress) -> jobs.Finished:
        summary = own.study_for_a_job(progress).review(date=date or None, draft=draft, redo=redo)
        lines = [review_outcome(summary.number, summary.date, summary.outcome)]
        address = url_for(".reports", name=summary.folder.name)
        return jobs.Finished(address, [*lines, *summary.gaps, *summary.warnings])

    form = url_for(".rounds", date=date, redo="yes" if redo else None)
    return jobs.start("Drafting the review" if draft else "Issuing the review", work, form=form)


@blueprint.get("/review/<name>")
def reports(name: str) -> ResponseReturnValue:
    study = state().study
    folder = _within_reports(name)
    if not folder.is_dir():
        abort(404)
    letters = [file for file in folder.glob("feedback/*") if file.suffix in _TYPES]
    overview = study.overview()
    return page(
        "reports",
        overview=overview,
        name=name,
        review=next((r for r in overview.round.facts.reviews if str(r.date) == name), None),
        files={file.name for file in folder.iterdir()},
        letters=sorted(letters, key=lambda file: natural_key(file.stem)),
    )


@blueprint.route("/review/<name>/send", methods=["GET", "POST"])
def send(name: str) -> ResponseReturnValue:
    own = state()
    if request.method == "GET":
        plan, overview = own.study.send(name, dry_run=True), own.study.overview()
        return page(
            "send",
            overview=overview,
            plan=plan,
            ready=sum(letter.fate is Fate.READY for letter in plan.letters),
            word_fate=word_fate,
            host=overview.round.assessment.settings.mail.host,
            error=jobs.refusal(),
        )
    smtp, form = "smtp" in request.form, url_for(".send", name=name)
    again, shared = request.form.getlist("again"), request.form.getlist("allow_shared")

    def work(progress: Progress) -> jobs.Finished:
        sent = own.study_for_a_job(progress).send(name, smtp=smtp, again=again, allow_shared=shared)
        return jobs.Finished(url_for(".reports", name=name), list(word_dispatch(sent)))

    return jobs.start("Sending the letters" if smtp else "Writing the drafts", work, form=form)


@blueprint.get("/reports/<path:name>")
def report(name: str) -> Response:
    file = _within_reports(name)
    if not file.is_file() or file.suffix not in _TYPES:
        abort(404)
    # Served from memory, since Windows could not move an open file when the review is redone.
    response = send_file(
        io.BytesIO(file.read_bytes()), _TYPES[file.suffix], download_name=file.name
    )
    if file.suffix == ".html":
        response.headers["Content-Security-Policy"] = REPORT_POLICY
    return response


def _within_reports(name: str) -> Path:
    root = (state().study.folder / "reports").resolve()
    if not name.isprintable() or (joined := safe_join(str(root), name)) is None:
        abort(404)
    path = Path(joined).resolve()  # A link may lead out, too.
    return path if path.is_relative_to(root) else abort(404)
