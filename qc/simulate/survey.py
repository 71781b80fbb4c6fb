"""A simulated online DCE survey, as an ordinary export in the standard layout.

The design is made up after Germany's for EQ-5D-Y-3L: 150 pairs in ten sets of 15, whose two states
are equal on two dimensions, and three checks for everyone.
"""

import datetime as dt

import numpy as np
import pandas as pd

from qc.domain.instrument import Instrument
from qc.domain.states import Array, dominates, state_names
from qc.simulate import variety
from qc.simulate.designs import random_levels
from qc.simulate.people import REGIONS, decrements

SETS, PAIRS, CHECKS = 10, 15, 3
_EQUAL_ON = 2
_SCALE = 6.0
"""The log odds of a choice, for a difference of 1 in value."""
_TASTES_DIFFER = 0.45
"""The SD of a respondent's own loss for a level, as a share of its mean."""
_MANNERS = {"careful": 0.8, "hurries": 0.12, "guesses": 0.04, "breaks_off": 0.03, "clicks_a": 0.01}


def pairs_for(instrument: Instrument) -> Array:
    """The levels of every pair, by set, pair, side and dimension. Neither state dominates."""
    a, b = random_levels(np.random.default_rng(0), instrument, (2, 200_000))
    usable = ((a == b).sum(axis=1) == _EQUAL_ON) & ~dominates(a, b) & ~dominates(b, a)
    pairs: Array = np.stack([a, b], axis=1)[usable]
    return pairs[: SETS * PAIRS].reshape(SETS, PAIRS, 2, -1)


def simulate_survey(
    respondents: int, seed: int, instrument: Instrument, first_day: dt.date, last_day: dt.date
) -> pd.DataFrame:
    """Careful respondents choose by a mixed logit, around the value set of the simulated
    interviews. The others hurry, guess, break off or always click the same side."""
    rng = np.random.default_rng(seed)
    manner = rng.choice(list(_MANNERS), (respondents, 1), p=list(_MANNERS.values()))
    levels = _as_asked(rng, respondents, instrument)
    shape = levels.shape[:2]

    means = _SCALE * decrements(instrument)
    own = means * rng.normal(1, _TASTES_DIFFER, (respondents, *means.shape))
    losses = (own[:, None, None] * np.eye(instrument.levels)[levels - 1]).sum(axis=(-1, -2))
    advantage = (losses[..., 1] - losses[..., 0]) * ~np.isin(manner, ["hurries", "guesses"])
    chose_a = (advantage > rng.logistic(size=shape)) | (manner == "clicks_a")
    pace = rng.lognormal(0, 0.35, manner.shape) * np.where(manner == "hurries", 0.2, 1)
    seconds = np.ceil(rng.lognormal(np.log(20), 0.5, shape) * pace).astype(int)
    reached = np.where(manner == "breaks_off", rng.integers(1, shape[1], manner.shape), shape[1])

    who, place = np.nonzero(np.arange(shape[1]) < reached)
    states = state_names(levels[who, place])
    tasks = {
        "task": "dce",
        "order": place + 1,
        "state": states[:, 0],
        "state_b": states[:, 1],
        "choice": np.where(chose_a[who, place], "A", "B"),
        "seconds": seconds[who, place],
    }
    people = _people(rng, respondents, first_day, last_day)
    return people.join(pd.DataFrame(tasks, index=who)).reset_index(drop=True)


def _as_asked(rng: np.random.Generator, respondents: int, instrument: Instrument) -> Array:
    """Each respondent's set and the checks, in random order and on random sides."""
    mild = 1 + np.eye(CHECKS, instrument.digits, dtype=int)
    checks = np.stack([mild, instrument.levels + 1 - mild[::-1]], axis=1)
    sets = np.stack([np.concatenate([own, checks]) for own in pairs_for(instrument)])
    order = rng.permuted(np.tile(np.arange(PAIRS + CHECKS), (respondents, 1)), axis=1)
    asked = sets[rng.integers(SETS, size=(respondents, 1)), order]
    swapped = rng.random((*order.shape, 1, 1)) < 0.5
    return np.asarray(np.where(swapped, asked[:, :, ::-1], asked))


def _people(
    rng: np.random.Generator, count: int, first_day: dt.date, last_day: dt.date
) -> pd.DataFrame:
    minutes = np.sort(rng.integers(((last_day - first_day).days + 1) * 24 * 60, size=count))
    shares = {"region": REGIONS, **variety.TRAITS}
    return pd.DataFrame(
        {
            "interview": [f"S{number:04}" for number in range(1, count + 1)],
            "started": pd.Timestamp(first_day) + pd.to_timedelta(minutes, unit="min"),
            "age": np.round(18 + 72 * rng.beta(1.2, 1.8, count)).astype(int),
            "sex": rng.choice(["female", "male"], count),
            **{
                key: rng.choice(list(own), count, p=list(own.values()))
                for key, own in shares.items()
            },
        }
    )
