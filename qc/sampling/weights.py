"""Each respondent's weight, and whether the weights are too uneven to trust."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qc.protocol.sample import Sample
from qc.sampling.margins import CannotRake, Margins
from qc.sampling.quotas import Quotas

MOST_TIMES_THE_MEDIAN = 10


@dataclass(frozen=True, eq=False)
class Weighting:
    weights: pd.Series
    """They sum to 1 over the valid interviews. A weight is missing if the respondent fits no
    stratum, or was exported without one. A respondent of whom only the DCE choices are kept gets
    the weight that a valid one like them would."""
    valid: pd.Index
    raked: bool = False
    cannot_rake: CannotRake | None = None

    @cached_property
    def relative(self) -> pd.Series:
        """The weights that the valid interviews have, with a mean of 1."""
        known = self.weights[self.valid].dropna()
        return known.div(known.mean())

    @property
    def effective_size(self) -> float:
        """By Kish's formula."""
        return float(len(self.relative) / (self.relative**2).mean()) if len(self.relative) else 0.0

    @property
    def halves_the_sample(self) -> bool:
        return self.effective_size < len(self.relative) / 2

    @property
    def is_extreme(self) -> bool:
        return self.halves_the_sample or bool(self.far_too_heavy)

    @property
    def far_too_heavy(self) -> list[str]:
        """The respondents whose weight is extreme, the heaviest first."""
        heavy = self.relative[self.relative > MOST_TIMES_THE_MEDIAN * self.relative.median()]
        return list(heavy.sort_values(ascending=False, kind="stable").index)


def weigh(sample: Sample, quotas: Quotas | None, rake_to: Margins | None) -> Weighting:
    weights = _before_raking(sample, quotas)
    if rake_to is None:
        return Weighting(weights, sample.valid)
    if isinstance(raked := rake_to.rake(weights), CannotRake):
        return Weighting(weights, sample.valid, cannot_rake=raked)
    return Weighting(raked, sample.valid, raked=True)


def _before_raking(sample: Sample, quotas: Quotas | None) -> pd.Series:
    """From the population table if there is one, otherwise from the export, otherwise equal."""
    respondents = sample.fieldwork.interviews.loc[sample.respondents]
    if quotas is None:
        exported = respondents["sample_weight"]
        if exported.isna().all():
            return pd.Series(1 / max(len(sample.valid), 1), respondents.index)
        return exported.div(exported[sample.valid].sum() or np.nan)
    return quotas.weights_for(respondents)
