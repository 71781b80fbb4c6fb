"""Health states, and the cTTO scale on which they are valued.

A state has a digit for each dimension, where 1 is no problems. Values are held as whole twentieths,
from −20 to 20, so that no comparison depends on floating point.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]

UNCONSCIOUS = "unconscious"

FULL_HEALTH = 20
SCALE = np.arange(-FULL_HEALTH, FULL_HEALTH + 1)


def levels_of(states: pd.Series, dimensions: int) -> Array:
    """One row of levels for each state."""
    codes, distinct = pd.factorize(states)
    digits = np.array(distinct, dtype=np.int64)[:, None] // _places(dimensions) % 10
    return np.asarray(digits.astype(np.int8)[codes])


def state_names(levels: Array) -> Array:
    return np.asarray(levels @ _places(levels.shape[-1])).astype(str)


def severity_of(states: pd.Series) -> pd.Series:
    """The sum of each state's digits."""
    codes, distinct = pd.factorize(states)
    sums = np.array([sum(map(int, state)) for state in distinct], dtype=np.int64)
    return pd.Series(sums[codes], index=states.index)


def severity_gap(dce: pd.DataFrame) -> pd.Series:
    """For each DCE pair, by how much option A is more severe than B."""
    return severity_of(dce["state"]) - severity_of(dce["state_b"])


def chose_the_milder(dce: pd.DataFrame) -> pd.Series:
    """For each choice between states that differ in severity."""
    gap = severity_gap(dce)
    return ((gap < 0) == (dce["choice"] == "A"))[gap != 0]


def dominates(better: Array, worse: Array) -> Array:
    """Whether the first levels are no worse on any dimension, and better on one."""
    return np.asarray((better <= worse).all(axis=-1) & (better < worse).any(axis=-1))


def _places(dimensions: int) -> Array:
    return np.asarray(10 ** np.arange(dimensions, dtype=np.int64)[::-1])


def twentieths(value: float) -> int:
    return round(value * FULL_HEALTH)
