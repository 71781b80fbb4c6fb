"""The form of a decision, built from its kind: first the consequence, then the reason."""

from collections.abc import Mapping
from dataclasses import replace

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from qc.app.confirm import Attempt, attempt, changed
from qc.app.log import lines
from qc.app.pages import done, page, way_back
from qc.app.state import state
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import KINDS, About, Kind, Takes
from qc.domain.fieldwork import in_natural_order
from qc.jobs.decide import Decide
from qc.meeting.outcomes import Decided
from qc.protocol.rules import RULES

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
    subjects = typed.getlist("subject")
    if not subjects and chosen.about is About.INTERVIEW:
        return done(
            ["Nothing was ticked. Tick the interviews, and then say what to do."], way_back()
        )
    if all(given[option.name] for option in options if option.needs_a_value):
        # The reason is asked for only under the consequence, so the preview does without.
        change = Decide(chosen, subjects, "To be given", typed.get("by", ""), given)
        found = attempt(change, in_full=replace(change, reason=request.form.get("reason", "")))
    if found.made:
        state().decided_by = typed.get("by", "")
        return changed(found.made, way_back())

    today = state().workspace.today()
    roster, log = today.assessment.roster, today.facts.log
    everyone = in_natural_order([*today.assessment.compliance.records, *roster.members])
    team = [(who, f"{who} {roster.member(who).name}".strip()) for who in everyone]
    rules = [(name, rule.title) for name, rule in RULES.items()]
    undone = [e for e in log if chosen is kinds.UNDO and str(e.number) in subjects]
    return page(
        "decide",
        found.status,
        about=[] if chosen.about in (About.FINDING, About.DECISION) else subjects,
        by=state().decided_by,
        kind=chosen,
        fields=[option for option in options if option.label],
        passed_on=[option.name for option in options if not option.label],
        choices={
            Takes.INTERVIEWER: [("", "Choose…"), *team],
            Takes.RULE: rules if typed.get("rule") else [("", "Choose…"), *rules],
        },
        attempt=found,
        back=way_back(),
        undone=lines(undone, log),
    )


def decision_buttons(about: About, offered: Mapping[Kind, bool | dict[str, object]]) -> Buttons:
    """The kinds for which a page has a button, each with the options that its form starts with.

    Every kind about the page's subject gets one. `offered` names the exceptions: False for no
    button, or the options to start with, which also adds a kind that is about something else.
    """
    choices = {kind: offered.get(kind, kind.about is about) for kind in KINDS.values()}
    return [(kind, own if isinstance(own, dict) else {}) for kind, own in choices.items() if own]
