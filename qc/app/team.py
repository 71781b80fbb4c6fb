"""The team at a glance, and from there an interviewer, a block and one interview."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import pandas as pd
from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qc.app.decide import Buttons, decision_buttons
from qc.app.guard import REPORT_POLICY
from qc.app.pages import page
from qc.app.state import state
from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import About
from qc.domain.decisions import Decision, in_force
from qc.domain.verdicts import Outcome
from qc.jobs.status import Overview
from qc.meeting.case import Case
from qc.protocol.compliance import Record
from qc.protocol.rules import RULES, rules_on
from qc.wording.agenda import word_agenda
from qc.wording.analysis import alert_size
from qc.wording.commands import known
from qc.wording.formats import capitalised
from qc.wording.headlines import compliance_headline
from qc.wording.rules import rule_words

blueprint = Blueprint("team", __name__, url_prefix="/team")

_MOST_FOUND = 50


@blueprint.get("")
def everyone() -> ResponseReturnValue:
    overview = state().study.overview()
    assessment = overview.round.assessment
    team, ids = assessment.compliance.records, assessment.interviews.index
    wanted = request.args.get("find", "").strip()
    if (who := assessment.roster.resolve(wanted)) in team and wanted not in ids:
        return redirect(url_for(".interviewer", id=who), 303)
    if wanted in ids and who not in team:
        return redirect(url_for(".interview", id=wanted), 303)
    folded = wanted.casefold()
    return page(
        "team",
        overview=overview,
        headline=compliance_headline(overview.round),
        records=[
            r
            for who, r in team.items()
            if folded in f"{who} {assessment.roster.member(who).name}".casefold()
        ],
        assessment=assessment,
        wanted=wanted,
        found=[name for name in ids if folded in name.casefold()][:_MOST_FOUND] if wanted else [],
    )


@blueprint.get("/interviewer")
def interviewer() -> ResponseReturnValue:
    study = state().study
    overview = study.overview()
    case, assessment = _case(overview), overview.round.assessment
    own = [action for action in overview.round.meeting_agenda if action.interviewer == case.who]
    return page(
        "interviewer",
        overview=overview,
        record=case.record,
        member=assessment.roster.member(case.who),
        explanation=study.explain(case.who)[-1],
        items=word_agenda(own, assessment.settings),
        alerts=[
            f"{capitalised(alert_size(alert, assessment.settings))}." for alert in case.all_alerts
        ],
        buttons=_interviewer_buttons(case.record, overview.round.date),
        has_values=case.who in assessment.value_counts.index,
        **_log(
            overview,
            lambda entry: (
                entry.about_an_interviewer and assessment.roster.resolve(entry.subject) == case.who
            ),
        ),
        **_listing(case.interviews[~case.interviews["in_block"]], assessment),
    )


@blueprint.get("/interviewer/values.svg")
def values_chart() -> ResponseReturnValue:
    # Imported here, so that the app starts without waiting for matplotlib.
    from qc.render.value_charts import own_and_team

    assessment = state().study.overview().round.assessment
    who = known(request.args.get("id", ""), assessment.value_counts.index, "interviewer")
    chart = own_and_team(assessment.value_shares(who), who)
    return chart, {"Content-Type": "image/svg+xml", "Content-Security-Policy": REPORT_POLICY}


@blueprint.get("/block")
def block() -> ResponseReturnValue:
    overview = state().study.overview()
    case = _case(overview)
    blocks = {str(block.number): block for block in case.record.blocks}
    chosen = blocks[known(request.args.get("number", ""), blocks, f"block of {case.who} numbered")]
    listing = _listing(
        case.members([chosen]).sort_values("started", kind="stable"), overview.round.assessment
    )
    return page("block", overview=overview, who=case.who, block=chosen, **listing)


@blueprint.get("/interview")
def interview() -> ResponseReturnValue:
    study = state().study
    overview = study.overview()
    interviews = overview.round.assessment.interviews
    name = known(
        request.args.get("id", ""), interviews.index, "interview", overview.round.facts.forgotten
    )
    row = interviews.loc[[name]].to_dict("records")[0]
    return page(
        "interview",
        overview=overview,
        name=name,
        row=row,
        buttons=_interview_buttons(row),
        **_log(overview, lambda entry: entry.about_an_interview and entry.subject == name),
        explanation=study.explain(name)[0],
    )


def _interviewer_buttons(record: Record, today: dt.date) -> Buttons:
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


def _interview_buttons(row: dict[Any, Any]) -> Buttons:
    waivable = [rule for rule in RULES if row[rule] in (Outcome.FLAG, Outcome.UNKNOWN)]
    in_sample = pd.isna(row["excluded"])
    return decision_buttons(
        About.INTERVIEW,
        {
            kinds.WAIVE_FLAG: {"rule": waivable[0]} if waivable else False,
            kinds.EXCLUDE_INTERVIEW: row["in_block"] and in_sample,
            kinds.KEEP_INTERVIEW: row["in_block"] and not in_sample,
            kinds.RELABEL_PILOT: not row["pilot"],
            kinds.VOID_INTERVIEW: not row["void"],
        },
    )


def _case(overview: Overview) -> Case:
    cases = {case.who: case for case in overview.round.cases}
    return cases[known(request.args.get("id", ""), cases, "interviewer")]


def _log(overview: Overview, is_about: Callable[[Decision], bool]) -> dict[str, Any]:
    log = overview.round.facts.log
    return {
        "log": list(filter(is_about, reversed(log))),
        "standing": {e.number for e in in_force(log)},
    }


def _listing(interviews: pd.DataFrame, assessment: Assessment) -> dict[str, Any]:
    words = rule_words(assessment.settings)
    return {
        "interviews": interviews,
        "rules": {name: words[name] for name in rules_on(assessment.settings.protocol)},
    }
