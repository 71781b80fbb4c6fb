"""Measures how far a group of interviews lies from the rest, and how far chance alone would put it.

Each indicator is skewed in its own way, so a z-score of 4 is common for one and very rare for
another. A group is instead measured by a log likelihood ratio on the indicator's own distribution,
called its surprise. Equal surprises are about equally rare on every indicator.

`bar_for_one_review` gives the surprise that an alert must pass. The two boundaries give what it
must pass to hold over a whole study, however often the study is reviewed. Each is for a test that
may err with probability `rate`.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from qc.domain.states import Array

_TILTS = np.sinh(np.linspace(-5, 5, 201)) / 2
_STEPS_PER_SD = 50
"""Scores are rounded this finely, so that a large study has few distinct ones to reweight."""
_TILTS_A_STEP = _TILTS[len(_TILTS) // 2 :] / _STEPS_PER_SD
_LEAST_EXPONENT = -500
"""A weight this small counts for nothing, and processors are slow to multiply smaller ones."""

_PRIOR_INTERVIEWS = 3
"""Sets where the whole-record boundary is lowest: with 3, at some 30 to 80 interviews."""
_BLOCK = 10


class Pool:
    """How scores are distributed around their mean in each stratum, and so how the total of a
    group's scores would be by chance. The methods take and return a row for each group."""

    def __init__(self, residuals: Array, stratum: Array, own: Array, rest: Array) -> None:
        """`own` and `rest` count the interviews of each group and of the others, with a row for
        each group and a column for each stratum. Every stratum must have some residuals."""
        sd = max(float(residuals.std()), 1e-3)
        tilts = _TILTS / sd
        step = sd / _STEPS_PER_SD
        means, cumulants = _tilted(np.round(residuals / sd * _STEPS_PER_SD).astype(int), stratum)

        def curve(counts: Array) -> tuple[Array, Array]:
            totals = np.maximum.accumulate(counts @ means * step, axis=1)
            surprises = np.maximum(tilts * totals - counts @ cumulants, 0)
            # The signed root is nearly linear in the total, and so interpolates well.
            return totals, np.sign(tilts) * np.sqrt(surprises)

        self._own, self._rest = curve(own), curve(rest)

    def surprise(self, total: Array) -> Array:
        """The log likelihood ratio that the group's residuals sum to `total`, and so the others' to
        as much below 0. It may have several columns."""
        own, rest = _interpolate(total, *self._own), _interpolate(-total, *self._rest)
        return np.asarray(own**2 + rest**2)

    def total_at(self, surprise: Array, side: int) -> Array:
        """The reverse of `surprise`, below the others (`side` is −1) or above them (1). Missing
        where no scores could be so surprising."""
        totals = self._own[0][:, len(_TILTS) // 2 :: side]
        roots = np.maximum.accumulate(np.sqrt(self.surprise(totals)), axis=1)
        found = _interpolate(np.sqrt(surprise)[:, None], roots, totals)[:, 0]
        return np.where(surprise <= roots[:, -1] ** 2, found, np.nan)


def _tilted(steps: Array, stratum: Array) -> tuple[Array, Array]:
    """Exponential tilting reweights the scores until they have another mean, and the amount of
    reweighting measures how unlikely that mean is. Returns, for each stratum and tilt, that mean
    and the cumulant generating function. The scores and the means are in steps."""
    steps = steps - steps.min()
    strata, span = stratum.max() + 1, steps.max() + 1
    counts = np.bincount(stratum * span + steps, minlength=strata * span).reshape(strata, span)
    shares = counts / counts.sum(axis=1, keepdims=True)
    down_means, down_cumulants = _tilted_down(shares)
    up_means, up_cumulants = _tilted_down(shares[:, ::-1])
    return (
        np.hstack([down_means[:, :0:-1], -up_means]),
        np.hstack([down_cumulants[:, :0:-1], up_cumulants]),
    )


def _tilted_down(shares: Array) -> tuple[Array, Array]:
    """As `_tilted`, for the tilts from 0 downwards. `shares` has a row for each stratum and a
    column for each step. Steps are counted from a stratum's lowest, so that no weight overflows."""
    span = shares.shape[1]
    steps, lowest = np.arange(span), (shares > 0).argmax(axis=1)
    shares = np.take_along_axis(shares, (steps + lowest[:, None]) % span, axis=1)
    used = np.flatnonzero(shares.any(axis=0))
    shares, weights = shares[:, used], _weights_by_step(1 << span.bit_length())[used]
    totals, mean = shares @ weights, (shares @ used)[:, None]
    return (shares * used) @ weights / totals - mean, np.log(totals) + mean * _TILTS_A_STEP


@cache
def _weights_by_step(steps: int) -> Array:
    """Computed once, since these exponentials would otherwise take most of the alerts' time."""
    exponents = np.outer(np.arange(steps), -_TILTS_A_STEP)
    return np.asarray(np.exp(exponents.clip(min=_LEAST_EXPONENT)))


def _interpolate(x: Array, known_x: Array, known_y: Array) -> Array:
    """`np.interp` for each row, in one call: the rows are laid end to end."""
    apart = (np.ptp(known_x) + 1) * np.arange(len(x))[:, None]
    x = np.clip(x, known_x[:, :1], known_x[:, -1:])
    return np.asarray(np.interp(x + apart, (known_x + apart).ravel(), known_y.ravel()))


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
