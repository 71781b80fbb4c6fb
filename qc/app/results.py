"""The sample as it stands, and the hand-over to the modeller."""

import shutil
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, request, send_file, url_for
from flask.typing import ResponseReturnValue

from qc.app import jobs
from qc.app.pages import page
from qc.app.state import state
from qc.domain.models import default_model
from qc.domain.progress import Progress
from qc.errors import writing
from qc.render.flow import flow_diagram
from qc.render.survey_section import survey_context
from qc.wording.headlines import sample_headline
from qc.wording.weights import QuotaWords

blueprint = Blueprint("results", __name__, url_prefix="/results")


@blueprint.get("")
def sample() -> ResponseReturnValue:
    own = state()
    overview = own.study.overview()
    assessment, key = overview.round.assessment, request.args.get("download", "")
    return page(
        "results",
        overview=overview,
        assessment=assessment,
        headline=sample_headline(overview.round),
        quota_words=QuotaWords.of(assessment.representation),
        survey=survey_context(assessment, with_chart=False),
        default_model=default_model(has_survey=bool(assessment.survey)),
        flow=flow_diagram(assessment),
        download=key if (key, "export.zip") in own.downloads else None,
        models=own.study.models(),
        fit=own.fits.get(request.args.get("fit", "")),
        error=jobs.refusal(),
    )


@blueprint.get("/respondent")
def respondent() -> ResponseReturnValue:
    name = request.args.get("id", "").strip()
    (explanation,) = state().study.explain(name, survey=True)
    return page("respondent", name=name, explanation=explanation)


@blueprint.post("/export")
def export() -> ResponseReturnValue:
    own, xlsx, stata = state(), "xlsx" in request.form, "stata" in request.form

    def work(progress: Progress) -> jobs.Finished:
        folder = own.new_scratch_folder()
        own.study_for_a_job(progress).export(folder / "export", xlsx=xlsx, stata=stata)
        own.offer(folder.name, _zipped(folder / "export"))
        return jobs.Finished(url_for(".sample", download=folder.name, _anchor="export"))

    form = url_for(".sample", form="export", xlsx=xlsx or None, stata=stata or None)
    return jobs.start("Writing the export", work, form=form)


@blueprint.post("/fit")
def fit() -> ResponseReturnValue:
    own, model, compare = state(), request.form.get("model", ""), "compare" in request.form
    typed: dict[str, Any] = {"model": model, "compare": compare or None}

    def work(progress: Progress) -> jobs.Finished:
        folder = own.new_scratch_folder()
        found = own.study_for_a_job(progress).fit(
            folder / "value-set", model=model, compare=compare
        )
        own.fits[folder.name] = found
        own.offer(folder.name, found.report)
        own.offer(folder.name, _zipped(folder / "value-set"))
        address = url_for(".sample", fit=folder.name, _anchor="value-set", **typed)
        return jobs.Finished(address, found.warnings)

    return jobs.start("Fitting the value set", work, form=url_for(".sample", form="fit", **typed))


@blueprint.get("/download/<key>/<name>")
def download(key: str, name: str) -> Response:
    return send_file(state().downloads.get((key, name)) or abort(404), as_attachment=True)


def _zipped(folder: Path) -> Path:
    with writing(f"{folder.name}.zip"):
        return Path(shutil.make_archive(str(folder), "zip", folder))
