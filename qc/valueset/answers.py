"""A sample's answers as the arrays that a likelihood reads."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from qc.domain.instrument import Instrument
from qc.domain.models import Model
from qc.domain.scale import FULL_HEALTH
from qc.domain.states import Array
from qc.protocol.marks import censoring
from qc.protocol.sample import Sample
from qc.valueset.forms import dummies
from qc.valueset.tariff import Tariff


class Values(NamedTuple):
    """An entry for each cTTO value. A respondent's are adjacent."""

    owner: Array
    state: Array
    disutility: Array
    at_floor: Array
    """Whether England's model censors it at 0."""


class Choices(NamedTuple):
    """An entry for each DCE choice."""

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
    """Both by respondent, in the order that an `owner` counts. A weight of 0 leaves one out."""
    values: Values
    choices: Choices
    states: Array
    design: Array
    """The names of the valued states, and their dummies."""
    contrasts: Array
    """For each DCE pair, the dummies of B less those of A."""

    @classmethod
    def of(cls, sample: Sample, weights: pd.Series) -> Self:
        """`weights` lists the sample's respondents."""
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
        """Of what this model reads."""
        values, choices = (
            owner[(self.weights[owner] > 0) & used]
            for owner, used in (
                (self.values.owner, model.uses_values),
                (self.choices.owner, model.uses_choices),
            )
        )
        respondents = np.count_nonzero(np.bincount(np.concatenate([values, choices])))
        return Size(int(respondents), len(values), len(choices))

    def weighed(self, weights: Array) -> Self:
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
        """Weighted mean disutilities; 0 for a state that nobody is left to value."""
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
