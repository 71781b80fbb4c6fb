"""Fits a published model to a study whose design cannot carry all of it."""

from contextlib import suppress
from enum import Enum, auto

from qc.domain.models import Model
from qc.valueset.answers import Answers, sets_of
from qc.valueset.fit import Fit, fit, parameters_of
from qc.valueset.identification import NoFitError, unidentified_terms


class Dropped(Enum):
    """A part of a preset that was left out because the study's design cannot support it."""

    DCE = auto()
    ADDITIVE_FORM = auto()
    INTERCEPT = auto()
    UNEQUAL_VARIANCES = auto()


def fit_preset(model: Model, answers: Answers) -> tuple[Fit, list[Dropped]]:
    """Fits a published model without the parts that the design cannot support: those that need a
    DCE, or more states than a single set has. Returns the fit and what was dropped."""
    dropped: list[Dropped] = []
    if not model.uses_values:  # A model of the DCE alone has nothing to fall back on.
        return fit(model, answers), dropped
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
