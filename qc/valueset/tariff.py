"""A value set as its users apply it: 1, less an intercept, less a decrement for each dimension,
less any extra terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from qc.domain.instrument import Instrument
from qc.domain.models import ExtraTerm
from qc.domain.states import Array
from qc.valueset.forms import applies, count_at_worst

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
    extra: Mapping[ExtraTerm, float] = field(default_factory=dict)

    @property
    def losses(self) -> Array:
        """All that may be subtracted: the intercept, the decrements and the extra terms."""
        return np.array([self.intercept, *self.decrements, *self.extra.values()])

    @property
    def table(self) -> Array:
        """The decrements, with a row for each dimension and a column for each level from 1."""
        return np.pad(self.decrements.reshape(self.instrument.digits, -1), ((0, 0), (1, 0)))

    @property
    def worst(self) -> float:
        return float(1 - self.intercept - self.table[:, -1].sum() - sum(self.extra.values()))

    @property
    def mild(self) -> Array:
        """The value of each state that is one step from full health."""
        return self.of(np.eye(len(self.decrements))[:: self.instrument.levels - 1])

    @property
    def ranking(self) -> Array:
        """The dimensions' indices, from the largest loss at the worst level to the smallest."""
        return np.argsort(-self.table[:, -1], kind="stable")

    @property
    def out_of_order(self) -> list[Step]:
        """The steps at which the worse level is valued higher than the better one."""
        steps = np.diff(self.table)
        # A negative extra term takes something off the step to the worst level that brings it in.
        steps[:, -1] += min([0, *self.extra.values()])
        return [
            Step(self.instrument.dimensions[dimension].name, step + 1, step + 2)
            for dimension, step in np.argwhere(steps < -_ROUNDING).tolist()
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
        return np.asarray(1 - losses - self._extra_losses(count_at_worst(dummies, self.instrument)))

    def values(self) -> Array:
        """The value of every state, from full health to the worst, without building their
        dummies."""
        values: Array = 1 - self.intercept - reduce(np.add.outer, self.table).ravel()
        if self.extra:
            values -= self._extra_losses(_all_at_worst(self.instrument).ravel())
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

    def _extra_losses(self, at_worst: Array) -> Array | float:
        return sum(loss * applies(t, at_worst, self.instrument) for t, loss in self.extra.items())


def all_states(instrument: Instrument) -> Array:
    """Every state as a whole number, such as 11123, in the order of `Tariff.values`."""
    levels = np.arange(1, instrument.levels + 1, dtype=np.int64)
    places = [levels * 10**power for power in reversed(range(instrument.digits))]
    return np.asarray(reduce(np.add.outer, places)).ravel()


def standard_errors(
    instrument: Instrument, covariance: Array, extra: Sequence[ExtraTerm] = ()
) -> Array:
    """The standard error of every state's value, from the covariance of `Tariff.losses`."""
    digits, levels = instrument.digits, instrument.levels
    units = np.eye(len(covariance))
    # A state's loss is a sum of parts: one for each dimension, which counts the intercept with the
    # first, and one for each extra term. A part has a row of terms for each of its few forms, and
    # an array that says which form each state has.
    sums = np.zeros((digits, levels, len(covariance)))
    sums[:, 1:] = units[1 : len(units) - len(extra)].reshape(digits, levels - 1, -1)
    sums[0, :, 0] = 1
    parts = list(zip(sums, np.indices((levels,) * digits, sparse=True), strict=True))
    for term, unit in zip(extra, units[len(units) - len(extra) :], strict=True):
        has_it = applies(term, _all_at_worst(instrument), instrument)
        parts.append((np.stack([0 * unit, unit]), has_it.astype(np.int8)))
    variances = np.zeros((levels,) * digits)
    for first, second in combinations_with_replacement(parts, 2):
        shared = first[0] @ covariance @ second[0].T
        variances += (1 if first is second else 2) * shared[first[1], second[1]]
    errors: Array = np.sqrt(variances.ravel().clip(min=0))
    errors[0] = 0
    return errors


def _all_at_worst(instrument: Instrument) -> Array:
    """How many dimensions are at their worst in every state, with an axis for each dimension."""
    is_worst = (np.arange(1, instrument.levels + 1) == instrument.levels).astype(np.int8)
    return np.asarray(reduce(np.add.outer, [is_worst] * instrument.digits))
