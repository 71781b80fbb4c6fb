"""What simulated respondents are asked: the published sets of states, or similar made-up ones."""

from dataclasses import dataclass

import numpy as np

from qc.domain.instrument import EQ_5D_5L, EQ_5D_Y_3L, Instrument
from qc.domain.states import Array, state_names

_FIVE_LEVEL_SETS = """
    12111 11221 11235 54231 51451 34515 35245 12514 45144 55555
    11211 12543 12121 43542 34155 52215 45133 32443 23514 55555
    21111 45233 55233 31525 52455 12244 13313 25122 11421 55555
    11121 21112 14554 12513 44345 12344 53221 54342 44125 55555
    11112 43315 54153 52431 24443 14113 31524 15151 21315 55555
    21111 12112 11212 44553 21345 34244 23152 43514 55424 55555
    11211 13122 24553 51152 11425 22434 42115 35332 45413 55555
    11112 33253 23242 24342 32314 12334 21334 55225 53412 55555
    11121 11414 25331 25222 21444 31514 53243 53244 35143 55555
    12111 11122 52335 35311 43555 24445 13224 34232 42321 55555
"""
_YOUTH_SET = "11112 11121 21111 22223 22232 31133 32223 33233 33323 33333"


@dataclass(frozen=True, eq=False)
class Design:
    instrument: Instrument
    sets: Array
    """A row of states for each set."""
    dce_pairs: int = 7


def design_for(instrument: Instrument) -> Design:
    if instrument == EQ_5D_Y_3L:  # Its DCE is a separate survey; see `survey.py`.
        return Design(instrument, _table(_YOUTH_SET), dce_pairs=0)
    if instrument.worst == EQ_5D_5L.worst:
        return Design(instrument, _table(_FIVE_LEVEL_SETS))
    return Design(instrument, _made_up_sets(instrument))


def random_levels(
    rng: np.random.Generator, instrument: Instrument, shape: tuple[int, ...]
) -> Array:
    places = rng.integers(instrument.state_count, size=shape)
    return np.stack(np.unravel_index(places, (instrument.levels,) * instrument.digits), axis=-1) + 1


def _table(text: str) -> Array:
    return np.array([line.split() for line in text.strip().splitlines()])


def _made_up_sets(instrument: Instrument) -> Array:
    """Makes ten sets. Each has a mild state, eight from the whole range of severity, and the worst
    state."""
    rng, digits = np.random.default_rng(0), instrument.digits
    mild = state_names(1 + np.eye(digits, dtype=int))
    sets = []
    for number in range(10):
        levels = 1 + rng.binomial(
            instrument.levels - 1, rng.uniform(0.15, 0.85, (200, 1)), (200, digits)
        )
        between = (levels.sum(axis=1) > instrument.mild_severity) & (
            levels.min(axis=1) < instrument.levels
        )
        others = list(dict.fromkeys(state_names(levels[between])))[:8]
        sets.append([mild[number % digits], *others, instrument.worst])
    return np.array(sets)


STANDARD = design_for(EQ_5D_5L)
