"""Maximum likelihood. A `Fit` exists only for a model that converged and is identified."""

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
    along,
    axes_of,
    binding,
    has_converged,
    information,
    maximise,
    starts,
)
from qc.valueset.parameters import AgeBands, Parameters
from qc.valueset.tariff import Tariff

SETTLED = 1e-4
"""The quadrature has settled when twice the nodes move no state's value by more than this."""
_MOST_NODES = 96
_ROUNDS = 4
_NEARBY = 10
"""Standard errors within which a refit may rely on the curvature of the full fit."""
_WIDEST = 30
"""A parameter with a larger standard error than this could be anything."""


class NoFitError(QcError):
    """Its message is the cause, as the end of a sentence."""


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
        """Less those that the enforced order has tied or fixed."""
        return int(along(binding(self.likelihood, self.vector)).shape[1])

    @property
    def bic(self) -> float:
        """KCE 3.3.2, with the number of answers as n."""
        _, values, choices = self.size
        return float(-2 * self.log_likelihood + self.free_parameters * np.log(values + choices))

    def covariance(self) -> Array:
        """The sandwich, clustered by respondent. Levels that the enforced order ties count as one
        coefficient, as in the Dutch Table 4; one that it holds at a limit keeps its own error."""
        walls = binding(self.likelihood, self.vector)
        free = along(walls[np.count_nonzero(walls, axis=1) > 1])
        bread = free @ np.linalg.inv(free.T @ self.information @ free) @ free.T
        influence = self.likelihood.scores(self.vector) @ bread
        count = self.size.respondents
        return np.asarray(count / (count - 1) * influence.T @ influence)

    def refit(self, answers: Answers, model: Model | None = None) -> Array:
        """The parameters for other answers, or for a model with the same terms. It sets out from
        this fit, whose curvature makes the climb short."""
        parameters = replace(self.parameters, model=model) if model else self.parameters
        likelihood = Likelihood(parameters, answers, self.likelihood.nodes)
        _check_identified(likelihood)
        point = maximise(likelihood, self.vector, self._axes)
        nearby = np.abs(np.linalg.solve(self._axes, point.vector - self.vector)).max() < _NEARBY
        if nearby and has_converged(likelihood, point, self._axes):
            return point.vector
        return _summit(likelihood, point.vector, self._axes).vector

    @cached_property
    def _axes(self) -> Array:
        return axes_of(self.information)


def fit(model: Model, answers: Answers, hybrid: Fit | None = None) -> Fit:
    """Raises `NoFitError` with the cause. The DCE alone takes its scale from the same model as a
    hybrid (KCE 3.2.3), which is fitted unless it is given."""
    likelihood = Likelihood(parameters_of(model, answers), answers)
    _check_identified(likelihood)
    if not model.uses_values:
        hybrid = hybrid or fit(model.but(data="hybrid"), answers)
        anchored = replace(likelihood.parameters, anchor=hybrid.parameters.dce_scale(hybrid.vector))
        likelihood = Likelihood(anchored, answers)
    reached = [_from_afar(likelihood, start) for start in starts(likelihood.parameters, answers)]
    highest = max(reached, key=lambda point: point.log_likelihood)
    start = likelihood.parameters.by_rising_slope(highest.vector)
    found = _summit(likelihood, start, _rough_axes(likelihood, start))
    return _settled(found) if likelihood.needs_quadrature else found


def parameters_of(model: Model, answers: Answers) -> Parameters:
    forms = forms_for(answers.instrument)
    if model.form not in forms:
        raise NoFitError(f"the form {model.form} needs five dimensions of five levels")
    by_age = model.groups > 1 and model.uses_values
    ages = answers.ages[np.unique(answers.values.owner)]
    return Parameters(model, forms[model.form], AgeBands.among(ages) if by_age else AgeBands())


def open_terms(parameters: Parameters, answers: Answers) -> list[str]:
    """The terms that the states and pairs cannot tell apart, whatever the answers to them."""
    model, form, names = parameters.model, parameters.form, parameters.names
    parts = parameters.split(_anywhere(parameters))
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


def _anywhere(parameters: Parameters) -> Array:
    """A point at which no two terms coincide by accident."""
    return np.random.default_rng(0).uniform(0.2, 1, len(parameters.terms))


def _undetermined(slopes: Array, terms: list[str]) -> list[str]:
    bends, directions = np.linalg.eigh(slopes.T @ slopes)
    loose = np.abs(directions[:, bends < 1e-9]).max(axis=1, initial=0) > 1e-4
    return [term for term, is_loose in zip(terms, loose, strict=True) if is_loose]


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
    if loose := open_terms(parameters, answers):
        raise NoFitError(
            f"the {np.count_nonzero(answers.state_weights)} states that were valued are too few, "
            f"or too alike, to identify {_some(loose)}"
        )


def _rough_axes(likelihood: Likelihood, vector: Array) -> Array:
    """From the spread of the respondents' gradients, which costs one pass."""
    with np.errstate(all="ignore"):
        scores = np.nan_to_num(likelihood.scores(vector), posinf=0, neginf=0)
    return axes_of(scores.T @ scores + np.eye(len(vector)))


def _from_afar(likelihood: Likelihood, start: Array) -> Point:
    return maximise(likelihood, start, _rough_axes(likelihood, start))


def _summit(likelihood: Likelihood, vector: Array, axes: Array) -> Fit:
    """Climbs until the curvature at the point reached shows it to be a top."""
    for _ in range(_ROUNDS):
        point = maximise(likelihood, vector, axes)
        vector, curvature = point.vector, information(likelihood, point.vector)
        if not np.isfinite(curvature).all():
            break
        axes = axes_of(curvature)
        if has_converged(likelihood, point, axes):
            _check_peaked(likelihood, vector, curvature)
            return Fit(likelihood, vector, point.log_likelihood, curvature)
    else:
        _check_peaked(likelihood, vector, curvature)
    raise NoFitError("the search for the highest likelihood did not converge")


def _check_peaked(likelihood: Likelihood, vector: Array, curvature: Array) -> None:
    free = along(binding(likelihood, vector))
    bends, directions = scipy.linalg.eigh(free.T @ curvature @ free)
    flat = free @ directions[:, bends < _WIDEST**-2]
    if flat.size:
        share = (flat**2).sum(axis=1)
        loose = np.array(likelihood.parameters.terms)[share > share.max() / 4]
        raise NoFitError(
            f"it did not converge, since the answers do not settle {_some(list(loose))}"
        )


def _settled(found: Fit) -> Fit:
    """Doubles the nodes until that makes no difference."""
    while (nodes := 2 * found.likelihood.nodes) <= _MOST_NODES:
        finer = replace(found, likelihood=replace(found.likelihood, nodes=nodes))
        vector = finer.refit(found.answers)
        moved = found.parameters.tariff(vector).values() - found.tariff.values()
        if np.abs(moved).max() < SETTLED:
            return found
        found = _summit(finer.likelihood, vector, axes_of(found.information))
    raise NoFitError(f"the quadrature had not settled with {_MOST_NODES} nodes")


def _some(terms: list[str], most: int = 6) -> str:
    more = f" and {len(terms) - most} more" if len(terms) > most else ""
    return ", ".join(terms[:most]) + more
