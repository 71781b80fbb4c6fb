"""Whether the states and pairs that were asked can identify a model, whatever the answers."""

import numpy as np

from qc.domain.states import Array
from qc.errors import QcError
from qc.valueset.answers import Answers
from qc.valueset.likelihood import Likelihood
from qc.valueset.parameters import Parameters

_FEWEST_BESIDE_A_SURVEY = 10
"""A survey's respondents make up the numbers for the coefficients, but say nothing of the scale."""


class NoFitError(QcError):
    """The model cannot be fitted. The message gives the cause, worded as the end of a sentence."""


def unidentified_terms(parameters: Parameters, answers: Answers) -> list[str]:
    """The terms that the valued states and DCE pairs cannot identify, whatever the answers."""
    model, form, names = parameters.model, parameters.form, parameters.names
    parts = parameters.split(_arbitrary_point(parameters))
    dummies = answers.design[(answers.state_weights > 0) & model.uses_values]
    states = form.columns(dummies)
    pairs = answers.contrasts(form)[(answers.pair_weights > 0) & model.uses_choices]
    ones, slopes = np.ones((len(states), 1)), form.jacobian(parts.form)
    advantage = (pairs @ form.decrements(parts.form))[:, None]
    means = [ones[:, : len(names.intercept)], states @ slopes, 0 * ones[:, : len(names.dce_scale)]]
    odds = [
        0 * advantage[:, : len(names.intercept)],
        pairs @ slopes,
        advantage[:, : len(names.dce_scale)],
    ]
    found = _undetermined(
        np.block([means, odds]), [*names.intercept, *names.form, *names.dce_scale]
    )
    if names.log_sd_form:
        spreads = np.hstack([dummies @ form.base.jacobian(parts.log_sd_form), ones])
        found += _undetermined(spreads, [*names.log_sd_form, "log_sd"])
    return found


def _arbitrary_point(parameters: Parameters) -> Array:
    """An arbitrary parameter vector, at which no two terms coincide by accident."""
    return np.random.default_rng(0).uniform(0.2, 1, len(parameters.terms))


def _undetermined(slopes: Array, terms: list[str]) -> list[str]:
    """The terms that have a part in the null space of the Jacobian `slopes`."""
    eigenvalues, directions = np.linalg.eigh(slopes.T @ slopes)
    undetermined = np.abs(directions[:, eigenvalues < 1e-9]).max(axis=1, initial=0) > 1e-4
    return [
        term for term, is_undetermined in zip(terms, undetermined, strict=True) if is_undetermined
    ]


def check_identified(likelihood: Likelihood) -> None:
    parameters, answers = likelihood.parameters, likelihood.answers
    if parameters.model.uses_choices and not answers.pair_weights.any():
        raise NoFitError("the sample has no DCE choices")
    if parameters.model.uses_values and not answers.state_weights.any():
        raise NoFitError("the sample has no cTTO values")
    interviews = answers.interviews_used_by(parameters.model)
    if answers.in_survey.any() and 0 < interviews < _FEWEST_BESIDE_A_SURVEY:
        raise NoFitError(
            f"the scale would rest on the values of {interviews} "
            f"interview{'s' if interviews > 1 else ''}, and it needs {_FEWEST_BESIDE_A_SURVEY}"
        )
    respondents, terms = answers.size(parameters.model).respondents, len(parameters.terms)
    if respondents <= terms:
        raise NoFitError(
            f"the sample is too small: its {terms} parameters need more respondents than that, "
            f"and there {'is' if respondents == 1 else 'are'} {respondents}"
        )
    if undetermined := unidentified_terms(parameters, answers):
        asked = f"the {np.count_nonzero(answers.state_weights)} states that were valued"
        if not parameters.model.uses_values:
            asked = "the DCE pairs, without any checks,"
        raise NoFitError(
            f"{asked} are too few, or too alike, to identify {short_list(undetermined)}"
        )


def short_list(terms: list[str]) -> str:
    shown, others = terms[:6], terms[6:]
    return ", ".join(shown) + (f" and {len(others)} more" if others else "")
