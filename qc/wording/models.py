"""A model, and each of its terms, in words."""

from collections.abc import Iterator

from qc.domain.models import Model
from qc.valueset.forms import Additive, Form
from qc.valueset.parameters import Parameters
from qc.wording.formats import listed, lowered, spelt

OPTIONS = {
    "intercept": "intercept",
    "random_intercept": "random intercept",
    "unequal_variances": "unequal variances",
    "censored": "censored",
}
SOURCES = {
    "belgium": "The model follows KCE Report 342, sections 3.2 and 3.4.",
    "netherlands": "The model follows model 3 of Versteegh et al., Value in Health 19 (2016).",
    "england": "The model follows the modelling paper of England’s EQ-5D-5L value set, which "
    "sampled its posterior where this fit maximises its likelihood.",
}
_DATA = {"ctto": "cTTO", "dce": "DCE", "hybrid": "hybrid"}
_FORMS = {
    "additive": "Every level of every dimension has its own decrement.",
    "mult8": "A decrement is a dimension’s weight times a level’s step, and all dimensions share "
    "the steps.",
    "mult9": "A decrement is a dimension’s weight times a level’s step. The dimensions share the "
    "steps, but “extreme” has its own.",
    "mult11": "A decrement is a dimension’s weight times a level’s step. The dimensions that end "
    "in “unable” share their steps, and so do those that end in “extreme”.",
}


def short_name(parameters: Parameters) -> str:
    return f"{_DATA[parameters.model.data]} {parameters.form.name}"


def in_words(parameters: Parameters) -> Iterator[str]:
    model = parameters.model
    yield {
        "ctto": "The cTTO values are fitted as losses from full health, with normal errors.",
        "dce": "The DCE choices are fitted by a logit. Its coefficients are on the DCE’s own "
        f"scale; the values divide them by {parameters.anchor:.3f}, the scale of the same model as "
        "a hybrid, which their standard errors take as known.",
        "hybrid": "The cTTO values, with normal errors, and the DCE choices, by a logit, are "
        "fitted together. The DCE’s coefficients are the cTTO’s times one scale.",
    }[model.data]
    if model.dce_constant:
        yield "A constant allows for a leaning to option A."
    yield _FORMS[model.form]
    if model.uses_values:
        yield from _on_values(parameters)
    if model.order == "enforced":
        yield "Logical order is enforced: no level may be valued above a milder one."


def _on_values(parameters: Parameters) -> Iterator[str]:
    model = parameters.model
    if model.intercept:
        yield "An intercept is lost by every state but full health, which stays at 1."
    if model.random_intercept:
        yield "Each respondent’s values are shifted by a normal random intercept."
    if model.unequal_variances:
        yield "The log of the error’s SD has its own constant and coefficients, of the same form."
    if model.groups > 1:
        by_age = " in each age band" if len(parameters.bands.names) > 1 else ""
        yield (
            f"Respondents fall into {spelt(model.groups)} latent groups. Each multiplies the "
            f"decrements by its own slope, the first by 1, and has its own error variance{by_age}. "
            "The value set takes the mean slope."
        )
    if model.intervals:
        yield "A value stands for all within 0.025 of it."
    if ends := list(_censored(model)):
        yield f"Censored are {listed(ends)}."


def _censored(model: Model) -> Iterator[str]:
    end = "0.975" if model.intervals else "1"
    if model.censored:
        yield f"the values of −1 (read as −{end} or less)"
    if model.censored_at_1:
        yield f"the values of 1 (read as {end} or more)"
    if model.censored_at_0:
        yield "the lowest values of those for whom 0 looks like a floor (read as 0 or less)"


def meanings(parameters: Parameters) -> dict[str, str]:
    of_form = _of_form(parameters.form)
    words = of_form | {
        "intercept": "Intercept",
        "dce_scale": "DCE scale",
        "dce_constant": "DCE constant",
        "respondent_sd": "SD of the random intercept",
        "mean_slope": "Mean slope",
        **{f"log_sd_{term}": f"Log SD: {lowered(own)}" for term, own in of_form.items()},
    }
    for number in range(1, parameters.groups + 1):
        words[f"slope_group{number}"] = f"Slope of group {number}"
        words[f"share_group{number}"] = f"Share of group {number}"
    for term in parameters.names.log_sd:
        group, _, band = term.removeprefix("log_sd").removeprefix("_group").partition("_")
        ages = band.replace("_", " ").removeprefix("age ")
        whose = f"group {group}" if group else "the error"
        words[term] = f"Log SD of {whose}, age {ages}" if ages else f"Log SD of {whose}"
    return words


def _of_form(form: Form) -> dict[str, str]:
    instrument = form.instrument
    names = [own.name[:1].upper() + own.name[1:] for own in instrument.dimensions]
    if isinstance(form, Additive):
        words = [f"{name}, level {n}" for name in names for n in range(2, instrument.levels + 1)]
    else:
        steps = (term.removeprefix("level").partition("_") for term in form.terms[len(names) :])
        words = [*names, *(f"Level {n} (“{end}”)" if end else f"Level {n}" for n, _, end in steps)]
    return dict(zip(form.terms, words, strict=True))
