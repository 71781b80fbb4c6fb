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
"""The latest interviews that are also tested on their own, so that no long record hides them."""
MIN_SCORES = 3
"""Interviews to which an indicator must apply, for instance those with a negative value."""

# The false-alert rate is a budget. A handicap of log k gives a test a k-th of the usual share.
_RECENT_HANDICAP = math.log(4)
_MINOR_HANDICAP = math.log(8)


def groups_of(interviews: pd.DataFrame, settings: Variation) -> pd.DataFrame:
    """The spans of rows that are tested: each interviewer's all, and their latest."""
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
    """For each indicator that can be tested, a row per group, on the scale of its scores."""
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
        # A rank score is high on the side that it stands for, and tells nothing by being low.
        + [[np.inf, _handicaps(INDICATORS[name]).min()] for name, _ in ranked]
    )
    handicaps = by_test + np.where(whole, 0, _RECENT_HANDICAP)[:, None, None]
    handicaps = np.where(testable[..., None], handicaps, np.inf)
    bar = chance_bar(values[:, used], spans, handicaps[:, used], rate)
    # Over a whole study, the budget is shared among all the tests that may yet be made.
    shares = np.exp(-by_test[used]).sum() * (1 + len(RECENT) * math.exp(-_RECENT_HANDICAP))
    rate_of_each = rate / (team * shares)

    def compared(column: int, least: float, allowance: float = 0) -> Comparison:
        own = testable[:, column]
        return Comparison(
            values[:, column], spans[own], bar + handicaps[own, column], least, allowance
        )

    for column, name in enumerate(names):
        if not (own := testable[:, column]).any():
            continue
        least = INDICATORS[name].least_difference(settings)
        # Careful people differ in pace, so a part of such a difference is nobody's fault.
        figures = compared(column, least, least / 2 if INDICATORS[name].is_effort else 0).figures()
        by_mean, by_rank = figures["excess"], np.full(own.sum(), -np.inf)
        for side in (side for side in (-1, 1) if (name, side) in ranked):
            on_ranks = np.full(own.sum(), -np.inf)
            on_ranks[whole[own]] = compared(len(names) + ranked.index((name, side)), 0).excess()
            matters = side * (figures["adjusted"] - figures["team"]) >= least
            by_rank = np.where(matters, on_ranks, by_rank)
        boundary = np.where(
            whole[own],
            chance.for_a_whole_record(figures["interviews"], rate_of_each),
            chance.for_a_part(spans[own, 2] - spans[own, 0], rate_of_each),
        )
        excess = np.maximum(by_mean, by_rank)
        about = {key: groups[key].to_numpy()[own] for key in ("interviewer", "latest")}
        verdicts = {
            "excess": excess,
            "by_rank": (by_rank > 0) & (by_mean <= 0),
            "established": (excess > 0) & (excess + bar > boundary),
        }
        yield pd.DataFrame({**about, "indicator": name, **figures, **verdicts})


def _handicaps(indicator: Indicator) -> Array:
    """Below and above the team."""
    return np.where(indicator.sides, 0 if indicator.steering else _MINOR_HANDICAP, np.inf)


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
