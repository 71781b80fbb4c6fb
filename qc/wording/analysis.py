"""Indicators, alerts and findings in words."""

import math
from typing import Any

import pandas as pd

from qc.analysis.findings import Finding
from qc.analysis.indicators import INDICATORS, Unit, indicators_for
from qc.analysis.peers import STRATIFIED_BY, recorded
from qc.assessment import Assessment
from qc.domain.settings import Settings
from qc.meeting.actions import Alert
from qc.wording.formats import NOTHING, counted, day, decimal, duration, listed, percent

TITLES = {
    Finding.IMPORT_WARNING: "Odd in an import",
    Finding.SAME_ANSWERS: "Same answers under two ids",
    Finding.SAME_PERSON: "One person id twice",
    Finding.OVERLAP: "Interviews that overlap",
    Finding.FUTURE_DATE: "Dated in the future",
    Finding.BEFORE_FIELDWORK: "Dated before fieldwork",
    Finding.TIMER_RUNNING: "Timer left running",
    Finding.DCE_PATTERNS: "Many patterned DCE choices",
    Finding.SPEEDING: "Many very quick DCE choices",
    Finding.BUNCHING: "Times bunch just above a limit",
}
_TASKS = {"wheelchair": "the wheelchair examples", "ctto": "the real tasks"}


def figure(indicator: str, number: float | None) -> str:
    if number is None or math.isnan(number):
        return NOTHING
    match INDICATORS[indicator].unit:
        case Unit.VALUE:
            return decimal(number, 2)
        case Unit.SECONDS:
            return duration(number)
        case Unit.MOVES:
            return decimal(number, 1)
    return percent(number)


def difference(indicator: str, number: float) -> str:
    """Effort is compared as a logarithm, so its difference is a ratio."""
    if INDICATORS[indicator].is_effort:
        return f"{decimal(100 * math.expm1(number), 0, '+')}%"
    is_share = INDICATORS[indicator].unit is Unit.SHARE
    return decimal(100 * number, 0, "+") if is_share else decimal(number, 2, "+")


def alert_size(alert: Alert, settings: Settings) -> str:
    indicator = indicators_for(settings.instrument)[alert.indicator]
    own, team = figure(alert.indicator, alert.own), figure(alert.indicator, alert.team)
    if indicator.unit is Unit.VALUE:
        text = f"a mean value of {own}"
    else:
        text = f"{own}{' moves' if indicator.unit is Unit.MOVES else ''} {indicator.title}"
    if alert.part:
        text += f" in {alert.latest or alert.part} of their interviews"
    elif alert.latest:
        text += f" in the latest {alert.latest} interviews"
    course = (
        ""
        if not alert.drift
        else "; theirs is rising"
        if alert.drift > 0
        else "; theirs is falling"
    )
    return f"{text} ({'elsewhere' if alert.shared else 'colleagues'} {team}{course})"


def comparison_note(assessment: Assessment) -> str:
    """Who is compared with whom, and what the alerts take for granted."""
    interviews, fields = assessment.field.interviews, assessment.compared_within
    has_clusters = recorded(interviews["cluster"]).notna().any()
    if fields:
        text = f"Each is compared with colleagues’ interviews of the same {listed(fields)}."
    else:
        has_any = interviews[list(STRATIFIED_BY)].notna().to_numpy().any()
        text = (
            f"The export has {'no more than one' if has_any else 'no'} region, language or mode, "
            "so the alerts assume that all interviewers meet respondents who are alike."
        )
    if "region" in fields and (blank := int(recorded(interviews["region"]).isna().sum())):
        text += (
            f" The region is missing from {counted(blank, 'interview')}, which makes this "
            "less sure: import it if you can."
        )
    if has_clusters:
        text += " The tests allow for respondents from one place being alike."
    compared = assessment.variation.dropna(subset="alert")
    if len(partly := compared.dropna(subset="part")["interviewer"].unique()):
        text += (
            f" {listed(partly, most=6)} {'work' if len(partly) > 1 else 'works'} partly where or "
            "as hardly any colleague does. Each part of their work is tested by itself, and a "
            "figure here is that of the part that stands out, or else of the larger."
        )
    if len(few := compared.dropna(subset="small_team")["interviewer"].unique()):
        whom = "" if compared["small_team"].notna().all() else f" beside {listed(few)}"
        text += (
            f" There are too few colleagues{whom} for a majority to count. An alert then takes a "
            "known way of steering, or a figure outside the range of published studies."
        )
    return text


def word_findings(findings: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The findings, with a sentence under `detail` in place of their figures."""
    details = [_detail(row, settings) for row in findings.to_dict("records")]
    worded = findings.assign(detail=pd.Series(details, index=findings.index, dtype="str"))
    return worded[
        ["kind", "interview", "other_interview", "detail", "interviewer", "code", "checked"]
    ]


def import_warning(found: dict[Any, Any]) -> str:
    whose = found["interviewer"] if found["of"] == 1 else counted(found["of"], "interviewer")
    return f"In {counted(found['count'], 'interview')} by {whose} {found['detail']}"


def _detail(found: dict[Any, Any], settings: Settings) -> str:
    share = f"{found['count']:,.0f} of {found['of']:,.0f}"
    match Finding(found["kind"]):
        case Finding.IMPORT_WARNING:
            return import_warning(found)
        case Finding.SAME_ANSWERS:
            order = ", in the same task order" if found["same_order"] else ""
            return f"{share} values are the same{order}"
        case Finding.SAME_PERSON:
            return "Both carry the same person id"
        case Finding.OVERLAP:
            return _overlap(found["seconds"])
        case Finding.FUTURE_DATE | Finding.BEFORE_FIELDWORK:
            return _odd_date(found["started"], found["began"])
        case Finding.TIMER_RUNNING:
            return f"One task took {duration(found['seconds'])}"
        case Finding.DCE_PATTERNS:
            chance = percent(found["chance"], 0 if found["chance"] > 0.01 else 2)
            return f"{share} interviews have patterned DCE choices; chance gives {chance}"
        case Finding.SPEEDING:
            least = duration(settings.checks.quick_dce_seconds)
            return f"{share} interviews have DCE choices typically made in under {least}"
        case Finding.BUNCHING:
            return f"{share} times near the limit for {_TASKS[found['task']]} lie just above it"


def _odd_date(started: pd.Timestamp, began: pd.Timestamp) -> str:
    if pd.isna(began):
        return f"Dated {day(started)}, after its own import"
    return f"Dated {day(started)}; fieldwork began {day(began)}"


def _overlap(seconds: float) -> str:
    if seconds > 0:
        return f"The second began {duration(seconds)} before the first can have ended"
    return "Both began at the same moment"
