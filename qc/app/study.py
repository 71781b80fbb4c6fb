"""The Study page: the decision log, and under it the settings, tables, backups and erasure."""

from flask import Blueprint
from flask.typing import ResponseReturnValue

from qc.app import backups, erase, mend, recover, roster, settings, tables
from qc.app.decide import decision_buttons
from qc.app.pages import page
from qc.app.state import state
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import About

blueprint = Blueprint("study", __name__, url_prefix="/study")
for part in (settings, roster, tables, backups, erase, recover, mend):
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
