"""One interviewer's values as bars over the team's.

A review has this chart twice or more for every interviewer, so it is drawn from a template, which
is far quicker than matplotlib. The page supplies the key and the titles of the axes.
"""

import math
from functools import cache

import jinja2
import numpy as np
import pandas as pd

from qc.domain.states import FULL_HEALTH, SCALE, Array
from qc.render.pages import environment
from qc.wording.languages import Language

_POINTS_PER_MM = 72 / 25.4
_LEFT, _RIGHT, _TOP, _BOTTOM = 18, 6, 5, 14
"""The margins around the plot, in points."""
_MARKED_VALUES = (-1, -0.5, 0, 0.5, 1)
_NARROW = 150
"""A chart of fewer points across has no room to mark the halves."""
_PERCENT_STEPS = (1, 2, 5, 10, 20, 50)
_MOST_STEPS = 4
_OWN_BAR = 0.52
"""The width of the interviewer's bars, as a share of the team's."""


def values_over_team(
    shares: pd.DataFrame, language: Language, *, width: float, height: float, ceiling: float = 0
) -> str:
    """`shares` has the columns `own` and `team`, and a row for each of the 41 values. Sizes are in
    millimetres. `ceiling` is the highest share that the axis shows, where charts have one scale."""
    width, height = width * _POINTS_PER_MM, height * _POINTS_PER_MM
    right, base = width - _RIGHT, height - _BOTTOM
    pitch = (right - _LEFT) / (len(SCALE) + 1)
    own, team = (100 * shares[name].to_numpy() for name in ("own", "team"))
    highest = 1.05 * (100 * ceiling or max(own.max(), team.max()))
    marked = _MARKED_VALUES[::2] if width < _NARROW else _MARKED_VALUES
    step = next(step for step in _PERCENT_STEPS if highest / step <= _MOST_STEPS)

    def across(twentieths: Array | float) -> Array:
        return np.asarray(_LEFT + (twentieths + FULL_HEALTH + 1) * pitch)

    def up(percent: Array | float) -> Array:
        return np.asarray(base - np.minimum(percent / highest, 1) * (base - _TOP))

    return _template().render(
        width=width,
        height=height,
        left=_LEFT,
        right=right,
        top=_TOP,
        base=base,
        team=_outline(across(SCALE), up(team), pitch, base),
        own=_outline(across(SCALE), up(own), _OWN_BAR * pitch, base),
        values=[
            (across(value * FULL_HEALTH), language.decimal(value, int(value % 1 > 0)))
            for value in marked
        ],
        percents=[
            (up(percent), language.decimal(percent))
            for percent in range(0, math.floor(highest) + 1, step)
        ],
    )


def small_multiples(counts: pd.DataFrame, interviews: pd.Series) -> dict[str, str]:
    """A small chart for each interviewer in `counts`, all on one scale."""
    shares, team = counts.div(counts.sum(axis=1), axis=0), counts.sum() / counts.to_numpy().sum()
    # Only interviewers with five interviews or more set the scale. Otherwise one respondent's ten
    # equal answers could flatten everybody else's bars.
    settled = shares[interviews.reindex(shares.index) >= 5].to_numpy()
    ceiling, english = max(team.max(), settled.max(initial=0)), Language.english()
    return {
        str(who): values_over_team(
            pd.DataFrame({"own": own, "team": team}), english, width=43, height=29, ceiling=ceiling
        )
        for who, own in shares.iterrows()
    }


def _outline(middles: Array, tops: Array, width: float, base: float) -> str:
    """The bars as one SVG path."""
    bars = (
        f"H{middle - width / 2:.2f}V{top:.2f}H{middle + width / 2:.2f}V{base:.2f}"
        for middle, top in zip(middles, tops, strict=True)
    )
    return f"M{middles[0]:.2f} {base:.2f}{''.join(bars)}Z"


@cache
def _template() -> jinja2.Template:
    return environment().get_template("values-over-team.svg")
