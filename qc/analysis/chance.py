"""How far a group of interviews lies from the rest, and how far chance alone would put one.

Indicators are skewed, each in its own way, so a z-score of 4 is commonplace for one and unheard
of for another. Groups are instead measured by a likelihood ratio on the indicator's own
distribution, on which equal numbers are about equally rare. Shuffling the interviews then gives
the number that chance exceeds, anywhere in the team, only at the agreed rate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qc.domain.states import Array

SHUFFLES = 1999
_SEED = 5555
_SCORES_AT_A_TIME = 4_000_000
_TILTS = np.sinh(np.linspace(-5, 5, 201)) / 2


class Pool:
    """The scores, on one indicator, of the interviews that a group is taken from."""

    def __init__(self, scores: Array) -> None:
        self.size = len(scores)
        self.mean = float(scores.mean())
        values, counts = np.unique(scores - self.mean, return_counts=True)
        # Tilting the distribution until it has a given mean says how unlikely that mean is.
        tilts = _TILTS / max(float(scores.std()), 1e-3)
        exponents = np.outer(tilts, values)
        top = exponents.max(axis=1)
        weights = np.exp(exponents - top[:, None]) * counts / self.size
        self._shifts = weights @ values / weights.sum(axis=1)
        self._rates = tilts * self._shifts - top - np.log(weights.sum(axis=1))

    def surprise(self, mean: Array, size: Array) -> Array:
        """The log likelihood ratio of a group having its own mean against sharing the pool's."""
        rest = np.maximum(self.size - size, 1)
        shift = mean - self.mean
        own = size * np.interp(shift, self._shifts, self._rates)
        return np.asarray(own + rest * np.interp(-shift * size / rest, self._shifts, self._rates))

    def limit(self, size: Array, bar: Array, side: int) -> Array:
        """The mean beyond which groups of these sizes are more surprising than the bar."""
        near = np.full(len(size), self.mean)
        far = near + self._shifts[-1 if side > 0 else 0]
        reachable = self.surprise(far, size) > bar
        for _ in range(30):
            middle = (near + far) / 2
            beyond = self.surprise(middle, size) > bar
            near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
        return np.where(reachable, near, np.nan)


@dataclass(frozen=True, eq=False)
class Tests:
    """Groups of adjacent rows, and what each group and indicator must overcome."""

    starts: Array
    ends: Array
    handicaps: Array
    """By group, indicator and side (below, above); infinite where there is no test."""


def totals(scores: Array, starts: Array, ends: Array) -> Array:
    """Sums over groups of rows, which run along the first axis. Groups may overlap."""
    cuts, places = np.unique([[0, *starts], [len(scores), *ends]], return_inverse=True)
    parts = np.add.reduceat(scores, cuts[:-1], axis=0)
    running = np.concatenate([np.zeros_like(parts[:1]), parts.cumsum(axis=0)])
    first, last = places.reshape(2, -1)[:, 1:]
    return np.asarray(running[last] - running[first])


def chance_bar(scores: Array, pools: Sequence[Pool], tests: Tests, rate: float) -> float:
    """The surprise, less its handicap, that some test exceeds in `rate` of shuffled teams."""
    rng = np.random.default_rng(_SEED)
    known = ~np.isnan(scores)
    patchy = np.flatnonzero(~known.all(axis=0))
    table = np.column_stack([np.nan_to_num(scores), known[:, patchy]])
    batch = max(_SCORES_AT_A_TIME // table.size, 1)
    sums = []
    for done in range(0, SHUFFLES, batch):
        orders = [rng.permutation(len(table)) for _ in range(min(batch, SHUFFLES - done))]
        sums.append(totals(table.take(np.transpose(orders), axis=0), tests.starts, tests.ends))
    shuffled = np.concatenate(sums, axis=1)

    counts = dict(zip(patchy, np.moveaxis(shuffled[..., len(pools) :], -1, 0), strict=True))
    largest = np.full(SHUFFLES, -np.inf)
    for column, pool in enumerate(pools):
        size = counts.get(column, (tests.ends - tests.starts)[:, None])
        mean = shuffled[..., column] / np.maximum(size, 1)
        below, above = tests.handicaps[:, column, :1], tests.handicaps[:, column, 1:]
        excess = pool.surprise(mean, size) - np.where(mean > pool.mean, above, below)
        largest = np.maximum(largest, excess.max(axis=0))
    # A shade higher, so that a tie with the shuffles is never an alert.
    return float(np.sort(largest)[-math.floor(rate * (SHUFFLES + 1))]) + 1e-6
