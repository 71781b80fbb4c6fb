"""The Study page: the decision log and erasure, and under it the settings, tables and backups."""

from flask import Blueprint, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import backups, mend, recover, roster, settings, tables
from qc.app.confirm import Attempt, attempt
from qc.app.decide import decision_buttons
from qc.app.pages import done, page
from qc.app.state import state
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import About
from qc.domain.survey_ids import is_survey_key
from qc.jobs.forget import Forget, files_that_mention
from qc.meeting.consequences import Erased
from qc.wording.outcomes import deleted_results, erasure_outcome

blueprint = Blueprint("study", __name__, url_prefix="/study")
for part in (settings, roster, tables, backups, recover, mend):
    blueprint.register_blueprint(part.blueprint)


@blueprint.get("")
def home() -> ResponseReturnValue:
    workspace = state().workspace
    today = workspace.today()
    return page(
        "study",
        round=today,
        buttons=decision_buttons(About.FIELDWORK, {kinds.CLOSE: not today.final}),
        folder=workspace.path,
    )


@blueprint.route("/erase", methods=["GET", "POST"])
def erase() -> ResponseReturnValue:
    name = request.values.get("id", "").strip()
    survey = "survey" in request.values
    found: Attempt[Erased] = attempt(Forget(name, survey)) if name else Attempt()
    if found.made:
        state().start_afresh()
        erased = found.made.details
        files = files_that_mention(state().workspace, erased.interview)
        first, *others = erasure_outcome(erased, files)
        return done([first, *deleted_results(erased), *others], url_for(".home"))
    has_survey = any(map(is_survey_key, state().workspace.facts().stored_ids))
    context = {"name": name, "survey": survey, "has_survey": has_survey}
    return page("erase", found.status, attempt=found, **context)
