"""Whether a difference that is beyond chance can be put down to the interviewer who shows it.

A small team has no majority: if two of three steer answers, the honest one is the outlier. There,
an alert needs more than the head count.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from qc.analysis.indicators import INDICATORS
from qc.analysis.peers import Peers

_NEARLY_INSIDE = 1 / 4
"""Colleagues count as inside the usual range if they miss it by less than this share of what the
interviewer does. Their own figure is an estimate, and may lie just outside by chance."""


def attribute(tested: pd.DataFrame, peers: Peers) -> pd.DataFrame:
    """Returns the rows of `screen` that stand out, and says of each whether it is an `alert`,
    whether that is `established`, and whether it is instead a `split` in a small team."""
    standing_out = tested[tested["stands_out"]]
    who = standing_out["who"].to_numpy()
    rows = standing_out.to_dict("records")

    def column(answers: list[bool]) -> pd.Series:
        return pd.Series(answers, standing_out.index, dtype=bool)

    def for_any_of_theirs(holds: pd.Series) -> pd.Series:
        return holds.groupby(peers.names[who].to_numpy()).transform("any")

    can_alert = column([row["side"] in INDICATORS[row["indicator"]].sides for row in rows])
    among_few = column([peers.small_team_of(each) is not None for each in who.tolist()])
    points_to_them = can_alert & column([_more_than_the_head_count(row) for row in rows])

    established = can_alert & standing_out["established"]
    # Once something points to an interviewer, their other differences are theirs too.
    is_theirs = ~among_few | for_any_of_theirs(points_to_them)
    is_surely_theirs = ~among_few | for_any_of_theirs(points_to_them & established)
    # On a side that raises no alert, it is the others who may be at fault. Their fault would not
    # show in this interviewer's latest interviews alone.
    may_be_a_fault = can_alert | (standing_out["latest"] == 0)
    # Whoever works alone beside a region with a heap differs from it, and that is no second matter.
    heaped = tested.loc[tested["elsewhere"].notna(), "who"].to_numpy()
    mirrors_a_heap = peers.alone[who] & peers.weights[who][:, heaped].any(axis=1)
    return standing_out.assign(
        alert=can_alert & is_theirs,
        established=established & is_surely_theirs,
        split=may_be_a_fault & ~is_theirs & ~mirrors_a_heap,
    )


def _more_than_the_head_count(row: dict[Hashable, Any]) -> bool:
    indicator, side = INDICATORS[row["indicator"]], row["side"]
    own = side * row["beyond_the_usual"]
    others = indicator.beyond_the_usual(np.array(row["team"]), np.array(row["team"]))
    if indicator.steering and side == indicator.habit:
        # A usual share is no heap, and not too few. Nor does it count if the others are further
        # from the usual: then it mirrors their habit.
        is_unusual = own > 0 or side == row["side_far_beyond"]
        return bool(is_unusual and not -side * others > max(own, 0))
    return bool(abs(others) < _NEARLY_INSIDE * own)
