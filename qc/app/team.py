"""The team at a glance, and from there one interviewer."""

import datetime as dt

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import interviews
from qc.app.decide import Buttons, decision_buttons
from qc.app.guard import REPORT_POLICY
from qc.app.pages import page
from qc.app.state import state
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import About
from qc.meeting.team_table import team_table
from qc.protocol.compliance import Record
from qc.protocol.rules import RULES
from qc.render.values_over_team import values_over_team
from qc.wording.agenda import word_agenda
from qc.wording.analysis import alert_size
from qc.wording.formats import capitalised
from qc.wording.headlines import compliance_headline
from qc.wording.languages import Language
from qc.wording.summaries import interviewer_summary

blueprint = Blueprint("team", __name__, url_prefix="/team")
blueprint.register_blueprint(interviews.blueprint)

_MOST_FOUND = 50


@blueprint.get("")
def everyone() -> ResponseReturnValue:
    today = state().workspace.today()
    assessment = today.assessment
    team, ids, roster = (
        assessment.compliance.records,
        assessment.interviews.index,
        assessment.roster,
    )
    wanted = request.args.get("find", "").strip()
    if (who := roster.resolve(wanted)) in team and wanted not in ids:
        return redirect(url_for(".interviewer", id=who), 303)
    if wanted in ids and who not in team:
        return redirect(url_for(".interviews.interview", id=wanted), 303)
    folded = wanted.casefold()
    matching = {who for who in team if folded in f"{who} {roster.member(who).name}".casefold()}
    return page(
        "team",
        round=today,
        headline=compliance_headline(today),
        rows=[row for row in team_table(today) if row.record.interviewer in matching],
        wanted=wanted,
        found=[name for name in ids if folded in name.casefold()] if wanted else [],
        most_found=_MOST_FOUND,
    )


@blueprint.get("/interviewer")
def interviewer() -> ResponseReturnValue:
    workspace = state().workspace
    today, meeting = workspace.today(), workspace.meeting()
    case, assessment = interviews.asked_case(today), today.assessment
    own = [item for item in (*meeting.still_open, *meeting.new) if item.interviewer == case.who]
    return page(
        "interviewer",
        round=today,
        case=case,
        member=assessment.roster.member(case.who),
        summary=interviewer_summary(case.who, assessment),
        items=word_agenda(own, assessment.settings),
        alerts=[capitalised(alert_size(alert, assessment.settings)) for alert in case.all_alerts],
        buttons=_buttons(case.record, today.date),
        has_values=case.value_shares is not None,
        has_times=bool(
            case.course.filter(regex="^(wheelchair|ctto)_(seconds|moves)$").count().any()
        ),
        times=assessment.times.to_dict("index").get(case.who),
        log=[
            entry
            for entry in today.facts.log
            if entry.about_an_interviewer and assessment.roster.resolve(entry.subject) == case.who
        ],
        RULES=RULES,
        **interviews.listing(case.interviews, assessment),
    )


@blueprint.get("/interviewer/<any(course, values):which>.svg")
def chart(which: str) -> ResponseReturnValue:
    # Imported here, so that the app starts without waiting for matplotlib.
    from qc.render.interviewer_charts import effort_chart

    today = state().workspace.today()
    case, assessment = interviews.asked_case(today), today.assessment
    drawing = None
    if which == "course":
        drawing = effort_chart(case.course, assessment.team_times, assessment.time_limits)
    elif (shares := case.value_shares) is not None:
        drawing = values_over_team(shares, Language.english(), width=100, height=36)
    headers = {"Content-Type": "image/svg+xml", "Content-Security-Policy": REPORT_POLICY}
    return drawing or abort(404), headers


def _buttons(record: Record, today: dt.date) -> Buttons:
    return decision_buttons(
        About.INTERVIEWER,
        {
            kinds.RETRAINED: {"on": today},
            kinds.RELABEL_PILOT: {"before": ""},
            kinds.ACCEPT_EARLY: record.pilots.early > 0 and not record.pilots.early_accepted,
            kinds.LEFT: not record.left,
            kinds.EXCLUDE_INTERVIEWER: not record.excluded_by_decision,
            kinds.CHECK_ALERT: False,  # Its button stands beside the alert.
            kinds.CHECK_SPLIT: False,
        },
    )
