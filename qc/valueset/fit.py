"""Fits by maximum likelihood. A `Fit` exists only for a model that converged and is identified."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import scipy

from qc.domain.models import Model
from qc.domain.states import Array
from qc.valueset import anchoring
from qc.valueset.answers import Answers, Size
from qc.valueset.forms import WithExtraTerms, forms_for
from qc.valueset.identification import NoFitError, check_identified, short_list
from qc.valueset.likelihood import DRAWS, NODES, Likelihood
from qc.valueset.optimise import (
    Point,
    axes_of,
    binding,
    derivatives,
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
SIMULATION_TOLERANCE = 0.002
"""Likewise for twice the draws of a mixed logit."""
_MOST_NODES, _MOST_DRAWS = 96, 16_384
_ROUNDS = 4
_NEARBY = 10
"""A refit that ends within this many standard errors of the full fit may reuse its curvature."""
_LARGEST_SE = 30
"""A parameter with a larger standard error than this counts as not determined by the data."""


@dataclass(frozen=True, eq=False)
class Fit:
    likelihood: Likelihood
    vector: Array
    log_likelihood: float
    information: Array
    hybrid: "Fit | None" = None
    """The fit that anchors a model of the DCE alone, unless the states' means do."""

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
        return self.answers.used_by(self.model)

    @cached_property
    def estimates(self) -> Array:
        """The vector, with the anchor of a model of the DCE alone after it."""
        if self.model.uses_values:
            return self.vector
        if self.hybrid:
            return np.append(self.vector, _by_hybrid(self.hybrid.parameters, self.hybrid.vector))
        means = anchoring.tobit_means(self.answers)
        return np.append(self.vector, anchoring.by_means(self.likelihood, means, self.vector))

    @cached_property
    def tariff(self) -> Tariff:
        return self.parameters.tariff(self.estimates)

    @property
    def free_parameters(self) -> int:
        """The number of parameters, not counting those that the enforced order has tied or
        fixed."""
        return int(free_directions(binding(self.likelihood, self.vector)).shape[1])

    @property
    def mean_error(self) -> float:
        """The mean absolute error against the valued states' means."""
        return float(self.answers.errors(self.tariff).mean())

    @property
    def rmse(self) -> float:
        return float(np.sqrt((self.answers.errors(self.tariff) ** 2).mean()))

    @property
    def aic(self) -> float:
        return float(-2 * self.log_likelihood + 2 * self.free_parameters)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of answers as n (KCE 3.3.2)."""
        _, values, choices = self.answers.size(self.model)
        return float(-2 * self.log_likelihood + self.free_parameters * np.log(values + choices))

    @cached_property
    def influence(self) -> Array:
        """What each respondent adds to the error of each estimate. Its cross product is the
        sandwich covariance, clustered by respondent.

        Levels that the enforced order ties together count as one coefficient, as in the Dutch
        paper's Table 4. A coefficient that the order holds at a bound keeps its standard error.
        """
        constraints = binding(self.likelihood, self.vector)
        free = free_directions(constraints[np.count_nonzero(constraints, axis=1) > 1])
        bread = free @ np.linalg.inv(free.T @ self.information @ free) @ free.T
        count = self.size.respondents
        own = np.sqrt(count / (count - 1)) * self.likelihood.scores(self.vector) @ bread
        if self.model.uses_values:
            return np.asarray(own)
        # As an SD nears 0 every respondent's score for it vanishes, and the sandwich would claim to
        # know it exactly. So its error is at least what the likelihood's curvature gives.
        of_sds = self.parameters.split(own).coefficient_sd
        least = np.sqrt(self.parameters.split(np.diag(bread)).coefficient_sd)
        of_sds *= np.maximum(least / np.linalg.norm(of_sds, axis=0), 1)
        return np.column_stack([own, self._influence_on_the_anchor(own)])

    def refit(
        self, answers: Answers, model: Model | None = None, *, plain_means: bool = False
    ) -> Array:
        """Returns the estimates for other answers, or for another model with the same terms. With
        `plain_means`, an anchor takes the values of −1 as they stand."""
        parameters = replace(self.parameters, model=model) if model else self.parameters
        likelihood = Likelihood(parameters, answers, self.likelihood.nodes)
        if self.model.uses_values:
            return self._search_nearby(likelihood)
        check_identified(likelihood)
        is_unchanged = answers.has_the_choices_of(self.answers)
        vector = self.vector if is_unchanged else self._search_nearby(likelihood)
        if self.hybrid:
            refitted = self.hybrid.refit(answers, model and model.but(data="hybrid"))
            return np.append(vector, _by_hybrid(self.hybrid.parameters, refitted))
        means = (anchoring.plain_means if plain_means else anchoring.tobit_means)(answers)
        return np.append(vector, anchoring.by_means(likelihood, means, vector))

    def _search_nearby(self, likelihood: Likelihood) -> Array:
        """Starting from this fit's estimates and curvature keeps the search short."""
        check_identified(likelihood)
        point = maximise(likelihood, self.vector, self._axes)
        nearby = np.abs(np.linalg.solve(self._axes, point.vector - self.vector)).max() < _NEARBY
        if nearby and has_converged(likelihood, point, self._axes):
            return point.vector
        return _converged_fit(likelihood, point.vector, self._axes).vector

    def _influence_on_the_anchor(self, on_the_vector: Array) -> Array:
        """The anchor rests on the choices and on the values, so it has the errors of both."""
        if hybrid := self.hybrid:
            slopes = derivatives(partial(_by_hybrid, hybrid.parameters), hybrid.vector)
            return np.asarray(hybrid.influence @ slopes[0])
        answers, means = self.answers, anchoring.tobit_means(self.answers)
        (by_vector,) = derivatives(partial(anchoring.by_means, self.likelihood, means), self.vector)
        (by_mean,) = derivatives(
            lambda near: anchoring.by_means(
                self.likelihood, means._replace(losses=near), self.vector
            ),
            means.losses,
        )
        of_values = np.nan_to_num(by_mean[answers.values.state] * means.influence)
        by_respondent = np.bincount(answers.values.owner, of_values, len(answers.weights))
        return np.asarray(on_the_vector @ by_vector + by_respondent)

    @cached_property
    def _axes(self) -> Array:
        return axes_of(self.information)


def fit(model: Model, answers: Answers, hybrid: Fit | None = None) -> Fit:
    """Fits the model, or raises `NoFitError` with the cause.

    A model of the DCE alone may take its scale from the hybrid version of the same model (KCE
    3.2.3). That is fitted here, unless it is passed as `hybrid`.
    """
    nodes = DRAWS if model.random_coefficients else NODES
    likelihood = Likelihood(parameters_of(model, answers), answers, nodes)
    found = highest_maximum(likelihood)
    if not (model.uses_values or model.anchors_on_means):
        return replace(found, hybrid=hybrid or fit(model.but(data="hybrid"), answers))
    if model.random_coefficients:
        return _settled(found, SIMULATION_TOLERANCE, _MOST_DRAWS)
    if likelihood.needs_quadrature:
        return _settled(found, QUADRATURE_TOLERANCE, _MOST_NODES)
    if model.anchors_on_means:  # An anchor that cannot be had refuses the fit now, and not later.
        anchoring.by_means(likelihood, anchoring.tobit_means(answers), found.vector)
    return found


def highest_maximum(likelihood: Likelihood) -> Fit:
    """The fit with just this likelihood's number of nodes or draws."""
    check_identified(likelihood)
    parameters, answers = likelihood.parameters, likelihood.answers
    reached = [_search_from(likelihood, start) for start in starts(parameters, answers)]
    highest = max(reached, key=lambda point: point.log_likelihood)
    start = parameters.by_rising_slope(highest.vector)
    return _converged_fit(likelihood, start, _rough_axes(likelihood, start))


def _by_hybrid(parameters: Parameters, vector: Array) -> Array:
    return np.array([1 / parameters.dce_scale(vector)])


def parameters_of(model: Model, answers: Answers) -> Parameters:
    forms = forms_for(answers.instrument)
    if model.form not in forms:
        raise NoFitError(f"the form {model.form} needs five dimensions of five levels")
    by_age = model.groups > 1 and model.uses_values
    ages = answers.ages[np.unique(answers.values.owner)]
    form = forms[model.form]
    if model.extra_terms:
        form = WithExtraTerms(form.instrument, form, model.extra_terms)
    return Parameters(model, form, AgeBands.among(ages) if by_age else AgeBands())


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
            f"it did not converge, since the answers do not settle {short_list(list(undetermined))}"
        )


def _settled(found: Fit, tolerance: float, most: int) -> Fit:
    """Doubles the number of nodes or draws until that no longer changes the value set."""
    while (nodes := 2 * found.likelihood.nodes) <= most:
        finer = replace(found.likelihood, nodes=nodes)
        nearby = replace(found, likelihood=finer, vector=found._search_nearby(finer))
        if np.abs(nearby.tariff.values() - found.tariff.values()).max() < tolerance:
            return found
        found = _converged_fit(finer, nearby.vector, axes_of(found.information))
    if found.model.random_coefficients:
        raise NoFitError(f"the simulation had not settled with {most:,} draws")
    raise NoFitError(f"the quadrature had not settled with {most} nodes")
