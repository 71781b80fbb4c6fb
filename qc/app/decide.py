"""The form of a decision, built from its kind: first the consequence, then the reason."""

from collections.abc import Mapping
from dataclasses import replace

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from qc.app.confirm import Attempt, attempt, changed
from qc.app.pages import page, way_back
from qc.app.state import state
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import KINDS, About, Kind, Takes
from qc.jobs.decide import Decide
from qc.meeting.consequences import Decided
from qc.protocol.rules import RULES
from qc.wording.changes import word_decision

blueprint = Blueprint("decide", __name__)

Buttons = list[tuple[Kind, dict[str, object]]]


@blueprint.route("/decide/<kind>", methods=["GET", "POST"])
def form(kind: str) -> ResponseReturnValue:
    chosen, typed = KINDS.get(kind) or abort(404), request.values
    # An option that has no field, or that changes what the subject is, must come with the link.
    options = [
        option
        for option in chosen.options
        if option.name in typed or (option.label and not option.in_log_by_interviewer)
    ]
    given = {option.name: typed.get(option.name, "") for option in options}
    found: Attempt[Decided] = Attempt()
    if all(given[option.name] for option in options if option.needs_a_value):
        # The reason is asked for only under the consequence, so the preview does without.
        change = Decide(chosen, typed.getlist("subject"), "To be given", typed.get("by", ""), given)
        reason = request.form.get("reason", "").replace("\r\n", "\n")
        found = attempt(change, in_full=replace(change, reason=reason))
    if found.made:
        return changed(found.made, way_back())

    overview = state().study.overview()
    assessment, log = overview.round.assessment, overview.round.facts.log
    team = dict.fromkeys([*assessment.compliance.records, *assessment.roster.members])
    rules = [(name, rule.title) for name, rule in RULES.items()]
    undone = [e for e in log if chosen is kinds.UNDO and str(e.number) == typed.get("subject")]
    return page(
        "decide",
        found.status,
        overview=overview,
        kind=chosen,
        fields=[option for option in options if option.label],
        passed_on=[option.name for option in options if not option.label],
        choices={
            Takes.INTERVIEWER: [("", "Choose…"), *((who, who) for who in team)],
            Takes.RULE: rules if typed.get("rule") else [("", "Choose…"), *rules],
        },
        attempt=found,
        back=way_back(),
        undone=[f"{word_decision(entry)}: {entry.reason}" for entry in undone],
    )


def decision_buttons(about: About, offered: Mapping[Kind, bool | dict[str, object]]) -> Buttons:
    """The kinds for which a page has a button, each with the options that its form starts with.

    Every kind about the page's subject gets one. `offered` names the exceptions: False for no
    button, or the options to start with, which also adds a kind that is about something else.
    """
    choices = {kind: offered.get(kind, kind.about is about) for kind in KINDS.values()}
    return [(kind, own if isinstance(own, dict) else {}) for kind, own in choices.items() if own]
