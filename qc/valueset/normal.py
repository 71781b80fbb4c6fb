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
"""The search for the mode stops at a step this small, in standard deviations. That centres the
quadrature nodes well enough."""
_MOST_STEPS = 30


@dataclass(frozen=True, eq=False)
class Observed:
    """The observed disutilities: first the exact ones, then those known only to lie between `low`
    and `high`. Within each kind, a respondent's rows are adjacent."""

    owner: Array
    state: Array
    exact: Array
    low: Array
    high: Array
    weights: Array
    """A weight for each respondent, indexed by `owner`."""

    @cached_property
    def bounded(self) -> "_Runs":
        owner = self.owner[len(self.exact) :]
        begins = np.diff(owner, prepend=-1) != 0
        return _Runs(owner[begins], np.flatnonzero(begins), begins.cumsum() - 1)

    def by_owner(self, figures: Array, rows: slice = slice(None)) -> Array:
        return np.bincount(self.owner[rows], figures, len(self.weights)).astype(float, copy=False)


class _Runs(NamedTuple):
    """The bounded answers, as a run of adjacent rows for each respondent who has any."""

    owners: Array
    starts: Array
    of_row: Array

    def total(self, figures: Array) -> Array:
        return np.add.reduceat(figures, self.starts)


class Density(NamedTuple):
    """A log-likelihood with its derivatives."""

    log: Array
    by_respondent_sd: Array
    """`log` and its derivative `by_respondent_sd` have an entry for each respondent."""
    by_mean: Array
    by_log_sd: Array
    """The derivatives `by_mean` and `by_log_sd` have an entry for each answer."""


class _LogProbability(NamedTuple):
    log: Array
    by_mean: Array
    by_log_sd: Array


def density(
    observed: Observed, mean: Array, log_sd: Array, respondent_sd: float, nodes: int
) -> Density:
    """Each respondent's log-likelihood, with its derivatives. The random intercept is
    `respondent_sd` times a standard normal z, which is integrated out."""
    exact, bounded = slice(len(observed.exact)), slice(len(observed.exact), None)
    residual, precision = observed.exact - mean[exact], np.exp(-2 * log_sd[exact])
    weighed = precision * residual
    total_precision, total_weighed = (
        observed.by_owner(precision, exact),
        observed.by_owner(weighed, exact),
    )
    # Given the exact answers, z is normal with this precision and mean.
    z_precision = 1 + respondent_sd**2 * total_precision
    z = respondent_sd * total_weighed / z_precision
    squared_error = precision * (residual - (respondent_sd * z)[observed.owner[exact]]) ** 2
    log = -(z**2 + np.log(z_precision)) / 2
    log -= observed.by_owner(squared_error / 2 + log_sd[exact] + _LOG_ROOT_2_PI, exact)
    z_squared, by_respondent_sd = z**2 + 1 / z_precision, np.zeros(len(log))
    by_mean, by_log_sd = np.empty(len(mean)), np.empty(len(mean))

    if len(observed.low):
        runs, sd = observed.bounded, np.exp(log_sd[bounded])
        owners_with_bounds = runs.owners
        limits = _Limits(
            (observed.low - mean[bounded]) / sd, (observed.high - mean[bounded]) / sd, runs
        )
        if respondent_sd:
            at, log_weights = limits.nodes(
                respondent_sd / sd, z[owners_with_bounds], z_precision[owners_with_bounds], nodes
            )
        else:
            at, log_weights = np.zeros((2, len(owners_with_bounds), 1))
        probability = limits.probability((respondent_sd / sd)[:, None] * at[runs.of_row])
        total, posterior = log_sum(log_weights + runs.total(probability.log), axis=1)
        log[owners_with_bounds] += total
        z[owners_with_bounds], z_squared[owners_with_bounds] = (
            (posterior * at).sum(axis=1),
            (posterior * at**2).sum(axis=1),
        )
        weighted_slope = posterior[runs.of_row] * probability.by_mean / sd[:, None]
        by_mean[bounded] = weighted_slope.sum(axis=1)
        by_log_sd[bounded] = (posterior[runs.of_row] * probability.by_log_sd).sum(axis=1)
        by_respondent_sd[owners_with_bounds] = (runs.total(weighted_slope) * at).sum(axis=1)

    # The derivative of the log of the integral is the mean derivative over z, given all answers.
    shift = (respondent_sd * z)[observed.owner[exact]]
    shift_squared = (respondent_sd**2 * z_squared)[observed.owner[exact]]
    by_mean[exact] = weighed - precision * shift
    by_log_sd[exact] = weighed * (residual - 2 * shift) + precision * shift_squared - 1
    by_respondent_sd += total_weighed * z - respondent_sd * total_precision * z_squared
    return Density(log, by_respondent_sd, by_mean, by_log_sd)


def log_sum(logs: Array, axis: int) -> tuple[Array, Array]:
    """The log of a sum of exponentials, and each term's share of it. SciPy's two functions for
    this would take longer than all the rest of a likelihood."""
    largest = logs.max(axis=axis, keepdims=True)
    terms = np.exp(logs - largest)
    total = terms.sum(axis=axis, keepdims=True)
    return (largest + np.log(total)).squeeze(axis), terms / total


class _Limits(NamedTuple):
    """The bounds on each bounded answer's error, in standard deviations."""

    low: Array
    high: Array
    runs: _Runs

    def probability(self, shift: Array) -> _LogProbability:
        """The log probability that each error lies within its bounds, with its derivatives. Each
        column of `shift` is an amount by which the mean is raised."""
        low, high = self.low[:, None] - shift, self.high[:, None] - shift
        # Mirror the interval into the lower tail, where small probabilities keep their precision.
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
        return _LogProbability(log, np.where(high > -low, -by_mean, by_mean), by_log_sd)

    def nodes(
        self, loading: Array, mean: Array, z_precision: Array, count: int
    ) -> tuple[Array, Array]:
        """Adaptive Gauss-Hermite nodes for z, and the logs of their weights. z is normal with this
        mean and precision, and a unit of z shifts each answer by `loading`.

        The integrand is log-concave, so Newton's method finds its mode.
        """
        mode = mean
        for _ in range(_MOST_STEPS):
            probability = self.probability((loading * mode[self.runs.of_row])[:, None])
            slope, bend = (
                probability.by_mean[:, 0],
                (probability.by_mean**2 - probability.by_log_sd)[:, 0],
            )
            curvature = z_precision + self.runs.total(loading**2 * bend.clip(0, 1))
            step = (self.runs.total(loading * slope) - z_precision * (mode - mean)) / curvature
            mode = mode + step
            if not (step**2 * curvature > _NEAR_THE_MODE**2).any():
                break
        points, log_weights = _hermite(count)
        at = mode[:, None] + points / np.sqrt(curvature)[:, None]
        prior = (
            np.log(z_precision / curvature)[:, None]
            - z_precision[:, None] * (at - mean[:, None]) ** 2
        )
        return at, log_weights + prior / 2


@cache
def _hermite(count: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    return points, np.log(weights) - _LOG_ROOT_2_PI + points**2 / 2
