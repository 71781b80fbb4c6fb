"""The pace of fieldwork, and the day on which it would reach the target."""

import datetime as dt
import math
from dataclasses import dataclass

import pandas as pd

from qc.domain.settings import General

_TOO_FEW = 5
"""With fewer recent valid interviews than this, no finishing date is estimated."""
_LONGEST_DAYS = 3650


@dataclass(frozen=True, eq=False)
class Pace:
    cumulative: pd.DataFrame
    """Per day, the field interviews `held` so far and the `valid` ones among them."""
    days: int
    """The number of days that count as recent: two review periods, or all of fieldwork if
    shorter."""
    per_week: float
    loss: float
    finish: dt.date | None
    """The projected date of reaching the target. None if it is reached already, or if there is too
    little recent work to tell."""


def measure_pace(field: pd.DataFrame, today: dt.date, study: General) -> Pace:
    """`field` has `started` and `valid` for each field interview."""
    dated = field.dropna(subset="started")
    dates = dated["started"].dt.normalize()
    daily = dated.groupby(dates).agg(held=("valid", "size"), valid=("valid", "sum"))
    age = (pd.Timestamp(today) - dates).dt.days
    days = min(2 * study.review_days, int(age.to_numpy().max(initial=0)) + 1)
    recent = dated.loc[age < days, "valid"]
    wanted = study.target - int(field["valid"].sum())
    finish = None
    if wanted > 0 and recent.sum() >= _TOO_FEW:
        to_go = math.ceil(wanted * days / recent.sum())
        finish = today + dt.timedelta(days=to_go) if to_go <= _LONGEST_DAYS else None
    return Pace(daily.cumsum(), days, 7 * len(recent) / days, 1 - recent.mean(), finish)
