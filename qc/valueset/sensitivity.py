"""The final model under other choices: of exclusions, of censoring, of the anchor and of
interviewers. Each refit does the opposite of what the fit did."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qc.domain.fieldwork import is_yes
from qc.domain.models import Model
from qc.domain.progress import Progress
from qc.domain.states import Array
from qc.valueset.answers import Answers, Size
from qc.valueset.basis import Basis
from qc.valueset.fit import Fit
from qc.valueset.identification import NoFitError

_FIGURES = ["worst", "worst_shift", "mild", "below_0", "ranking", "mean_shift"]
_CENSORING = {"censored": "−1", "censored_at_0": "0", "censored_at_1": "1"}


class Variant(NamedTuple):
    title: str
    answers: Answers
    model: Model | None = None
    plain_means: bool = False


class Refit(NamedTuple):
    variant: Variant
    estimates: Array | NoFitError


def other_samples(basis: Basis, model: Model) -> Iterator[Variant]:
    """The alternative samples of KCE 3.4 and England 3.7, and this tool's. Each is weighted
    anew."""
    for title, other in basis.exclusions.alternatives(basis.interviews.sample).items():
        yield Variant(title, basis.answers(model, sample=other))
    if not model.weighted:
        weighted = basis.answers(model.but(weighted=True))
        if not np.allclose(weighted.weights, 1):
            yield Variant("Weighted", weighted)
    if basis.survey and model.uses_choices:
        yield Variant(
            "Survey’s exclusions put back", basis.answers(model, survey=basis.survey.all_complete)
        )


def without_marked(found: Fit, marks: pd.DataFrame) -> Iterator[Variant]:
    """The Dutch sensitivity analysis: drops the cTTO values of inconsistent respondents, and
    separately the DCE choices of those who chose in a pattern. `marks` has a row for each
    respondent."""
    answers = found.answers
    marked = is_yes(marks["worst_inconsistent"]) | is_yes(marks["mild_inconsistent"])
    dropped = marked.to_numpy()[answers.values.owner]
    yield Variant("Inconsistent respondents removed", answers.without_values(dropped))
    if found.model.uses_choices:
        dropped = is_yes(marks["dce_pattern"]).to_numpy()[answers.choices.owner]
        yield Variant("Patterned DCE choices removed", answers.without_choices(dropped))


def other_readings(found: Fit) -> Iterator[Variant]:
    """The variants with other censoring (England 3.7, KCE 4.3.4), with the other anchor, and
    without weights."""
    model, answers = found.model, found.answers
    if len(censored := _censored_in(model)) > 1:
        for choice in censored:
            title = f"Not censored at {_CENSORING[choice]}"
            yield Variant(title, answers, model.but(**{choice: False}))
    if variant := uncensored_variant(found):
        yield variant
    if model.anchor == "mapping":
        yield Variant("Anchored on the worst state", answers, model.but(anchor="worst"))
    elif model.anchor == "worst":
        yield Variant("Anchored on all valued states", answers, model.but(anchor="mapping"))
    elif not model.censored:
        yield Variant("Censored at −1", answers, model.but(censored=True))
    if not np.allclose(answers.weights, 1):
        yield Variant("Unweighted", answers.with_weights(np.ones(len(answers.weights))))


def uncensored_variant(found: Fit) -> Variant | None:
    """The variant that takes every value as it stands. None if the fit does so itself."""
    if found.model.anchors_on_means:
        return Variant("Not censored at −1", found.answers, plain_means=True)
    if not (censored := _censored_in(found.model)):
        return None
    title = f"Not censored at {'all' if len(censored) > 1 else _CENSORING[censored[0]]}"
    return Variant(title, found.answers, found.model.but(**dict.fromkeys(censored, False)))


def without_each(found: Fit, interviewers: pd.Series) -> Iterator[Variant]:
    """Leaves out each interviewer in turn. The remaining respondents keep their weights.
    `interviewers` has an entry for each respondent, which is missing for those of a survey."""
    answers, team = found.answers, interviewers.dropna().unique()
    if len(team) < 2:
        return
    for interviewer in team:
        others = ~interviewers.isin([interviewer]).to_numpy()
        yield Variant(interviewer, answers.with_weights(answers.weights * others))


def refit(found: Fit, variant: Variant) -> Refit:
    try:
        estimates = found.refit(variant.answers, variant.model, plain_means=variant.plain_means)
    except NoFitError as cause:
        return Refit(variant, cause)
    return Refit(variant, estimates)


def refit_all(found: Fit, variants: list[Variant], step: str, progress: Progress) -> list[Refit]:
    refits = []
    for done, variant in enumerate(variants):
        progress(step, done, len(variants))
        refits.append(refit(found, variant))
        progress(step, done + 1, len(variants))
    return refits


def changes_nothing(found: Fit, variant: Variant) -> bool:
    """Whether the variant has the fit's own model and answers. Its change of 0 then says nothing
    about how robust the fit is."""
    if variant.model or variant.plain_means:
        return False
    has_the_choices = variant.answers.has_the_choices_of(found.answers)
    has_the_values = variant.answers.has_the_values_of(found.answers)
    return has_the_values and (has_the_choices or not found.model.uses_choices)


def as_table(found: Fit, refits: list[Refit]) -> pd.DataFrame:
    """A row for each refit, with its figures and coefficients, or the `cause` of failure."""
    rows = []
    for variant, estimates in refits:
        size = variant.answers.used_by(variant.model or found.model)
        row: dict[str, object] = {"fit": variant.title, **size._asdict()}
        if isinstance(estimates, NoFitError):
            row["cause"] = str(estimates)
        else:
            row |= found.parameters.tariff(estimates).against(found.tariff)
            row |= found.parameters.reported(estimates)
        rows.append(row | {"same_answers": changes_nothing(found, variant)})
    terms = found.parameters.reported(found.estimates)
    columns = ["fit", *Size._fields, *_FIGURES, *terms, "cause", "same_answers"]
    return pd.DataFrame(rows, columns=columns).astype({"same_answers": bool})


def _censored_in(model: Model) -> list[str]:
    """A DCE alone is anchored on a hybrid with the model's censoring, or on means that are always
    censored at −1."""
    return [
        choice for choice in _CENSORING if getattr(model, choice) and not model.anchors_on_means
    ]
