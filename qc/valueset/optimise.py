"""Maximises a likelihood: where the search starts, the search itself, and its convergence test."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from qc.domain.states import Array
from qc.valueset.answers import Answers
from qc.valueset.forms import Form
from qc.valueset.least_squares import LeastSquares
from qc.valueset.likelihood import Likelihood
from qc.valueset.parameters import Parameters

_CONVERGED_WITHIN = 2e-3
"""A fit has converged when it is within this many standard errors of the maximum."""
_GAIN = 1e-8
"""A search ends when a step adds less than this to the log-likelihood."""
_MOST_STEPS = 300
_BINDING = 1e-7
"""A constraint of the enforced order that is met to within this holds with equality."""
_DIFFERENCE_STEP = 1e-5
_IMPOSSIBLE = 1e15
"""What the minimiser is given at a point where the likelihood is not finite."""

_DCE_SCALE = 4.0
_COEFFICIENT_SD = 0.5
"""Not 0, where the likelihood is level in every SD whatever the answers."""
_STEEPEST = (2.0, 3.5, 7.0)
"""Starting slopes for the last latent group: the groups may lie close together, or far apart."""
_SPREADS = ((0.5, 0.5), (0.15, 2.5))
"""Pairs of starting values: the random intercept's share of the SD, and the rise in log SD up to
the worst state. Either can explain why people disagree more on severe states, so both are tried."""


class Point(NamedTuple):
    vector: Array
    log_likelihood: float
    gradient: Array


def starts(parameters: Parameters, answers: Answers) -> Iterator[Array]:
    """Yields the starting vectors: several, if the likelihood can have several local maxima."""
    form, groups, names = parameters.form, parameters.groups, parameters.names
    coefficients = np.pad(
        _by_least_squares(form.base, answers), (0, len(parameters.model.extra_terms))
    )
    if not parameters.model.uses_values:
        vector = np.zeros(len(parameters.terms))
        parts = parameters.split(vector)
        parts.form[:] = form.scaled(coefficients, _DCE_SCALE)
        parts.coefficient_sd[:] = _COEFFICIENT_SD
        yield vector
        return
    residuals = answers.values.disutility - answers.state_means[answers.values.state]
    sd = max(residuals.std(), 0.05)
    spreads = _SPREADS if names.respondent_sd and names.log_sd_form else _SPREADS[:1]
    for steepest, (share, rise) in product(_STEEPEST if groups > 1 else (1.0,), spreads):
        slopes = np.geomspace(1, steepest, groups)
        vector = np.zeros(len(parameters.terms))
        parts = parameters.split(vector)
        parts.form[:] = form.scaled(coefficients, 1 / slopes.mean())
        parts.dce_scale[:] = _DCE_SCALE * slopes.mean()
        parts.respondent_sd[:] = share * sd
        parts.log_slopes[:] = np.log(slopes[1:])
        parts.log_sd[:] = np.log(sd)
        if names.log_sd_form:
            parts.log_sd_form[:] = form.base.even(2 * rise) / 2
            parts.log_sd[:] -= rise / 2
        yield vector


def maximise(likelihood: Likelihood, start: Array, axes: Array) -> Point:
    """Searches from `start`, within any enforced order, and returns the best point found.

    The search moves along `axes`. It needs only a few steps if the likelihood has about the same
    curvature along each.
    """
    rows, least = likelihood.parameters.order
    best = Point(start, -np.inf, np.full(len(start), np.nan))

    def objective(place: Array) -> tuple[float, Array]:
        nonlocal best
        vector = start + axes @ place
        log, gradient = likelihood(vector)
        if not (np.isfinite(log) and np.isfinite(gradient).all()):
            return _IMPOSSIBLE, np.zeros(len(place))
        if log > best.log_likelihood and (rows @ vector >= least - _BINDING).all():
            best = Point(vector, log, gradient)
        return -log, -gradient @ axes

    in_order = scipy.optimize.LinearConstraint(rows @ axes, least - rows @ start)
    with np.errstate(all="ignore"):  # A trial step may land where the likelihood overflows.
        scipy.optimize.minimize(
            objective,
            np.zeros(len(start)),
            jac=True,
            method="SLSQP",
            constraints=[in_order] if len(rows) else [],
            options={"ftol": _GAIN, "maxiter": _MOST_STEPS},
        )
    return best


def has_converged(likelihood: Likelihood, point: Point, axes: Array) -> bool:
    """Whether the point is a maximum: the gradient is about zero, apart from any part that points
    across a binding constraint of the enforced order."""
    slope, constraints = point.gradient @ axes, binding(likelihood, point.vector) @ axes
    if not (np.abs(slope) < _IMPOSSIBLE).all():
        return False
    distance = (
        scipy.optimize.nnls(constraints.T, -slope)[1] if len(constraints) else np.linalg.norm(slope)
    )
    return bool(distance < _CONVERGED_WITHIN)


def binding(likelihood: Likelihood, vector: Array) -> Array:
    """The rows of the enforced order that hold with equality."""
    rows, least = likelihood.parameters.order
    return np.asarray(rows[rows @ vector < least + _BINDING])


def free_directions(constraints: Array) -> Array:
    """A basis of the directions in which a move keeps each of these constraints binding."""
    return (
        scipy.linalg.null_space(constraints) if len(constraints) else np.eye(constraints.shape[1])
    )


def information(likelihood: Likelihood, vector: Array) -> Array:
    """The observed information: minus the Hessian, by differences of the exact gradient."""
    with np.errstate(all="ignore"):
        second = derivatives(lambda near: likelihood(near)[1], vector)
    return np.asarray(-(second + second.T) / 2)


def derivatives(function: Callable[[Array], Array], vector: Array) -> Array:
    """The Jacobian by central differences: a row for each result, a column for each parameter."""
    steps = _DIFFERENCE_STEP * np.eye(len(vector))
    changes = [function(vector + step) - function(vector - step) for step in steps]
    return np.asarray(np.column_stack(changes) / (2 * _DIFFERENCE_STEP))


def axes_of(information: Array) -> Array:
    """Search directions that are each about one standard error long. They are usable even where the
    likelihood is flat or not concave."""
    scale = np.sqrt(np.abs(np.diag(information)).clip(min=1e-4))
    eigenvalues, directions = np.linalg.eigh(information / np.outer(scale, scale))
    return np.asarray(directions / np.sqrt(np.abs(eigenvalues).clip(min=1e-8)) / scale[:, None])


def _by_least_squares(form: Form, answers: Answers) -> Array:
    """Starting coefficients from a least-squares fit to the cTTO means. Falls back on even steps if
    that fit fails or looks nothing like a value set."""
    plain, valued = LeastSquares(form, intercept=False), answers.state_weights > 0
    found = plain.fit_means(
        answers.design[valued], answers.state_means[valued], answers.state_weights[valued]
    )
    if found is None:
        return plain.start
    implausible = plain.tariff(found).worst > 0.9 or np.abs(found).max() > 2
    return plain.start if implausible else found
