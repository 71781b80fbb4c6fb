"""What each exclusion does to a provisional fit. The fit is for monitoring, not a value set."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from qc.domain.states import FULL_HEALTH, Array
from qc.protocol.sample import Exclusions, Sample, Weigh
from qc.valueset.forms import Additive, Multiplicative
from qc.valueset.least_squares import LeastSquares
from qc.valueset.tariff import Step

MIN_INTERVIEWS = 100


@dataclass(frozen=True, eq=False)
class Impact:
    coefficients: pd.DataFrame
    out_of_order: dict[str, list[Step]]
    """The steps that are out of logical order, for each model that could be fitted."""
    refits: pd.DataFrame
    """The multiplicative model fitted to the modelling sample, then under each other choice of
    exclusions."""
    left_out: pd.DataFrame
    """The multiplicative model fitted without each interviewer, the largest effect first."""


def measure_impact(exclusions: Exclusions, sample: Sample, weigh: Weigh) -> Impact | None:
    """Fits and refits the provisional models. None if there is too little data for a fit."""
    if len(sample.valid) < MIN_INTERVIEWS:
        return None
    values, instrument = _values(sample, weigh), sample.fieldwork.instrument
    main = LeastSquares(Multiplicative(instrument), intercept=True)
    fits = {model: model.fit(values) for model in (main, LeastSquares(Additive(instrument), False))}
    fitted = {model: found for model, found in fits.items() if found is not None}
    if main not in fitted:
        return None
    coefficients = [
        pd.DataFrame({"model": model.form.name, "term": model.terms, "coefficient": found}).assign(
            standard_error=model.standard_errors(found, values)
        )
        for model, found in fitted.items()
    ]
    base = fitted[main]
    refits = [_row(main, "The modelling sample", len(sample.valid), base, base)]
    for title, other in exclusions.alternatives(sample).items():
        refits.append(_row(main, title, len(other.valid), main.fit(_values(other, weigh)), base))
    left_out = pd.DataFrame(_without_each(main, values, sample, base), columns=list(refits[0]))
    return Impact(
        pd.concat(coefficients, ignore_index=True),
        {model.form.name: model.tariff(found).out_of_order for model, found in fitted.items()},
        pd.DataFrame(refits),
        left_out.sort_values("mean_shift", ascending=False, kind="stable", ignore_index=True),
    )


def _values(sample: Sample, weigh: Weigh) -> pd.DataFrame:
    tasks = sample.ctto
    return tasks[["interview", "state"]].assign(
        disutility=1 - tasks["value"] / FULL_HEALTH,
        weight=tasks["interview"].map(weigh(sample)),
    )


def _without_each(
    model: LeastSquares, values: pd.DataFrame, sample: Sample, base: Array
) -> Iterator[dict[str, object]]:
    """Yields a refit without each interviewer in turn. The remaining respondents keep their
    weights. The values are first summed by interviewer and state, which is all that a refit
    needs."""
    values = values.assign(total=values["weight"] * values["disutility"])
    owners = sample.fieldwork.interviewer_of(values)
    cells = values.groupby([owners, "state"], as_index=False)[["weight", "total"]].sum()
    cells["disutility"] = cells["total"] / cells["weight"]
    sizes = sample.fieldwork.interviews.loc[sample.valid, "interviewer"].value_counts(sort=False)
    if len(sizes) < 2:
        return
    for interviewer, size in sizes.items():
        refit = model.fit(cells[cells["interviewer"] != interviewer])
        yield _row(model, str(interviewer), len(sample.valid) - size, refit, base)


def _row(
    model: LeastSquares, title: str, interviews: int, refit: Array | None, base: Array
) -> dict[str, object]:
    row: dict[str, object] = {"fit": title, "interviews": interviews}
    return row if refit is None else row | model.tariff(refit).against(model.tariff(base))
