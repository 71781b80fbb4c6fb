"""Face validity: worse states should get lower values, and be chosen less often."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork, in_natural_order
from qc.domain.scale import FULL_HEALTH, SCALE
from qc.domain.states import severity_of

_WIDEST_GAP = 6


@dataclass(frozen=True, eq=False)
class Validity:
    by_severity: pd.DataFrame
    """The team's mean value and its quartiles."""
    by_gap: pd.DataFrame
    """How often A is chosen, by how much more severe it is than B."""
    interviewers: pd.DataFrame
    team: pd.Series


def face_validity(fieldwork: Fieldwork) -> Validity:
    ctto, dce = fieldwork.ctto, fieldwork.dce
    values = ctto["value"] / FULL_HEALTH
    groups = values.groupby(ctto["severity"])
    quartiles = {"q1": groups.quantile(0.25), "q3": groups.quantile(0.75)}
    gap = severity_of(dce["state"]) - severity_of(dce["state_b"])
    chose_a = dce["choice"] == "A"
    is_mild = ctto["severity"] == fieldwork.instrument.mild_severity
    is_worst = ctto["state"] == fieldwork.instrument.worst

    def summary(valuers: pd.Series, choosers: pd.Series) -> pd.DataFrame:
        centred = ctto["severity"] - ctto["severity"].groupby(valuers).transform("mean")
        spread = (centred**2).groupby(valuers).sum()
        figures = {
            "mild": values.where(is_mild).groupby(valuers).mean(),
            "worst": values.where(is_worst).groupby(valuers).mean(),
            "slope": (centred * values).groupby(valuers).sum() / spread.replace(0, np.nan),
            "milder_chosen": ((gap < 0) == chose_a)[gap != 0].groupby(choosers).mean(),
        }
        return pd.DataFrame(figures, dtype=float)

    each = summary(fieldwork.interviewer_of(ctto), fieldwork.interviewer_of(dce))
    team = summary(pd.Series(0, index=ctto.index), pd.Series(0, index=dce.index))
    return Validity(
        pd.DataFrame({"mean": groups.mean(), **quartiles}),
        chose_a.groupby(gap.clip(-_WIDEST_GAP, _WIDEST_GAP)).agg(["mean", "size"]),
        each.reindex(in_natural_order(each.index)),
        team.mean(),
    )


def value_counts(fieldwork: Fieldwork) -> pd.DataFrame:
    """How often each interviewer got each of the 41 values."""
    tasks = fieldwork.ctto
    counts = tasks.groupby([fieldwork.interviewer_of(tasks), "value"]).size().unstack(fill_value=0)
    return counts.reindex(index=in_natural_order(counts.index), columns=SCALE, fill_value=0)
