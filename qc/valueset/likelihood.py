"""The likelihood that all models share, with exact gradient (KCE Appendix 1; England 3.3, 3.4).

A respondent's log-likelihood is that of their cTTO values, mixed over any latent groups, plus that
of their DCE choices. The sample's is the weighted sum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from qc.domain.models import Model
from qc.domain.states import FULL_HEALTH, Array
from qc.valueset.answers import LOWEST, Answers
from qc.valueset.mixed_logit import Panel
from qc.valueset.normal import Observed, density, log_sum
from qc.valueset.parameters import Parameters, Parts, shares, slopes

NODES = 12
DRAWS = 1024
_HALF_STEP = 0.5 / FULL_HEALTH
_FULL_HEALTH, _DEAD = 0, 1
"""The disutilities of the values 1 and 0."""

Tally = Callable[[Array, Array, Array, int], Array]
"""A function of (figures, owner, place, number of places) that sums the figures by place. It
returns a row for each respondent, or a single row for the whole sample."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    parameters: Parameters
    answers: Answers
    nodes: int = NODES
    """The points over which what is random in a respondent is integrated: the quadrature's nodes
    for an intercept, or the draws for coefficients."""

    @property
    def needs_quadrature(self) -> bool:
        return bool(self.parameters.names.respondent_sd and len(self._observed.low))

    def __call__(self, vector: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        if self.parameters.model.random_coefficients:
            log, scores = self._simulated(vector)
            return log, scores.sum(axis=0)
        gradient, log = np.zeros((1, len(vector))), 0.0
        parts, into = self.parameters.split(vector), self.parameters.split(gradient)
        if self.parameters.model.uses_values:
            log += self._add_values(self._sufficient, parts, into, _for_all)
        if self.parameters.model.uses_choices:
            counts = self._choice_counts
            pair, chose_a = np.divmod(np.arange(len(counts)), 2)
            log += self._add_choices(pair, pair, chose_a, counts, parts, into, _for_all)
        return log, gradient[0]

    def scores(self, vector: Array) -> Array:
        """The gradient with a row for each respondent."""
        if self.parameters.model.random_coefficients:
            return self._simulated(vector)[1]
        answers = self.answers
        scores = np.zeros((len(answers.weights), len(vector)))
        parts, into = self.parameters.split(vector), self.parameters.split(scores)

        def for_each(figures: Array, owner: Array, place: Array, places: int) -> Array:
            return scipy.sparse.csr_array((figures, (owner, place)), (len(scores), places))  # type: ignore[return-value]

        if self.parameters.model.uses_values:
            self._add_values(self._observed, parts, into, for_each)
        if self.parameters.model.uses_choices:
            owner, pair, chose_a = answers.choices
            self._add_choices(owner, pair, chose_a, answers.weights[owner], parts, into, for_each)
        return scores

    def _simulated(self, vector: Array) -> tuple[float, Array]:
        """A mixed logit's log-likelihood, and its gradient with a row for each respondent."""
        parts, panel = self.parameters.split(vector), self._panel
        means = np.append(parts.form, parts.dce_constant)
        log, by_mean, by_sd = panel.simulate(means, parts.coefficient_sd, self.nodes)
        scores, weights = np.zeros((len(self.answers.weights), len(vector))), self.answers.weights
        # The vector has the form's terms, any constant and the SDs, in that order.
        scores[panel.owners] = weights[panel.owners, None] * np.hstack([by_mean, by_sd])
        return float(weights[panel.owners] @ log), scores

    def _add_values(
        self, observed: Observed, parts: Parts[Array], into: Parts[Array], tally: Tally
    ) -> float:
        """Returns the log-likelihood of the cTTO values, and adds its gradient to `into`."""
        form, design = self.parameters.form, self.design
        loss = (design @ form.decrements(parts.form))[observed.state]
        log_sds = parts.log_sd.reshape(self.parameters.groups, -1)
        bands = log_sds.shape[1]
        owners = np.arange(len(observed.weights))
        band = self._bands if bands > 1 else np.zeros_like(owners)
        spread, spread_slopes = self._spread(parts.log_sd_form)
        group_slopes, group_shares = slopes(parts), shares(parts)
        densities = [
            density(
                observed,
                parts.intercept.sum() + slope * loss,
                spread[observed.state] + (log_sd[band[observed.owner]] if bands > 1 else log_sd),
                parts.respondent_sd.sum(),
                self.nodes,
            )
            for slope, log_sd in zip(group_slopes, log_sds, strict=True)
        ]
        log, posterior = log_sum(
            np.log(group_shares)[:, None] + [in_group.log for in_group in densities], axis=0
        )

        def summed(figures: Array) -> Array:
            """Turns a figure for each respondent into a column, or into their total if the gradient
            has a single row."""
            return figures[:, None] if len(into.form) > 1 else figures.sum()

        def by_decrement(figures: Array) -> Array:
            """Sums a figure for each answer over the answers that each decrement applies to."""
            return tally(figures, observed.owner, observed.state, len(design)) @ design

        for group, in_group in enumerate(densities):
            weight = observed.weights * posterior[group]
            by_mean, by_log_sd = (
                weight[observed.owner] * d for d in (in_group.by_mean, in_group.by_log_sd)
            )
            into.form[:] += group_slopes[group] * by_decrement(by_mean) @ form.jacobian(parts.form)
            in_bands = into.log_sd[:, group * bands : (group + 1) * bands]
            in_bands += tally(observed.by_owner(by_log_sd), owners, band, bands) @ np.eye(bands)
            if len(parts.intercept):
                into.intercept[:] += summed(observed.by_owner(by_mean))
            if len(parts.respondent_sd):
                into.respondent_sd[:] += summed(weight * in_group.by_respondent_sd)
            if len(parts.log_sd_form):
                into.log_sd_form[:] += by_decrement(by_log_sd) @ spread_slopes
            if group:
                later = slice(group - 1, group)
                into.log_slopes[:, later] += group_slopes[group] * summed(
                    observed.by_owner(by_mean * loss)
                )
                into.log_odds[:, later] += summed(weight - observed.weights * group_shares[group])
        return float(observed.weights @ log)

    def _spread(self, free: Array) -> tuple[Array, Array]:
        """What each state adds to the log of the error's SD, and the Jacobian of its decrements."""
        form, design = self.parameters.form.base, self.answers.design
        if not len(free):
            return np.zeros(len(design)), free
        coefficients, by_free = form.from_free(free)
        without_extra = (0, len(self.parameters.model.extra_terms)), (0, 0)
        jacobian = np.pad(form.jacobian(coefficients) @ by_free, without_extra)
        return design @ form.decrements(coefficients), jacobian

    def _add_choices(
        self,
        owner: Array,
        pair: Array,
        chose_a: Array,
        weights: Array,
        parts: Parts[Array],
        into: Parts[Array],
        tally: Tally,
    ) -> float:
        """Returns the log-likelihood of the DCE choices, and adds its gradient to `into`."""
        form, contrasts = self.parameters.form, self.contrasts
        advantage = contrasts @ form.decrements(parts.form)
        # A model of the DCE alone has no scale parameter, and the empty product is 1.
        scale = parts.dce_scale.prod()
        log_odds = (parts.dce_constant.sum() + scale * advantage)[pair]
        residual = weights * (chose_a - scipy.special.expit(log_odds))
        by_pair = tally(residual, owner, pair, len(contrasts))
        into.form[:] += scale * (by_pair @ contrasts) @ form.jacobian(parts.form)
        into.dce_scale[:] += (by_pair @ advantage)[:, None]
        into.dce_constant[:] += (by_pair @ np.ones(len(contrasts)))[:, None]
        return float(weights @ scipy.special.log_expit(np.where(chose_a, log_odds, -log_odds)))

    @cached_property
    def design(self) -> Array:
        return self.parameters.form.columns(self.answers.design)

    @cached_property
    def contrasts(self) -> Array:
        return self.answers.contrasts(self.parameters.form)

    @cached_property
    def _panel(self) -> Panel:
        constant = np.ones((len(self.contrasts), len(self.parameters.names.dce_constant)))
        return Panel.of(self.answers.choices, np.hstack([self.contrasts, constant]))

    @cached_property
    def _bands(self) -> Array:
        return self.parameters.bands.of(self.answers.ages)

    @cached_property
    def _observed(self) -> Observed:
        values = self.answers.values
        low, high = _bounds(self.parameters.model, values.disutility, values.at_floor)
        counts = self.answers.weights[values.owner] > 0
        exact, bounded = (np.flatnonzero(counts & kind) for kind in (low == high, low < high))
        rows = np.concatenate([exact, bounded])
        owner, state = values.owner[rows], values.state[rows]
        return Observed(owner, state, low[exact], low[bounded], high[bounded], self.answers.weights)

    @cached_property
    def _sufficient(self) -> Observed:
        """The observations, pooled into a few with the same likelihood if the model treats a
        respondent's answers as independent."""
        model = self.parameters.model
        independent = model.groups == 1 and not model.random_intercept
        return _pooled(self._observed) if independent else self._observed

    @cached_property
    def _choice_counts(self) -> Array:
        """For each pair in turn, the weight of those who chose B and of those who chose A."""
        owner, pair, chose_a = self.answers.choices
        cells = 2 * len(self.contrasts)
        return np.bincount(2 * pair + chose_a, self.answers.weights[owner], cells)


def _for_all(figures: Array, owner: Array, place: Array, places: int) -> Array:
    return np.bincount(place, figures, places)[None]


def _bounds(model: Model, disutility: Array, at_floor: Array) -> tuple[Array, Array]:
    """The lower and upper bound of each true disutility. They are equal for an exact value."""
    margin = _HALF_STEP if model.intervals else 0
    low, high = disutility - margin, disutility + margin
    if model.censored:
        high[disutility == LOWEST] = np.inf
    if model.censored_at_1:
        low[disutility == _FULL_HEALTH] = -np.inf
    if model.censored_at_0:
        low[at_floor], high[at_floor] = _DEAD, np.inf
    return low, high


def _pooled(observed: Observed) -> Observed:
    """Replaces the answers by a few weighted ones with the same likelihood, each treated as a
    separate respondent.

    A state's exact values become two, with the same total weight, mean and variance. Its bounded
    values become one for each pair of bounds.
    """
    count, weights = len(observed.exact), observed.weights[observed.owner]
    total, first, second = (
        np.bincount(observed.state[:count], weights[:count] * observed.exact**power)
        for power in range(3)
    )
    states = np.flatnonzero(total)
    mean = first[states] / total[states]
    sd = np.sqrt((second[states] / total[states] - mean**2).clip(min=0))
    bounded = np.column_stack([observed.state[count:], observed.low, observed.high])
    cells, cell = np.unique(bounded, axis=0, return_inverse=True)
    pooled = np.concatenate(
        [np.tile(total[states] / 2, 2), np.bincount(cell.ravel(), weights[count:])]
    )
    state = np.concatenate([states, states, cells[:, 0].astype(int)])
    exact = np.concatenate([mean - sd, mean + sd])
    return Observed(np.arange(len(state)), state, exact, cells[:, 1], cells[:, 2], pooled)
