"""Drafts or issues a round, and serves what the rounds have written."""

import uuid
from pathlib import Path

from flask import Blueprint, Response, abort, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.security import safe_join

from qc.app import jobs
from qc.app.pages import REFUSED, REPORT_TYPES, page, read_file, report_response
from qc.app.state import Job, state
from qc.domain.fieldwork import natural_key
from qc.domain.progress import Progress
from qc.errors import QcError
from qc.jobs.import_ import Import
from qc.jobs.review import ReviewRequest, hold_review, preview_review
from qc.jobs.status import progress_of
from qc.study import open_workspace
from qc.wording.outcomes import review_outcome, word_review
from qc.wording.typed import typed_date

blueprint = Blueprint("review", __name__)


@blueprint.get("/review")
def rounds() -> ResponseReturnValue:
    return _rounds_page(jobs.refusal())


@blueprint.post("/review")
def hold() -> ResponseReturnValue:
    own, redo = state(), "redo_date" in request.form
    typed = request.form.get("redo_date" if redo else "date", "")
    form = url_for(".rounds", redo_date=typed) if redo else url_for(".rounds", date=typed)
    job = Job("Drafting the review" if "draft" in request.form else "Issuing the review")
    shown = own.reviews.get(request.form.get("confirm", ""))
    try:
        date = typed_date(typed) if typed else None
        draft, annex = "draft" in request.form, "annex" in request.form
        asked = ReviewRequest(
            Import([]),
            date,
            draft=draft,
            redo=redo,
            annex=annex,
            with_commands=False,
            show_pack=job.show_pack,
        )
        if not (asked.draft or shown):
            preview, key = preview_review(own.workspace, asked), uuid.uuid4().hex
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

    return jobs.start(job, work, form=form)


def _rounds_page(error: QcError | None, status: int = 200) -> ResponseReturnValue:
    study = state().study
    recorded = study.reviews().query("superseded.isna()").sort_values("number", ascending=False)
    issued = set(recorded["date"].dt.strftime("%Y-%m-%d"))
    folders = sorted((study.folder / "reports").glob("[0-9]*"), reverse=True)
    others = [folder.name for folder in folders if folder.is_dir() and folder.name not in issued]
    workspace = state().workspace
    context = {"round": workspace.today(), "fortnight": progress_of(workspace)[0], "error": error}
    return page("review", status, recorded=recorded, others=others, **context)


@blueprint.get("/review/<name>")
def reports(name: str) -> ResponseReturnValue:
    workspace, folder = state().workspace, _within_reports(name)
    today = workspace.today()
    review = next((r for r in today.facts.reviews if str(r.date) == name), None)
    if not folder.is_dir():
        if review:  # Other pages link to it, so say what to do.
            workspace.check_in_place(review)
        abort(404)
    # A review that got its PDFs later has each letter in both forms.
    files = sorted(folder.glob("feedback/*"), key=lambda file: file.suffix == ".pdf")
    by_stem = {file.stem: file for file in files if file.suffix in REPORT_TYPES}
    return page(
        "reports",
        is_latest=review is not None and review == today.previous,
        is_final=review is not None and review == today.previous and today.next_review is None,
        name=name,
        review=review,
        files={file.name for file in folder.iterdir()},
        letters=sorted(by_stem.values(), key=lambda file: natural_key(file.stem)),
    )


@blueprint.get("/reports/<path:name>")
def report(name: str) -> Response:
    file = _within_reports(name)
    if not file.is_file() or file.suffix not in REPORT_TYPES:
        abort(404)
    return report_response(read_file(file), file.name)


def _within_reports(name: str) -> Path:
    root = (state().study_folder / "reports").resolve()
    if not name.isprintable() or (joined := safe_join(str(root), name)) is None:
        abort(404)
    path = Path(joined).resolve()  # A link may lead out, too.
    return path if path.is_relative_to(root) else abort(404)
