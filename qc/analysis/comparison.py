"""Groups of interviews against their team, on one indicator.

Those who stand out leave the reference team one at a time, the most extreme first, so that they
neither hide another nor make the rest look odd.
"""

from collections.abc import Callable

import numpy as np

from qc.analysis.chance import Pool, totals
from qc.domain.states import Array


class Comparison:
    def __init__(
        self, scores: Array, spans: Array, bars: Array, least: float, allowance: float = 0
    ) -> None:
        """Per group, `spans` has its interviewer's first row and its own start and end, and `bars`
        the surprise to exceed below and above the team. A difference under `least` is none, and
        chance must fail to explain what is left of a difference after the `allowance`."""
        self._scores, self._bars, self._least, self._allowance = scores, bars, least, allowance
        self._known = ~np.isnan(scores)
        first, self._starts, self._ends = spans.T
        self._size = self._total(self._known.astype(int))
        self._mean = self._total(np.nan_to_num(scores)) / self._size
        self._reference = self._known.copy()
        self._inside = np.ones(len(spans), dtype=bool)
        # Also on a side that gives no alert: one who never gets a value makes the rest look high.
        either_side = np.repeat(bars.min(axis=1, keepdims=True), 2, axis=1)
        for _ in range(len(set(first)) // 2):
            excess = self._excess(Pool(scores[self._reference]), self._inside, either_side)
            if excess.max() <= 0:
                break
            leaver = np.flatnonzero(self._inside)[excess.argmax()]
            self._reference[first[leaver] : self._ends[leaver]] = False
            self._inside &= first != first[leaver]

    def figures(self) -> dict[str, Array]:
        """Per group. An `excess` above 0 is an alert."""
        excess, team, lower_limit, upper_limit = self._against_the_reference(self._judge)
        # The team's spread where the interviewer's own is narrower: ten zeros are no certainty.
        own = self._total(np.nan_to_num(self._scores) ** 2) / self._size - self._mean**2
        margin = 1.96 * np.sqrt(np.maximum(own, np.nanvar(self._scores)) / (self._size - 1))
        return {
            "interviews": self._size,
            "excess": excess,
            "adjusted": self._mean,
            "low": self._mean - margin,
            "high": self._mean + margin,
            "team": team,
            "lower_limit": lower_limit,
            "upper_limit": upper_limit,
        }

    def excess(self) -> Array:
        (found,) = self._against_the_reference(
            lambda pool, chosen: [self._excess(pool, chosen, self._bars)]
        )
        return np.asarray(found)

    def _against_the_reference(self, judge: Callable[[Pool, Array], list[Array]]) -> Array:
        """One who has left the reference team is judged as if they alone were back in it."""
        of_the_rest = judge(Pool(self._scores[self._reference]), self._inside)
        judged = np.empty((len(of_the_rest), len(self._size)))
        judged[:, self._inside] = of_the_rest
        for group in np.flatnonzero(~self._inside):
            members, alone = self._reference.copy(), np.arange(len(self._size)) == group
            members[self._starts[group] : self._ends[group]] = True
            judged[:, alone] = judge(Pool(self._scores[members & self._known]), alone)
        return judged

    def _total(self, scores: Array) -> Array:
        return totals(scores, self._starts, self._ends)

    def _excess(self, pool: Pool, chosen: Array, bars: Array) -> Array:
        """How far groups pass their bar; not at all where the difference is too small to matter."""
        mean, size = self._mean[chosen], self._size[chosen]
        bar = np.where(mean > pool.mean, bars[chosen, 1], bars[chosen, 0])
        matters = np.abs(mean - pool.mean) >= self._least * (1 - size / pool.size)
        allowed = np.clip(mean - pool.mean, -self._allowance, self._allowance)
        return np.where(matters, pool.surprise(mean - allowed, size) - bar, -np.inf)

    def _judge(self, pool: Pool, chosen: Array) -> list[Array]:
        """The groups' excess, the mean of the rest, and the limits below and above."""
        mean, size = self._mean[chosen], self._size[chosen]
        least = self._least * (1 - size / pool.size)
        return [
            self._excess(pool, chosen, self._bars),
            (pool.mean * pool.size - mean * size) / np.maximum(pool.size - size, 1),
            np.minimum(
                pool.limit(size, self._bars[chosen, 0], -1) - self._allowance, pool.mean - least
            ),
            np.maximum(
                pool.limit(size, self._bars[chosen, 1], 1) + self._allowance, pool.mean + least
            ),
        ]
