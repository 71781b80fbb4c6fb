"""Erases an interview whose respondent has withdrawn, and lists the files that still mention it."""

import os

from flask import Blueprint, Response, abort, request, url_for
from flask.typing import ResponseReturnValue

from qc.app.confirm import Attempt, attempt
from qc.app.pages import done, page
from qc.app.state import state
from qc.domain.survey_ids import is_survey_key, with_noun
from qc.jobs.forget import Forget, files_that_mention
from qc.meeting.outcomes import Erased
from qc.wording.outcomes import deleted_results, erased_for_good, which_interview

blueprint = Blueprint("erase", __name__)


@blueprint.after_request
def keep_off_the_disk(response: Response) -> Response:
    """The form describes the very respondent of whom nothing may stay."""
    response.headers["Cache-Control"] = "no-store"
    return response


@blueprint.route("/erase", methods=["GET", "POST"])
def form() -> ResponseReturnValue:
    name = request.values.get("id", "").strip()
    survey = "survey" in request.values
    found: Attempt[Erased] = attempt(Forget(name, survey)) if name else Attempt()
    if found.made:
        state().start_afresh()
        erased = found.made.details
        lines = [erased_for_good(erased), *deleted_results(erased)]
        return done(lines, url_for(".what_is_left", id=erased.interview))
    facts = state().workspace.facts()
    chosen = found.preview.details.interview if found.preview else ""
    return page(
        "erase",
        found.status,
        attempt=found,
        name=name,
        survey=survey,
        has_survey=any(map(is_survey_key, facts.stored_ids)),
        which=which_interview(chosen, facts.fieldwork),
    )


@blueprint.get("/erased")
def what_is_left() -> ResponseReturnValue:
    workspace, key = state().workspace, request.args.get("id", "")
    if key not in workspace.facts().forgotten:
        abort(404)
    files = files_that_mention(workspace, key)
    return page(
        "erased",
        name=with_noun(key),
        folder=workspace.path,
        files=[str(file).removeprefix(f"{workspace.path}{os.sep}") for file in files],
        has_backup=any(file.parent == workspace.backups for file in files),
        has_letter=any(file.parent.name == "feedback" for file in files),
    )
