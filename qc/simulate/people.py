"""Simulated people: respondents, whose answers scatter around the Belgian value set, and
interviewers, with their working days and their habits."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from qc.domain.instrument import EQ_5D_5L, Instrument
from qc.domain.states import FULL_HEALTH, Array, dominates, state_names
from qc.simulate.designs import STANDARD, Design, random_levels

# The Belgian value set, which is the simulated respondents' truth.
INTERCEPT = 0.038
DIMENSION_WEIGHTS = np.array([0.227, 0.166, 0.181, 0.482, 0.439])
LEVEL_WEIGHTS = np.array([0, 0.139, 0.258, 0.788, 1])

Habit = Literal["careful", "rushes", "skips_lead_time", "pushes_to_0", "pushes_to_minus_1"]

REGIONS = {"North": 0.55, "Centre": 0.13, "South": 0.32}
_HOURS = np.array([9, 12, 15, 18])
"""The hours of the day at which an interview can start."""


def disutility(levels: Array, instrument: Instrument = EQ_5D_5L) -> Array:
    """The true disutility of each state, by the Belgian value set. For another instrument, the same
    curve is stretched over its levels and the worst state keeps the same value."""
    losses = decrements(instrument)[np.arange(instrument.digits), levels - 1]
    return np.asarray(INTERCEPT + losses.sum(axis=-1))


def decrements(instrument: Instrument) -> Array:
    """The true loss for each dimension and level."""
    steps = np.interp(np.linspace(0, 4, instrument.levels), range(5), LEVEL_WEIGHTS)
    weights = np.resize(DIMENSION_WEIGHTS, instrument.digits)
    weights = weights * (DIMENSION_WEIGHTS.sum() / weights.sum())
    return np.outer(weights, steps)


def levels_of(states: Array) -> Array:
    digits = len(states.flat[0])
    return states.astype(f"U{digits}").view("U1").reshape(*states.shape, digits).astype(int)


def draw_sets(rng: np.random.Generator, respondents: int, design: Design = STANDARD) -> Array:
    """For each respondent, one of the design's sets in random order."""
    return rng.permuted(design.sets[rng.integers(len(design.sets), size=respondents)], axis=1)


def draw_values(
    rng: np.random.Generator,
    states: Array,
    ages: Array,
    instrument: Instrument = EQ_5D_5L,
    setting: Array | float = 1,
) -> Array:
    """Draws cTTO values, in twentieths. A respondent's values are correlated, because they share
    one willingness to trade and one taste for round numbers. `setting` multiplies that
    willingness, for where and by whom they are interviewed."""
    person = (len(states), 1)
    # Older respondents trade more, so that an interviewer's age mix shows in the raw figures.
    willingness = rng.lognormal(0, 0.52, person) * (1 + 0.006 * (ages[:, None] - 50))
    willingness *= np.reshape(setting, (-1, 1))
    willingness *= rng.random(person) > 0.012  # Non-traders.
    loss = (
        disutility(levels_of(states), instrument)
        * willingness
        * rng.lognormal(0, 0.2, states.shape)
    )
    # Many people give up no time at all for a slight problem.
    reluctance = rng.exponential(0.09, person)
    value = np.clip(1 - loss + reluctance * np.exp(-2 * loss), -1, 1)
    # Others give up the least that the task allows.
    value = np.where((rng.random(person) < 0.4) & (value > 0.75) & (value < 0.95), 0.95, value)

    style = rng.random(person) + rng.normal(0, 0.15, states.shape)
    step = np.select([(style > 0.93) & (value < 0.7), (style > 0.5) & (value < 0.85)], [10, 2], 1)
    return np.asarray(np.round(value * FULL_HEALTH / step) * step).astype(int)


def draw_marks(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """The values that respondents mark in the feedback module."""
    return (rng.random((shape[0], 1)) < 0.45) & (rng.random(shape) < 0.09)


def draw_choices(
    rng: np.random.Generator, respondents: int, design: Design = STANDARD
) -> tuple[Array, Array, Array]:
    """Draws DCE tasks: states A, states B, and whether A is chosen. The two states of a pair have
    similar severity, and neither dominates the other."""
    instrument = design.instrument
    a, b = random_levels(rng, instrument, (2, 3000))
    alike = np.abs(a.sum(axis=1) - b.sum(axis=1)) <= 4
    usable = alike & ~dominates(a, b) & ~dominates(b, a) & (a != b).any(axis=1)
    sets = np.flatnonzero(usable)[: 28 * design.dce_pairs].reshape(28, design.dce_pairs)
    pairs = rng.permuted(sets[rng.integers(len(sets), size=respondents)], axis=1)
    swapped = (rng.random(pairs.shape) < 0.5)[..., None]
    left, right = np.where(swapped, b[pairs], a[pairs]), np.where(swapped, a[pairs], b[pairs])
    advantage = 4 * (disutility(right, instrument) - disutility(left, instrument))
    return (
        state_names(left),
        state_names(right),
        advantage > rng.logistic(size=pairs.shape),
    )


def fewest_moves(values: Array) -> Array:
    """The fewest choices in which the cTTO task reaches each value. It offers 10 years, 0, 5, then
    moves a year at a time, and half a year after a reversal. The lead-time screen starts again from
    0."""
    from_middle = np.abs(np.abs(values) - 10)
    steps = (from_middle + 1) // 2 + from_middle % 2
    return np.select([values == 20, values == 0, values > 0], [1, 2, 3 + steps], 4 + steps)


@dataclass(frozen=True)
class Interviewer:
    id: str
    interviews: int
    """The number of interviews, pilots included."""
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
    """The interviewer's task times as a multiple of the usual. If None, it is drawn at random."""
    region: str | None = None
    """If None, their respondents come from all regions."""


def draw_interviews(rng: np.random.Generator, interviewer: Interviewer) -> pd.DataFrame:
    count = interviewer.interviews
    slots = ((interviewer.last_day - interviewer.first_day).days + 1) * len(_HOURS)
    # Spread the interviews evenly over the time slots, never two in one slot.
    day, hour = np.divmod(np.arange(count) * max(slots, count) // count, len(_HOURS))
    minutes = day * 24 * 60 + _HOURS[hour] * 60 + rng.integers(0, 45, count)
    started = pd.Timestamp(interviewer.first_day) + pd.to_timedelta(minutes, unit="min")
    # The habit shows at regular intervals, so that a scenario's blocks fail whatever the seed.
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
    if interviewer.region:
        interviews["region"] = interviewer.region
    own_pace = rng.lognormal(0, 0.12)
    return interviews.assign(pace=(interviewer.pace or own_pace) * rng.lognormal(0, 0.22, count))


def _age_share(rng: np.random.Generator, mean_age: float, count: int) -> np.ndarray:
    mean = (mean_age - 18) / 72
    return rng.beta(3 * mean, 3 * (1 - mean), count)
