"""EQ-5D-5L states and the cTTO scale.

Values are held as whole twentieths, from −20 to 20, so that no comparison depends on
floating point.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]

DIMENSIONS = {
    "mo": "mobility",
    "sc": "self-care",
    "ua": "usual activities",
    "pd": "pain",
    "ad": "anxiety",
}
WORST = "55555"
UNCONSCIOUS = "unconscious"
PRACTICE_STATES = ("21121", "35554", "15411")
MILD_SEVERITY = 6

FULL_HEALTH = 20
SCALE = np.arange(-FULL_HEALTH, FULL_HEALTH + 1)

_PLACES = np.array([10_000, 1_000, 100, 10, 1])
ALL_LEVELS = np.indices((5,) * 5).reshape(5, -1).T + 1


def levels(states: pd.Series) -> Array:
    """One row of five levels for each five-digit state."""
    codes, distinct = pd.factorize(states)
    digits = np.array(distinct, dtype=np.int64)[:, None] // _PLACES % 10
    return np.asarray(digits.astype(np.int8)[codes])


def state_names(state_levels: Array) -> Array:
    return np.asarray(state_levels @ _PLACES).astype(str)


def severity(states: pd.Series) -> pd.Series:
    return pd.Series(levels(states).sum(axis=1), index=states.index)


def dominates(better: Array, worse: Array) -> Array:
    """Whether the first levels are no worse on any dimension, and better on one."""
    return np.asarray((better <= worse).all(axis=-1) & (better < worse).any(axis=-1))


def twentieths(value: float) -> int:
    return round(value * FULL_HEALTH)
