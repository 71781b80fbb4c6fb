"""A decision: its consequence first, then the reason, then the record."""

from functools import partial
from typing import Any

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from qc.app.confirming import Attempt, attempt
from qc.app.desk import desk
from qc.app.pages import REFUSED, done, page, way_back
from qc.domain.decisions import Kind
from qc.protocol.rules import RULES
from qc.wording.decisions import word_decision

blueprint = Blueprint("deciding", __name__)

_DETAILS = ("on", "before", "to", "rule", "indicator")


@blueprint.route("/decide/<kind>", methods=["GET", "POST"])
def decide(kind: str) -> ResponseReturnValue:
    if kind not in list(Kind):
        abort(404)
    study, typed = desk().study, request.values
    # An empty detail is one that the form has still to ask for.
    details = {name: typed[name] for name in _DETAILS if name in typed}
    given: dict[str, Any] = {name: value or None for name, value in details.items()}
    decide = partial(
        study.decide,
        kind,
        *typed.getlist("subject"),
        by=typed.get("by", ""),
        before_clearance="before_clearance" in typed,
        **given,
    )
    if all(details.values()):
        found = attempt(
            lambda: decide(reason="To be given", dry_run=True),
            lambda: decide(reason=request.form.get("reason", "").replace("\r\n", "\n")),
        )
    else:
        found = Attempt()
    if found.done:
        return done(found.effects, way_back())

    overview = study.overview()
    assessment, log = overview.round.assessment, overview.round.facts.log
    undone = [
        entry for entry in log if kind == Kind.UNDO and str(entry.number) == typed.get("subject")
    ]
    return page(
        "decide",
        REFUSED if found.error else 200,
        overview=overview,
        kind=Kind(kind),
        details=details,
        attempt=found,
        back=way_back(),
        undone=[f"{word_decision(entry)}: {entry.reason}" for entry in undone],
        team=list(dict.fromkeys([*assessment.compliance.records, *assessment.roster.members])),
        rules={name: rule.title for name, rule in RULES.items()},
    )
