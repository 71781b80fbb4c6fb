"""Measures how far a group of interviews lies from the rest, and how far chance alone would put it.

Each indicator is skewed in its own way, so a z-score of 4 is common for one and very rare for
another. A group is instead measured by a log likelihood ratio on the indicator's own distribution,
called its surprise. Equal surprises are about equally rare on every indicator.

`bar_for_one_review` gives the surprise that an alert must pass. The two boundaries give what it
must pass to hold over a whole study, however often the study is reviewed. Each is for a test that
may err with probability `rate`.
"""

import math
from statistics import NormalDist

import numpy as np

from qc.domain.states import Array

_TILTS = np.sinh(np.linspace(-5, 5, 201)) / 2
_STEPS_PER_SD = 50
"""Scores are rounded this finely, so that a large study has few distinct ones to reweight."""

_PRIOR_INTERVIEWS = 3
"""Sets where the whole-record boundary is lowest: with 3, at some 30 to 80 interviews."""
_BLOCK = 10


class Pool:
    """The distribution of an indicator's scores around their mean."""

    def __init__(self, scores: Array) -> None:
        self.variance = float(scores.var())
        sd = max(math.sqrt(self.variance), 1e-3)
        steps, counts = np.unique(np.round(scores / sd * _STEPS_PER_SD), return_counts=True)
        values = (steps - steps @ counts / len(scores)) * sd / _STEPS_PER_SD
        # Exponential tilting: reweight the scores until they have a given mean. The amount of
        # reweighting measures how unlikely that mean is.
        tilts = _TILTS / sd
        exponents = np.outer(tilts, values)
        largest_exponent = exponents.max(axis=1)
        weights = np.exp(exponents - largest_exponent[:, None]) * counts / len(scores)
        self._shifts = weights @ values / weights.sum(axis=1)
        self._rates = tilts * self._shifts - largest_exponent - np.log(weights.sum(axis=1))

    def surprise(self, gap: Array, size: Array, rest: Array) -> Array:
        """The log likelihood ratio that `size` interviews and `rest` others have different means,
        if their means lie `gap` apart."""
        own_shift = gap * rest / (size + rest)
        return np.asarray(size * self._rate(own_shift) + rest * self._rate(own_shift - gap))

    def gap_at(self, surprise: Array, size: Array, rest: Array, side: int) -> Array:
        """The reverse of `surprise`, below the others (`side` is −1) or above them (1). Missing
        where no scores could be so surprising."""
        own_shifts = np.concatenate([[0], self._shifts[self._shifts * side > 0][::side]])
        gaps = np.outer((size + rest) / rest, own_shifts)
        curves = self.surprise(gaps, size[:, None], rest[:, None])
        # Between two neighbouring tilts the surprise is nearly linear, so interpolate.
        return np.array(
            [np.interp(*each, right=np.nan) for each in zip(surprise, curves, gaps, strict=True)]
        )

    def _rate(self, shift: Array) -> Array:
        return np.asarray(np.interp(shift, self._shifts, self._rates))


def bar_for_one_review(rate: float) -> float:
    """The signed root of twice the surprise is close to a standard normal variable."""
    return NormalDist().inv_cdf(rate) ** 2 / 2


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
