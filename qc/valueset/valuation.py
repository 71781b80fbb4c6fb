"""A study's value set, with all that its report shows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from qc.domain.models import Model
from qc.domain.progress import Progress
from qc.domain.states import FULL_HEALTH
from qc.protocol.sample import Sample
from qc.valueset import anchoring, sensitivity, uncertainty
from qc.valueset.basis import Basis
from qc.valueset.fit import Fit, fit
from qc.valueset.identification import NoFitError
from qc.valueset.presets import Dropped, fit_preset
from qc.valueset.sensitivity import Refit, Variant
from qc.valueset.tariff import Tariff
from qc.valueset.uncertainty import Estimate

_MOST_FAILED = 0.02
"""If a larger share of the replicates fails, the bootstrap would understate the errors."""
FAR = 0.2
_FALSE_ALARMS = 0.05
"""A state is far from its observed mean if the model misses that by `FAR`, and by more than chance
would for any of the states in all but this share of studies."""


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
    is_preset: bool
    dropped: list[Dropped]
    estimate: Estimate
    bootstrap_failed: bool
    jackknife: Estimate | None
    """The errors that allow for interviewers. None unless there is a refit without each of two or
    more."""
    observed: pd.DataFrame
    """For each valued state: `n`, weighted `mean`, `sd` and `se`, `predicted`, and what the model
    would predict if `uncensored`. An anchor on the means adds the `tobit_mean`."""
    unconscious: Mean | None
    by_data: dict[str, Estimate | NoFitError]
    """The model fitted to the ctto, the dce and as a hybrid, or the error that prevented that.
    Empty without a DCE."""
    refits: pd.DataFrame
    """A row for each sensitivity refit, starting with the modelling sample itself."""
    left_out: pd.DataFrame
    """A row for the refit without each interviewer, the largest effect first."""

    @property
    def fit(self) -> Fit:
        return self.estimate.fit

    @property
    def agreement(self) -> Agreement | NoFitError | None:
        if not self.by_data:
            return None
        ctto, dce = self.by_data["ctto"], self.by_data["dce"]
        if isinstance(ctto, NoFitError):
            return ctto
        return dce if isinstance(dce, NoFitError) else Agreement(ctto.fit.tariff, dce.fit.tariff)

    @property
    def far_states(self) -> pd.DataFrame:
        """The rows of `observed` that the model misses by far, the furthest first."""
        states = self.observed
        gaps = (states["predicted"] - states["mean"]).abs()
        bar = -scipy.special.stdtrit(states["n"] - 1, _FALSE_ALARMS / 2 / len(states))
        is_far = (gaps >= FAR) & (gaps > states["se"] * bar)
        return states.loc[gaps[is_far].sort_values(ascending=False).index]

    @property
    def figures(self) -> dict[str, object]:
        found, unconscious, agreement = self.fit, self.unconscious, self.agreement
        worst, jackknife = self.estimate.worst, self.jackknife
        return {
            "model": self.name,
            **found.size._asdict(),
            "parameters": found.free_parameters,
            "log_likelihood": found.log_likelihood,
            "bic": found.bic,
            "mae": found.mean_error,
            "dce_fit": agreement.mean_difference if isinstance(agreement, Agreement) else None,
            "in_order": found.tariff.in_order,
            "bootstrap_replicates": self.estimate.replicates,
            "unconscious": unconscious and unconscious.value,
            "unconscious_se": unconscious and unconscious.se,
            "aic": found.aic,
            "rmse": found.rmse,
            "worst": found.tariff.worst,
            "worst_se": worst["se"],
            "worst_se_interviewers": jackknife and jackknife.worst["se"],
            "interviewers": jackknife and jackknife.interviewers,
            "effective_respondents": found.answers.effective_respondents(found.model),
            "draws": found.likelihood.nodes if found.model.random_coefficients else None,
        }


def fit_sample(model: Model, basis: Basis, *, is_preset: bool) -> tuple[Fit, list[Dropped]]:
    """Fits the modelling sample. A preset drops the parts that the study's design cannot support; a
    model that the study declared is fitted unchanged."""
    if basis.interviews.sample.valid.empty:
        but = " of interviews, whose values put the survey's choices on their scale"
        raise NoFitError(f"the modelling sample is empty{but if basis.survey else ''}")
    answers = basis.answers(model)
    return fit_preset(model, answers) if is_preset else (fit(model, answers), [])


def value_sample(
    name: str, model: Model, basis: Basis, progress: Progress, *, is_preset: bool
) -> Valuation:
    progress("Fitting", 0, 2)
    found, dropped = fit_sample(model, basis, is_preset=is_preset)
    progress("Fitting", 1, 2)
    by_data = _by_data(found)
    progress("Fitting", 2, 2)

    estimate, bootstrap_failed = Estimate.by_sandwich(found), False
    if model.bootstrap and (strata := basis.strata) is not None:
        wanted = uncertainty.REPLICATES
        vectors = uncertainty.replicates(found, strata, progress, wanted)
        bootstrap_failed = len(vectors) < (1 - _MOST_FAILED) * wanted
        estimate = estimate if bootstrap_failed else Estimate.by_bootstrap(found, vectors)
    if by_data:
        by_data[found.model.data] = estimate

    variants = [
        Variant("The modelling sample", found.answers),
        *sensitivity.other_samples(basis, model),
        *sensitivity.without_marked(found, basis.marks),
        *sensitivity.other_readings(found),
    ]
    refits = sensitivity.refit_all(found, variants, "Refitting", progress)
    variants = list(sensitivity.without_each(found, basis.interviewers))
    left_out = sensitivity.refit_all(found, variants, "Leaving out each interviewer", progress)
    sample = basis.interviews.sample
    return Valuation(
        name,
        is_preset,
        dropped,
        estimate,
        bootstrap_failed,
        _jackknife(found, left_out),
        _observed(found),
        _unconscious(sample, basis.weights(model, basis.interviews, sample)),
        by_data,
        sensitivity.as_table(found, refits),
        sensitivity.as_table(found, left_out).sort_values(
            "mean_shift", ascending=False, kind="stable", ignore_index=True
        ),
    )


def _by_data(found: Fit) -> dict[str, Estimate | NoFitError]:
    """The counterparts of a model that is anchored on censored means are censored too. Like a
    preset, each gives up what its own data cannot identify."""
    model, answers = found.model, found.answers
    if not len(answers.choices.owner):
        return {}
    like = model.but(censored=model.censored or model.anchors_on_means)
    fits: dict[str, Fit | NoFitError] = {"hybrid": found.hybrid} if found.hybrid else {}
    fits[model.data] = found
    for data in (data for data in ("ctto", "hybrid", "dce") if data not in fits):
        try:
            if data != "dce":
                fits[data] = fit_preset(like.but(data=data), answers)[0]
            elif isinstance(hybrid := fits["hybrid"], NoFitError):
                fits[data] = hybrid
            else:
                # The worst state is dominated by all others, so it is in no pair.
                extra = tuple(term for term in model.extra_terms if term != "all_worst")
                fits[data] = fit(hybrid.model.but(data=data, extra_terms=extra), answers, hybrid)
        except NoFitError as cause:
            fits[data] = cause
    return {
        data: Estimate.by_sandwich(own) if isinstance(own := fits[data], Fit) else own
        for data in ("ctto", "dce", "hybrid")
    }


def _jackknife(found: Fit, left_out: list[Refit]) -> Estimate | None:
    """An interviewer none of whose answers counts is no member of the sample."""
    size, estimates = found.size, []
    for variant, own in left_out:
        if isinstance(own, NoFitError):
            return None
        if variant.answers.used_by(found.model) != size:
            estimates.append(own)
    return Estimate.by_jackknife(found, estimates) if len(estimates) > 1 else None


def _observed(found: Fit) -> pd.DataFrame:
    answers = found.answers
    state = answers.values.state
    deviations, count = answers.values.disutility - answers.state_means[state], np.bincount(state)
    unbiased = count / np.where(count > 1, count - 1, np.nan)
    means = anchoring.plain_means(answers)
    uncensored = np.full(len(count), np.nan)
    if variant := sensitivity.uncensored_variant(found):
        estimates = sensitivity.refit(found, variant).estimates
        if not isinstance(estimates, NoFitError):
            uncensored = found.parameters.tariff(estimates).of(answers.design)
    columns = {
        "state": answers.states,
        "n": count,
        "mean": 1 - means.losses,
        "sd": np.sqrt(unbiased * answers.mean_by_state(deviations**2)),
        "predicted": found.tariff.of(answers.design),
        "se": np.sqrt(unbiased * np.bincount(state, means.influence**2)),
        "uncensored": uncensored,
    }
    if found.model.anchors_on_means:
        columns["tobit_mean"] = 1 - anchoring.tobit_means(answers).losses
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
