"""A model's parameters: where each lies in the vector that is searched, and what is reported."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np
import scipy

from qc.domain.models import Model
from qc.domain.states import Array
from qc.valueset.forms import Form, Order
from qc.valueset.tariff import Tariff

_ENGLISH_CUTS = (30, 40, 50, 60, 70, 80, 90)
_FEWEST = 60
"""The fewest respondents in an age band. With fewer, a latent group may have nobody in the band
from whom to estimate its variance."""

T = TypeVar("T")


@dataclass(frozen=True)
class AgeBands:
    """The age bands within which a latent group has one error variance (England 2.6, 3.3.1)."""

    cuts: tuple[int, ...] = ()
    """The age at which each band but the first begins."""
    unknown: int = 0
    """The band for respondents of unknown age: a separate one if there are enough of them,
    otherwise the largest."""

    @classmethod
    def among(cls, ages: Array) -> Self:
        """England's bands, adapted to these ages. A band with too few respondents joins the next;
        if it is the last, it joins the one before."""
        known = ages[~np.isnan(ages)]
        cuts = [0]
        for cut in _ENGLISH_CUTS:
            below, above = ((known >= cuts[-1]) & (known < cut)).sum(), (known >= cut).sum()
            if min(below, above) >= _FEWEST:
                cuts.append(cut)
        if min(len(known), len(ages) - len(known)) >= _FEWEST:
            return cls(tuple(cuts[1:]), len(cuts))
        sizes = np.bincount(np.digitize(known, cuts[1:]), minlength=1)
        return cls(tuple(cuts[1:]), int(sizes.argmax()))

    @property
    def names(self) -> list[str]:
        """The suffix that each band adds to the name of a term."""
        if self.cuts:
            between = [f"_{start}_to_{end - 1}" for start, end in pairwise(self.cuts)]
            known = [f"_under_{self.cuts[0]}", *between, f"_from_{self.cuts[-1]}"]
        else:
            known = [""]
        return [*known, "_age_unknown"] if self.unknown == len(known) else known

    def of(self, ages: Array) -> Array:
        return np.where(np.isnan(ages), self.unknown, np.digitize(ages, self.cuts))


class Parts(NamedTuple, Generic[T]):
    """One field for each kind of parameter, holding its names, values or positions. The field is
    empty if the model lacks that kind."""

    intercept: T
    form: T
    dce_scale: T
    dce_constant: T
    coefficient_sd: T
    """The SD of each random coefficient. As for `respondent_sd`, its sign is ignored."""
    respondent_sd: T
    """The SD of the random intercept. Its sign is ignored, so 0 is not a boundary for the
    search."""
    log_slopes: T
    log_odds: T
    """`log_slopes` and `log_odds` have an entry for each latent group after the first, relative to
    the first."""
    log_sd: T
    """The log of the error's SD, by latent group and within that by age band."""
    log_sd_form: T
    """How the log SD varies with the state, in the free coordinates of `Form.from_free`."""


@dataclass(frozen=True)
class Parameters:
    """The *vector* of the search has an entry for each of `terms`. A fit's *estimates* are that
    vector and, for a model of the DCE alone, its anchor after it: the loss in value for each unit
    of loss in the DCE."""

    model: Model
    form: Form
    bands: AgeBands

    @cached_property
    def names(self) -> Parts[list[str]]:
        model, values = self.model, self.model.uses_values
        later = range(2, self.groups + 1)
        groups = [f"_group{n}" for n in (1, *later)] if later else [""]
        return Parts(
            intercept=["intercept"] if values and model.intercept else [],
            form=self.form.terms,
            dce_scale=["dce_scale"] if model.data == "hybrid" else [],
            dce_constant=["dce_constant"] if model.dce_constant else [],
            coefficient_sd=[f"sd_{term}" for term in self.form.terms if model.random_coefficients],
            respondent_sd=["respondent_sd"] if values and model.random_intercept else [],
            log_slopes=[f"slope_group{n}" for n in later],
            log_odds=[f"share_group{n}" for n in later],
            log_sd=[f"log_sd{g}{band}" for g in groups for band in self.bands.names if values],
            log_sd_form=[f"log_sd_{term}" for term in self.form.base.terms]
            if values and model.unequal_variances
            else [],
        )

    @cached_property
    def terms(self) -> list[str]:
        return [name for part in self.names for name in part]

    @property
    def groups(self) -> int:
        return self.model.groups if self.model.uses_values else 1

    def split(self, vector: Array) -> Parts[Array]:
        """Splits the last axis by kind of parameter. The parts are views, so writing to them fills
        the vector."""
        return Parts(*(vector[..., place] for place in self._places))

    @cached_property
    def order(self) -> Order:
        """The constraints on the search. There are none unless logical order is enforced."""
        if self.model.order == "checked":
            return Order(np.zeros((0, len(self.terms))), np.zeros(0))
        form_order, unit = self.form.order, self.split(np.eye(len(self.terms)))
        rows = np.vstack([unit.intercept.T, form_order.rows @ unit.form.T])
        return Order(rows, np.append(np.zeros(len(self.names.intercept)), form_order.least))

    def tariff(self, estimates: Array) -> Tariff:
        losses, extra = self.form.decrements(self.on_value_scale(estimates)), self.model.extra_terms
        decrements, of_extra = np.split(losses, [len(losses) - len(extra)])
        return Tariff(
            self.form.instrument,
            float(self.split(estimates).intercept.sum()),
            decrements,
            dict(zip(extra, of_extra.tolist(), strict=True)),
        )

    def on_value_scale(self, estimates: Array) -> Array:
        """The form's coefficients as the value set has them: times the groups' mean slope, or times
        the anchor."""
        parts = self.split(estimates)
        if not self.model.uses_values:
            return self.form.scaled(parts.form, estimates[len(self.terms)])
        return self.form.scaled(parts.form, float(slopes(parts) @ shares(parts)))

    def dce_scale(self, vector: Array) -> float:
        """A hybrid's log odds of a choice, for a difference of 1 in value."""
        parts = self.split(vector)
        return float(parts.dce_scale[0] / (slopes(parts) @ shares(parts)))

    def reported(self, estimates: Array) -> dict[str, float]:
        """Each term on the scale on which papers print it."""
        parts = self.split(estimates)
        printed = parts._replace(
            coefficient_sd=np.abs(parts.coefficient_sd),
            respondent_sd=np.abs(parts.respondent_sd),
            log_slopes=slopes(parts)[1:],
            log_odds=shares(parts)[1:],
        )
        if len(parts.log_sd_form):
            printed = printed._replace(log_sd_form=self.form.base.from_free(parts.log_sd_form)[0])
        figures = list(zip(self.terms, np.concatenate(printed).tolist(), strict=True))
        if self.groups > 1:
            place = self._places.log_odds
            figures.insert(place.stop, ("mean_slope", slopes(parts) @ shares(parts)))
            figures.insert(place.start, ("share_group1", shares(parts)[0]))
        if not self.model.uses_values:
            figures.append(("anchor_slope", estimates[len(self.terms)]))
        return dict(figures)

    def by_rising_slope(self, vector: Array) -> Array:
        """The same fit, with the groups renumbered so that the first is the least steep."""
        if self.groups == 1:
            return vector
        parts = self.split(vector)
        rising = np.argsort(slopes(parts))
        sorted_slopes, sorted_shares = slopes(parts)[rising], shares(parts)[rising]
        renumbered = parts._replace(
            form=self.form.scaled(parts.form, sorted_slopes[0]),
            dce_scale=parts.dce_scale / sorted_slopes[0],
            log_slopes=np.log(sorted_slopes[1:] / sorted_slopes[0]),
            log_odds=np.log(sorted_shares[1:] / sorted_shares[0]),
            log_sd=parts.log_sd.reshape(self.groups, -1)[rising].ravel(),
        )
        return np.concatenate(renumbered)

    @cached_property
    def _places(self) -> Parts[slice]:
        ends = accumulate(map(len, self.names))
        return Parts(
            *(slice(end - len(part), end) for part, end in zip(self.names, ends, strict=True))
        )


def slopes(parts: Parts[Array]) -> Array:
    return np.asarray(np.exp(np.append(0, parts.log_slopes)))


def shares(parts: Parts[Array]) -> Array:
    return np.asarray(scipy.special.softmax(np.append(0, parts.log_odds)))
