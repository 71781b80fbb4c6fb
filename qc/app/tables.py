"""The forms that take a file as one of the study's tables, or take the table out."""

from pathlib import Path

from flask import Blueprint, abort, request, url_for
from flask.typing import ResponseReturnValue

from qc.app.confirm import Attempt, attempt, changed, confirmation_page
from qc.app.pages import page, read_file
from qc.app.state import state
from qc.errors import QcError
from qc.intake.side_tables import MUNICIPALITIES, PLAN
from qc.jobs.configure import SetTable
from qc.meeting.outcomes import FileSaved
from qc.wording.outcomes import FILES
from qc.workspace import POPULATION, QUOTAS, ROSTER

blueprint = Blueprint("tables", __name__)

SLUGS = {
    ROSTER: "roster-file",
    POPULATION: "population",
    QUOTAS: "quotas",
    MUNICIPALITIES: "municipalities",
    PLAN: "draw",
}
"""What each table is called in an address."""
_BY_SLUG = {slug: name for name, slug in SLUGS.items()}


@blueprint.route("/<table>", methods=["GET", "POST"])
def upload(table: str) -> ResponseReturnValue:
    own, name = state(), _BY_SLUG.get(table) or abort(404)
    workspace = own.workspace_as_it_is
    sent = own.save_upload(request.files.getlist("files"))
    key = sent.key if sent else request.form.get("upload", "")
    found: Attempt[FileSaved] = Attempt()
    if key in own.uploads:
        found = attempt(SetTable(name, own.uploads[key].files[0]), workspace=workspace)
    elif request.method == "POST":
        found = Attempt(error=QcError("Choose a file first."))
    if found.made:
        own.discard(own.uploads[key])
        then = "study.roster.everyone" if name == ROSTER else "results.sample"
        return changed(found.made, url_for(then))
    context = {"table": table, "title": FILES[name], "exists": _has_rows(workspace.path / name)}
    return page("table", found.status, attempt=found, upload=key, **context)


@blueprint.route("/<table>/take-out", methods=["GET", "POST"])
def take_out(table: str) -> ResponseReturnValue:
    name = _BY_SLUG.get(table) or abort(404)
    logins = " Logins that it joins count as different people again." if name == ROSTER else ""
    return confirmation_page(
        SetTable(name, None),
        title=f"Go on without {FILES[name]}",
        lead=f"The file is kept among the backups, and can be given again.{logins}",
        button="Take it out",
        back=url_for("study.home"),
        workspace=state().workspace_as_it_is,
    )


def _has_rows(file: Path) -> bool:
    """A new study has a roster with nothing but its headings."""
    return file.is_file() and len(read_file(file).strip().splitlines()) > 1
