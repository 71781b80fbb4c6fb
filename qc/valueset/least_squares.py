"""A form fitted to disutilities by weighted least squares.

This is the monitoring fit in the meeting pack, and the starting point of every maximum likelihood
fit.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from qc.domain.states import Array
from qc.valueset.forms import Form, dummies
from qc.valueset.tariff import Tariff

_TYPICAL_WORST = 1.5


@dataclass(frozen=True)
class LeastSquares:
    form: Form
    intercept: bool

    @property
    def terms(self) -> list[str]:
        return ["intercept", *self.form.terms] if self.intercept else self.form.terms

    @property
    def start(self) -> Array:
        even = self.form.even(_TYPICAL_WORST)
        return np.append(0, even) if self.intercept else even

    def tariff(self, coefficients: Array) -> Tariff:
        intercept = coefficients[0] if self.intercept else 0.0
        return Tariff(
            self.form.instrument,
            intercept,
            self.form.decrements(self._without_intercept(coefficients)),
        )

    def fit(self, values: pd.DataFrame) -> Array | None:
        """Returns the coefficients, or None if the states do not identify every term. `values` has
        a state, a disutility and a weight on each row."""
        sums = values[["weight"]].assign(total=values["weight"] * values["disutility"])
        states = sums.groupby(values["state"]).sum()
        means = states["total"] / states["weight"]
        design = self._design(states.index.to_series())
        return self.fit_means(design, means.to_numpy(), states["weight"].to_numpy())

    def fit_means(self, design: Array, means: Array, weights: Array) -> Array | None:
        """Like `fit`, from each state's dummies, mean and total weight, which are all it needs."""
        root = np.sqrt(weights / weights.sum())

        def slopes(coefficients: Array) -> Array:
            return np.asarray(root[:, None] * self._slopes(coefficients, design))

        def weighted_residuals(coefficients: Array) -> Array:
            return np.asarray(root * (self._predict(coefficients, design) - means))

        if len(design) < len(self.terms):
            return None
        fit = scipy.optimize.least_squares(
            weighted_residuals, self.start, slopes, method="lm", xtol=1e-12
        )
        full_rank = np.linalg.matrix_rank(slopes(fit.x), tol=1e-6) == len(self.terms)
        return fit.x if fit.success and full_rank else None

    def standard_errors(self, coefficients: Array, values: pd.DataFrame) -> Array:
        """The standard errors, clustered by respondent, with the usual correction for few
        clusters."""
        design, weights = self._design(values["state"]), values["weight"].to_numpy()
        slopes = self._slopes(coefficients, design)
        residuals = values["disutility"].to_numpy() - self._predict(coefficients, design)
        bread = np.linalg.inv(slopes.T @ (slopes * weights[:, None]))
        owners = pd.factorize(values["interview"])[0]
        scores = np.array([np.bincount(owners, term * weights * residuals) for term in slopes.T])
        (terms, clusters), rows = scores.shape, len(values)
        correction = clusters / (clusters - 1) * (rows - 1) / (rows - terms)
        return np.asarray(np.sqrt(correction * ((bread @ scores) ** 2).sum(axis=1)))

    def _design(self, states: pd.Series) -> Array:
        return dummies(self.form.instrument.levels_of(states), self.form.instrument)

    def _without_intercept(self, coefficients: Array) -> Array:
        return coefficients[1:] if self.intercept else coefficients

    def _predict(self, coefficients: Array, design: Array) -> Array:
        tariff = self.tariff(coefficients)
        return np.asarray(tariff.intercept + design @ tariff.decrements)

    def _slopes(self, coefficients: Array, design: Array) -> Array:
        slopes = design @ self.form.jacobian(self._without_intercept(coefficients))
        return np.column_stack([np.ones(len(design)), slopes]) if self.intercept else slopes
