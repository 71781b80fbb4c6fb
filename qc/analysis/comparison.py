"""Groups of interviews against their team, on one indicator.

Those who stand out leave the reference team one at a time, the most extreme first, so that they
neither hide another nor make the rest look odd.
"""

import numpy as np

from qc.analysis.chance import Pool, totals
from qc.domain.states import Array


class Comparison:
    def __init__(self, scores: Array, spans: Array, bars: Array, least: float) -> None:
        """Per group, `spans` has its interviewer's first row and its own start and end, and `bars`
        the surprise to exceed below and above the team. A difference under `least` is none."""
        self._scores, self._bars, self._least = scores, bars, least
        self._known = ~np.isnan(scores)
        first, self._starts, self._ends = spans.T
        self._size = self._total(self._known.astype(int))
        self._mean = self._total(np.nan_to_num(scores)) / self._size
        self._reference = self._known.copy()
        self._inside = np.ones(len(spans), dtype=bool)
        for _ in range(len(set(first)) // 2):
            excess = self._excess(Pool(scores[self._reference]), self._inside)
            if excess.max() <= 0:
                break
            leaver = np.flatnonzero(self._inside)[excess.argmax()]
            self._reference[first[leaver] : self._ends[leaver]] = False
            self._inside &= first != first[leaver]

    def figures(self, lowest: float) -> dict[str, Array]:
        """Per group, on a scale from `lowest` to 1. An `excess` above 0 is an alert."""
        judged = np.empty((4, len(self._size)))
        judged[:, self._inside] = self._judge(self._reference, self._inside)
        for group in np.flatnonzero(~self._inside):
            members, alone = self._reference.copy(), np.arange(len(self._size)) == group
            members[self._starts[group] : self._ends[group]] = True
            judged[:, alone] = self._judge(members & self._known, alone)
        excess, team, lower_limit, upper_limit = judged
        # The team's spread where the interviewer's own is narrower: ten zeros are no certainty.
        own = self._total(np.nan_to_num(self._scores) ** 2) / self._size - self._mean**2
        margin = 1.96 * np.sqrt(np.maximum(own, np.nanvar(self._scores)) / (self._size - 1))
        on_scale = {
            "adjusted": self._mean,
            "low": self._mean - margin,
            "high": self._mean + margin,
            "team": team,
            "lower_limit": lower_limit,
            "upper_limit": upper_limit,
        }
        clipped = {name: figure.clip(lowest, 1) for name, figure in on_scale.items()}
        return {"interviews": self._size, "excess": excess, **clipped}

    def _total(self, scores: Array) -> Array:
        return totals(scores, self._starts, self._ends)

    def _excess(self, pool: Pool, chosen: Array) -> Array:
        """How far groups pass their bar; not at all where the difference is too small to matter."""
        mean, size = self._mean[chosen], self._size[chosen]
        bar = np.where(mean > pool.mean, self._bars[chosen, 1], self._bars[chosen, 0])
        matters = np.abs(mean - pool.mean) >= self._least * (1 - size / pool.size)
        return np.where(matters, pool.surprise(mean, size) - bar, -np.inf)

    def _judge(self, members: Array, chosen: Array) -> list[Array]:
        """The groups' excess, the mean of the rest, and the limits below and above."""
        pool, mean, size = Pool(self._scores[members]), self._mean[chosen], self._size[chosen]
        least = self._least * (1 - size / pool.size)
        return [
            self._excess(pool, chosen),
            (pool.mean * pool.size - mean * size) / np.maximum(pool.size - size, 1),
            np.minimum(pool.limit(size, self._bars[chosen, 0], -1), pool.mean - least),
            np.maximum(pool.limit(size, self._bars[chosen, 1], 1), pool.mean + least),
        ]
