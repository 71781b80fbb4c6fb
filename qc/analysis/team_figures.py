"""Figures that describe the team's answers and raise no alert: face validity, results by mode and
language, and the interviewers' share of the variance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from qc.analysis.indicators import INDICATORS
from qc.domain.fieldwork import Fieldwork, conform, in_natural_order
from qc.domain.states import FULL_HEALTH, SCALE, Array, chose_the_milder, severity_gap

_WIDEST_GAP = 6
"""DCE pairs that differ more than this in severity are pooled with those that differ this much."""

COMPARED = ("mean_value", "wtd", "at_minus_1", "at_0", "inconsistent", "task_time")
"""The indicators that are compared between modes and between languages."""
_COLUMNS = {
    **dict.fromkeys(("by", "group", "indicator"), "str"),
    "interviews": "int64",
    **dict.fromkeys(("adjusted", "difference", "low", "high"), "float64"),
}

MIN_INTERVIEWERS = 3
MIN_INTERVIEWS = 50
"""The interviewers' share of the variance needs this many interviewers and interviews."""


@dataclass(frozen=True, eq=False)
class Validity:
    """Face validity: worse states should get lower values, and be chosen less often."""

    by_severity: pd.DataFrame
    """For each severity, the team's mean value and the quartiles."""
    by_gap: pd.DataFrame
    interviewers: pd.DataFrame
    team: pd.Series


def face_validity(fieldwork: Fieldwork) -> Validity:
    ctto, dce = fieldwork.ctto, fieldwork.dce
    values = ctto["value"] / FULL_HEALTH
    groups = values.groupby(ctto["severity"])
    quartiles = {"q1": groups.quantile(0.25), "q3": groups.quantile(0.75)}
    milder = chose_the_milder(dce)
    is_mild = ctto["severity"] == fieldwork.instrument.mild_severity
    is_worst = ctto["state"] == fieldwork.instrument.worst

    def summary(valuers: pd.Series, choosers: pd.Series) -> pd.DataFrame:
        centred = ctto["severity"] - ctto["severity"].groupby(valuers).transform("mean")
        spread = (centred**2).groupby(valuers).sum()
        figures = {
            "mild": values.where(is_mild).groupby(valuers).mean(),
            "worst": values.where(is_worst).groupby(valuers).mean(),
            "slope": (centred * values).groupby(valuers).sum() / spread.replace(0, np.nan),
            "milder_chosen": milder.groupby(choosers).mean(),
        }
        return pd.DataFrame(figures, dtype=float)

    each = summary(fieldwork.interviewer_of(ctto), fieldwork.interviewer_of(dce))
    team = summary(pd.Series(0, index=ctto.index), pd.Series(0, index=dce.index))
    return Validity(
        pd.DataFrame({"mean": groups.mean(), **quartiles}),
        choices_by_gap(dce),
        each.reindex(in_natural_order(each.index)),
        team.mean(),
    )


def choices_by_gap(dce: pd.DataFrame) -> pd.DataFrame:
    """How often A is chosen, for each difference in severity between A and B."""
    pooled = severity_gap(dce).clip(-_WIDEST_GAP, _WIDEST_GAP)
    return (dce["choice"] == "A").groupby(pooled).agg(["mean", "size"])


def value_counts(fieldwork: Fieldwork, tasks: pd.DataFrame) -> pd.DataFrame:
    """How often each interviewer got each of the 41 values, in these of the fieldwork's tasks."""
    counts = tasks.groupby([fieldwork.interviewer_of(tasks), "value"]).size().unstack(fill_value=0)
    return counts.reindex(index=in_natural_order(counts.index), columns=SCALE, fill_value=0)


def by_mode_and_language(
    interviews: pd.DataFrame, scores: pd.DataFrame, least: int
) -> pd.DataFrame:
    """Compares the indicators between modes, and between languages. Only groups of at least `least`
    interviews count, and there must be two or more of them."""
    rows = []
    for field in ("mode", "language"):
        sizes = interviews[field].value_counts()
        groups = in_natural_order(sizes.index[sizes >= least])
        if len(groups) < 2:
            continue
        for name in COMPARED:
            known = interviews[field].notna() & scores[name].notna()
            known_scores, team = scores.loc[known, name], interviews.loc[known, "interviewer"]
            for group in groups:
                if (inside := interviews.loc[known, field] == group).any():
                    mean = INDICATORS[name].on_own_scale(np.array(known_scores[inside].mean()))
                    difference = _within_interviewers(
                        known_scores, inside.astype(float), team, least
                    )
                    rows.append((field, group, name, inside.sum(), float(mean), *difference))
    return conform(pd.DataFrame(rows, columns=list(_COLUMNS)), _COLUMNS)


def interviewer_share(fieldwork: Fieldwork) -> float | None:
    """The interviewers' share of the variance that the states leave unexplained, in a model of
    values within respondents within interviewers. None if it is too early to say."""
    interviews, tasks = fieldwork.interviews, fieldwork.ctto
    if len(interviews) < MIN_INTERVIEWS or interviews["interviewer"].nunique() < MIN_INTERVIEWERS:
        return None
    residuals = tasks["value"] - tasks.groupby("state")["value"].transform("mean")
    by_respondent = residuals.groupby(tasks["interview"])
    within = float(((residuals - by_respondent.transform("mean")) ** 2).sum())
    if within < 1e-9:
        return None
    means, sizes = by_respondent.mean(), by_respondent.size().to_numpy()
    owners = pd.factorize(interviews.loc[means.index, "interviewer"])[0]
    fit = scipy.optimize.minimize(
        _deviance,
        np.array([0.2, 0.8]),
        args=(means.to_numpy(), sizes, owners, within),
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-6},
    )
    interviewer, respondent = fit.x**2
    return float(interviewer / (interviewer + respondent + 1))


def _within_interviewers(
    scores: pd.Series, inside: pd.Series, team: pd.Series, least: int
) -> tuple[float, ...]:
    """A group's difference from the other groups, estimated within interviewers, with its 95%
    interval. Missing if too few interviewers work in both, since the group's effect then cannot be
    told from the interviewer's."""
    x, y = (each - each.groupby(team).transform("mean") for each in (inside, scores))
    spread = (x**2).sum()
    if spread < least / 2:  # `least` interviews on each side give a spread of `least` / 2.
        return np.nan, np.nan, np.nan
    difference = (x * y).sum() / spread
    correction = len(x) / (len(x) - team.nunique() - 1)
    margin = 1.96 * np.sqrt(correction * ((x * (y - difference * x)) ** 2).sum()) / spread
    return difference, difference - margin, difference + margin


def _deviance(spreads: Array, means: Array, sizes: Array, owners: Array, within: float) -> float:
    """The REML deviance, given the interviewer and respondent SDs relative to the residual SD.

    The levels are nested, so each can be pooled into the next by weighted means. No matrix is
    needed, however large the study.
    """
    interviewer, respondent = spreads**2
    weights = 1 / (respondent + 1 / sizes)
    totals = np.bincount(owners, weights)
    interviewer_means = np.bincount(owners, weights * means) / totals
    interviewer_weights = 1 / (interviewer + 1 / totals)
    grand_mean = np.average(interviewer_means, weights=interviewer_weights)
    squares = within + weights @ (means - interviewer_means[owners]) ** 2
    squares += interviewer_weights @ (interviewer_means - grand_mean) ** 2
    determinant = np.log1p(sizes * respondent).sum() + np.log1p(totals * interviewer).sum()
    return float(
        (sizes.sum() - 1) * np.log(squares) + determinant + np.log(interviewer_weights.sum())
    )
