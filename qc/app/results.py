"""The sample as it stands, its draw, and the hand-over to the modeller."""

import io
from typing import Any

from flask import Blueprint, Response, abort, request, send_file, url_for
from flask.typing import ResponseReturnValue

from qc.app import jobs, kept
from qc.app.pages import REFUSED, done, page, read_file
from qc.app.state import state
from qc.domain.models import PRESETS, default_model
from qc.domain.progress import Progress
from qc.domain.survey_ids import own_id
from qc.errors import QcError
from qc.intake.side_tables import MUNICIPALITIES, PLAN
from qc.kept_results import kept_results
from qc.render.flow import flow_diagram
from qc.render.survey_section import survey_context
from qc.wording.headlines import sample_headline
from qc.wording.models import PRESET_NAMES
from qc.wording.rules import SURVEY_REASONS
from qc.wording.weights import QuotaWords, outside_the_population

blueprint = Blueprint("results", __name__, url_prefix="/results")
blueprint.register_blueprint(kept.blueprint)


@blueprint.get("")
def sample() -> ResponseReturnValue:
    workspace = state().workspace
    today, own_models = workspace.today(), workspace.settings.models
    assessment = today.assessment
    results = kept_results(workspace)
    return page(
        "results",
        round=today,
        headline=sample_headline(today),
        quota_words=QuotaWords.of(assessment.representation),
        unfit=outside_the_population(assessment.representation),
        survey=survey_context(assessment),
        default_model=default_model(has_survey=bool(assessment.survey)),
        flow=flow_diagram(assessment),
        models={name: PRESET_NAMES[name] for name in PRESETS}
        | {name: f"The study’s own: {name}" for name in own_models},
        results=results,
        exported=any(own.kind == "export" and not own.is_behind(today) for own in results),
        error=jobs.refusal(),
    )


@blueprint.get("/respondent")
def respondent() -> ResponseReturnValue:
    name = request.args.get("id", "").strip()
    (explanation,) = state().study.explain(name, survey=True)
    return page("respondent", name=name, explanation=explanation)


@blueprint.get("/left-out")
def left_out() -> ResponseReturnValue:
    """The survey's respondents who are not in its sample."""
    reasons = state().workspace.today().assessment.survey.sample.excluded.dropna()
    by_reason = {
        title: [own_id(key) for key in reasons.index[reasons == reason]]
        for reason, title in SURVEY_REASONS.items()
    }
    return page("left-out", by_reason=by_reason)


@blueprint.post("/export")
def export() -> ResponseReturnValue:
    own, xlsx, stata = state(), "xlsx" in request.form, "stata" in request.form

    def work(progress: Progress) -> jobs.Finished:
        first, *_ = own.study_for_a_job(progress).export(xlsx=xlsx, stata=stata)
        return jobs.Finished(url_for(".kept.show", name=first.parent.name))

    form = url_for(".sample", form="export", xlsx=xlsx or None, stata=stata or None)
    return jobs.start("Writing the export", work, form=form)


@blueprint.post("/fit")
def fit() -> ResponseReturnValue:
    own, model, compare = state(), request.form.get("model", ""), "compare" in request.form
    typed: dict[str, Any] = {"model": model, "compare": compare or None}

    def work(progress: Progress) -> jobs.Finished:
        found = own.study_for_a_job(progress).fit(model=model, compare=compare)
        return jobs.Finished(url_for(".kept.show", name=found.report.parent.name), found.warnings)

    return jobs.start("Fitting the value set", work, form=url_for(".sample", form="fit", **typed))


@blueprint.route("/draw", methods=["GET", "POST"])
def draw() -> ResponseReturnValue:
    own, error = state(), None
    if request.method == "POST":
        try:
            drawn = own.study.plan(seed=_typed_seed())
        except QcError as refusal:
            error = refusal
        else:
            return done([*drawn.headlines, *drawn.warnings], url_for(".draw"))
    workspace = own.workspace
    return page(
        "draw",
        REFUSED if error else 200,
        has_population=workspace.population is not None,
        has_municipalities=(workspace.path / MUNICIPALITIES).exists(),
        has_plan=(workspace.path / PLAN).exists(),
        error=error,
    )


@blueprint.get("/draw.csv")
def drawn() -> Response:
    if not (file := state().study_folder / PLAN).is_file() or file.is_symlink():
        abort(404)
    return send_file(io.BytesIO(read_file(file)), "text/csv", True, PLAN)


def _typed_seed() -> int | None:
    if not (typed := request.form.get("seed", "").strip()):
        return None
    if not typed.isdecimal() or len(typed) > 20:
        raise QcError(f"“{typed}” is no seed. Give a whole number, or leave it empty.")
    return int(typed)
