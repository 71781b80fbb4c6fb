"""A sample's answers as the arrays that a likelihood reads, and the sets of states they show."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from qc.domain.instrument import Instrument
from qc.domain.models import Model
from qc.domain.states import FULL_HEALTH, Array
from qc.protocol.marks import censoring
from qc.protocol.sample import Sample
from qc.valueset.forms import dummies
from qc.valueset.tariff import Tariff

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
    """The DCE choices, as parallel arrays."""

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
    contrasts: Array
    """For each DCE pair, the dummies of state B minus those of state A."""

    @classmethod
    def of(cls, sample: Sample, weights: pd.Series) -> Self:
        """Builds the arrays from a sample. `weights` is indexed by the sample's respondents."""
        fieldwork, ctto, dce = sample.fieldwork, sample.ctto, sample.dce
        instrument, respondents = fieldwork.instrument, weights.index

        def dummies_of(states: pd.Series) -> Array:
            return dummies(instrument.levels_of(states), instrument)

        state, states = pd.factorize(ctto["state"], sort=True)
        pair = pd.factorize(dce["state"] + dce["state_b"])[0]
        pairs = dce.iloc[np.unique(pair, return_index=True)[1]]
        return cls(
            instrument,
            weights.to_numpy(float),
            fieldwork.interviews.loc[respondents, "age"].to_numpy(),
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
            dummies_of(pairs["state_b"]) - dummies_of(pairs["state"]),
        )

    def size(self, model: Model) -> Size:
        """Counts the respondents, cTTO values and DCE choices that this model uses."""
        values, choices = (
            owner[(self.weights[owner] > 0) & used]
            for owner, used in (
                (self.values.owner, model.uses_values),
                (self.choices.owner, model.uses_choices),
            )
        )
        respondents = np.count_nonzero(np.bincount(np.concatenate([values, choices])))
        return Size(int(respondents), len(values), len(choices))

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
    def pair_weights(self) -> Array:
        return np.bincount(self.choices.pair, self.weights[self.choices.owner], len(self.contrasts))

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
