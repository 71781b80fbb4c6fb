"""Simulated members of the public, whose answers scatter around the Belgian value set."""

import numpy as np

from qc.domain.instrument import EQ_5D_5L
from qc.domain.scale import FULL_HEALTH
from qc.domain.states import Array, dominates, state_names

INTERCEPT = 0.038
DIMENSION_WEIGHTS = np.array([0.227, 0.166, 0.181, 0.482, 0.439])
LEVEL_WEIGHTS = np.array([0, 0.139, 0.258, 0.788, 1])

_SETS = """
    12111 11221 11235 54231 51451 34515 35245 12514 45144
    11211 12543 12121 43542 34155 52215 45133 32443 23514
    21111 45233 55233 31525 52455 12244 13313 25122 11421
    11121 21112 14554 12513 44345 12344 53221 54342 44125
    11112 43315 54153 52431 24443 14113 31524 15151 21315
    21111 12112 11212 44553 21345 34244 23152 43514 55424
    11211 13122 24553 51152 11425 22434 42115 35332 45413
    11112 33253 23242 24342 32314 12334 21334 55225 53412
    11121 11414 25331 25222 21444 31514 53243 53244 35143
    12111 11122 52335 35311 43555 24445 13224 34232 42321
"""
SETS = np.array([[*line.split(), EQ_5D_5L.worst] for line in _SETS.strip().splitlines()])
DCE_TASKS = 7


def levels_of(states: Array) -> Array:
    return np.asarray(states).astype("U5").view("U1").reshape(*states.shape, 5).astype(int)


def disutility(levels: Array) -> Array:
    return np.asarray(INTERCEPT + LEVEL_WEIGHTS[levels - 1] @ DIMENSION_WEIGHTS)


def draw_sets(rng: np.random.Generator, respondents: int) -> Array:
    """For each respondent, one of the ten sets in random order."""
    return rng.permuted(SETS[rng.integers(len(SETS), size=respondents)], axis=1)


def draw_values(rng: np.random.Generator, states: Array, ages: Array) -> Array:
    """Twentieths. One respondent's answers share a willingness to trade and a taste for
    round numbers, which is why they move together."""
    person = (len(states), 1)
    # Older respondents trade more, so that an interviewer's age mix shows in the raw figures.
    willingness = rng.lognormal(0, 0.52, person) * (1 + 0.006 * (ages[:, None] - 50))
    willingness *= rng.random(person) > 0.012  # Non-traders.
    loss = disutility(levels_of(states)) * willingness * rng.lognormal(0, 0.2, states.shape)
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


def draw_choices(rng: np.random.Generator, respondents: int) -> tuple[Array, Array, Array]:
    """Pairs of like severity in which neither state dominates, and whether A is chosen."""
    a, b = rng.choice(np.indices((5,) * 5).reshape(5, -1).T + 1, (2, 3000))
    alike = np.abs(a.sum(axis=1) - b.sum(axis=1)) <= 4
    usable = alike & ~dominates(a, b) & ~dominates(b, a) & (a != b).any(axis=1)
    design = np.flatnonzero(usable)[: 28 * DCE_TASKS].reshape(28, DCE_TASKS)
    pairs = rng.permuted(design[rng.integers(len(design), size=respondents)], axis=1)
    swapped = (rng.random(pairs.shape) < 0.5)[..., None]
    left, right = np.where(swapped, b[pairs], a[pairs]), np.where(swapped, a[pairs], b[pairs])
    advantage = 4 * (disutility(right) - disutility(left))
    return (
        state_names(left),
        state_names(right),
        advantage > rng.logistic(size=pairs.shape),
    )


def fewest_moves(values: Array) -> Array:
    """The choices that the iteration needs to reach a value: 10 years, 0, 5, then a year at a
    time, and half a year after a reversal. The lead-time screen starts again from 0."""
    from_middle = np.abs(np.abs(values) - 10)
    steps = (from_middle + 1) // 2 + from_middle % 2
    return np.select([values == 20, values == 0, values > 0], [1, 2, 3 + steps], 4 + steps)
