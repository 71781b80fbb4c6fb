"""The tables of a fit. Outside scripts rely on their names and columns: add, and never rename."""

import numpy as np
import pandas as pd

from qc.results.tables import plain
from qc.valueset.valuation import Valuation
from qc.wording.models import decrement_names, meanings_with_scale

TABLES = (
    "coefficients",
    "decrements",
    "values",
    "summary",
    "observed",
    "sensitivity",
    "comparison",
)
_DECIMALS = 6
"""Further digits depend on where the optimiser happened to stop."""


def value_set_tables(valuation: Valuation, ranking: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    coefficients, left_out = valuation.estimate.coefficients, valuation.left_out
    titled = left_out.assign(fit=[f"Without {interviewer}" for interviewer in left_out["fit"]])
    parameters, jackknife = valuation.fit.parameters, valuation.jackknife
    values = valuation.estimate.values
    tables = {
        "coefficients": coefficients.assign(
            meaning=coefficients["term"].map(meanings_with_scale(parameters)),
            se_interviewers=jackknife.coefficients["se"] if jackknife else np.nan,
        ),
        "decrements": decrement_table(valuation),
        "values": values.assign(se_interviewers=jackknife.values["se"] if jackknife else np.nan),
        "summary": pd.DataFrame([valuation.figures]),
        "observed": valuation.observed,
        "sensitivity": pd.concat([valuation.refits, *([titled] if len(titled) else [])]),
    }
    if ranking is not None:
        tables["comparison"] = ranking
    return {name: plain(table.round(_DECIMALS)) for name, table in tables.items()}


def decrement_table(valuation: Valuation) -> pd.DataFrame:
    own, jackknife = valuation.estimate.decrements, valuation.jackknife
    allowing = (jackknife.decrements if jackknife else own[:0])[["se", "low", "high"]]
    names = decrement_names(own, valuation.fit.answers.instrument)
    return own.assign(meaning=names).join(allowing.add_suffix("_interviewers"))
