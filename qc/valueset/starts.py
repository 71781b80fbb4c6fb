"""Where the search for a fit sets out. A likelihood that can have several tops gets several."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from qc.domain.states import Array
from qc.valueset.answers import Answers
from qc.valueset.forms import Form
from qc.valueset.least_squares import LeastSquares
from qc.valueset.parameters import Parameters

_DCE_SCALE = 4.0
_STEEPEST = (2.0, 3.5, 7.0)
"""Slopes of the last latent group: the groups may lie close together, or far apart."""
_SPREADS = ((0.5, 0.5), (0.15, 2.5))
"""The random intercept's share of the SD, and how far the log SD rises up to the worst state.
That severe states are disputed may be put down to either."""


def starts(parameters: Parameters, answers: Answers) -> Iterator[Array]:
    form, groups, names = parameters.form, parameters.groups, parameters.names
    coefficients = _by_least_squares(form, answers)
    if not parameters.model.uses_values:
        yield np.append(form.scaled(coefficients, _DCE_SCALE), np.zeros(len(names.dce_constant)))
        return
    residuals = answers.values.disutility - answers.state_means[answers.values.state]
    sd = max(residuals.std(), 0.05)
    spreads = _SPREADS if names.respondent_sd and names.log_sd_form else _SPREADS[:1]
    for steepest, (share, rise) in product(_STEEPEST if groups > 1 else (1.0,), spreads):
        slopes = np.geomspace(1, steepest, groups)
        vector = np.zeros(len(parameters.terms))
        parts = parameters.split(vector)
        parts.form[:] = form.scaled(coefficients, 1 / slopes.mean())
        parts.dce_scale[:] = _DCE_SCALE * slopes.mean()
        parts.respondent_sd[:] = share * sd
        parts.log_slopes[:] = np.log(slopes[1:])
        parts.log_sd[:] = np.log(sd)
        if names.log_sd_form:
            parts.log_sd_form[:] = form.even(2 * rise) / 2
            parts.log_sd[:] -= rise / 2
        yield vector


def _by_least_squares(form: Form, answers: Answers) -> Array:
    """Or even steps, where the cTTO values alone give nothing like a value set."""
    plain, valued = LeastSquares(form, intercept=False), answers.state_weights > 0
    found = plain.fit_means(
        answers.design[valued], answers.state_means[valued], answers.state_weights[valued]
    )
    if found is None or plain.tariff(found).worst > 0.9 or np.abs(found).max() > 2:
        return plain.start
    return found
