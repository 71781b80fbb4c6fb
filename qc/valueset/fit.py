"""Fits by maximum likelihood. A `Fit` exists only for a model that converged and is identified."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from qc.domain.models import Model
from qc.domain.states import Array
from qc.errors import QcError
from qc.valueset.answers import Answers, Size
from qc.valueset.forms import forms_for
from qc.valueset.likelihood import Likelihood
from qc.valueset.optimise import (
    Point,
    axes_of,
    binding,
    free_directions,
    has_converged,
    information,
    maximise,
    starts,
)
from qc.valueset.parameters import AgeBands, Parameters
from qc.valueset.tariff import Tariff

QUADRATURE_TOLERANCE = 1e-4
"""The quadrature has settled when twice the nodes move no state's value by more than this."""
_MOST_NODES = 96
_ROUNDS = 4
_NEARBY = 10
"""A refit that ends within this many standard errors of the full fit may reuse its curvature."""
_LARGEST_SE = 30
"""A parameter with a larger standard error than this counts as not determined by the data."""


class NoFitError(QcError):
    """The model cannot be fitted. The message gives the cause, worded as the end of a sentence."""


@dataclass(frozen=True, eq=False)
class Fit:
    likelihood: Likelihood
    vector: Array
    log_likelihood: float
    information: Array

    @property
    def parameters(self) -> Parameters:
        return self.likelihood.parameters

    @property
    def model(self) -> Model:
        return self.parameters.model

    @property
    def answers(self) -> Answers:
        return self.likelihood.answers

    @property
    def size(self) -> Size:
        return self.answers.size(self.model)

    @cached_property
    def tariff(self) -> Tariff:
        return self.parameters.tariff(self.vector)

    @property
    def free_parameters(self) -> int:
        """The number of parameters, not counting those that the enforced order has tied or
        fixed."""
        return int(free_directions(binding(self.likelihood, self.vector)).shape[1])

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of answers as n (KCE 3.3.2)."""
        _, values, choices = self.size
        return float(-2 * self.log_likelihood + self.free_parameters * np.log(values + choices))

    def covariance(self) -> Array:
        """The sandwich covariance of the parameters, clustered by respondent.

        Levels that the enforced order ties together count as one coefficient, as in the Dutch
        paper's Table 4. A coefficient that the order holds at a bound keeps its standard error.
        """
        constraints = binding(self.likelihood, self.vector)
        free = free_directions(constraints[np.count_nonzero(constraints, axis=1) > 1])
        bread = free @ np.linalg.inv(free.T @ self.information @ free) @ free.T
        influence = self.likelihood.scores(self.vector) @ bread
        count = self.size.respondents
        return np.asarray(count / (count - 1) * influence.T @ influence)

    def refit(self, answers: Answers, model: Model | None = None) -> Array:
        """Returns the parameter vector fitted to other answers, or to another model with the same
        terms. Starting from this fit's estimates and curvature keeps the search short."""
        parameters = replace(self.parameters, model=model) if model else self.parameters
        likelihood = Likelihood(parameters, answers, self.likelihood.nodes)
        _check_identified(likelihood)
        point = maximise(likelihood, self.vector, self._axes)
        nearby = np.abs(np.linalg.solve(self._axes, point.vector - self.vector)).max() < _NEARBY
        if nearby and has_converged(likelihood, point, self._axes):
            return point.vector
        return _converged_fit(likelihood, point.vector, self._axes).vector

    @cached_property
    def _axes(self) -> Array:
        return axes_of(self.information)


def fit(model: Model, answers: Answers, hybrid: Fit | None = None) -> Fit:
    """Fits the model, or raises `NoFitError` with the cause.

    A model of the DCE alone takes its scale from the hybrid version of the same model (KCE 3.2.3).
    That is fitted here, unless it is passed as `hybrid`.
    """
    likelihood = Likelihood(parameters_of(model, answers), answers)
    _check_identified(likelihood)
    if not model.uses_values:
        hybrid = hybrid or fit(model.but(data="hybrid"), answers)
        anchored = replace(likelihood.parameters, anchor=hybrid.parameters.dce_scale(hybrid.vector))
        likelihood = Likelihood(anchored, answers)
    reached = [_search_from(likelihood, start) for start in starts(likelihood.parameters, answers)]
    highest = max(reached, key=lambda point: point.log_likelihood)
    start = likelihood.parameters.by_rising_slope(highest.vector)
    found = _converged_fit(likelihood, start, _rough_axes(likelihood, start))
    return _settled(found) if likelihood.needs_quadrature else found


def parameters_of(model: Model, answers: Answers) -> Parameters:
    forms = forms_for(answers.instrument)
    if model.form not in forms:
        raise NoFitError(f"the form {model.form} needs five dimensions of five levels")
    by_age = model.groups > 1 and model.uses_values
    ages = answers.ages[np.unique(answers.values.owner)]
    return Parameters(model, forms[model.form], AgeBands.among(ages) if by_age else AgeBands())


def unidentified_terms(parameters: Parameters, answers: Answers) -> list[str]:
    """The terms that the valued states and DCE pairs cannot identify, whatever the answers."""
    model, form, names = parameters.model, parameters.form, parameters.names
    parts = parameters.split(_arbitrary_point(parameters))
    states = answers.design[(answers.state_weights > 0) & model.uses_values]
    pairs = answers.contrasts[(answers.pair_weights > 0) & model.uses_choices]
    ones, slopes = np.ones((len(states), 1)), form.jacobian(parts.form)
    advantage = (pairs @ form.decrements(parts.form))[:, None]
    means = [ones[:, : len(names.intercept)], states @ slopes, 0 * ones[:, : len(names.dce_scale)]]
    odds = [
        0 * advantage[:, : len(names.intercept)],
        pairs @ slopes,
        advantage[:, : len(names.dce_scale)],
    ]
    found = _undetermined(
        np.block([means, odds]), [*names.intercept, *names.form, *names.dce_scale]
    )
    if names.log_sd_form:
        spreads = np.hstack([states @ form.jacobian(parts.log_sd_form), ones])
        found += _undetermined(spreads, [*names.log_sd_form, "log_sd"])
    return found


def _arbitrary_point(parameters: Parameters) -> Array:
    """An arbitrary parameter vector, at which no two terms coincide by accident."""
    return np.random.default_rng(0).uniform(0.2, 1, len(parameters.terms))


def _undetermined(slopes: Array, terms: list[str]) -> list[str]:
    """The terms that have a part in the null space of the Jacobian `slopes`."""
    eigenvalues, directions = np.linalg.eigh(slopes.T @ slopes)
    undetermined = np.abs(directions[:, eigenvalues < 1e-9]).max(axis=1, initial=0) > 1e-4
    return [
        term for term, is_undetermined in zip(terms, undetermined, strict=True) if is_undetermined
    ]


def _check_identified(likelihood: Likelihood) -> None:
    parameters, answers = likelihood.parameters, likelihood.answers
    if parameters.model.uses_choices and not answers.pair_weights.any():
        raise NoFitError("the sample has no DCE choices")
    respondents, terms = answers.size(parameters.model).respondents, len(parameters.terms)
    if respondents <= terms:
        raise NoFitError(
            f"the sample is too small: its {terms} parameters need more respondents than that, "
            f"and there {'is' if respondents == 1 else 'are'} {respondents}"
        )
    if undetermined := unidentified_terms(parameters, answers):
        raise NoFitError(
            f"the {np.count_nonzero(answers.state_weights)} states that were valued are too few, "
            f"or too alike, to identify {_short_list(undetermined)}"
        )


def _rough_axes(likelihood: Likelihood, vector: Array) -> Array:
    """Approximates the search axes from the outer product of the respondents' gradients, which
    takes only one pass over the data."""
    with np.errstate(all="ignore"):
        scores = np.nan_to_num(likelihood.scores(vector), posinf=0, neginf=0)
    return axes_of(scores.T @ scores + np.eye(len(vector)))


def _search_from(likelihood: Likelihood, start: Array) -> Point:
    return maximise(likelihood, start, _rough_axes(likelihood, start))


def _converged_fit(likelihood: Likelihood, vector: Array, axes: Array) -> Fit:
    """Repeats the search, with axes from the latest curvature, until it has reached a maximum."""
    for _ in range(_ROUNDS):
        point = maximise(likelihood, vector, axes)
        vector, curvature = point.vector, information(likelihood, point.vector)
        if not np.isfinite(curvature).all():
            break
        axes = axes_of(curvature)
        if has_converged(likelihood, point, axes):
            _check_curvature(likelihood, vector, curvature)
            return Fit(likelihood, vector, point.log_likelihood, curvature)
    else:
        _check_curvature(likelihood, vector, curvature)
    raise NoFitError("the search for the highest likelihood did not converge")


def _check_curvature(likelihood: Likelihood, vector: Array, curvature: Array) -> None:
    """Raises `NoFitError` if the likelihood is nearly flat in some direction, naming its terms."""
    free = free_directions(binding(likelihood, vector))
    eigenvalues, directions = scipy.linalg.eigh(free.T @ curvature @ free)
    flat = free @ directions[:, eigenvalues < _LARGEST_SE**-2]
    if flat.size:
        share = (flat**2).sum(axis=1)
        undetermined = np.array(likelihood.parameters.terms)[share > share.max() / 4]
        raise NoFitError(
            "it did not converge, since the answers do not settle "
            f"{_short_list(list(undetermined))}"
        )


def _settled(found: Fit) -> Fit:
    """Doubles the number of quadrature nodes until that no longer changes the value set."""
    while (nodes := 2 * found.likelihood.nodes) <= _MOST_NODES:
        finer = replace(found, likelihood=replace(found.likelihood, nodes=nodes))
        vector = finer.refit(found.answers)
        moved = found.parameters.tariff(vector).values() - found.tariff.values()
        if np.abs(moved).max() < QUADRATURE_TOLERANCE:
            return found
        found = _converged_fit(finer.likelihood, vector, axes_of(found.information))
    raise NoFitError(f"the quadrature had not settled with {_MOST_NODES} nodes")


def _short_list(terms: list[str], most: int = 6) -> str:
    more = f" and {len(terms) - most} more" if len(terms) > most else ""
    return ", ".join(terms[:most]) + more
