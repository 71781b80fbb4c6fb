"""A model, and each of its terms, in words."""

from collections.abc import Iterator

import pandas as pd

from qc.domain.instrument import Instrument
from qc.domain.models import Model
from qc.valueset.forms import Additive, Form
from qc.valueset.parameters import Parameters
from qc.valueset.uncertainty import Estimate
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
    "hybrid": "The model is a common choice in value sets since 2021, such as Denmark’s "
    "(doi:10.1007/s40258-021-00639-3).",
    "youth": "The model follows Germany’s EQ-5D-Y-3L value set (doi:10.1007/s40273-022-01143-9).",
}
PRESET_NAMES = {
    "belgium": "Belgium’s: cTTO and DCE together",
    "netherlands": "The Netherlands’: cTTO alone",
    "england": "England’s: cTTO and DCE, with three groups",
    "hybrid": "The common hybrid of cTTO and DCE",
    "youth": "For children’s health: DCE, anchored by cTTO",
}
EXTRA_TERMS = {
    "any_worst": "Any dimension at its worst level",
    "all_worst": "All dimensions at their worst level",
}
_ANCHORS = {
    "hybrid": "the inverse of the DCE’s scale in the same model as a hybrid",
    "mapping": "the slope of a least-squares line through the origin, from each valued state’s "
    "loss in the DCE to 1 less its mean cTTO value. Each mean is a tobit’s, censored at −1",
    "worst": "which gives the worst state its mean cTTO value. That mean is a tobit’s, censored "
    "at −1",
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
    model = parameters.model
    kind = "mixed logit" if model.random_coefficients else _DATA[model.data]
    return f"{kind} {parameters.form.name}"


def counterpart(data: str, estimate: Estimate | None) -> str:
    """Heads the column of the model that is fitted to one kind of data."""
    title = {"ctto": "cTTO alone", "dce": "DCE alone", "hybrid": "Hybrid"}[data]
    return f"{title}, {estimate.fit.parameters.form.name}" if estimate else title


def in_words(parameters: Parameters) -> Iterator[str]:
    model = parameters.model
    yield {
        "ctto": "The cTTO values are fitted as losses from full health, with normal errors.",
        "dce": "The DCE choices are fitted by a logit, whose coefficients are on the DCE’s own "
        f"scale. The decrements are these times the anchor, {_ANCHORS[model.anchor]}.",
        "hybrid": "The cTTO values, with normal errors, and the DCE choices, by a logit, are "
        "fitted together. The DCE’s coefficients are the cTTO’s times one scale.",
    }[model.data]
    if model.random_coefficients:
        yield (
            "Each respondent has their own coefficients, independent and normal, and the value set "
            "takes their means."
        )
    if model.dce_constant:
        yield "A constant allows for a leaning to option A."
    yield _FORMS[model.form]
    for term in model.extra_terms:
        yield f"There is one more loss for a state with {lowered(EXTRA_TERMS[term])}."
    if not model.anchors_on_means:
        if not model.uses_values:
            yield "That hybrid fits the cTTO values with normal errors."
        yield from _on_values(parameters)
    if model.order == "enforced":
        yield "Logical order is enforced: no level may be valued above a milder one."


def _on_values(parameters: Parameters) -> Iterator[str]:
    model = parameters.model
    if model.intercept and model.uses_values:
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
    of_form = _of_form(parameters.form.base) | EXTRA_TERMS
    words = of_form | {
        "intercept": "Intercept",
        "dce_scale": "DCE scale",
        "dce_constant": "DCE constant",
        "respondent_sd": "SD of the random intercept",
        "mean_slope": "Mean slope",
        "anchor_slope": "Anchor: loss in value for a unit of the DCE",
        **{f"sd_{term}": f"SD: {lowered(own)}" for term, own in of_form.items()},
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


def meanings_with_scale(parameters: Parameters) -> dict[str, str]:
    """For a table that is read by itself, in which a coefficient could pass for a decrement."""
    words = meanings(parameters)
    if parameters.groups > 1:
        scale = "of the first group; not a decrement until multiplied by mean_slope"
    elif not parameters.model.uses_values:
        scale = "on the DCE’s scale; not a decrement until multiplied by anchor_slope"
    else:
        return words
    scaled = (term for term in parameters.form.terms if not term.startswith("level"))
    return words | {term: f"{words[term]} ({scale})" for term in scaled}


def decrement_names(decrements: pd.DataFrame, instrument: Instrument) -> list[str]:
    """For each row of `Estimate.decrements`."""
    words = (
        _of_form(Additive(instrument))
        | EXTRA_TERMS
        | {"intercept": "Intercept (any state but full health)"}
    )
    return [
        words[dimension if pd.isna(level) else f"{dimension}{level}"]
        for dimension, level in decrements[["dimension", "level"]].to_numpy()
    ]


def _of_form(form: Form) -> dict[str, str]:
    instrument = form.instrument
    names = [own.name[:1].upper() + own.name[1:] for own in instrument.dimensions]
    if isinstance(form, Additive):
        words = [f"{name}, level {n}" for name in names for n in range(2, instrument.levels + 1)]
    else:
        steps = (term.removeprefix("level").partition("_") for term in form.terms[len(names) :])
        words = [*names, *(f"Level {n} (“{end}”)" if end else f"Level {n}" for n, _, end in steps)]
    return dict(zip(form.terms, words, strict=True))
