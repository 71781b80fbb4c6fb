"""A value set as its users apply it: 1, less an intercept, less a decrement for each dimension."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from qc.domain.instrument import Instrument
from qc.domain.states import Array

_ROUNDING = 1e-7
"""A breach of logical order smaller than this is rounding error, as an enforced order leaves."""


class Step(NamedTuple):
    """The step from one level of a dimension to the next."""

    dimension: str
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Tariff:
    instrument: Instrument
    intercept: float
    decrements: Array

    @property
    def table(self) -> Array:
        """The decrements, with a row for each dimension and a column for each level from 1."""
        return np.pad(self.decrements.reshape(self.instrument.digits, -1), ((0, 0), (1, 0)))

    @property
    def worst(self) -> float:
        return float(1 - self.intercept - self.table[:, -1].sum())

    @property
    def mild(self) -> Array:
        """The value of each state that is one step from full health."""
        return np.asarray(1 - self.intercept - self.table[:, 1])

    @property
    def ranking(self) -> Array:
        """The dimensions' indices, from the largest loss at the worst level to the smallest."""
        return np.argsort(-self.table[:, -1], kind="stable")

    @property
    def out_of_order(self) -> list[Step]:
        """The steps at which the worse level is valued higher than the better one."""
        return [
            Step(self.instrument.dimensions[dimension].name, step + 1, step + 2)
            for dimension, step in np.argwhere(np.diff(self.table) < -_ROUNDING).tolist()
        ]

    @property
    def negative_intercept(self) -> bool:
        return self.intercept < -_ROUNDING

    @property
    def in_order(self) -> bool:
        """Whether the value set is in logical order, as KCE 3.3.1 defines it."""
        return not (self.out_of_order or self.negative_intercept)

    def of(self, dummies: Array) -> Array:
        """The values of some states. Full health is 1, whatever the intercept."""
        losses = self.intercept * dummies.any(axis=1) + dummies @ self.decrements
        return np.asarray(1 - losses)

    def values(self) -> Array:
        """The value of every state, from full health to the worst, without building their
        dummies."""
        values: Array = 1 - self.intercept - reduce(np.add.outer, self.table).ravel()
        values[0] = 1
        return values

    def against(self, base: "Tariff") -> dict[str, object]:
        """The figures by which a refit is compared with the fit that it departs from."""
        values = self.values()
        return {
            "worst": self.worst,
            "worst_shift": self.worst - base.worst,
            "mild": self.mild.mean(),
            "below_0": (values < 0).mean(),
            "ranking": self.instrument.listing(self.ranking),
            "mean_shift": np.abs(values - base.values())[1:].mean(),
        }


def all_states(instrument: Instrument) -> Array:
    """Every state as a whole number, such as 11123, in the order of `Tariff.values`."""
    levels = np.arange(1, instrument.levels + 1, dtype=np.int64)
    places = [levels * 10**power for power in reversed(range(instrument.digits))]
    return np.asarray(reduce(np.add.outer, places)).ravel()


def standard_errors(instrument: Instrument, covariance: Array) -> Array:
    """The standard error of every state's value, from the covariance of the intercept and the
    decrements."""
    digits, levels = instrument.digits, instrument.levels
    # Write each level of each dimension as a sum of those terms. The intercept is counted with the
    # first dimension.
    sums = np.zeros((digits, levels, len(covariance)))
    sums[:, 1:, 1:] = np.eye(len(covariance) - 1).reshape(digits, levels - 1, -1)
    sums[0, :, 0] = 1
    grid, variances = np.indices((levels,) * digits, sparse=True), np.zeros((levels,) * digits)
    for first, second in combinations_with_replacement(range(digits), 2):
        shared = sums[first] @ covariance @ sums[second].T
        variances += (1 if first == second else 2) * shared[grid[first], grid[second]]
    errors: Array = np.sqrt(variances.ravel().clip(min=0))
    errors[0] = 0
    return errors
