"""The interviewers' share of variance: values within respondents within interviewers."""

import numpy as np
import pandas as pd
import scipy

from qc.domain.fieldwork import Fieldwork
from qc.domain.states import Array

MIN_INTERVIEWERS = 3
MIN_INTERVIEWS = 50


def interviewer_share(fieldwork: Fieldwork) -> float | None:
    """Of the variance that the states leave unexplained. None where it is too early to say."""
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


def _deviance(spreads: Array, means: Array, sizes: Array, owners: Array, within: float) -> float:
    """REML, for standard deviations relative to the residual one. Nesting lets each level be
    pooled into the next by weighted means, so no matrix is needed at any size of study."""
    interviewer, respondent = spreads**2
    weights = 1 / (respondent + 1 / sizes)
    totals = np.bincount(owners, weights)
    own_means = np.bincount(owners, weights * means) / totals
    own_weights = 1 / (interviewer + 1 / totals)
    grand_mean = np.average(own_means, weights=own_weights)
    squares = within + weights @ (means - own_means[owners]) ** 2
    squares += own_weights @ (own_means - grand_mean) ** 2
    determinant = np.log1p(sizes * respondent).sum() + np.log1p(totals * interviewer).sum()
    return float((sizes.sum() - 1) * np.log(squares) + determinant + np.log(own_weights.sum()))
