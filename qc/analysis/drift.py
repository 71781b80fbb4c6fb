"""A change within one interviewer: the later half of their interviews against the earlier."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from qc.analysis import sequential
from qc.analysis.chance import Pool, totals
from qc.analysis.indicators import INDICATORS
from qc.domain.settings import Variation
from qc.domain.states import Array

_WATCHED = [name for name, indicator in INDICATORS.items() if indicator.steering] + ["mean_value"]
_FEWEST_SCORES = 5


def find_drift(
    scores: pd.DataFrame, records: pd.DataFrame, settings: Variation, rate: float
) -> pd.DataFrame:
    """A row for each drift beyond chance. `records` has, for each interviewer whose interviews are
    dated, their `start` and `end` among the rows of `scores`."""
    records = records[records["end"] - records["start"] >= 2 * settings.min_interviews]
    starts, ends = records["start"].to_numpy(), records["end"].to_numpy()
    halves = [(starts, (starts + ends) // 2), ((starts + ends) // 2, ends)]
    tests = max(len(records), 1) * sum(sum(INDICATORS[name].sides) for name in _WATCHED)
    bar = NormalDist().inv_cdf(rate / tests) ** 2 / 2
    found = []
    for name in _WATCHED if len(records) else ():
        own = scores[name].to_numpy()
        sizes = np.array([totals((~np.isnan(own)).astype(int), *half) for half in halves])
        if not (testable := (sizes >= _FEWEST_SCORES).all(axis=0)).any():
            continue
        sizes = np.maximum(sizes, 1)
        means = np.array([totals(np.nan_to_num(own), *half) for half in halves]) / sizes
        pool = Pool(own[~np.isnan(own)])
        surprise = pool.contrast(means, sizes)
        rows = records[["interviewer"]].assign(
            indicator=name,
            drift=means[1] - means[0],
            latest=ends - halves[1][0],
            latest_adjusted=means[1],
            established=surprise > sequential.for_a_part(ends - starts, rate / tests),
        )
        found.append(rows[testable & (surprise > bar) & _matters(name, means, pool.mean, settings)])
    return pd.concat(found) if found else pd.DataFrame(columns=["interviewer", "indicator"])


def _matters(name: str, means: Array, team: float, settings: Variation) -> Array:
    """It leads away from the team, and is more than the whole team's learning."""
    (earlier, later), (below, above) = means, INDICATORS[name].sides
    change = later - earlier
    own_change = (change - np.median(change)) * np.sign(change)
    away = np.abs(later - team) > np.abs(earlier - team)
    large = own_change >= np.maximum(np.abs(change) / 2, settings.min_difference)
    return np.asarray(np.where(change > 0, above, below) & away & large)
