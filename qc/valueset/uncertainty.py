"""A fit's standard errors, by the sandwich estimator or the Rao-Wu bootstrap (KCE 3.4)."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from qc.domain.progress import Progress
from qc.domain.states import Array
from qc.valueset.fit import Fit, NoFitError
from qc.valueset.optimise import derivatives
from qc.valueset.parameters import Parameters
from qc.valueset.tariff import all_states, standard_errors

_Z = 1.959964
"""Standard errors to either side, for a 95% interval."""

REPLICATES = 1000
_SMALLEST_STRATUM = 15


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit with its uncertainty: standard errors for the coefficients and every state's value."""

    fit: Fit
    covariance: Array
    """The covariance of the reported terms, followed by the tariff's intercept and decrements."""
    replicates: int = 0
    """The number of bootstrap replicates behind the covariance; 0 for the sandwich estimator."""

    @classmethod
    def by_sandwich(cls, found: Fit) -> Self:
        slopes = derivatives(partial(_figures, found.parameters), found.vector)
        return cls(found, slopes @ found.covariance() @ slopes.T)

    @classmethod
    def by_bootstrap(cls, found: Fit, vectors: list[Array]) -> Self:
        figures = [_figures(found.parameters, vector) for vector in vectors]
        return cls(found, np.cov(figures, rowvar=False), len(vectors))

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        reported = self.fit.parameters.reported(self.fit.vector)
        errors = np.sqrt(np.diag(self.covariance)[: len(reported)].clip(min=0))
        table = pd.DataFrame({"term": list(reported), "estimate": list(reported.values())})
        return _with_intervals(table.assign(se=errors), "estimate")

    @cached_property
    def values(self) -> pd.DataFrame:
        """Every state's value and standard error, from full health to the worst state."""
        instrument, terms = self.fit.answers.instrument, len(self.coefficients)
        errors = standard_errors(instrument, self.covariance[terms:, terms:])
        values = self.fit.tariff.values()
        return pd.DataFrame({"state": all_states(instrument), "value": values, "se": errors})

    @property
    def worst(self) -> pd.Series:
        return _with_intervals(self.values.tail(1), "value").iloc[0]


def merged_strata(strata: pd.DataFrame) -> Array:
    """Numbers each respondent's stratum, after merging strata to at least 15 respondents.

    `strata` gives each respondent's `cell` (region and sex) and `age_from`. Neighbouring ages are
    merged within a cell, and cells that are too small are pooled.
    """
    merged, small = np.zeros(len(strata), dtype=int), []
    groups: list[Array] = []
    for _, cell in strata.reset_index(drop=True).groupby("cell", dropna=False):
        ages = [band.index.to_numpy() for _, band in cell.groupby("age_from", dropna=False)]
        if len(cell) < _SMALLEST_STRATUM:
            small.append(np.concatenate(ages))
        else:
            groups += _joined(ages)
    if small:
        groups = _joined([*groups, *small])
    for number, members in enumerate(groups):
        merged[members] = number
    return merged


def rao_wu_factors(strata: Array, rng: np.random.Generator) -> Array:
    """The factor for each respondent's weight in one bootstrap replicate. From a stratum of n, n −
    1 are drawn with replacement and scaled up to stand for all n."""
    by_stratum, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
    drawn_for = np.repeat(np.arange(len(sizes)), sizes - 1)
    places = (sizes.cumsum() - sizes)[drawn_for] + rng.integers(sizes[drawn_for])
    times = np.bincount(by_stratum[places], minlength=len(strata))
    return np.asarray(times * (sizes / (sizes - 1))[strata])


def replicates(found: Fit, strata: Array, progress: Progress, count: int) -> list[Array]:
    """The parameter vector of each bootstrap replicate that converged. The seed is fixed, so the
    same study gives the same replicates."""
    rng, answers, vectors = np.random.default_rng(0), found.answers, []
    for done in range(count):
        progress("Bootstrapping", done, count)
        with suppress(NoFitError):
            factors = rao_wu_factors(strata, rng)
            vectors.append(found.refit(answers.with_weights(answers.weights * factors)))
    progress("Bootstrapping", count, count)
    return vectors


def _figures(parameters: Parameters, vector: Array) -> Array:
    tariff = parameters.tariff(vector)
    return np.array([*parameters.reported(vector).values(), tariff.intercept, *tariff.decrements])


def _with_intervals(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.assign(low=table[column] - _Z * table["se"], high=table[column] + _Z * table["se"])


def _joined(groups: list[Array]) -> list[Array]:
    """Each group joins the next until it is large enough; what is left over joins the last."""
    joined = [groups[0]]
    for group in groups[1:]:
        if len(joined[-1]) < _SMALLEST_STRATUM:
            joined[-1] = np.concatenate([joined[-1], group])
        else:
            joined.append(group)
    if len(joined) > 1 and len(joined[-1]) < _SMALLEST_STRATUM:
        joined[-2:] = [np.concatenate(joined[-2:])]
    return joined
