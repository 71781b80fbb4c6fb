"""The Study page: the decision log, erasure and backups, and under it the settings and roster."""

from flask import Blueprint, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import recover, roster, settings
from qc.app.confirm import Attempt, attempt
from qc.app.decide import decision_buttons
from qc.app.pages import done, page
from qc.app.state import state
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import About
from qc.domain.decisions import in_force
from qc.domain.fieldwork import in_natural_order
from qc.domain.survey_ids import is_survey_key
from qc.jobs.forget import Forget, files_that_mention
from qc.meeting.consequences import Erased
from qc.study import open_workspace
from qc.wording.outcomes import erasure_outcome

blueprint = Blueprint("study", __name__, url_prefix="/study")
blueprint.register_blueprint(settings.blueprint)
blueprint.register_blueprint(roster.blueprint)
blueprint.register_blueprint(recover.blueprint)


@blueprint.get("")
def home() -> ResponseReturnValue:
    overview = state().study.overview()
    assessment, log = overview.round.assessment, overview.round.facts.log
    return page(
        "study",
        overview=overview,
        assessment=assessment,
        people=in_natural_order([*assessment.compliance.records, *assessment.roster.members]),
        buttons=decision_buttons(About.FIELDWORK, {kinds.CLOSE: not assessment.closed}),
        log=log[::-1],
        standing={entry.number for entry in in_force(log)},
        folder=state().folder.resolve(),
    )


@blueprint.route("/erase", methods=["GET", "POST"])
def erase() -> ResponseReturnValue:
    name = request.values.get("id", "").strip()
    survey = "survey" in request.values
    found: Attempt[Erased] = attempt(Forget(name, survey)) if name else Attempt()
    if found.made:
        state().discard_copies()
        erased = found.made.details
        files = files_that_mention(open_workspace(state().study), erased.interview)
        return done(erasure_outcome(erased, files), url_for(".home"))
    overview = state().study.overview()
    has_survey = any(map(is_survey_key, overview.round.facts.stored_ids))
    context = {"name": name, "survey": survey, "has_survey": has_survey}
    return page("erase", found.status, overview=overview, attempt=found, **context)


@blueprint.post("/backup")
def backup() -> ResponseReturnValue:
    return done([f"Copied the database to {state().study.backup().resolve()}."], url_for(".home"))
