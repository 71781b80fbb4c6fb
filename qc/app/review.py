"""Drafts or issues a round, and serves what the rounds have written."""

import io
import uuid
from pathlib import Path

from flask import Blueprint, Response, abort, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.security import safe_join

from qc.app import jobs, letters
from qc.app.guard import PDF_POLICY, REPORT_POLICY
from qc.app.pages import REFUSED, page
from qc.app.state import state
from qc.domain.fieldwork import natural_key
from qc.domain.progress import Progress
from qc.errors import QcError
from qc.jobs.import_ import Import
from qc.jobs.review import ReviewRequest, hold_review, preview_review
from qc.study import open_workspace
from qc.wording.commands import typed_date
from qc.wording.outcomes import review_outcome, word_review

blueprint = Blueprint("review", __name__)
blueprint.register_blueprint(letters.blueprint)

_TYPES = {
    ".pdf": "application/pdf",
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@blueprint.get("/review")
def rounds() -> ResponseReturnValue:
    return _rounds_page(jobs.refusal())


@blueprint.post("/review")
def hold() -> ResponseReturnValue:
    own, redo = state(), "redo_date" in request.form
    typed = request.form.get("redo_date" if redo else "date", "")
    form = url_for(".rounds", redo_date=typed) if redo else url_for(".rounds", date=typed)
    shown = own.reviews.get(request.form.get("confirm", ""))
    try:
        date = typed_date(typed) if typed else None
        draft, annex = "draft" in request.form, "annex" in request.form
        asked = ReviewRequest(Import([]), date, draft=draft, redo=redo, annex=annex)
        if not (asked.draft or shown):
            preview, key = preview_review(open_workspace(own.study), asked), uuid.uuid4().hex
            own.reviews[key] = preview
            lines = list(word_review(preview))
            return page("issue", preview=preview, lines=lines, key=key, redo=redo, back=form)
    except QcError as refusal:
        return _rounds_page(refusal, REFUSED)

    def work(progress: Progress) -> jobs.Finished:
        workspace = open_workspace(own.study_for_a_job(progress))
        summary = hold_review(workspace, asked, expecting=shown)
        lines = [review_outcome(summary.number, summary.date, summary.outcome)]
        address = url_for(".reports", name=summary.folder.name)
        return jobs.Finished(address, [*lines, *summary.gaps, *summary.warnings])

    return jobs.start(
        "Drafting the review" if asked.draft else "Issuing the review", work, form=form
    )


def _rounds_page(error: QcError | None, status: int = 200) -> ResponseReturnValue:
    study = state().study
    recorded = study.reviews().query("superseded.isna()").sort_values("number", ascending=False)
    issued = set(recorded["date"].dt.strftime("%Y-%m-%d"))
    folders = sorted((study.folder / "reports").glob("[0-9]*"), reverse=True)
    others = [folder.name for folder in folders if folder.is_dir() and folder.name not in issued]
    return page("review", status, recorded=recorded, others=others, error=error)


@blueprint.get("/review/<name>")
def reports(name: str) -> ResponseReturnValue:
    study = state().study
    folder = _within_reports(name)
    if not folder.is_dir():
        abort(404)
    overview = study.overview()
    review = next((r for r in overview.round.facts.reviews if str(r.date) == name), None)
    issued = open_workspace(study).letters_of(review) if review else None
    # A review that got its PDFs later has each letter in both forms.
    files = sorted(folder.glob("feedback/*"), key=lambda file: file.suffix == ".pdf")
    by_stem = {file.stem: file for file in files if file.suffix in _TYPES}
    return page(
        "reports",
        overview=overview,
        name=name,
        review=review,
        files={file.name for file in folder.iterdir()},
        letters=sorted(by_stem.values(), key=lambda file: natural_key(file.stem)),
        outdated={issued.current[who].file.stem for who in issued.outdated} if issued else (),
        to_write=issued.to_write if issued else [],
    )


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
    if file.suffix == ".pdf":
        response.headers["Content-Security-Policy"] = PDF_POLICY
    return response


def _within_reports(name: str) -> Path:
    root = (state().study.folder / "reports").resolve()
    if not name.isprintable() or (joined := safe_join(str(root), name)) is None:
        abort(404)
    path = Path(joined).resolve()  # A link may lead out, too.
    return path if path.is_relative_to(root) else abort(404)
