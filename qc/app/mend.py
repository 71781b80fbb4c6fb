"""The ways on when the settings or one of the study's tables cannot be read, and so nothing else
can be shown."""

from contextlib import suppress
from typing import NamedTuple

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qc.app.confirm import Attempt, attempt, changed
from qc.app.pages import page
from qc.app.state import AppState, state
from qc.app.tables import SLUGS
from qc.errors import QcError
from qc.intake.side_tables import PLAN, BadEntryError
from qc.jobs.configure import CorrectCell
from qc.jobs.mend_settings import with_mended_settings
from qc.wording.outcomes import FILES
from qc.workspace import POPULATION, QUOTAS, ROSTER, SETTINGS, Workspace, check_language

blueprint = Blueprint("mend", __name__, url_prefix="/mend")


class BrokenFile(NamedTuple):
    name: str
    error: QcError


def what_is_broken(own: AppState) -> BrokenFile | None:
    if not own.has_study:
        return None
    name = SETTINGS
    try:
        workspace = Workspace(own.study_folder, check=False)
        check_language(workspace.settings, workspace.languages)
        for name in (ROSTER, POPULATION, QUOTAS, PLAN):
            workspace.check_table(name)
    except QcError as refusal:
        return BrokenFile(name, refusal)
    return None


@blueprint.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    if (broken := what_is_broken(state())) is None:
        return redirect(url_for("today.steps"), 303)
    return _settings(broken) if broken.name == SETTINGS else _table(broken)


def _settings(broken: BrokenFile) -> ResponseReturnValue:
    found: Attempt[object] = Attempt(error=broken.error)
    with suppress(QcError), with_mended_settings(state().study_folder) as (workspace, change):
        found = attempt(change, workspace=workspace)
    if found.made:
        return changed(found.made, url_for("study.settings.edit"))
    return page("mend-settings", found.status, attempt=found, folder=state().study_folder)


def _table(broken: BrokenFile) -> ResponseReturnValue:
    workspace, error = state().workspace_as_it_is, broken.error
    cell = error if isinstance(error, BadEntryError) else None
    # The file may have been edited since the page was shown, and another cell be at fault.
    place = f"{broken.name} {cell.row} {cell.column} {cell.value}" if cell else ""
    if cell and request.form.get("place") == place:
        text = request.form.get("text", "").strip()
        try:
            made = workspace.apply(CorrectCell(broken.name, int(str(cell.row)), cell.column, text))
        except QcError as refusal:
            error = refusal
        else:
            return changed(made, url_for(".choose"))
    return page(
        "mend-table",
        title=FILES[broken.name],
        table=SLUGS[broken.name],
        error=error,
        cell=cell,
        place=place,
        languages=workspace.languages,
    )
