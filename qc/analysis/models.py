"""The multiplicative and the additive model, fitted to disutilities by weighted least squares.

For EQ-5D-5L they are MULT8 with an intercept, and ADD20.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from qc.domain.instrument import Instrument
from qc.domain.states import Array


class Step(NamedTuple):
    """From one level of a dimension to the next."""

    dimension: str
    start: int
    end: int


@dataclass(frozen=True)
class Model(ABC):
    instrument: Instrument

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def terms(self) -> list[str]: ...

    @property
    @abstractmethod
    def start(self) -> Array:
        """The coefficients from which a fit sets out."""

    @abstractmethod
    def predict(self, coefficients: Array, levels: Array) -> Array:
        """The disutility of each state."""

    @abstractmethod
    def gradient(self, coefficients: Array, levels: Array) -> Array:
        """A row per state, a column per term."""

    def estimate(self, levels: Array, means: Array, weights: Array) -> Array | None:
        """From each state's mean and total weight. None where the states leave a term open."""
        root = np.sqrt(weights / weights.sum())

        def slopes(coefficients: Array) -> Array:
            return np.asarray(root[:, None] * self.gradient(coefficients, levels))

        def misfit(coefficients: Array) -> Array:
            return np.asarray(root * (self.predict(coefficients, levels) - means))

        if len(levels) < len(self.terms):
            return None
        fit = scipy.optimize.least_squares(misfit, self.start, slopes, method="lm", xtol=1e-12)
        settled = np.linalg.matrix_rank(slopes(fit.x), tol=1e-6) == len(self.terms)
        return fit.x if fit.success and settled else None

    def standard_errors(self, coefficients: Array, values: pd.DataFrame) -> Array:
        """Clustered by respondent, with the usual correction for few clusters."""
        levels, weights = self.instrument.levels_of(values["state"]), values["weight"].to_numpy()
        slopes = self.gradient(coefficients, levels)
        residuals = values["disutility"].to_numpy() - self.predict(coefficients, levels)
        bread = np.linalg.inv(slopes.T @ (slopes * weights[:, None]))
        owners = pd.factorize(values["interview"])[0]
        scores = np.array([np.bincount(owners, term * weights * residuals) for term in slopes.T])
        (terms, clusters), rows = scores.shape, len(values)
        correction = clusters / (clusters - 1) * (rows - 1) / (rows - terms)
        return np.asarray(np.sqrt(correction * ((bread @ scores) ** 2).sum(axis=1)))

    def out_of_order(self, coefficients: Array) -> list[Step]:
        """The steps to a worse level that the fit values higher."""
        digits, levels = self.instrument.digits, self.instrument.levels
        # For each dimension, the states that climb it while the others stay at 1.
        ladders = 1 + np.eye(digits, dtype=int)[:, None, :] * np.arange(levels)[None, :, None]
        losses = self.predict(coefficients, ladders.reshape(-1, digits)).reshape(digits, levels)
        return [
            Step(self.instrument.dimensions[dimension].name, step + 1, step + 2)
            for dimension, step in np.argwhere(np.diff(losses) < -1e-9)
        ]


class Multiplicative(Model):
    """One weight per dimension, times one per level that all dimensions share."""

    @property
    def name(self) -> str:
        return f"MULT{len(self.terms) - 1}"

    @property
    def terms(self) -> list[str]:
        return ["intercept", *self.instrument.codes, *(f"level{n}" for n in self._middle_levels)]

    @property
    def start(self) -> Array:
        steps = np.linspace(0, 1, self.instrument.levels)[1:-1]
        return np.array([0, *[1.5 / self.instrument.digits] * self.instrument.digits, *steps])

    def predict(self, coefficients: Array, levels: Array) -> Array:
        losses = self.steps(coefficients)[levels - 1] @ self.weights(coefficients)
        return np.asarray(coefficients[0] + losses)

    def gradient(self, coefficients: Array, levels: Array) -> Array:
        by_level = [(levels == n) @ self.weights(coefficients) for n in self._middle_levels]
        by_dimension = self.steps(coefficients)[levels - 1]
        return np.column_stack([np.ones(len(levels)), by_dimension, *by_level])

    def weights(self, coefficients: Array) -> Array:
        """Of the dimensions."""
        return coefficients[1 : 1 + self.instrument.digits]

    def steps(self, coefficients: Array) -> Array:
        """Of the levels, from 0 for the first to 1 for the last."""
        return np.array([0, *coefficients[1 + self.instrument.digits :], 1])

    def predict_all(self, coefficients: Array) -> Array:
        """The disutility of every state, from full health to the worst, without listing them."""
        losses = np.array([coefficients[0]])
        for weight in self.weights(coefficients):
            losses = np.add.outer(losses, weight * self.steps(coefficients)).ravel()
        return losses

    @property
    def _middle_levels(self) -> range:
        return range(2, self.instrument.levels)


class Additive(Model):
    """One coefficient per dimension and level above the first."""

    @property
    def name(self) -> str:
        return f"ADD{len(self.terms)}"

    @property
    def terms(self) -> list[str]:
        levels = range(2, self.instrument.levels + 1)
        return [f"{code}{level}" for code in self.instrument.codes for level in levels]

    @property
    def start(self) -> Array:
        return np.zeros(len(self.terms))

    def predict(self, coefficients: Array, levels: Array) -> Array:
        return np.asarray(self.gradient(coefficients, levels) @ coefficients)

    def gradient(self, coefficients: Array, levels: Array) -> Array:
        dummies = levels[:, :, None] == np.arange(2, self.instrument.levels + 1)
        return np.asarray(dummies, dtype=float).reshape(-1, len(self.terms))


def fit(model: Model, values: pd.DataFrame) -> Array | None:
    """`values` has a state, disutility and weight on each row."""
    sums = values[["weight"]].assign(total=values["weight"] * values["disutility"])
    states = sums.groupby(values["state"]).sum()
    means = states["total"] / states["weight"]
    levels = model.instrument.levels_of(states.index.to_series())
    return model.estimate(levels, means.to_numpy(), states["weight"].to_numpy())
