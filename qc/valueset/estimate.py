"""A fit with its uncertainty: the coefficients and the value of every state."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from qc.domain.states import Array
from qc.valueset.climbing import derivatives
from qc.valueset.fitting import Fit
from qc.valueset.parameters import Parameters
from qc.valueset.tariff import all_states, standard_errors

_Z = 1.959964
"""Standard errors to either side, for a 95% interval."""


@dataclass(frozen=True, eq=False)
class Estimate:
    fit: Fit
    covariance: Array
    """Of the reported terms, followed by the tariff's intercept and decrements."""
    replicates: int = 0
    """Of the bootstrap, if that is where the covariance comes from."""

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
        """From full health to the worst state."""
        instrument, terms = self.fit.answers.instrument, len(self.coefficients)
        errors = standard_errors(instrument, self.covariance[terms:, terms:])
        values = self.fit.tariff.values()
        return pd.DataFrame({"state": all_states(instrument), "value": values, "se": errors})

    @property
    def worst(self) -> pd.Series:
        return _with_intervals(self.values.tail(1), "value").iloc[0]


def _figures(parameters: Parameters, vector: Array) -> Array:
    tariff = parameters.tariff(vector)
    return np.array([*parameters.reported(vector).values(), tariff.intercept, *tariff.decrements])


def _with_intervals(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.assign(low=table[column] - _Z * table["se"], high=table[column] + _Z * table["se"])
