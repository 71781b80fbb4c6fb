"""Makes a backup and puts one back, also when the study's database no longer opens."""

import datetime as dt
from pathlib import Path

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qc.app.confirm import attempt, changed
from qc.app.pages import REFUSED, done, page
from qc.app.state import state
from qc.jobs.restore import Restore

blueprint = Blueprint("backups", __name__, url_prefix="/backups")


@blueprint.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    error = None
    if request.method == "POST":
        if upload := state().save_upload(request.files.getlist("files")):
            return redirect(url_for(".put_back", upload=upload.key), 303)
        error = "Choose a file first."
    made = {file.name: dt.datetime.fromtimestamp(file.stat().st_mtime) for file in _backups()}
    latest_first = sorted(made.items(), key=lambda backup: backup[1], reverse=True)
    folder = state().workspace_as_it_is.backups
    return page(
        "backups", REFUSED if error else 200, backups=latest_first, folder=folder, error=error
    )


@blueprint.post("/make")
def make() -> ResponseReturnValue:
    state().study.backup()
    return done(["Made a backup. It is the first in the list below."], url_for(".choose"))


@blueprint.route("/put-back", methods=["GET", "POST"])
def put_back() -> ResponseReturnValue:
    own, name = state(), request.args.get("name")
    upload = own.uploads.get(request.args.get("upload", ""))
    file = upload.files[0] if upload else next((f for f in _backups() if f.name == name), None)
    found = attempt(Restore(file or abort(404)), workspace=own.workspace_as_it_is)
    if found.made:
        own.start_afresh()
        return changed(found.made, url_for("today.steps"))
    return page(
        "confirm",
        found.status,
        attempt=found,
        title="Put the backup back",
        lead="The interviews, decisions and reviews become what they were when it was made.",
        button="Put it back",
        back=url_for(".choose"),
    )


def _backups() -> list[Path]:
    return list(state().workspace_as_it_is.backups.glob("[!.]*.db"))
