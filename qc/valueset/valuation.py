"""A study's value set, with all that its report shows."""

from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from qc.domain.models import PRESETS, Model
from qc.domain.progress import Progress
from qc.domain.states import FULL_HEALTH
from qc.protocol.sample import Exclusions, Sample, Weigh
from qc.valueset import sensitivity, uncertainty
from qc.valueset.answers import Answers, sets_of
from qc.valueset.fit import Fit, NoFitError, fit, parameters_of, unidentified_terms
from qc.valueset.sensitivity import Variant
from qc.valueset.tariff import Tariff
from qc.valueset.uncertainty import Estimate

_MOST_FAILED = 0.02
"""If a larger share of the replicates fails, the bootstrap would understate the errors."""


@dataclass(frozen=True, eq=False)
class Basis:
    """What the assessment hands to a fit."""

    exclusions: Exclusions
    sample: Sample
    weigh: Weigh
    marks: pd.DataFrame
    strata: pd.DataFrame | None
    """Each respondent's stratum for the bootstrap, as `uncertainty.merged_strata` takes it."""


class Dropped(Enum):
    """A part of a preset that was left out because the study's design cannot support it."""

    DCE = auto()
    ADDITIVE_FORM = auto()
    INTERCEPT = auto()
    UNEQUAL_VARIANCES = auto()


class Agreement(NamedTuple):
    """The model fitted to each kind of answer alone (KCE 4.3.4)."""

    ctto: Tariff
    dce: Tariff

    @property
    def mean_difference(self) -> float:
        """The mean absolute difference between the two value sets: the papers' “DCE fit”."""
        return float(np.abs(self.ctto.values() - self.dce.values()).mean())


class Mean(NamedTuple):
    value: float
    se: float
    respondents: int


@dataclass(frozen=True, eq=False)
class Valuation:
    name: str
    dropped: list[Dropped]
    estimate: Estimate
    bootstrap_failed: bool
    observed: pd.DataFrame
    """For each valued state: `n`, weighted `mean` and `sd`, and `predicted`."""
    unconscious: Mean | None
    agreement: Agreement | NoFitError | None
    """The separate cTTO and DCE fits, or the error that prevented them. None without a DCE."""
    refits: pd.DataFrame
    """A row for each sensitivity refit, starting with the modelling sample itself."""
    left_out: pd.DataFrame
    """A row for the refit without each interviewer, the largest effect first."""

    @property
    def fit(self) -> Fit:
        return self.estimate.fit

    @property
    def mean_error(self) -> float:
        return float(self.fit.answers.errors(self.fit.tariff).mean())

    @property
    def figures(self) -> dict[str, object]:
        found, unconscious, agreement = self.fit, self.unconscious, self.agreement
        return {
            "model": self.name,
            **found.size._asdict(),
            "parameters": found.free_parameters,
            "log_likelihood": found.log_likelihood,
            "bic": found.bic,
            "mae": self.mean_error,
            "dce_fit": agreement.mean_difference if isinstance(agreement, Agreement) else None,
            "in_order": found.tariff.in_order,
            "bootstrap_replicates": self.estimate.replicates,
            "unconscious": unconscious and unconscious.value,
            "unconscious_se": unconscious and unconscious.se,
        }


def fit_sample(name: str, model: Model, basis: Basis) -> tuple[Fit, list[Dropped]]:
    """Fits the modelling sample. A preset drops the parts that the study's design cannot support; a
    model that the study declared is fitted unchanged."""
    sample = basis.sample
    if sample.valid.empty:
        raise NoFitError("the modelling sample is empty")
    answers = Answers.of(sample, _weigh(model, basis)(sample))
    return fit_preset(model, answers) if name in PRESETS else (fit(model, answers), [])


def value_sample(name: str, model: Model, basis: Basis, progress: Progress) -> Valuation:
    progress("Fitting", 0, 2)
    found, dropped = fit_sample(name, model, basis)
    progress("Fitting", 1, 2)
    agreement = _agreement(found)
    progress("Fitting", 2, 2)

    estimate, bootstrap_failed = Estimate.by_sandwich(found), False
    if model.bootstrap and basis.strata is not None:
        strata, wanted = uncertainty.merged_strata(basis.strata), uncertainty.REPLICATES
        vectors = uncertainty.replicates(found, strata, progress, wanted)
        bootstrap_failed = len(vectors) < (1 - _MOST_FAILED) * wanted
        estimate = estimate if bootstrap_failed else Estimate.by_bootstrap(found, vectors)

    sample, weigh = basis.sample, _weigh(model, basis)
    variants = [
        Variant("The modelling sample", found.answers),
        *sensitivity.other_samples(basis.exclusions, sample, weigh),
        *sensitivity.without_marked(found, basis.marks.loc[sample.respondents]),
        *sensitivity.other_readings(found),
    ]
    refits = sensitivity.refits(found, variants, "Refitting", progress)
    interviewers = sample.fieldwork.interviews.loc[sample.respondents, "interviewer"]
    variants = list(sensitivity.without_each(found, interviewers))
    left_out = sensitivity.refits(found, variants, "Leaving out each interviewer", progress)
    return Valuation(
        name,
        dropped,
        estimate,
        bootstrap_failed,
        _observed(found),
        _unconscious(sample, weigh(sample)),
        agreement,
        refits,
        left_out.sort_values("mean_shift", ascending=False, kind="stable", ignore_index=True),
    )


def fit_preset(model: Model, answers: Answers) -> tuple[Fit, list[Dropped]]:
    """Fits a published model without the parts that the design cannot support: those that need a
    DCE, or more states than a single set has. Returns the fit and what was dropped."""
    dropped = []
    if model.uses_choices and not len(answers.choices.owner):
        model = model.but(data="ctto")
        dropped.append(Dropped.DCE)
    sets = sets_of(answers)
    if sets is None or len(sets.states) > 1:
        return fit(model, answers), dropped
    if model.form == "additive" and _leaves_values_open(model, answers):
        model = model.but(form="mult8")
        dropped.append(Dropped.ADDITIVE_FORM)
    if model.intercept and _leaves_values_open(model, answers):
        model = model.but(intercept=False)
        dropped.append(Dropped.INTERCEPT)
    if model.unequal_variances:
        # Whether one set can identify a variance for each dimension depends on the answers, so try.
        with suppress(NoFitError):
            return fit(model, answers), dropped
        model = model.but(unequal_variances=False)
        dropped.append(Dropped.UNEQUAL_VARIANCES)
    return fit(model, answers), dropped


def _leaves_values_open(model: Model, answers: Answers) -> bool:
    return bool(
        unidentified_terms(parameters_of(model.but(unequal_variances=False), answers), answers)
    )


def _weigh(model: Model, basis: Basis) -> Weigh:
    return basis.weigh if model.weighted else lambda sample: pd.Series(1.0, sample.respondents)


def _agreement(found: Fit) -> Agreement | NoFitError | None:
    model, answers = found.model, found.answers
    if not len(answers.choices.owner):
        return None
    try:
        ctto = found if model.data == "ctto" else fit(model.but(data="ctto"), answers)
        hybrid = found if model.data == "hybrid" else None
        dce = found if model.data == "dce" else fit(model.but(data="dce"), answers, hybrid)
    except NoFitError as cause:
        return cause
    return Agreement(ctto.tariff, dce.tariff)


def _observed(found: Fit) -> pd.DataFrame:
    answers = found.answers
    deviations = answers.values.disutility - answers.state_means[answers.values.state]
    count = np.bincount(answers.values.state)
    unbiased = count / np.where(count > 1, count - 1, np.nan)
    columns = {
        "state": answers.states,
        "n": count,
        "mean": 1 - answers.state_means,
        "sd": np.sqrt(unbiased * answers.mean_by_state(deviations**2)),
        "predicted": found.tariff.of(answers.design),
    }
    return pd.DataFrame(columns)


def _unconscious(sample: Sample, weights: pd.Series) -> Mean | None:
    """The weighted mean value given to being unconscious, computed outside any model (KCE 3.4)."""
    if sample.unconscious.empty:
        return None
    values = sample.unconscious.groupby("interview")["value"].mean() / FULL_HEALTH
    shares, count = weights[values.index] / weights[values.index].sum(), len(values)
    mean = float(shares @ values)
    variance = ((shares * (values - mean)) ** 2).sum() * count / (count - 1 or np.nan)
    return Mean(mean, float(np.sqrt(variance)), count)
