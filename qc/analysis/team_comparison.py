"""Tests each interviewer against their team on every indicator, within one rate of false alerts."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from qc.analysis import chance
from qc.analysis.adjustment import Scores
from qc.analysis.chance import RESOLUTION, Pool, chance_bar, totals
from qc.analysis.indicators import INDICATORS, Indicator
from qc.domain.fieldwork import conform
from qc.domain.settings import Variation
from qc.domain.states import Array

RECENT = (10, 20)
"""An interviewer's latest 10 and 20 interviews are also tested separately, so that a long record
cannot hide a recent change."""
MIN_SCORES = 3
"""The fewest interviews that an indicator must apply to before a group is tested on it. Some apply
only to interviews with a negative value, for instance."""

# All tests share one false-alert rate. A handicap is added to a test's bar: a handicap of log k
# gives the test 1/k of the usual share of that rate.
_RECENT_HANDICAP = math.log(4)
_MINOR_HANDICAP = math.log(8)


def groups_of(interviews: pd.DataFrame, settings: Variation) -> pd.DataFrame:
    """The groups to test, as spans of rows: all of each interviewer's interviews, and their
    latest."""
    dated = interviews["started"].notna().to_numpy()
    groups = []
    for interviewer, rows in interviews.groupby("interviewer").indices.items():
        start, end = int(rows[0]), int(rows[-1]) + 1
        if end - start >= settings.min_interviews:
            groups.append((interviewer, start, start, end, 0, bool(dated[start:end].all())))
            groups += [
                (interviewer, start, end - latest, end, latest, True)
                for latest in RECENT
                if end - start >= latest + RECENT[0] and dated[end - latest : end].all()
            ]
    columns = {"interviewer": "str"} | dict.fromkeys(("first", "start", "end", "latest"), "int64")
    columns["dated"] = "bool"
    return conform(pd.DataFrame(groups, columns=list(columns)), columns)


def screen(
    scores: Scores, groups: pd.DataFrame, team: int, settings: Variation, rate: float
) -> Iterator[pd.DataFrame]:
    """Yields a table for each indicator that can be tested, with a row per group. The figures are
    on the scale of the indicator's scores."""
    names = list(scores.adjusted.columns)
    ranked: list[Any] = list(scores.ranked.columns)
    values = np.round(np.column_stack([scores.adjusted, scores.ranked]) / RESOLUTION) * RESOLUTION
    spans, whole = groups[["first", "start", "end"]].to_numpy(), (groups["latest"] == 0).to_numpy()
    testable = totals((~np.isnan(values)).astype(int), spans[:, 1], spans[:, 2]) >= MIN_SCORES
    testable &= testable[whole].sum(axis=0) >= settings.min_interviewers
    testable[~whole, len(names) :] = False
    if not (used := testable.any(axis=0)).any():
        return

    by_test = np.array(
        [_handicaps(INDICATORS[name]) for name in names]
        # A rank score is high when an interview is extreme on its side. A low one says nothing, so
        # only the upper side is tested.
        + [[np.inf, _handicaps(INDICATORS[name]).min()] for name, _ in ranked]
    )
    handicaps = by_test + np.where(whole, 0, _RECENT_HANDICAP)[:, None, None]
    handicaps = np.where(testable[..., None], handicaps, np.inf)
    bar = chance_bar(values[:, used], spans, handicaps[:, used], rate)
    # Over a whole study, the false-alert rate is shared among all tests that may yet be made.
    shares = np.exp(-by_test[used]).sum() * (1 + len(RECENT) * math.exp(-_RECENT_HANDICAP))
    rate_of_each = rate / (team * shares)

    def compared(column: int, least: float, allowance: float = 0) -> Comparison:
        tested = testable[:, column]
        return Comparison(
            values[:, column], spans[tested], bar + handicaps[tested, column], least, allowance
        )

    for column, name in enumerate(names):
        if not (tested := testable[:, column]).any():
            continue
        least = INDICATORS[name].least_difference(settings)
        # Careful interviewers also differ in pace, so on an indicator of effort half of the least
        # difference is allowed for.
        figures = compared(column, least, least / 2 if INDICATORS[name].is_effort else 0).figures()
        by_mean, by_rank = figures["excess"], np.full(tested.sum(), -np.inf)
        for side in (side for side in (-1, 1) if (name, side) in ranked):
            on_ranks = np.full(tested.sum(), -np.inf)
            on_ranks[whole[tested]] = compared(len(names) + ranked.index((name, side)), 0).excess()
            matters = side * (figures["adjusted"] - figures["team"]) >= least
            by_rank = np.where(matters, on_ranks, by_rank)
        boundary = np.where(
            whole[tested],
            chance.boundary_for_a_whole_record(figures["interviews"], rate_of_each),
            chance.boundary_for_a_part(spans[tested, 2] - spans[tested, 0], rate_of_each),
        )
        excess = np.maximum(by_mean, by_rank)
        about = {key: groups[key].to_numpy()[tested] for key in ("interviewer", "latest")}
        verdicts = {
            "excess": excess,
            "by_rank": (by_rank > 0) & (by_mean <= 0),
            "established": (excess > 0) & (excess + bar > boundary),
        }
        yield pd.DataFrame({**about, "indicator": name, **figures, **verdicts})


class Comparison:
    """Groups of interviews against their team, on one indicator.

    Interviewers who stand out leave the reference team one at a time, the most extreme first, so
    that they neither hide another outlier nor make the rest look odd.
    """

    def __init__(
        self, scores: Array, spans: Array, bars: Array, least: float, allowance: float = 0
    ) -> None:
        """For each group, `spans` has its interviewer's first row, then the group's start and end,
        and `bars` has the surprise to exceed below and above the team.

        A difference smaller than `least` is ignored. From a larger one, `allowance` is taken off
        before it is tested against chance.
        """
        self._scores, self._bars, self._least, self._allowance = scores, bars, least, allowance
        self._known = ~np.isnan(scores)
        first, self._starts, self._ends = spans.T
        self._size = self._total(self._known.astype(int))
        self._mean = self._total(np.nan_to_num(scores)) / self._size
        self._reference = self._known.copy()
        self._inside = np.ones(len(spans), dtype=bool)
        # Outliers leave the reference team even on a side that raises no alert: an interviewer who
        # never gets some value would make the rest look high on it.
        either_side = np.repeat(bars.min(axis=1, keepdims=True), 2, axis=1)
        for _ in range(len(set(first)) // 2):
            excess = self._excess(Pool(scores[self._reference]), self._inside, either_side)
            if excess.max() <= 0:
                break
            leaver = np.flatnonzero(self._inside)[excess.argmax()]
            self._reference[first[leaver] : self._ends[leaver]] = False
            self._inside &= first != first[leaver]

    def figures(self) -> dict[str, Array]:
        """The figures for each group. An `excess` above 0 is an alert."""
        excess, team, lower_limit, upper_limit = self._against_the_reference(self._judge)
        # Use the team's variance where the group's is smaller. Otherwise ten zeros would get an
        # interval of no width.
        variance = self._total(np.nan_to_num(self._scores) ** 2) / self._size - self._mean**2
        margin = 1.96 * np.sqrt(np.maximum(variance, np.nanvar(self._scores)) / (self._size - 1))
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
        """Applies `judge` to every group. A group that has left the reference team is judged
        against that team with only this group put back."""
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
        """By how much each chosen group's surprise exceeds its bar; minus infinity where the
        difference is too small to matter."""
        mean, size = self._mean[chosen], self._size[chosen]
        bar = np.where(mean > pool.mean, bars[chosen, 1], bars[chosen, 0])
        matters = np.abs(mean - pool.mean) >= self._least * (1 - size / pool.size)
        allowed = np.clip(mean - pool.mean, -self._allowance, self._allowance)
        return np.where(matters, pool.surprise(mean - allowed, size) - bar, -np.inf)

    def _judge(self, pool: Pool, chosen: Array) -> list[Array]:
        """For the chosen groups: the excess, the mean of the rest, and the lower and upper
        limits."""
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


def _handicaps(indicator: Indicator) -> Array:
    """The indicator's handicaps below and above the team; infinite on a side that is not tested."""
    return np.where(indicator.sides, 0 if indicator.steering else _MINOR_HANDICAP, np.inf)
