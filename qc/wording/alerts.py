"""Indicators and alerts in words."""

import math

from qc.analysis.indicators import INDICATORS, Unit, indicators_for
from qc.domain.settings import Settings
from qc.meeting.actions import Alert
from qc.wording.formats import NOTHING, decimal, duration, percent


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
    if alert.latest:
        text += f" in the latest {alert.latest} interviews"
    course = (
        ""
        if not alert.drift
        else "; theirs is rising"
        if alert.drift > 0
        else "; theirs is falling"
    )
    return f"{text} (team {team}{course})"
