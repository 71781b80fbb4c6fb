"""The team's results by mode and by language. They describe, and raise no alert."""

import numpy as np
import pandas as pd

from qc.analysis.indicators import INDICATORS
from qc.domain.fieldwork import conform, in_natural_order

COMPARED = ("mean_value", "wtd", "at_minus_1", "at_0", "inconsistent", "task_time")
_COLUMNS = {
    **dict.fromkeys(("by", "group", "indicator"), "str"),
    "interviews": "int64",
    **dict.fromkeys(("adjusted", "difference", "low", "high"), "float64"),
}


def by_mode_and_language(
    interviews: pd.DataFrame, scores: pd.DataFrame, least: int
) -> pd.DataFrame:
    """For each that has two groups or more of at least `least` interviews."""
    rows = []
    for field in ("mode", "language"):
        sizes = interviews[field].value_counts()
        groups = in_natural_order(sizes.index[sizes >= least])
        for name in COMPARED if len(groups) > 1 else ():
            known = interviews[field].notna() & scores[name].notna()
            own, team = scores.loc[known, name], interviews.loc[known, "interviewer"]
            for group in groups:
                if (inside := interviews.loc[known, field] == group).any():
                    mean = INDICATORS[name].on_own_scale(np.array(own[inside].mean()))
                    difference = _within_interviewers(own, inside.astype(float), team, least)
                    rows.append((field, group, name, inside.sum(), float(mean), *difference))
    return conform(pd.DataFrame(rows, columns=list(_COLUMNS)), _COLUMNS)


def _within_interviewers(
    scores: pd.Series, inside: pd.Series, team: pd.Series, least: int
) -> tuple[float, ...]:
    """The difference from the other groups, with its 95% interval, among the interviews of the
    same interviewer. Missing where too few work in both, and the two cannot be told apart."""
    x, y = (each - each.groupby(team).transform("mean") for each in (inside, scores))
    spread = (x**2).sum()
    if spread < least / 2:  # Which is what `least` interviews on each side give.
        return np.nan, np.nan, np.nan
    difference = (x * y).sum() / spread
    correction = len(x) / (len(x) - team.nunique() - 1)
    margin = 1.96 * np.sqrt(correction * ((x * (y - difference * x)) ** 2).sum()) / spread
    return difference, difference - margin, difference + margin
