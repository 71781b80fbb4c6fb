"""What each exclusion does to a provisional fit. It monitors fieldwork, and is no value set."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qc.analysis.models import Additive, Model, Multiplicative, Step, fit
from qc.domain.scale import FULL_HEALTH
from qc.domain.states import Array
from qc.domain.verdicts import Reason
from qc.protocol.sample import Grounds, Sample

MIN_INTERVIEWS = 100

Weigh = Callable[[pd.Index], pd.Series]
"""Gives the weight of each of a sample's respondents."""


@dataclass(frozen=True, eq=False)
class Impact:
    coefficients: pd.DataFrame
    out_of_order: dict[str, list[Step]]
    """Per model that could be fitted."""
    refits: pd.DataFrame
    """The multiplicative model: the modelling sample, then each other choice of exclusions."""
    left_out: pd.DataFrame
    """The same without each interviewer, the largest effect first."""


def measure_impact(grounds: Grounds, sample: Sample, weigh: Weigh) -> Impact | None:
    """None where the data is too thin."""
    if len(sample.valid) < MIN_INTERVIEWS:
        return None
    values, instrument = _values(sample, weigh), sample.fieldwork.instrument
    main = Multiplicative(instrument)
    models: list[Model] = [main, Additive(instrument)]
    fits = {model: fit(model, values) for model in models}
    fitted = {model: found for model, found in fits.items() if found is not None}
    if main not in fitted:
        return None
    coefficients = [
        pd.DataFrame({"model": model.name, "term": model.terms, "coefficient": found}).assign(
            standard_error=model.standard_errors(found, values)
        )
        for model, found in fitted.items()
    ]
    base = fitted[main]
    refits = [_row(main, "The modelling sample", len(sample.valid), base, base)]
    for title, other in _alternatives(grounds, sample):
        refits.append(_row(main, title, len(other.valid), fit(main, _values(other, weigh)), base))
    left_out = pd.DataFrame(_without_each(main, values, sample, base), columns=list(refits[0]))
    return Impact(
        pd.concat(coefficients, ignore_index=True),
        {model.name: model.out_of_order(found) for model, found in fitted.items()},
        pd.DataFrame(refits),
        left_out.sort_values("mean_shift", ascending=False, kind="stable", ignore_index=True),
    )


def _values(sample: Sample, weigh: Weigh) -> pd.DataFrame:
    tasks = sample.ctto
    return tasks[["interview", "state"]].assign(
        disutility=1 - tasks["value"] / FULL_HEALTH,
        weight=tasks["interview"].map(weigh(sample.valid)),
    )


def _alternatives(grounds: Grounds, sample: Sample) -> Iterator[tuple[str, Sample]]:
    profile, dropped = sample.profile, Reason.FLAGGED in sample.steps
    no_patterns, no_marks = replace(profile, reasons=()), replace(profile, removes_marked=True)
    yield "Implausible patterns kept", grounds.draw(no_patterns, drop_flagged=dropped)
    if grounds.fieldwork.ctto["feedback_marked"].count():  # Else "no change" would be a guess.
        yield "Feedback-marked values removed", grounds.draw(no_marks, drop_flagged=dropped)
    yield "Flagged interviews removed", grounds.draw(profile, drop_flagged=True)
    yield "QC’s removals put back", grounds.draw(profile, drop_flagged=False, apply_qc=False)


def _without_each(
    model: Multiplicative, values: pd.DataFrame, sample: Sample, base: Array
) -> Iterator[dict[str, object]]:
    """The others keep their weights. Sums by state are all that a refit needs."""
    values = values.assign(total=values["weight"] * values["disutility"])
    owners = sample.fieldwork.interviewer_of(values)
    cells = values.groupby([owners, "state"], as_index=False)[["weight", "total"]].sum()
    cells["disutility"] = cells["total"] / cells["weight"]
    sizes = sample.fieldwork.interviews.loc[sample.valid, "interviewer"].value_counts(sort=False)
    for interviewer, size in sizes.items() if len(sizes) > 1 else ():
        refit = fit(model, cells[cells["interviewer"] != interviewer])
        yield _row(model, str(interviewer), len(sample.valid) - size, refit, base)


def _row(
    model: Multiplicative, title: str, interviews: int, refit: Array | None, base: Array
) -> dict[str, object]:
    row: dict[str, object] = {"fit": title, "interviews": interviews}
    if refit is None:
        return row
    instrument = model.instrument
    # Without full health, which is 1 by definition.
    values, before = (1 - model.predict_all(found)[1:] for found in (refit, base))
    mild = 1 - model.predict(refit, 1 + np.eye(instrument.digits, dtype=int))
    by_weight = np.argsort(-model.weights(refit), kind="stable")
    return row | {
        "worst": values[-1],
        "worst_shift": values[-1] - before[-1],
        "mild": mild.mean(),
        "below_0": (values < 0).sum() / instrument.state_count,
        "ranking": instrument.listing(by_weight),
        "mean_shift": np.abs(values - before).mean(),
    }
