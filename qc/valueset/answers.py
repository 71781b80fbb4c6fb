"""A sample's answers as the arrays that a likelihood reads, and the sets of states they show."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from qc.domain.fieldwork import in_survey
from qc.domain.instrument import Instrument
from qc.domain.models import Model
from qc.domain.states import FULL_HEALTH, Array
from qc.protocol.marks import censoring
from qc.protocol.sample import Sample
from qc.valueset.forms import Form, dummies
from qc.valueset.tariff import Tariff

LOWEST = 2
"""The disutility of the value −1."""
_THIN = 0.2
"""A state with under this share of the usual number of values is thinly valued."""
_MOST_SETS = 50
"""With more sets than this, the design is taken to give each respondent different states."""


class Values(NamedTuple):
    """The cTTO values, as parallel arrays. The values of one respondent are adjacent."""

    owner: Array
    """The respondent's position in `Answers.weights`."""
    state: Array
    disutility: Array
    at_floor: Array
    """Whether England's model censors the value at 0."""


class Choices(NamedTuple):
    """The DCE choices, as parallel arrays. The choices of one respondent are adjacent."""

    owner: Array
    pair: Array
    chose_a: Array


class Size(NamedTuple):
    respondents: int
    ctto_values: int
    dce_choices: int


@dataclass(frozen=True, eq=False)
class Answers:
    instrument: Instrument
    weights: Array
    ages: Array
    """`weights` and `ages` have an entry for each respondent, and `owner` indexes them. A weight of
    0 leaves the respondent out."""
    values: Values
    choices: Choices
    states: Array
    design: Array
    """`states` names the valued states, and `design` has a row of dummies for each."""
    pairs: tuple[Array, Array]
    """For each DCE pair, the dummies of state A and those of state B."""
    in_survey: Array
    """For each respondent, whether they are of the separate DCE survey."""

    @classmethod
    def of(cls, sample: Sample, weights: pd.Series, survey: Sample | None = None) -> Self:
        """Builds the arrays from the interviews' sample and any survey's. `weights` is indexed by
        the respondents of both."""
        fieldwork, ctto = sample.fieldwork, sample.ctto
        dce = pd.concat([sample.dce, survey.dce], ignore_index=True) if survey else sample.dce
        instrument, respondents = fieldwork.instrument, weights.index

        def dummies_of(states: pd.Series) -> Array:
            return dummies(instrument.levels_of(states), instrument)

        state, states = pd.factorize(ctto["state"], sort=True)
        pair = pd.factorize(dce["state"] + dce["state_b"])[0]
        pairs = dce.iloc[np.unique(pair, return_index=True)[1]]
        return cls(
            instrument,
            weights.to_numpy(float),
            fieldwork.interviews["age"].reindex(respondents).to_numpy(),
            Values(
                respondents.get_indexer(pd.Index(ctto["interview"])),
                state,
                1 - ctto["value"].to_numpy() / FULL_HEALTH,
                (censoring(fieldwork).loc[ctto.index, "censored_at"] == 0).to_numpy(),
            ),
            Choices(
                respondents.get_indexer(pd.Index(dce["interview"])),
                pair,
                (dce["choice"] == "A").to_numpy(),
            ),
            states.to_numpy(),
            dummies_of(states.to_series()),
            (dummies_of(pairs["state"]), dummies_of(pairs["state_b"])),
            in_survey(respondents),
        )

    def contrasts(self, form: Form) -> Array:
        """For each DCE pair, the form's columns for state B minus those for state A."""
        return np.asarray(form.columns(self.pairs[1]) - form.columns(self.pairs[0]))

    def size(self, model: Model) -> Size:
        """Counts the respondents, cTTO values and DCE choices in this model's likelihood."""
        return self._count(model.uses_values, model.uses_choices)

    def used_by(self, model: Model) -> Size:
        """Like `size`, with the values that anchor a model of the DCE alone."""
        return self._count(self._values_used_by(model), model.uses_choices)

    def interviews_used_by(self, model: Model) -> int:
        """Counts the respondents whose values the model uses."""
        return self._count(self._values_used_by(model), False).respondents

    def effective_respondents(self, model: Model) -> float:
        """How many respondents of equal weight those that the model uses are worth (Kish)."""
        owners = self._owners(self._values_used_by(model), model.uses_choices)
        weights = self.weights[np.unique(np.concatenate(owners))]
        return float(weights.sum() ** 2 / (weights**2).sum())

    def has_the_choices_of(self, other: "Answers") -> bool:
        """Whether the choices and their weights are the same, whatever the values."""
        return all(map(np.array_equal, self._choices_in_full, other._choices_in_full))

    def has_the_values_of(self, other: "Answers") -> bool:
        return all(map(np.array_equal, self._values_in_full, other._values_in_full))

    def with_weights(self, weights: Array) -> Self:
        return replace(self, weights=weights)

    def without_values(self, dropped: Array) -> Self:
        return replace(self, values=Values(*(column[~dropped] for column in self.values)))

    def without_choices(self, dropped: Array) -> Self:
        return replace(self, choices=Choices(*(column[~dropped] for column in self.choices)))

    @cached_property
    def state_weights(self) -> Array:
        return self._by_state(np.ones(len(self.values.owner)))

    @cached_property
    def well_valued(self) -> Array:
        """For each state, whether it has enough values to stand beside the others. A mistyped state
        has one, and would count for as much in a line through the states' means."""
        state = self.values.state[self.weights[self.values.owner] > 0]
        counts = np.bincount(state, minlength=len(self.states))
        return counts >= (_THIN * np.median(counts[state]) if len(state) else 1)

    @cached_property
    def pair_weights(self) -> Array:
        return np.bincount(self.choices.pair, self.weights[self.choices.owner], len(self.pairs[0]))

    @cached_property
    def state_means(self) -> Array:
        """Each state's weighted mean disutility; 0 for a state that has no values left."""
        return self.mean_by_state(self.values.disutility)

    def errors(self, tariff: Tariff) -> Array:
        """How far each state's value lies from its weighted mean (KCE 3.3.2)."""
        return np.asarray(np.abs(1 - self.state_means - tariff.of(self.design)))

    def mean_by_state(self, figures: Array) -> Array:
        weights = np.where(self.state_weights > 0, self.state_weights, 1)
        return np.asarray(self._by_state(figures) / weights)

    def _values_used_by(self, model: Model) -> Array | bool:
        if model.anchor == "hybrid":
            return True
        if model.anchor == "mapping":
            return np.asarray(self.well_valued[self.values.state])
        return np.asarray(self.states[self.values.state] == self.instrument.worst)

    def _owners(self, values: Array | bool, choices: bool) -> tuple[Array, Array]:
        """The owner of each value and of each choice that counts."""
        of_values, of_choices = self.values.owner, self.choices.owner
        return (
            of_values[(self.weights[of_values] > 0) & values],
            of_choices[(self.weights[of_choices] > 0) & choices],
        )

    def _count(self, values: Array | bool, choices: bool) -> Size:
        owners = self._owners(values, choices)
        respondents = np.count_nonzero(np.bincount(np.concatenate(owners)))
        return Size(int(respondents), *map(len, owners))

    @property
    def _choices_in_full(self) -> tuple[Array, ...]:
        owner, pair, chose_a = self.choices
        return self.weights[owner], pair, chose_a, *self.pairs

    @property
    def _values_in_full(self) -> tuple[Array, ...]:
        owner, state, disutility, _ = self.values
        return self.weights[owner], state, disutility, self.states

    def _by_state(self, figures: Array) -> Array:
        weighted = self.weights[self.values.owner] * figures
        return np.bincount(self.values.state, weighted, len(self.states))


class Sets(NamedTuple):
    states: list[frozenset[int]]
    of_value: Array
    """For each cTTO value, the set of its respondent."""


def sets_of(answers: Answers) -> Sets | None:
    """Works out from the answers which sets of states were valued; None if there are too many.

    A respondent who valued only part of a set is assigned to the commonest set that contains that
    part.
    """
    _, starts, counts = np.unique(answers.values.owner, return_index=True, return_counts=True)
    valued = [frozenset(own.tolist()) for own in np.split(answers.values.state, starts[1:])]
    commonest = [states for states, _ in Counter(valued).most_common()]
    sets: list[frozenset[int]] = []
    set_number = {}
    for states in sorted(commonest, key=len, reverse=True):
        if not any(states <= whole for whole in sets):
            sets.append(states)
        if len(sets) > _MOST_SETS:
            return None
        set_number[states] = next(n for n, whole in enumerate(sets) if states <= whole)
    return Sets(sets, np.repeat([set_number[states] for states in valued], counts))
