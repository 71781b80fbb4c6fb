"""Finds the top of a likelihood, within any order that is enforced, and proves that it is one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from qc.domain.states import Array
from qc.valueset.likelihood import Likelihood

_AT_THE_TOP = 2e-3
"""The distance left to the top, in standard errors, at which a fit has converged."""
_GAIN = 1e-8
"""A climb ends when a step adds less than this to the log-likelihood."""
_MOST_STEPS = 300
_BINDING = 1e-7
_NUDGE = 1e-5
_IMPOSSIBLE = 1e15


class Point(NamedTuple):
    vector: Array
    log_likelihood: float
    gradient: Array


def climb(likelihood: Likelihood, start: Array, axes: Array) -> Point:
    """Along `axes` the likelihood should bend about equally, and then a few steps are enough."""
    rows, least = likelihood.parameters.order
    best = Point(start, -np.inf, np.full(len(start), np.nan))

    def depth(place: Array) -> tuple[float, Array]:
        nonlocal best
        vector = start + axes @ place
        log, gradient = likelihood(vector)
        if not (np.isfinite(log) and np.isfinite(gradient).all()):
            return _IMPOSSIBLE, np.zeros(len(place))
        if log > best.log_likelihood and (rows @ vector >= least - _BINDING).all():
            best = Point(vector, log, gradient)
        return -log, -gradient @ axes

    in_order = scipy.optimize.LinearConstraint(rows @ axes, least - rows @ start)
    with np.errstate(all="ignore"):  # A trial step may go anywhere.
        scipy.optimize.minimize(
            depth,
            np.zeros(len(start)),
            jac=True,
            method="SLSQP",
            constraints=[in_order] if len(rows) else [],
            options={"ftol": _GAIN, "maxiter": _MOST_STEPS},
        )
    return best


def at_the_top(likelihood: Likelihood, point: Point, axes: Array) -> bool:
    """Whether the only way further up is across the enforced order."""
    slope, walls = point.gradient @ axes, binding(likelihood, point.vector) @ axes
    if not (np.abs(slope) < _IMPOSSIBLE).all():
        return False
    left = scipy.optimize.nnls(walls.T, -slope)[1] if len(walls) else np.linalg.norm(slope)
    return bool(left < _AT_THE_TOP)


def binding(likelihood: Likelihood, vector: Array) -> Array:
    """The rows of the enforced order that hold with equality."""
    rows, least = likelihood.parameters.order
    return np.asarray(rows[rows @ vector < least + _BINDING])


def along(walls: Array) -> Array:
    """The directions that leave each of those rows as it is."""
    return scipy.linalg.null_space(walls) if len(walls) else np.eye(walls.shape[1])


def information(likelihood: Likelihood, vector: Array) -> Array:
    """Minus the second derivatives, by differences of the exact gradient."""
    with np.errstate(all="ignore"):
        second = derivatives(lambda near: likelihood(near)[1], vector)
    return np.asarray(-(second + second.T) / 2)


def derivatives(function: Callable[[Array], Array], vector: Array) -> Array:
    """By central differences: a row for each result, a column for each parameter."""
    nudges = _NUDGE * np.eye(len(vector))
    changes = [function(vector + nudge) - function(vector - nudge) for nudge in nudges]
    return np.asarray(np.column_stack(changes) / (2 * _NUDGE))


def axes_of(information: Array) -> Array:
    """Directions that are each about one standard error long, even where the surface is flat or
    bends the wrong way."""
    scale = np.sqrt(np.abs(np.diag(information)).clip(min=1e-4))
    bends, directions = np.linalg.eigh(information / np.outer(scale, scale))
    return np.asarray(directions / np.sqrt(np.abs(bends).clip(min=1e-8)) / scale[:, None])
