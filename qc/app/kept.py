"""A fit or an export that the study keeps: what it says, its downloads, and its deletion."""

from contextlib import suppress

import pandas as pd
from flask import Blueprint, Response, abort, request, url_for
from flask.typing import ResponseReturnValue

from qc import older_database
from qc.app.pages import REPORT_TYPES, done, page, read_file, report_response, zip_response
from qc.app.state import state
from qc.domain.remedies import Job
from qc.errors import QcError
from qc.kept_results import KeptResult, delete, kept_results
from qc.wording.outcomes import result_title

blueprint = Blueprint("kept", __name__, url_prefix="/kept/<name>")


@blueprint.get("")
def show(name: str) -> ResponseReturnValue:
    result = _result(name)
    return page(
        "kept",
        result=result,
        is_behind=result.is_behind(state().workspace.today()),
        holds_the_erased=_holds_the_erased(result),
        has_report=any(file.suffix in REPORT_TYPES for file in result.paths),
        decrements=_decrements(result),
    )


@blueprint.get("/report")
def report(name: str) -> Response:
    reports = (file for file in _to_hand_over(name).paths if file.suffix in REPORT_TYPES)
    file = next(reports, None) or abort(404)
    return report_response(read_file(file), file.name)


@blueprint.get("/files")
def download(name: str) -> Response:
    return zip_response(_to_hand_over(name).paths, f"{name}.zip")


@blueprint.route("/delete", methods=["GET", "POST"])
def remove(name: str) -> ResponseReturnValue:
    result = _result(name)
    if request.method == "POST":
        delete([result])
        title = result_title(result.kind, result.made)
        return done([f"{title} is deleted."], url_for("results.sample"))
    return page("kept-delete", result=result)


def _result(name: str) -> KeptResult:
    results = kept_results(state().workspace)
    return next((result for result in results if result.folder.name == name), None) or abort(404)


def _to_hand_over(name: str) -> KeptResult:
    older_database.refuse_if_an_erasure_is_lost(state().workspace)
    if _holds_the_erased(result := _result(name)):
        raise QcError(
            "It holds an interview that has been erased. Delete it.",
            Job("See the results", "status"),
        )
    return result


def _holds_the_erased(result: KeptResult) -> bool:
    """An erasure deletes such a result, but not on the computer of a colleague who shares the
    database."""
    facts = state().workspace.facts()
    return result.holds_any(facts.forgotten, set(facts.stored_ids))


def _decrements(result: KeptResult) -> pd.DataFrame | None:
    """None for an export, and for a fit whose table has been removed or edited."""
    with suppress(OSError, ValueError, KeyError):
        table = pd.read_csv(result.folder / "decrements.csv")[["meaning", "decrement", "se"]]
        return table.astype({"meaning": "str", "decrement": float, "se": float})
    return None
