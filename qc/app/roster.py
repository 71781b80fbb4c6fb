"""The roster, and the form for one of its rows."""

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from qc.app.confirm import Attempt, attempt, changed
from qc.app.pages import lines_of, page, way_back
from qc.app.state import state
from qc.domain.fieldwork import Fieldwork, in_natural_order
from qc.domain.roster import Member
from qc.intake.side_tables import BadEntryError
from qc.jobs.configure import InTheRosterError, SetMember
from qc.meeting.outcomes import FileSaved

blueprint = Blueprint("roster", __name__)


@blueprint.get("/roster")
def everyone() -> ResponseReturnValue:
    assessment = state().workspace.today().assessment
    people = in_natural_order([*assessment.compliance.records, *assessment.roster.members])
    return page("roster", roster=assessment.roster, people=people)


@blueprint.route("/roster/row", methods=["GET", "POST"])
def member() -> ResponseReturnValue:
    workspace, back = state().workspace, way_back(".everyone")
    roster, who = workspace.today().assessment.roster, request.values.get("id", "").strip()
    opened_for = request.form.get("opened_for", "") if request.method == "POST" else who
    found: Attempt[FileSaved] = Attempt()
    if request.method == "POST":
        keys = ("name", "language", "team", "email")
        typed = Member(**{key: request.form.get(key, "").strip() for key in keys})
        aliases = _logins(request.form.getlist("aliases"), workspace.facts().fieldwork)
        # The form was not filled from the row of any other id, and would blank that row.
        found = attempt(SetMember(who, typed, aliases, only_if_new=who != opened_for))
    if found.made:
        return changed(found.made, back)
    error = found.error
    return page(
        "member",
        found.status,
        languages=workspace.languages,
        who=opened_for,
        in_the_roster=who if isinstance(found.error, InTheRosterError) else None,
        member=roster.member(who),
        aliases=roster.aliases_of(who),
        back=back,
        errors={error.column: error.about_the_cell} if isinstance(error, BadEntryError) else {},
        attempt=found,
    )


def _logins(typed: list[str], fieldwork: Fieldwork) -> list[str]:
    """A line with commas is a list of logins, unless an export has that very login."""
    known = set(fieldwork.interviews["interviewer"])
    lines = (line if line in known else line.replace(",", "\n") for line in lines_of(typed))
    return lines_of(list(lines))
