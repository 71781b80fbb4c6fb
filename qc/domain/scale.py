"""The cTTO scale.

Values are held as whole twentieths, from −20 to 20, so that no comparison depends on
floating point.
"""

import numpy as np

FULL_HEALTH = 20
SCALE = np.arange(-FULL_HEALTH, FULL_HEALTH + 1)


def twentieths(value: float) -> int:
    return round(value * FULL_HEALTH)
