"""Measures how far a group of interviews lies from the rest, and how far chance alone would put it.

Each indicator is skewed in its own way, so a z-score of 4 is common for one and very rare for
another. A group is instead measured by a log likelihood ratio on the indicator's own distribution,
called its surprise. Equal surprises are about equally rare on every indicator. Shuffling the
interviews then gives the bar: the surprise that chance exceeds, anywhere in the team, only at the
agreed rate.

`boundary_for_a_whole_record` and `boundary_for_a_part` give what an alert must pass to hold over a
whole study, however often the study is reviewed. They are on the scale of `Pool.surprise`, for a
test that may err with probability `rate`.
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
"""A shuffled group has at most this many interviews."""
_NEAR = 1.3
"""A shuffled group within this many standard errors of the mean is too near it to set the bar."""
_TILTS = np.sinh(np.linspace(-5, 5, 201)) / 2

_PRIOR_INTERVIEWS = 3
"""Sets where the whole-record boundary is lowest: with 3, at some 30 to 80 interviews."""
_BLOCK = 10


class Pool:
    """The scores, on one indicator, of the interviews that a group is taken from."""

    def __init__(self, scores: Array) -> None:
        self.size = len(scores)
        self.mean, self.variance = float(scores.mean()), float(scores.var())
        values, counts = np.unique(scores - self.mean, return_counts=True)
        # Exponential tilting: reweight the scores until they have a given mean. The amount of
        # reweighting measures how unlikely that mean is.
        tilts = _TILTS / max(math.sqrt(self.variance), 1e-3)
        exponents = np.outer(tilts, values)
        largest_exponent = exponents.max(axis=1)
        weights = np.exp(exponents - largest_exponent[:, None]) * counts / self.size
        self._shifts = weights @ values / weights.sum(axis=1)
        self._rates = tilts * self._shifts - largest_exponent - np.log(weights.sum(axis=1))

    def surprise(self, mean: Array, size: Array) -> Array:
        """The log likelihood ratio that a group has a different mean from the rest of the pool."""
        rest = np.maximum(self.size - size, 1)
        shift = mean - self.mean
        return np.asarray(size * self._rate(shift) + rest * self._rate(-shift * size / rest))

    def contrast(self, means: Array, sizes: Array) -> Array:
        """The log likelihood ratio that the parts of a group have different means. The parts run
        along the first axis."""
        shifts, size = means - self.mean, sizes.sum(axis=0)
        together = size * self._rate((shifts * sizes).sum(axis=0) / size)
        return np.asarray((sizes * self._rate(shifts)).sum(axis=0) - together)

    def limit(self, size: Array, bar: Array, side: int) -> Array:
        """For each group size, the mean at which the surprise reaches the bar. `side` is −1 for the
        limit below the pool's mean, and 1 for the limit above it."""
        shifts = self._shifts[self._shifts * side > 0][::side]
        if not len(shifts):
            return np.full(len(size), np.nan)
        # Between two neighbouring tilts the surprise is nearly linear, so interpolate.
        shifts = np.concatenate([[0], shifts])
        curves = self.surprise(self.mean + shifts, size[:, None])
        found = [
            np.interp(group_bar, curve, shifts, right=np.nan)
            for group_bar, curve in zip(bar, curves, strict=True)
        ]
        return np.asarray(self.mean + np.array(found))

    def _rate(self, shift: Array) -> Array:
        return np.asarray(np.interp(shift, self._shifts, self._rates))


def totals(scores: Array, starts: Array, ends: Array) -> Array:
    """Sums the scores over each span of rows from `starts` to `ends`. Spans may overlap."""
    cuts, places = np.unique([[0, *starts], [len(scores), *ends]], return_inverse=True)
    parts = np.add.reduceat(scores, cuts[:-1], axis=0)
    running = np.concatenate([np.zeros_like(parts[:1]), parts.cumsum(axis=0)])
    first, last = places.reshape(2, -1)[:, 1:]
    return np.asarray(running[last] - running[first])


def chance_bar(scores: Array, spans: Array, handicaps: Array, rate: float) -> float:
    """The bar for an alert: the surprise, minus its handicap, that at least one test exceeds in a
    share `rate` of shuffled teams. A handicap is an amount added to one test's bar.

    `scores` are multiples of `RESOLUTION`, with a column per test. For each group, `spans` has its
    interviewer's first row, then the group's start and end. `handicaps` is indexed by group, column
    and side (below, above), and is infinite where there is no test.
    """
    known = ~np.isnan(scores)
    with_gaps = np.flatnonzero(~known.all(axis=0))
    steps = np.round(np.nan_to_num(scores) / RESOLUTION)
    starts, ends = _capped_spans(spans)
    sums = _shuffled_totals(
        np.column_stack([steps, known[:, with_gaps]]).astype(np.int32), starts, ends
    )

    counts = dict(zip(with_gaps, sums[scores.shape[1] :], strict=True))
    largest = np.zeros(SHUFFLES)
    for column in range(scores.shape[1]):
        pool = Pool(scores[known[:, column], column])
        tested = np.isfinite(handicaps[:, column]).any(axis=1)
        size = counts.get(column, (ends - starts)[:, None])[tested]
        mean = sums[column][tested] * RESOLUTION / np.maximum(size, 1)
        # Skip the many shuffled groups that lie too near the mean to set the bar.
        far = np.nonzero((mean - pool.mean) ** 2 * size > _NEAR**2 * pool.variance)
        handicap = handicaps[tested, column][far[0], (mean[far] > pool.mean).astype(int)]
        surprise = pool.surprise(mean[far], np.broadcast_to(size, mean.shape)[far])
        np.maximum.at(largest, far[1], surprise - handicap)
    # Add a little, so that a tie with the shuffles is never an alert.
    return float(np.sort(largest)[-math.floor(rate * (SHUFFLES + 1))]) + 1e-6


def boundary_for_a_whole_record(interviews: Array, rate: float) -> Array:
    """The boundary for a test of all of an interviewer's interviews: Robbins's (1970) one-sided
    normal-mixture boundary.

    The likelihood ratio, averaged over effect sizes, is a martingale, so the probability that it
    ever reaches 1/rate is at most `rate`.
    """
    growth = 1 + interviews / _PRIOR_INTERVIEWS
    return np.asarray(growth / (growth - 1) * np.log(np.sqrt(growth) / (2 * rate)))


def boundary_for_a_part(interviews: Array, rate: float) -> Array:
    """The boundary for a test of the latest interviews in a record of this many `interviews`.

    Each review tests new interviews, so the error rate is divided over the blocks: the j-th gets
    1/(j(j+1)) of it, and those shares add up to 1.
    """
    block = np.maximum(interviews // _BLOCK - 1, 1)
    return np.asarray(np.log(block * (block + 1) / rate))


def _capped_spans(spans: Array) -> tuple[Array, Array]:
    """The groups' starts and ends, with each record cut to `_LONGEST` rows. Longer groups would
    take more work to shuffle, and their surprise would have the same distribution."""
    firsts, starts, ends = spans.T
    _, one_each, interviewer = np.unique(firsts, return_index=True, return_inverse=True)
    short_ends = np.minimum(ends - firsts, _LONGEST)[one_each].cumsum()[interviewer]
    return short_ends - np.minimum(ends - starts, _LONGEST), short_ends


def _shuffled_totals(table: Array, starts: Array, ends: Array) -> Array:
    """Each group's totals after shuffling the table's rows, by column, group and shuffle."""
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
