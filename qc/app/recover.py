"""The ways on, after an older database has taken the place of the study's."""

from flask import Blueprint, abort, request, url_for
from flask.typing import ResponseReturnValue

from qc import older_database
from qc.app.confirm import attempt, changed, confirmation_page
from qc.app.pages import page
from qc.app.state import state
from qc.jobs.recover import Recover
from qc.jobs.restore import Restore

blueprint = Blueprint("recover", __name__, url_prefix="/recover")


@blueprint.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    found = attempt(Recover())
    if found.made:
        state().start_afresh()
        return changed(found.made, url_for("today.steps"))
    copies = older_database.newer_copies(state().workspace)
    return page("recover", found.status, attempt=found, copies=copies)


@blueprint.route("/from-a-copy", methods=["GET", "POST"])
def put_back() -> ResponseReturnValue:
    copies = older_database.newer_copies(state().workspace)
    name = request.args.get("name")
    copy = next((file for file in copies if file.name == name), None) or abort(404)
    return confirmation_page(
        Restore(copy),
        title=f"Put back {copy.name}",
        lead="It takes the place of the study’s database, which is kept among the backups.",
        button="Put it back",
        back=url_for("today.steps"),
        may_erase=True,
    )
