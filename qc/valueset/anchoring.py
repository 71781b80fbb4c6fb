"""Puts the coefficients of a DCE alone on the scale of the cTTO values.

`mapping` is Germany's way (doi:10.1007/s40273-022-01143-9), and `worst` is Slovenia's
(doi:10.1007/s40273-020-00994-4). Both are a line through the origin, from the states' losses in the
DCE to their mean losses in the cTTO: the first over all valued states, the second over one.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qc.domain.states import Array
from qc.valueset.answers import LOWEST, Answers
from qc.valueset.identification import NoFitError, short_list
from qc.valueset.likelihood import Likelihood

_CLOSE_ENOUGH = 1e-10
_MOST_STEPS = 100


class StateMeans(NamedTuple):
    losses: Array
    """Each state's mean disutility. Missing if it has no values, or if all are censored."""
    influence: Array
    """For each cTTO value, what it adds to the error of its state's mean."""


def by_means(likelihood: Likelihood, means: StateMeans, vector: Array) -> Array:
    """The anchor for these DCE coefficients, as an array of one."""
    parameters, answers = likelihood.parameters, likelihood.answers
    if parameters.model.anchor == "worst":
        used = (answers.states == answers.instrument.worst) & (answers.state_weights > 0)
    else:
        used = answers.well_valued
    if not used.any():
        lacking = answers.instrument.worst if parameters.model.anchor == "worst" else "any state"
        raise NoFitError(f"nobody in the sample valued {lacking}, so nothing anchors the DCE")
    if len(unknown := answers.states[used & np.isnan(means.losses)]):
        raise NoFitError(
            f"every value of {short_list(list(unknown))} is −1, so there is no mean on which to "
            "anchor the DCE"
        )
    losses = likelihood.design[used] @ parameters.form.decrements(parameters.split(vector).form)
    slope = losses @ means.losses[used] / (losses @ losses)
    if not slope > 0:
        raise NoFitError("the DCE and the cTTO values do not agree that worse states are worse")
    return np.array([slope])


def plain_means(answers: Answers) -> StateMeans:
    owner, state, loss, _ = answers.values
    totals = np.where(answers.state_weights > 0, answers.state_weights, np.nan)
    influence = answers.weights[owner] * (loss - answers.state_means[state]) / totals[state]
    return StateMeans(np.where(np.isnan(totals), np.nan, answers.state_means), influence)


def tobit_means(answers: Answers) -> StateMeans:
    """Each state's mean, if its values are normal and a value of −1 means −1 or less. A state that
    has no such value keeps its plain mean."""
    owner, state, loss, _ = answers.values
    means, influence = plain_means(answers)
    weights = answers.weights[owner]
    for number in np.unique(state[(loss == LOWEST) & (weights > 0)]):
        own = (state == number) & (weights > 0)
        means[number], influence[own] = _tobit(loss[own], weights[own])
    return StateMeans(means, influence)


def _tobit(losses: Array, weights: Array) -> tuple[float, Array]:
    """By Newton's method on mean ÷ SD and 1 ÷ SD, in which the log-likelihood is concave (Olsen,
    1978). Returns the mean and each value's influence on it."""
    censored = losses == LOWEST
    if censored.all():
        return np.nan, np.full(len(losses), np.nan)
    ratio, precision = np.array([losses.mean(), 1]) / losses.std()
    towards = np.column_stack([np.ones(len(losses)), -losses])
    for _ in range(_MOST_STEPS):
        above = ratio - precision * losses
        mills = np.exp(-(above**2) / 2 - scipy.special.log_ndtr(above)) / np.sqrt(2 * np.pi)
        scores = np.where(censored, mills, -above)[:, None] * towards
        scores[:, 1] += ~censored / precision
        scores *= weights[:, None]
        bends = weights * np.where(censored, mills * (above + mills), 1)
        information = towards.T @ (bends[:, None] * towards)
        information[1, 1] += weights @ ~censored / precision**2
        step = np.linalg.solve(information, scores.sum(axis=0))
        if np.abs(step).max() < _CLOSE_ENOUGH * precision:
            slopes = np.array([1, -ratio / precision]) / precision
            return ratio / precision, scores @ np.linalg.solve(information, slopes)
        step /= max(1, -2 * step[1] / precision)  # At most half of the way to an infinite SD.
        ratio, precision = ratio + step[0], precision + step[1]
    return np.nan, np.full(len(losses), np.nan)
