"""Valid interviews over time, and when the target is reached at the recent pace."""

import datetime as dt
import math
from dataclasses import dataclass

import pandas as pd

from qc.domain.settings import General

_TOO_FEW = 5
_LONGEST_DAYS = 3650


@dataclass(frozen=True, eq=False)
class Pace:
    cumulative: pd.DataFrame
    """Per day, the field interviews `held` so far and the `valid` ones among them."""
    days: int
    """How far back "recent" goes: two review periods, or to the start of fieldwork."""
    per_week: float
    loss: float
    finish: dt.date | None
    """None where the target is reached, or recent work is too little to tell."""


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
