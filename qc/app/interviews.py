"""Lists of interviews, on which a manager decides together, and the page of one."""

import math
from typing import Any

import pandas as pd
from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from qc.app.decide import Buttons, decision_buttons
from qc.app.pages import page
from qc.app.state import state
from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.domain.decision_kinds import About
from qc.domain.verdicts import Flagged, Outcome
from qc.meeting.case import Case
from qc.meeting.round import Round
from qc.protocol.rules import RULES, rules_on
from qc.wording.rules import rule_words
from qc.wording.typed import known

blueprint = Blueprint("interviews", __name__)

_ON_A_PAGE = 150


@blueprint.get("/flagged")
def flagged() -> ResponseReturnValue:
    assessment = state().workspace.today().assessment
    interviews = assessment.interviews
    own = interviews[interviews["flagged"].isin([Flagged.YES]) & ~interviews["void"]]
    return page("flagged", pilots=int(own["pilot"].sum()), **listing(own, assessment))


@blueprint.get("/block")
def block() -> ResponseReturnValue:
    today = state().workspace.today()
    case = asked_case(today)
    blocks = {str(block.number): block for block in case.record.blocks}
    chosen = blocks[known(request.args.get("number", ""), blocks, f"block of {case.who} numbered")]
    members = listing(case.members([chosen]), today.assessment)
    return page("block", who=case.who, block=chosen, **members)


@blueprint.get("/interview")
def interview() -> ResponseReturnValue:
    study = state().study
    today = study.overview().round
    interviews, facts = today.assessment.interviews, today.facts
    name = known(request.args.get("id", ""), interviews.index, "interview", facts.forgotten)
    row = interviews.loc[[name]].to_dict("records")[0]
    return page(
        "interview",
        round=today,
        name=name,
        row=row,
        buttons=_buttons(row),
        log=[entry for entry in facts.log if entry.about_an_interview and entry.subject == name],
        explanation=study.explain(name)[0],
    )


def asked_case(today: Round) -> Case:
    cases = {case.who: case for case in today.cases}
    return cases[known(request.args.get("id", ""), cases, "interviewer")]


def listing(interviews: pd.DataFrame, assessment: Assessment) -> dict[str, Any]:
    """What the macro `interviews` shows: one page of them, the latest first."""
    words, pages = rule_words(assessment.settings), max(math.ceil(len(interviews) / _ON_A_PAGE), 1)
    number = min(max(request.args.get("page", 1, int), 1), pages)
    latest_first = interviews.sort_values("started", ascending=False, kind="stable")
    return {
        "listing": {
            "rows": latest_first[(number - 1) * _ON_A_PAGE : number * _ON_A_PAGE],
            "count": len(interviews),
            "page": number,
            "pages": pages,
            "rules": {name: words[name] for name in rules_on(assessment.settings.protocol)},
            "buttons": decision_buttons(About.INTERVIEW, {}),
        }
    }


def _buttons(row: dict[Any, Any]) -> Buttons:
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
