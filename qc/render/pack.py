"""Gathers what the meeting pack's templates show."""

from typing import Any

import pandas as pd

from qc.analysis.indicators import INDICATORS, SPIKES, indicators_for
from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.meeting.case import Case
from qc.meeting.round import Round
from qc.protocol.rules import RULES
from qc.render import interviewer_charts, value_charts
from qc.render.chart_style import WIDTH
from qc.render.flow import flow_diagram
from qc.render.survey_section import survey_context
from qc.render.values_over_team import small_multiples, values_over_team
from qc.wording import analysis
from qc.wording.agenda import (
    Item,
    by_interviewer,
    in_one_line,
    lesser_alerts,
    pilot_record,
    word_agenda,
)
from qc.wording.analysis import alert_size, difference, figure
from qc.wording.changes import status_word, word_changes, word_decision
from qc.wording.commands import Offer, command
from qc.wording.headlines import accepted, gaps, headlines, loose_ends, remarks
from qc.wording.languages import Language
from qc.wording.methods import rules_in_force
from qc.wording.rules import rule_words
from qc.wording.weights import QuotaWords, without_a_stratum

_EFFORT = [name for name, indicator in INDICATORS.items() if indicator.is_effort]
_MOST_FINDINGS = 24
_ROUTINE = ("uncleared", "undetermined")
_MOST_ROUTINE = 3
"""More interviewers than this with the same routine action share one line of page one."""
_MOST_WITH_COMMANDS = 7
"""With more commands than this, they move to each person's page, so that the agenda still fits on
page one."""


def pack_context(round_: Round, *, with_commands: bool) -> dict[str, Any]:
    assessment = round_.assessment
    settings = assessment.settings
    agenda = word_agenda(round_.agenda, settings)
    return {
        "assessment": assessment,
        "headlines": headlines(round_),
        "instrument": settings.instrument,
        "team": list(assessment.compliance.records.values()),
        "gaps": list(gaps(round_)),
        "loose_ends": list(loose_ends(round_)),
        "accepted": list(accepted(round_)),
        "remarks": list(remarks(round_)),
        "changes": word_changes(round_),
        "to_check": analysis.word_findings(round_.to_check, settings),
        "rules_in_force": rules_in_force(settings),
        "quota_words": QuotaWords.of(assessment.representation),
        "survey": _survey(assessment),
        "unfit": without_a_stratum(assessment.representation),
        "flow": flow_diagram(assessment),
        "progress_chart": None
        if round_.pace.cumulative.empty
        else interviewer_charts.progress(
            round_.pace, assessment.settings.study.target, round_.date
        ),
        "with_commands": with_commands,
        "check_command": lambda code: command(Offer(kinds.CHECK_FINDING, code, "Checked")),
        "per_kind": _MOST_FINDINGS // max(round_.to_check["kind"].nunique(), 1),
        "pilot_record": pilot_record,
        "status_word": status_word,
        "word_decision": word_decision,
        "RULES": RULES,
        "rule_words": rule_words(settings),
        "INDICATORS": indicators_for(settings.instrument),
        "FINDINGS": analysis.TITLES,
        "people": _people(round_, agenda),
        "figure": figure,
        "difference": difference,
        **_agenda(agenda),
        **(_comparisons(assessment) if round_.overall.interviews else {}),
    }


def _agenda(agenda: list[Item]) -> dict[str, Any]:
    by_kind = {kind: [action for action in agenda if action.kind == kind] for kind in _ROUTINE}
    shared = {kind: own for kind, own in by_kind.items() if len(own) > _MOST_ROUTINE}
    lesser = lesser_alerts(agenda)
    single = [item for item in agenda if item.kind not in shared and item not in lesser]
    inline = sum(max(len(item.offers), 1) for item in single) <= _MOST_WITH_COMMANDS
    return {
        "agenda": by_interviewer(single),
        "shared_actions": shared,
        "lesser_alerts": lesser,
        "in_one_line": in_one_line,
        "inline_commands": inline,
        "later_commands": any(item.commands for item in agenda if item not in single or not inline),
    }


def _survey(assessment: Assessment) -> dict[str, Any] | None:
    if not (context := survey_context(assessment)):
        return None
    limit = assessment.settings.survey.min_seconds
    return context | {"chart": value_charts.of_the_survey(context["figures"], limit)}


def _people(round_: Round, agenda: list[Item]) -> list[dict[str, Any]]:
    """A page for each interviewer on the agenda."""
    assessment, cases = round_.assessment, {case.who: case for case in round_.cases}
    pages = []
    for items in by_interviewer(item for item in agenda if item.interviewer):
        case = cases[items[0].interviewer]
        course = interviewer_charts.effort_chart(
            case.course, assessment.team_times, assessment.time_limits
        )
        values = _values_chart(case, items, is_alone=not course)
        pages.append(
            {
                "record": case.record,
                "items": items,
                "alerts": [alert_size(alert, assessment.settings) for alert in case.all_alerts],
                "flags": case.flags_by_block,
                "pilots": case.course[case.course["pilot"]],
                "charts": {"course": course, "values": values},
            }
        )
    return pages


def _values_chart(case: Case, items: list[Item], *, is_alone: bool) -> str | None:
    """Its height is what the rest of the interviewer's page leaves."""
    if (shares := case.value_shares) is None:
        return None
    has_long_proposal = len(items) > 1 or bool(items[0].ways)
    height = 110 if is_alone else 28 if has_long_proposal else 42
    return values_over_team(shares, Language.english(), width=WIDTH, height=height)


def _comparisons(assessment: Assessment) -> dict[str, Any]:
    variation, times = assessment.variation, assessment.times
    always_alone = variation[variation["confounded_with"].notna() & variation["part"].isna()]
    instrument = assessment.settings.instrument
    tested = variation.dropna(subset="alert")
    known = variation.dropna(subset="value")["indicator"].unique()
    interviews = assessment.compliance.interviewers["interviews"]
    return {
        "time_bars": {
            kind: {"limit": limit, "end": 1.05 * max(2 * limit, times[f"{kind}_seconds_q3"].max())}
            for kind, limit in assessment.time_limits.items()
            if pd.notna(assessment.team_times[f"{kind}_seconds"])
        },
        "pooled_chart": value_charts.pooled(assessment.value_counts),
        "own_charts": small_multiples(assessment.value_counts, interviews)
        if len(assessment.value_counts) > 1
        else {},
        "validity_chart": value_charts.face_validity(assessment.validity, instrument),
        "funnels": interviewer_charts.funnels(variation, instrument),
        "trends": interviewer_charts.trends(
            variation, assessment.by_block, assessment.learning, instrument
        ),
        "comparison_note": analysis.comparison_note(assessment),
        "spikes": SPIKES,
        "others": [
            name
            for name in INDICATORS
            if name not in SPIKES and name in known and name not in _EFFORT
        ],
        "hurried": variation[variation["indicator"].isin(_EFFORT) & (variation["alert"] == "yes")],
        "cells": {
            who: own.set_index("indicator").to_dict("index")
            for who, own in variation.groupby("interviewer", sort=False)
        },
        "compared": set(tested["interviewer"]),
        "ranges": assessment.team_ranges.to_dict("index"),
        "confounded": always_alone.drop_duplicates("interviewer"),
    }
