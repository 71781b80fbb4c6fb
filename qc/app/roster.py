"""The forms for the tables that a manager keeps: a row of the roster, the population and quotas."""

from flask import Blueprint, abort, request, url_for
from flask.typing import ResponseReturnValue

from qc.app.confirm import Attempt, attempt, changed
from qc.app.pages import lines_of, page, way_back
from qc.app.state import state
from qc.domain.roster import Member
from qc.errors import QcError
from qc.intake.side_tables import BadEntryError
from qc.jobs.configure import InTheRosterError, SetMember, SetTable
from qc.meeting.consequences import FileSaved
from qc.workspace import POPULATION, QUOTAS

blueprint = Blueprint("roster", __name__)


@blueprint.route("/roster", methods=["GET", "POST"])
def member() -> ResponseReturnValue:
    overview, back = state().study.overview(), way_back("study.home")
    roster, who = overview.round.assessment.roster, request.values.get("id", "").strip()
    opened_for = request.form.get("opened_for", "") if request.method == "POST" else who
    found: Attempt[FileSaved] = Attempt()
    if request.method == "POST":
        keys = ("name", "language", "team", "email")
        typed = Member(**{key: request.form.get(key, "").strip() for key in keys})
        aliases = lines_of(request.form.getlist("aliases"))
        # The form was not filled from the row of any other id, and would blank that row.
        found = attempt(SetMember(who, typed, aliases, only_if_new=who != opened_for))
    if found.made:
        return changed(found.made, back)
    return page(
        "member",
        found.status,
        overview=overview,
        who=opened_for,
        in_the_roster=who if isinstance(found.error, InTheRosterError) else None,
        member=roster.member(who),
        aliases=roster.aliases_of(who),
        back=back,
        errors={found.error.column: found.error} if isinstance(found.error, BadEntryError) else {},
        attempt=found,
    )


@blueprint.route("/population", methods=["GET", "POST"])
def population() -> ResponseReturnValue:
    return _table_form("population", POPULATION)


@blueprint.route("/quotas", methods=["GET", "POST"])
def quotas() -> ResponseReturnValue:
    return _table_form("quotas", QUOTAS)


def _table_form(template: str, name: str) -> ResponseReturnValue:
    upload = state().save_upload(request.files.getlist("files"))
    key = upload.key if upload else request.form.get("upload", "")
    found: Attempt[FileSaved] = Attempt()
    if key:
        found = attempt(SetTable(name, (state().uploads.get(key) or abort(404)).files[0]))
    elif request.method == "POST":
        found = Attempt(error=QcError("Choose a file first."))
    if found.made:
        return changed(found.made, url_for("results.sample"))
    return page(template, found.status, attempt=found, upload=key)
