"""The likelihood of each respondent's cTTO answers, with normal errors and a random intercept.

Answers that are known exactly are integrated over the intercept in closed form. Only those known
to lie between bounds need quadrature, which is centred and scaled for each respondent.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy

from qc.domain.states import Array

_LOG_ROOT_2_PI = np.log(2 * np.pi) / 2
_NEAR_THE_MODE = 0.01
"""In standard deviations. The nodes need no better centre."""
_MOST_STEPS = 30


@dataclass(frozen=True, eq=False)
class Observed:
    """Disutilities: first the exact ones, then the bounded ones, a respondent's side by side."""

    owner: Array
    state: Array
    exact: Array
    low: Array
    high: Array
    weights: Array
    """By owner."""

    @cached_property
    def bounded(self) -> "_Runs":
        owner = self.owner[len(self.exact) :]
        begins = np.diff(owner, prepend=-1) != 0
        return _Runs(owner[begins], np.flatnonzero(begins), begins.cumsum() - 1)

    def by_owner(self, figures: Array, rows: slice = slice(None)) -> Array:
        return np.bincount(self.owner[rows], figures, len(self.weights)).astype(float, copy=False)


class _Runs(NamedTuple):
    """The respondents who have bounded answers."""

    owners: Array
    starts: Array
    of_row: Array

    def total(self, figures: Array) -> Array:
        return np.add.reduceat(figures, self.starts)


class Density(NamedTuple):
    """A log-likelihood with its derivatives."""

    log: Array
    by_respondent_sd: Array
    """Both by owner."""
    by_mean: Array
    by_log_sd: Array
    """Both by answer."""


class _Chance(NamedTuple):
    log: Array
    by_mean: Array
    by_log_sd: Array


def density(
    seen: Observed, mean: Array, log_sd: Array, respondent_sd: float, nodes: int
) -> Density:
    """The random intercept is `respondent_sd` times a standard normal z."""
    exact, bounded = slice(len(seen.exact)), slice(len(seen.exact), None)
    residual, precision = seen.exact - mean[exact], np.exp(-2 * log_sd[exact])
    weighed = precision * residual
    total_precision, total_pull = seen.by_owner(precision, exact), seen.by_owner(weighed, exact)
    # Given the exact answers, z is normal with this precision and mean.
    sharpness = 1 + respondent_sd**2 * total_precision
    z = respondent_sd * total_pull / sharpness
    misfit = precision * (residual - (respondent_sd * z)[seen.owner[exact]]) ** 2
    log = -(z**2 + np.log(sharpness)) / 2
    log -= seen.by_owner(misfit / 2 + log_sd[exact] + _LOG_ROOT_2_PI, exact)
    z_squared, by_respondent_sd = z**2 + 1 / sharpness, np.zeros(len(log))
    by_mean, by_log_sd = np.empty(len(mean)), np.empty(len(mean))

    if len(seen.low):
        runs, sd = seen.bounded, np.exp(log_sd[bounded])
        own = runs.owners
        limits = _Limits((seen.low - mean[bounded]) / sd, (seen.high - mean[bounded]) / sd, runs)
        if respondent_sd:
            at, log_weights = limits.nodes(respondent_sd / sd, z[own], sharpness[own], nodes)
        else:
            at, log_weights = np.zeros((2, len(own), 1))
        chance = limits.chance((respondent_sd / sd)[:, None] * at[runs.of_row])
        total, posterior = log_sum(log_weights + runs.total(chance.log), axis=1)
        log[own] += total
        z[own], z_squared[own] = (posterior * at).sum(axis=1), (posterior * at**2).sum(axis=1)
        pull = posterior[runs.of_row] * chance.by_mean / sd[:, None]
        by_mean[bounded] = pull.sum(axis=1)
        by_log_sd[bounded] = (posterior[runs.of_row] * chance.by_log_sd).sum(axis=1)
        by_respondent_sd[own] = (runs.total(pull) * at).sum(axis=1)

    # A derivative of the integral is the mean, over z given all answers, of the derivative.
    shift = (respondent_sd * z)[seen.owner[exact]]
    shift_squared = (respondent_sd**2 * z_squared)[seen.owner[exact]]
    by_mean[exact] = weighed - precision * shift
    by_log_sd[exact] = weighed * (residual - 2 * shift) + precision * shift_squared - 1
    by_respondent_sd += total_pull * z - respondent_sd * total_precision * z_squared
    return Density(log, by_respondent_sd, by_mean, by_log_sd)


def log_sum(logs: Array, axis: int) -> tuple[Array, Array]:
    """The log of a sum of exponentials, and each term's share of it. SciPy's two functions for
    this would take longer than all the rest of a likelihood."""
    top = logs.max(axis=axis, keepdims=True)
    terms = np.exp(logs - top)
    total = terms.sum(axis=axis, keepdims=True)
    return (top + np.log(total)).squeeze(axis), terms / total


class _Limits(NamedTuple):
    """The bounds on each bounded answer's error, in standard deviations."""

    low: Array
    high: Array
    runs: _Runs

    def chance(self, shift: Array) -> _Chance:
        """Of lying between them, with the mean raised by each column of `shift`."""
        low, high = self.low[:, None] - shift, self.high[:, None] - shift
        # Mirrored into the lower tail, where small chances keep their digits.
        near, far = np.minimum(high, -low), np.minimum(low, -high)
        log = scipy.special.log_ndtr(near)
        closed = np.flatnonzero(np.isfinite(far[:, 0]))
        far = far[closed]
        log[closed] += np.log(-np.expm1(scipy.special.log_ndtr(far) - log[closed]))
        at_near = np.exp(-(near**2) / 2 - _LOG_ROOT_2_PI - log)
        at_far = np.exp(-(far**2) / 2 - _LOG_ROOT_2_PI - log[closed])
        by_mean, by_log_sd = -at_near, -near * at_near
        by_mean[closed] += at_far
        by_log_sd[closed] += far * at_far
        return _Chance(log, np.where(high > -low, -by_mean, by_mean), by_log_sd)

    def nodes(self, reach: Array, mean: Array, sharpness: Array, count: int) -> tuple[Array, Array]:
        """Adaptive Gauss-Hermite nodes for a normal z that moves each answer by `reach`, and the
        logs of their weights. The integrand is log-concave, so Newton's method finds its mode."""
        mode = mean
        for _ in range(_MOST_STEPS):
            chance = self.chance((reach * mode[self.runs.of_row])[:, None])
            slope, bend = chance.by_mean[:, 0], (chance.by_mean**2 - chance.by_log_sd)[:, 0]
            curvature = sharpness + self.runs.total(reach**2 * bend.clip(0, 1))
            step = (self.runs.total(reach * slope) - sharpness * (mode - mean)) / curvature
            mode = mode + step
            if not (step**2 * curvature > _NEAR_THE_MODE**2).any():
                break
        points, log_weights = _hermite(count)
        at = mode[:, None] + points / np.sqrt(curvature)[:, None]
        prior = (
            np.log(sharpness / curvature)[:, None] - sharpness[:, None] * (at - mean[:, None]) ** 2
        )
        return at, log_weights + prior / 2


@cache
def _hermite(count: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    return points, np.log(weights) - _LOG_ROOT_2_PI + points**2 / 2
