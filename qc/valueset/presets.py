"""Fits a published model to a design that cannot carry all of it."""

from contextlib import suppress
from enum import Enum, auto

from qc.domain.models import Model
from qc.valueset.answers import Answers
from qc.valueset.fitting import Fit, NoFitError, fit, open_terms, parameters_of
from qc.valueset.sets import sets_of


class Dropped(Enum):
    DCE = auto()
    ADDITIVE_FORM = auto()
    INTERCEPT = auto()
    UNEQUAL_VARIANCES = auto()


def fit_preset(model: Model, answers: Answers) -> tuple[Fit, list[Dropped]]:
    """Without the parts that need a DCE, or more states than one set has."""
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
        # Whether one set can settle a variance for each dimension depends on the answers to it.
        with suppress(NoFitError):
            return fit(model, answers), dropped
        model = model.but(unequal_variances=False)
        dropped.append(Dropped.UNEQUAL_VARIANCES)
    return fit(model, answers), dropped


def _leaves_values_open(model: Model, answers: Answers) -> bool:
    return bool(open_terms(parameters_of(model.but(unequal_variances=False), answers), answers))
