"""Simulated interviewers: when they work, whom they meet, and how they go wrong."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

Habit = Literal["careful", "rushes", "skips_lead_time", "pushes_to_0", "pushes_to_minus_1"]

REGIONS = {"North": 0.55, "Centre": 0.13, "South": 0.32}
_HOURS = np.array([9, 12, 15, 18])


@dataclass(frozen=True)
class Interviewer:
    id: str
    interviews: int
    """Pilots included."""
    first_day: dt.date = dt.date(2026, 1, 5)
    last_day: dt.date = dt.date(2026, 5, 29)
    pilots: int = 0
    habit: Habit = "careful"
    habit_share: float = 1.0
    """The share of interviews in which the habit shows."""
    habit_from: dt.date = dt.date.min
    retrained: dt.date = dt.date.max
    """The habit ends on this day."""
    mean_age: float = 49
    pace: float | None = None
    """Their times as a multiple of the usual. By default it is drawn, as people differ."""


def draw_interviews(rng: np.random.Generator, interviewer: Interviewer) -> pd.DataFrame:
    count = interviewer.interviews
    slots = ((interviewer.last_day - interviewer.first_day).days + 1) * len(_HOURS)
    # Evenly spread, and never two at once.
    day, hour = np.divmod(np.arange(count) * max(slots, count) // count, len(_HOURS))
    minutes = day * 24 * 60 + _HOURS[hour] * 60 + rng.integers(0, 45, count)
    started = pd.Timestamp(interviewer.first_day) + pd.to_timedelta(minutes, unit="min")
    # A steady rhythm, so that a scenario's blocks fail whatever the seed.
    shows = np.diff(np.ceil(np.arange(count + 1) * interviewer.habit_share)) > 0
    shows &= (started.date >= interviewer.habit_from) & (started.date < interviewer.retrained)
    interviews = pd.DataFrame(
        {
            "interviewer": interviewer.id,
            "started": started,
            "phase": np.where(np.arange(count) < interviewer.pilots, "pilot", "field"),
            "age": np.round(18 + 72 * _age_share(rng, interviewer.mean_age, count)).astype(int),
            "sex": rng.choice(["female", "male"], count),
            "region": rng.choice(list(REGIONS), count, p=list(REGIONS.values())),
            "habit": np.where(shows, interviewer.habit, "careful"),
        }
    )
    own_pace = rng.lognormal(0, 0.12)
    return interviews.assign(pace=(interviewer.pace or own_pace) * rng.lognormal(0, 0.22, count))


def _age_share(rng: np.random.Generator, mean_age: float, count: int) -> np.ndarray:
    mean = (mean_age - 18) / 72
    return rng.beta(3 * mean, 3 * (1 - mean), count)
