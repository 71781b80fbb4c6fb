"""How a few coefficients give a decrement to every level of every dimension (KCE 3.2.1).

Decrements are listed by dimension, and within it from level 2 to the worst.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from qc.domain.instrument import EQ_5D_5L, Instrument
from qc.domain.models import ExtraTerm, FormName
from qc.domain.states import Array

_UNABLE = 3
"""EQ-5D-5L calls the worst level “unable” in its first three dimensions, “extreme” in the rest."""


class Order(NamedTuple):
    """Coefficients are in logical order where `rows @ coefficients >= least`."""

    rows: Array
    least: Array


def dummies(levels: Array, instrument: Instrument) -> Array:
    """A row for each state, with a 1 under each decrement that applies to it."""
    is_at = levels[:, :, None] == np.arange(2, instrument.levels + 1)
    return np.asarray(is_at, float).reshape(-1, instrument.digits * (instrument.levels - 1))


def count_at_worst(dummies: Array, instrument: Instrument) -> Array:
    """For each state, how many dimensions are at their worst level."""
    steps = instrument.levels - 1
    return np.asarray(dummies[:, steps - 1 :: steps].sum(axis=1))


def applies(term: ExtraTerm, at_worst: Array, instrument: Instrument) -> Array:
    """Whether an extra term applies to states that have this many dimensions at their worst."""
    return at_worst >= (1 if term == "any_worst" else instrument.digits)


@dataclass(frozen=True)
class Form(ABC):
    instrument: Instrument

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def terms(self) -> list[str]: ...

    @property
    @abstractmethod
    def order(self) -> Order: ...

    @abstractmethod
    def even(self, worst: float) -> Array:
        """Coefficients with equal dimensions and equal steps, whose total loss at the worst state
        is `worst`."""

    @abstractmethod
    def scaled(self, coefficients: Array, factor: float) -> Array:
        """Coefficients whose decrements are `factor` times as large."""

    @abstractmethod
    def decrements(self, coefficients: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, coefficients: Array) -> Array:
        """The derivatives of the decrements: a row for each decrement, a column for each term."""

    def from_free(self, free: Array) -> tuple[Array, Array]:
        """Converts the free coordinates in which a variance's form is searched to coefficients.
        Returns the coefficients and their Jacobian. By default the two are the same."""
        return free, np.eye(len(free))

    @property
    def base(self) -> "Form":
        """The form without any extra terms. Unequal variances follow that one."""
        return self

    def columns(self, dummies: Array) -> Array:
        """For each state, a column for each of `decrements`."""
        return dummies


class Additive(Form):
    """One coefficient per dimension and level above the first."""

    @property
    def name(self) -> str:
        return f"ADD{len(self.terms)}"

    @cached_property
    def terms(self) -> list[str]:
        levels = range(2, self.instrument.levels + 1)
        return [f"{code}{level}" for code in self.instrument.codes for level in levels]

    @property
    def order(self) -> Order:
        steps = self.instrument.levels - 1
        rises = np.kron(np.eye(self.instrument.digits), np.eye(steps) - np.eye(steps, k=-1))
        return Order(rises, np.zeros(len(rises)))

    def even(self, worst: float) -> Array:
        digits = self.instrument.digits
        return np.tile(np.linspace(0, worst / digits, self.instrument.levels)[1:], digits)

    def scaled(self, coefficients: Array, factor: float) -> Array:
        return coefficients * factor

    def decrements(self, coefficients: Array) -> Array:
        return coefficients

    def jacobian(self, coefficients: Array) -> Array:
        return np.eye(len(coefficients))


class Multiplicative(Form):
    """MULT8: a weight per dimension, times a step per level that all dimensions share."""

    def step_of(self, dimension: int, level: int) -> str | None:
        """The name of the term for this level's step, or None where the step is fixed at 1."""
        return f"level{level}" if level < self.instrument.levels else None

    @property
    def name(self) -> str:
        return f"MULT{len(self.terms)}"

    @cached_property
    def terms(self) -> list[str]:
        return [*self.instrument.codes, *dict.fromkeys(filter(None, self._steps))]

    @property
    def order(self) -> Order:
        digits, count = self.instrument.digits, len(self.terms)
        # A step as a row over the terms, with a last column for the constant 1.
        steps = np.eye(count + 1)[self._step_places].reshape(digits, -1, count + 1)
        rises = np.diff(steps, axis=1, prepend=0).reshape(-1, count + 1)
        rows = np.vstack([np.eye(digits, count + 1), np.unique(rises, axis=0)])
        rows = rows[rows[:, :-1].any(axis=1)]
        return Order(rows[:, :-1], -rows[:, -1])

    def even(self, worst: float) -> Array:
        digits = self.instrument.digits
        coefficients = np.full(len(self.terms) + 1, worst / digits)
        coefficients[self._step_places] = Additive(self.instrument).even(digits)
        return coefficients[:-1]

    def scaled(self, coefficients: Array, factor: float) -> Array:
        digits = self.instrument.digits
        return np.concatenate([coefficients[:digits] * factor, coefficients[digits:]])

    def decrements(self, coefficients: Array) -> Array:
        steps = np.append(coefficients, 1)[self._step_places]
        return np.asarray(coefficients[self._weight_places] * steps)

    def jacobian(self, coefficients: Array) -> Array:
        rows = np.arange(len(self._steps))
        slopes = np.zeros((len(rows), len(coefficients) + 1))
        slopes[rows, self._weight_places] = np.append(coefficients, 1)[self._step_places]
        slopes[rows, self._step_places] = coefficients[self._weight_places]
        return slopes[:, :-1]

    def from_free(self, free: Array) -> tuple[Array, Array]:
        """Converts free coordinates to coefficients, and returns those with their Jacobian.

        The coefficients fix the worst level's step at 1. A shape in which that level matters
        little, as a variance's can be, then needs other steps near infinity, and a search could not
        pass through it. In the free coordinates the worst level's step is 1 minus the squares of
        the steps below it, and may be 0.
        """
        powers = np.where(np.arange(len(free)) < self.instrument.digits, 1, -1)
        worst_step = 1 - self._lower_steps @ free**2
        coefficients = free * worst_step**powers
        through_worst_step = (
            (coefficients * powers / worst_step)[:, None] * self._lower_steps * -2 * free
        )
        return coefficients, np.diag(worst_step**powers) + through_worst_step

    @cached_property
    def _lower_steps(self) -> Array:
        """A 0/1 matrix with a row for each term. The row marks the terms that are steps below the
        worst level, in the dimensions that the row's term applies to."""
        steps = self._step_places.reshape(self.instrument.digits, -1)
        lower_steps = np.zeros((len(self.terms) + 1, len(self.terms)))
        for dimension, places in enumerate(steps):
            lower_steps[np.append(dimension, places)[:, None], places[:-1]] = 1
        return lower_steps[:-1]

    @cached_property
    def _steps(self) -> list[str | None]:
        levels = range(2, self.instrument.levels + 1)
        return [self.step_of(d, level) for d in range(self.instrument.digits) for level in levels]

    @cached_property
    def _step_places(self) -> Array:
        """The position in `terms` of each decrement's step; `len(terms)` for a step fixed at 1."""
        return np.array([[*self.terms, None].index(step) for step in self._steps])

    @cached_property
    def _weight_places(self) -> Array:
        return np.repeat(np.arange(self.instrument.digits), self.instrument.levels - 1)


class OwnExtreme(Multiplicative):
    """MULT9: “extreme” may lie further from level 4 than “unable” does."""

    def step_of(self, dimension: int, level: int) -> str | None:
        shared = super().step_of(dimension, level)
        return shared or (None if dimension < _UNABLE else f"level{level}_extreme")


class TwoLadders(Multiplicative):
    """MULT11: the dimensions that end in “unable” and in “extreme” have their own steps."""

    def step_of(self, dimension: int, level: int) -> str | None:
        shared = super().step_of(dimension, level)
        return shared and f"{shared}_{'unable' if dimension < _UNABLE else 'extreme'}"


@dataclass(frozen=True)
class WithExtraTerms(Form):
    """Another form, and after its terms and its decrements a loss for each extra term."""

    inner: Form
    extra: tuple[ExtraTerm, ...]

    @property
    def base(self) -> Form:
        return self.inner

    @property
    def name(self) -> str:
        return self.inner.name

    @property
    def terms(self) -> list[str]:
        return [*self.inner.terms, *self.extra]

    @property
    def order(self) -> Order:
        rows = scipy.linalg.block_diag(self.inner.order.rows, np.eye(len(self.extra)))
        return Order(rows, np.pad(self.inner.order.least, (0, len(self.extra))))

    def even(self, worst: float) -> Array:
        return np.pad(self.inner.even(worst), (0, len(self.extra)))

    def scaled(self, coefficients: Array, factor: float) -> Array:
        own, extra = np.split(coefficients, [-len(self.extra)])
        return np.append(self.inner.scaled(own, factor), extra * factor)

    def decrements(self, coefficients: Array) -> Array:
        own, extra = np.split(coefficients, [-len(self.extra)])
        return np.append(self.inner.decrements(own), extra)

    def jacobian(self, coefficients: Array) -> Array:
        own = self.inner.jacobian(coefficients[: -len(self.extra)])
        return np.asarray(scipy.linalg.block_diag(own, np.eye(len(self.extra))))

    def columns(self, dummies: Array) -> Array:
        at_worst = count_at_worst(dummies, self.instrument)
        return np.column_stack(
            [dummies, *(applies(t, at_worst, self.instrument) for t in self.extra)]
        )


def forms_for(instrument: Instrument) -> dict[FormName, Form]:
    forms: dict[FormName, Form] = {
        "additive": Additive(instrument),
        "mult8": Multiplicative(instrument),
    }
    if instrument.worst == EQ_5D_5L.worst:
        forms |= {"mult9": OwnExtreme(instrument), "mult11": TwoLadders(instrument)}
    return forms
