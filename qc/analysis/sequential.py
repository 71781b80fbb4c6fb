"""What it takes for an alert to hold over a whole study, however often the study is reviewed.

Each boundary is on the scale of `Pool.surprise`, for a test that may err with chance `rate`.
"""

import numpy as np

from qc.domain.states import Array

_PRIOR_INTERVIEWS = 3
"""Sets where the boundary is lowest, which is then at some 30 to 80 interviews."""
_BLOCK = 10


def for_a_whole_record(interviews: Array, rate: float) -> Array:
    """Robbins's (1970) normal-mixture boundary, one-sided. The likelihood ratio, averaged over
    sizes of effect, is a martingale, so it ever reaches 1/rate with chance at most `rate`."""
    growth = 1 + interviews / _PRIOR_INTERVIEWS
    return np.asarray(growth / (growth - 1) * np.log(np.sqrt(growth) / (2 * rate)))


def for_a_part(interviews: Array, rate: float) -> Array:
    """The latest interviews are new ones each time, so the rate is spent: the j-th block of the
    record's `interviews` gets 1/(j(j+1)) of it, and those shares add up to 1."""
    block = np.maximum(interviews // _BLOCK - 1, 1)
    return np.asarray(np.log(block * (block + 1) / rate))
