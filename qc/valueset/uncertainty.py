"""A fit's standard errors, by the sandwich estimator, the Rao-Wu bootstrap (KCE 3.4), or a
jackknife over interviewers."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Self

import numpy as np
import pandas as pd
import scipy

from qc.domain.progress import Progress
from qc.domain.states import Array
from qc.valueset.fit import Fit
from qc.valueset.identification import NoFitError
from qc.valueset.optimise import derivatives
from qc.valueset.parameters import Parameters
from qc.valueset.tariff import all_states, standard_errors

REPLICATES = 1000
_SMALLEST_STRATUM = 15


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit with its uncertainty: standard errors for the coefficients and every state's value."""

    fit: Fit
    covariance: Array
    """That of the reported terms, then of the form's terms on the scale of the values, and then of
    the tariff's losses."""
    replicates: int = 0
    """The number of bootstrap replicates behind the covariance; 0 for another kind."""
    interviewers: int = 0
    """The number of interviewers that a jackknife left out in turn; 0 for another kind."""

    @classmethod
    def by_sandwich(cls, found: Fit) -> Self:
        influence = _influence_on_figures(found)
        return cls(found, influence.T @ influence)

    @classmethod
    def by_bootstrap(cls, found: Fit, estimates: list[Array]) -> Self:
        figures = [_figures(found.parameters, each) for each in estimates]
        return cls(found, np.cov(figures, rowvar=False), replicates=len(estimates))

    @classmethod
    def by_jackknife(cls, found: Fit, estimates: list[Array]) -> Self:
        """From the refits without each interviewer. These all keep a separate survey whole, so its
        share of the sandwich is added."""
        figures, count = [_figures(found.parameters, each) for each in estimates], len(estimates)
        between = (count - 1) * np.cov(figures, rowvar=False, ddof=0)
        of_survey = _influence_on_figures(found)[found.answers.in_survey]
        return cls(found, between + of_survey.T @ of_survey, interviewers=count)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        reported = self.fit.parameters.reported(self.fit.estimates)
        table = pd.DataFrame({"term": list(reported), "estimate": list(reported.values())})
        return self._with_intervals(table.assign(se=self._errors[: len(reported)]), "estimate")

    @cached_property
    def on_value_scale(self) -> pd.DataFrame:
        """The form's terms as the value set has them, by term."""
        parameters, start = self.fit.parameters, len(self.coefficients)
        terms = parameters.on_value_scale(self.fit.estimates)
        columns = {"estimate": terms, "se": self._errors[start : start + len(terms)]}
        return pd.DataFrame(columns, index=parameters.form.terms)

    @cached_property
    def decrements(self) -> pd.DataFrame:
        """All that a user of the value set subtracts. The intercept, if there is one, and the extra
        terms stand under their own names, without a level."""
        tariff = self.fit.tariff
        levels = product(tariff.instrument.codes, range(2, tariff.instrument.levels + 1))
        names = [("intercept", None), *levels, *((term, None) for term in tariff.extra)]
        table = pd.DataFrame(names, columns=["dimension", "level"]).astype({"level": "Int64"})
        table = table.assign(decrement=tariff.losses, se=self._errors[-len(table) :])
        table = table if self.fit.parameters.names.intercept else table[1:]
        return self._with_intervals(table.reset_index(drop=True), "decrement")

    @cached_property
    def values(self) -> pd.DataFrame:
        """Every state's value and standard error, from full health to the worst state."""
        tariff = self.fit.tariff
        instrument, last = tariff.instrument, slice(-len(tariff.losses), None)
        errors = standard_errors(instrument, self.covariance[last, last], list(tariff.extra))
        return pd.DataFrame(
            {"state": all_states(instrument), "value": tariff.values(), "se": errors}
        )

    @property
    def worst(self) -> pd.Series:
        return self._with_intervals(self.values.tail(1), "value").iloc[0]

    @cached_property
    def _errors(self) -> Array:
        return np.asarray(np.sqrt(np.diag(self.covariance).clip(min=0)))

    def _with_intervals(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """95% intervals. A jackknife has few interviewers to go by, so it takes Student's t."""
        freedom = self.interviewers - 1 if self.interviewers else np.inf
        margin = float(scipy.special.stdtrit(freedom, 0.975)) * table["se"]
        return table.assign(low=table[column] - margin, high=table[column] + margin)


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
    """The estimates of each bootstrap replicate that converged. The seed is fixed, so the
    same study gives the same replicates."""
    rng, answers, vectors = np.random.default_rng(0), found.answers, []
    for done in range(count):
        progress("Bootstrapping", done, count)
        with suppress(NoFitError):
            factors = rao_wu_factors(strata, rng)
            vectors.append(found.refit(answers.with_weights(answers.weights * factors)))
    progress("Bootstrapping", count, count)
    return vectors


def _figures(parameters: Parameters, estimates: Array) -> Array:
    reported, losses = parameters.reported(estimates).values(), parameters.tariff(estimates).losses
    return np.array([*reported, *parameters.on_value_scale(estimates), *losses])


def _influence_on_figures(found: Fit) -> Array:
    slopes = derivatives(partial(_figures, found.parameters), found.estimates)
    return np.asarray(found.influence @ slopes.T)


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
