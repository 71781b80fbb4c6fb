"""The final model under other choices: of exclusions, of censoring and of interviewers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qc.domain.fieldwork import is_yes
from qc.domain.models import Model
from qc.domain.progress import Progress
from qc.protocol.sample import Exclusions, Sample, Weigh
from qc.valueset.answers import Answers, Size
from qc.valueset.fit import Fit, NoFitError

_FIGURES = ["worst", "worst_shift", "mild", "below_0", "ranking", "mean_shift"]
_CENSORING = {"censored": "−1", "censored_at_0": "0", "censored_at_1": "1"}


class Variant(NamedTuple):
    title: str
    answers: Answers
    model: Model | None = None


def other_samples(exclusions: Exclusions, sample: Sample, weigh: Weigh) -> Iterator[Variant]:
    """The alternative samples of KCE 3.4 and England 3.7, and this tool's. Each is weighted
    anew."""
    for title, other in exclusions.alternatives(sample).items():
        yield Variant(title, Answers.of(other, weigh(other)))


def without_marked(found: Fit, marks: pd.DataFrame) -> Iterator[Variant]:
    """The Dutch sensitivity analysis: drops the cTTO values of inconsistent respondents, and
    separately the DCE choices of those who chose in a pattern. `marks` has a row for each
    respondent."""
    answers = found.answers
    if found.model.uses_values:
        marked = is_yes(marks["worst_inconsistent"]) | is_yes(marks["mild_inconsistent"])
        dropped = marked.to_numpy()[answers.values.owner]
        yield Variant("Inconsistent respondents removed", answers.without_values(dropped))
    if found.model.uses_choices:
        dropped = is_yes(marks["dce_pattern"]).to_numpy()[answers.choices.owner]
        yield Variant("Patterned DCE choices removed", answers.without_choices(dropped))


def other_readings(found: Fit) -> Iterator[Variant]:
    """The variants with other censoring (England 3.7, KCE 4.3.4), and the one without weights."""
    model, answers = found.model, found.answers
    if model.uses_values:
        censored = [choice for choice in _CENSORING if getattr(model, choice)]
        for choice in censored:
            title = f"Not censored at {_CENSORING[choice]}"
            yield Variant(title, answers, model.but(**{choice: False}))
        if len(censored) > 1:
            yield Variant(
                "Not censored at all", answers, model.but(**dict.fromkeys(censored, False))
            )
        if not model.censored:
            yield Variant("Censored at −1", answers, model.but(censored=True))
    if not np.allclose(answers.weights, 1):
        yield Variant("Unweighted", answers.with_weights(np.ones(len(answers.weights))))


def without_each(found: Fit, interviewers: pd.Series) -> Iterator[Variant]:
    """Leaves out each interviewer in turn. The remaining respondents keep their weights."""
    answers, team = found.answers, interviewers.unique()
    if len(team) < 2:
        return
    for interviewer in team:
        others = (interviewers != interviewer).to_numpy()
        yield Variant(interviewer, answers.with_weights(answers.weights * others))


def refits(found: Fit, variants: list[Variant], step: str, progress: Progress) -> pd.DataFrame:
    """Refits each variant. Its row has its figures and coefficients, or the `cause` of failure."""
    rows = []
    for done, (title, answers, model) in enumerate(variants):
        progress(step, done, len(variants))
        row: dict[str, object] = {"fit": title, **answers.size(found.model)._asdict()}
        try:
            vector = found.refit(answers, model)
        except NoFitError as cause:
            row["cause"] = str(cause)
        else:
            row |= found.parameters.tariff(vector).against(found.tariff)
            row |= found.parameters.reported(vector)
        rows.append(row)
        progress(step, done + 1, len(variants))
    terms = found.parameters.reported(found.vector)
    return pd.DataFrame(rows, columns=["fit", *Size._fields, *_FIGURES, *terms, "cause"])
