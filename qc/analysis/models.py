"""MULT8 with an intercept, and ADD20, fitted to disutilities by weighted least squares."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
import scipy

from qc import eq5d
from qc.eq5d import Array


class Model(ABC):
    name: str
    terms: tuple[str, ...]
    start: Array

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
        levels, weights = eq5d.levels(values["state"]), values["weight"].to_numpy()
        slopes = self.gradient(coefficients, levels)
        residuals = values["disutility"].to_numpy() - self.predict(coefficients, levels)
        bread = np.linalg.inv(slopes.T @ (slopes * weights[:, None]))
        owners = pd.factorize(values["interview"])[0]
        scores = np.array([np.bincount(owners, term * weights * residuals) for term in slopes.T])
        (terms, clusters), rows = scores.shape, len(values)
        correction = clusters / (clusters - 1) * (rows - 1) / (rows - terms)
        return np.asarray(np.sqrt(correction * ((bread @ scores) ** 2).sum(axis=1)))

    def out_of_order(self, coefficients: Array) -> list[str]:
        """The steps to a worse level that the fit values higher."""
        ladders = 1 + np.eye(5, dtype=int)[:, None, :] * np.arange(5)[None, :, None]
        steps = np.diff(self.predict(coefficients, ladders.reshape(-1, 5)).reshape(5, 5))
        names = list(eq5d.DIMENSIONS.values())
        return [f"{names[d]} {step + 1} to {step + 2}" for d, step in np.argwhere(steps < -1e-9)]


class Mult8(Model):
    """One weight per dimension, times one per level that all dimensions share."""

    name = "MULT8"
    terms = ("intercept", *eq5d.DIMENSIONS, "level2", "level3", "level4")
    start = np.array([0, 0.3, 0.3, 0.3, 0.3, 0.3, 0.25, 0.5, 0.75])

    def predict(self, coefficients: Array, levels: Array) -> Array:
        return np.asarray(coefficients[0] + self._steps(coefficients, levels) @ coefficients[1:6])

    def gradient(self, coefficients: Array, levels: Array) -> Array:
        by_level = [(levels == level) @ coefficients[1:6] for level in (2, 3, 4)]
        return np.column_stack([np.ones(len(levels)), self._steps(coefficients, levels), *by_level])

    def _steps(self, coefficients: Array, levels: Array) -> Array:
        return np.asarray(np.array([0, *coefficients[6:], 1])[levels - 1])


class Add20(Model):
    """One coefficient per dimension and level 2 to 5."""

    name = "ADD20"
    terms = tuple(f"{dimension}{level}" for dimension in eq5d.DIMENSIONS for level in range(2, 6))
    start = np.zeros(20)

    def predict(self, coefficients: Array, levels: Array) -> Array:
        return np.asarray(self.gradient(coefficients, levels) @ coefficients)

    def gradient(self, coefficients: Array, levels: Array) -> Array:
        return np.asarray(levels[:, :, None] == np.arange(2, 6), dtype=float).reshape(-1, 20)


MULT8, ADD20 = Mult8(), Add20()


def fit(model: Model, values: pd.DataFrame) -> Array | None:
    """`values` has a state, disutility and weight on each row."""
    sums = values[["weight"]].assign(total=values["weight"] * values["disutility"])
    states = sums.groupby(values["state"]).sum()
    means = states["total"] / states["weight"]
    levels = eq5d.levels(states.index.to_series())
    return model.estimate(levels, means.to_numpy(), states["weight"].to_numpy())
