"""How far a group of interviews lies from the rest, and how far chance alone would put one.

Indicators are skewed, each in its own way, so a z-score of 4 is commonplace for one and unheard
of for another. Groups are instead measured by a likelihood ratio on the indicator's own
distribution, on which equal numbers are about equally rare. Shuffling the interviews then gives
the number that chance exceeds, anywhere in the team, only at the agreed rate.
"""

import math
from itertools import pairwise

import numpy as np

from qc.domain.states import Array

SHUFFLES = 1999
RESOLUTION = 0.002
_SEED = 5555
_SCORES_AT_A_TIME = 1_000_000
_LONGEST = 100
_NEAR = 1.3
"""In standard errors."""
_TILTS = np.sinh(np.linspace(-5, 5, 201)) / 2

_PRIOR_INTERVIEWS = 3
"""Sets where the boundary is lowest, which is then at some 30 to 80 interviews."""
_BLOCK = 10


class Pool:
    """The scores, on one indicator, of the interviews that a group is taken from."""

    def __init__(self, scores: Array) -> None:
        self.size = len(scores)
        self.mean, self.variance = float(scores.mean()), float(scores.var())
        values, counts = np.unique(scores - self.mean, return_counts=True)
        # Tilting the distribution until it has a given mean says how unlikely that mean is.
        tilts = _TILTS / max(math.sqrt(self.variance), 1e-3)
        exponents = np.outer(tilts, values)
        top = exponents.max(axis=1)
        weights = np.exp(exponents - top[:, None]) * counts / self.size
        self._shifts = weights @ values / weights.sum(axis=1)
        self._rates = tilts * self._shifts - top - np.log(weights.sum(axis=1))

    def surprise(self, mean: Array, size: Array) -> Array:
        """The log likelihood ratio of a group having its own mean against sharing the pool's."""
        rest = np.maximum(self.size - size, 1)
        shift = mean - self.mean
        return np.asarray(size * self._rate(shift) + rest * self._rate(-shift * size / rest))

    def contrast(self, means: Array, sizes: Array) -> Array:
        """The same for parts of a group, along the first axis, against their sharing one mean."""
        shifts, size = means - self.mean, sizes.sum(axis=0)
        together = size * self._rate((shifts * sizes).sum(axis=0) / size)
        return np.asarray((sizes * self._rate(shifts)).sum(axis=0) - together)

    def limit(self, size: Array, bar: Array, side: int) -> Array:
        """The mean beyond which groups of these sizes are more surprising than the bar."""
        shifts = self._shifts[self._shifts * side > 0][::side]
        if not len(shifts):
            return np.full(len(size), np.nan)
        # Between two tilts the surprise is straight, or as good as.
        shifts = np.concatenate([[0], shifts])
        curves = self.surprise(self.mean + shifts, size[:, None])
        found = [
            np.interp(own, curve, shifts, right=np.nan)
            for own, curve in zip(bar, curves, strict=True)
        ]
        return np.asarray(self.mean + np.array(found))

    def _rate(self, shift: Array) -> Array:
        return np.asarray(np.interp(shift, self._shifts, self._rates))


def totals(scores: Array, starts: Array, ends: Array) -> Array:
    """Sums over groups of rows, which run along the first axis. Groups may overlap."""
    cuts, places = np.unique([[0, *starts], [len(scores), *ends]], return_inverse=True)
    parts = np.add.reduceat(scores, cuts[:-1], axis=0)
    running = np.concatenate([np.zeros_like(parts[:1]), parts.cumsum(axis=0)])
    first, last = places.reshape(2, -1)[:, 1:]
    return np.asarray(running[last] - running[first])


def chance_bar(scores: Array, spans: Array, handicaps: Array, rate: float) -> float:
    """The surprise, less its handicap, that some test exceeds in `rate` of shuffled teams.

    `scores` are multiples of `RESOLUTION`, with a column per test. Per group, `spans` has its
    interviewer's first row and its own start and end. `handicaps` is by group, column and side
    (below, above), and is infinite where there is no test.
    """
    known = ~np.isnan(scores)
    patchy = np.flatnonzero(~known.all(axis=0))
    steps = np.round(np.nan_to_num(scores) / RESOLUTION)
    starts, ends = _shortened(spans)
    sums = _shuffled_totals(
        np.column_stack([steps, known[:, patchy]]).astype(np.int32), starts, ends
    )

    counts = dict(zip(patchy, sums[scores.shape[1] :], strict=True))
    largest = np.zeros(SHUFFLES)
    for column in range(scores.shape[1]):
        pool = Pool(scores[known[:, column], column])
        tested = np.isfinite(handicaps[:, column]).any(axis=1)
        size = counts.get(column, (ends - starts)[:, None])[tested]
        mean = sums[column][tested] * RESOLUTION / np.maximum(size, 1)
        # Most shuffled groups lie too near the middle to set the bar, and are not worked out.
        far = np.nonzero((mean - pool.mean) ** 2 * size > _NEAR**2 * pool.variance)
        handicap = handicaps[tested, column][far[0], (mean[far] > pool.mean).astype(int)]
        surprise = pool.surprise(mean[far], np.broadcast_to(size, mean.shape)[far])
        np.maximum.at(largest, far[1], surprise - handicap)
    # A shade higher, so that a tie with the shuffles is never an alert.
    return float(np.sort(largest)[-math.floor(rate * (SHUFFLES + 1))]) + 1e-6


def _shortened(spans: Array) -> tuple[Array, Array]:
    """Beyond a size, how far chance puts a group no longer depends on it; the work still does."""
    firsts, starts, ends = spans.T
    _, one_each, interviewer = np.unique(firsts, return_index=True, return_inverse=True)
    short_ends = np.minimum(ends - firsts, _LONGEST)[one_each].cumsum()[interviewer]
    return short_ends - np.minimum(ends - starts, _LONGEST), short_ends


def _shuffled_totals(table: Array, starts: Array, ends: Array) -> Array:
    """By column, group and shuffle."""
    rng, rows = np.random.default_rng(_SEED), int(ends.max())
    cuts, places = np.unique([starts, ends], return_inverse=True)
    batch = max(_SCORES_AT_A_TIME // (rows * table.shape[1]), 1)
    sums = []
    for done in range(0, SHUFFLES, batch):
        draws = [
            rng.choice(len(table), rows, replace=False) for _ in range(min(batch, SHUFFLES - done))
        ]
        drawn = table.take(np.transpose(draws), axis=0)
        parts = [
            drawn[start:end].sum(axis=0, dtype=np.int32) for start, end in pairwise([0, *cuts])
        ]
        first, last = np.cumsum(parts, axis=0, dtype=np.int32)[places.reshape(2, -1)]
        sums.append(last - first)
    return np.moveaxis(np.concatenate(sums, axis=1), -1, 0)


def for_a_whole_record(interviews: Array, rate: float) -> Array:
    """Robbins's (1970) normal-mixture boundary, one-sided. The likelihood ratio, averaged over
    sizes of effect, is a martingale, so it ever reaches 1/rate with chance at most `rate`."""
    growth = 1 + interviews / _PRIOR_INTERVIEWS
    return np.asarray(growth / (growth - 1) * np.log(np.sqrt(growth) / (2 * rate)))


def for_a_part(interviews: Array, rate: float) -> Array:
    """The latest interviews are new ones each time, so the rate is spent: the j-th block of the
    record's `interviews` gets 1/(j(j+1)) of it, and those shares add up to 1."""
    block = np.maximum(interviews // _BLOCK - 1, 1)
    return np.asarray(np.log(block * (block + 1) / rate))
