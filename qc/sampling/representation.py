"""How well a sample stands for the population: its quotas and its weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from qc.protocol.sample import Sample
from qc.sampling.margins import Margins, margins_of
from qc.sampling.quotas import Quotas, post_stratify
from qc.sampling.weights import Weighting, weigh


@dataclass(frozen=True, eq=False)
class Representation:
    """The interviews have one, and a separate survey has its own, from the same tables."""

    sample: Sample
    population: pd.DataFrame | None
    quota_table: pd.DataFrame | None
    traits: Sequence[str]
    target: int
    rake: bool
    is_survey: bool = False

    @cached_property
    def quotas(self) -> Quotas | None:
        if self.population is None:
            return None
        valid = self.sample.fieldwork.interviews.loc[self.sample.valid]
        return post_stratify(valid, self.population, self.target)

    @cached_property
    def margins(self) -> Margins | None:
        if self.quota_table is None:
            return None
        respondents = self.sample.fieldwork.respondents(self.traits).loc[self.sample.respondents]
        return margins_of(self.quota_table, respondents, self.sample.valid)

    @cached_property
    def quota_progress(self) -> pd.DataFrame | None:
        return self.margins.progress(self.target) if self.margins else None

    @cached_property
    def weighting(self) -> Weighting:
        return weigh(self.sample, self.quotas, self.margins if self.rake else None)

    def weights_in_fit(self, sample: Sample) -> pd.Series:
        """For this sample or another of the same fieldwork, weights with a mean of 1 over the valid
        respondents. A respondent who has no weight gets 1, and so stays in the fit."""
        own = self if sample is self.sample else replace(self, sample=sample)
        weights = own.weighting.weights
        return weights.div(weights[sample.valid].mean()).fillna(1.0)
