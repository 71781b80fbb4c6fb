"""Tests each interviewer against their colleagues on every indicator, within one rate of false
alerts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qc.analysis import chance
from qc.analysis.adjustment import Scores
from qc.analysis.contrast import Contrast, cluster_correlation, contrast
from qc.analysis.groups import Groups
from qc.analysis.indicators import INDICATORS, Indicator
from qc.analysis.peers import Peers
from qc.domain.settings import Variation
from qc.domain.states import Array

MIN_SCORES = 3
"""The fewest interviews that an indicator must apply to before a group is tested on it. Some apply
only to interviews with a negative value, for instance."""
REGIONS_DIFFER_BY = 0.5
"""How far one stratum may truly lie from the rest, in standard deviations between respondents."""

# All tests share one false-alert rate, by Bonferroni's inequality, in proportion to these weights.
_WEIGHT_IF_RECENT = 1 / 4
_WEIGHT_IF_MINOR = 1 / 8
_COST_OF_RANKS = 1 / 2
"""A test on ranks has the bar of the test on the mean, with which it correlates about 0.9. Half of
its false alerts are then that test's too, and are not counted twice."""


def screen(
    scores: Scores, groups: Groups, peers: Peers, settings: Variation
) -> Iterator[pd.DataFrame]:
    """Yields a table for each indicator that can be tested, with a row per group. The figures are
    on the scale of the indicator's scores, and `who` is the interviewer's number in `peers`."""
    comparisons = {}
    # Habits come first, since whoever shows one is no yardstick for the indicators that follow.
    for name, _ in sorted(INDICATORS.items(), key=lambda i: (not i[1].habit, not i[1].usual)):
        own = scores.adjusted[name].to_numpy()
        tested = groups[groups.sum(~np.isnan(own)) >= MIN_SCORES]
        people = peers.names[tested.interviewer[tested.latest == 0]].nunique()
        if people >= settings.min_interviewers:
            sides = [side for side in (-1, 1) if (name, side) in scores.ranked]
            ranks = {side: scores.ranked[name, side].to_numpy() for side in sides}
            comparisons[name] = Comparison(INDICATORS[name], own, ranks, tested, peers, settings)

    total_weight = sum(comparison.total_weight for comparison in comparisons.values())
    rate = settings.false_alert_rate / max(total_weight, 1)
    with_a_habit = np.zeros(len(peers.names), dtype=bool)
    for name, comparison in comparisons.items():
        found = comparison.run(rate, without=with_a_habit)
        found["elsewhere"] = comparison.shared_heaps(found, rate)
        who = comparison.groups.interviewer
        with_a_habit[who[comparison.shows_a_habit(found)]] = True
        about = {"who": who, "latest": comparison.groups.latest}
        yield pd.DataFrame({**about, "indicator": name, **comparison.description, **found})


@dataclass(frozen=True, eq=False)
class Comparison:
    """Groups of interviews against their colleagues', on one indicator."""

    indicator: Indicator
    scores: Array
    ranks: dict[int, Array]
    """The rank scores for each side, if the indicator has any. Only whole records are tested."""
    groups: Groups
    peers: Peers
    settings: Variation

    @property
    def total_weight(self) -> float:
        whole = int((self.groups.latest == 0).sum())
        on_means = whole + (len(self.groups.latest) - whole) * _WEIGHT_IF_RECENT
        on_ranks = whole * _COST_OF_RANKS if self.ranks else 0
        return self._weight * len(self.indicator.sides) * (on_means + on_ranks)

    @cached_property
    def description(self) -> dict[str, Array]:
        """Each group's mean and its 95% interval, which do not depend on any comparison."""
        groups, scores = self.groups, self.scores
        size = groups.sum(~np.isnan(scores))
        mean = groups.sum(scores) / size
        # Use the team's variance where the group's is smaller. Otherwise ten zeros would get an
        # interval of no width.
        variance = np.maximum(groups.sum(scores**2) / size - mean**2, np.nanvar(scores))
        margin = 1.96 * np.sqrt(variance / (size - 1))
        beyond = self.indicator.beyond_the_usual(mean - margin, mean + margin)
        far = self._side_far_beyond_the_usual(mean)
        return {
            "interviews": size,
            "adjusted": mean,
            "low": mean - margin,
            "high": mean + margin,
            "beyond_the_usual": beyond,
            "side_far_beyond": far,
            # A heap that no region would explain, since no published country comes near it.
            "unusual_heap": (self.indicator.habit == 1) & (beyond > 0) & (far > 0),
        }

    def run(self, rate: float, without: Array) -> dict[str, Array]:
        """Judges each group. `rate` is the chance of a false alert for a test of weight 1, and
        `without` marks the interviewers who are not to be compared with.

        Interviewers who stand out leave the reference team one at a time, so that they neither hide
        another outlier nor make the rest look odd.
        """
        reference, who = ~without, self.groups.interviewer
        while True:
            # The last one left has nobody to be compared with, and so never leaves.
            has_colleagues = (self.peers.weights @ reference > 0)[who]
            inside, found = reference[who], self._nothing_found()
            self._judge(inside & has_colleagues, reference[self.peers.interviewer], rate, found)
            if not found["stands_out"].any():
                break
            outlier = int(np.nanargmax(found["excess"]))
            reference[self._who_leaves(outlier, int(found["side"][outlier]), reference)] = False
        for group in np.flatnonzero(~inside & has_colleagues):
            rows = reference[self.peers.interviewer]
            rows[self.groups.start[group] : self.groups.end[group]] = True
            self._judge(np.arange(len(who)) == group, rows, rate, found)
        return found

    def shows_a_habit(self, found: dict[str, Array]) -> Array:
        """For each group, whether it stands out on an indicator that shows answers being moved, or
        beyond the usual range."""
        side, beyond = found["side"], self.description["beyond_the_usual"]
        alerting = found["stands_out"] & np.isin(side, self.indicator.sides)
        return np.asarray(alerting & (bool(self.indicator.habit) | (side * beyond > 0)))

    def shared_heaps(self, found: dict[str, Array], rate: float) -> Array:
        """Comparing within strata cannot see a heap that a whole stratum shares. For each record
        with such a heap, this is the figure of the interviewers elsewhere; otherwise missing."""
        groups, elsewhere = self.groups, np.full(len(found["team"]), np.nan)
        heaped = self.description["unusual_heap"] & (groups.latest == 0)
        others_too = (self._side_far_beyond_the_usual(found["team"]) > 0) & ~found["stands_out"]
        owners = self.peers.interviewer
        rest = ~np.isin(owners, groups.interviewer[heaped])
        for group in np.flatnonzero(heaped & others_too):
            own = owners == groups.interviewer[group]
            rows = own | (rest & ~np.isin(self.peers.stratum, self.peers.stratum[own]))
            across = self._test(np.arange(len(elsewhere)) == group, rows, rate, alone=True)
            if across["stands_out"][0] and across["side"][0] > 0:
                elsewhere[group] = across["team"][0]
        return elsewhere

    def _side_far_beyond_the_usual(self, figures: Array) -> Array:
        """1 or −1 where a figure lies above or below the usual range by enough to matter."""
        beyond = self.indicator.beyond_the_usual(figures, figures)
        return np.where(np.abs(beyond) >= self.settings.min_difference, np.sign(beyond), 0)

    def _who_leaves(self, outlier: int, side: int, reference: Array) -> int:
        """The outlier's interviewer, as a rule. But in a small team it may be the others who are
        wrong: if one of them lies further outside the usual range, that one leaves."""
        who, beyond = self.groups.interviewer, self.description["beyond_the_usual"]
        colleagues = np.isin(who, self.peers.small_team_of(who[outlier], reference) or [])
        # Someone who works alone is no part of the others' comparison, and cannot overturn it.
        colleagues &= self.peers.weights[who, who[outlier]] > 0
        other_way = np.where(colleagues & (self.groups.latest == 0), -side * beyond, 0)
        if -side in self.indicator.sides and other_way.max() > abs(beyond[outlier]):
            return int(who[other_way.argmax()])
        return int(who[outlier])

    def _judge(self, chosen: Array, rows: Array, rate: float, found: dict[str, Array]) -> None:
        """Enters in `found` how the chosen groups compare with these rows."""
        for alone in (False, True):
            if (some := chosen & (self.peers.alone[self.groups.interviewer] == alone)).any():
                for name, figures in self._test(some, rows, rate, alone=alone).items():
                    found[name][some] = figures

    def _test(self, chosen: Array, rows: Array, rate: float, *, alone: bool) -> dict[str, Array]:
        groups = self.groups[chosen]
        whole, least = groups.latest == 0, self.indicator.least_difference(self.settings)
        of_whole, of_recent = rate * self._weight, rate * self._weight * _WEIGHT_IF_RECENT
        bar = np.where(whole, *map(chance.bar_for_one_review, (of_whole, of_recent)))
        boundary = np.where(
            whole,
            chance.boundary_for_a_whole_record(groups.record, of_whole),
            chance.boundary_for_a_part(groups.record, of_recent),
        )

        regional = alone & ~self.description["unusual_heap"][chosen]

        def allowance_for(found: Contrast) -> Array:
            """The part of each gap that is taken off before it is tested against chance."""
            for_region = regional * REGIONS_DIFFER_BY * found.sd
            # Careful interviewers also differ in pace.
            return np.asarray(for_region + (least / 2 if self.indicator.is_effort else 0))

        means = self._contrast(self.scores, groups, rows, alone=alone)
        allowance = allowance_for(means)
        side, by_mean = np.sign(means.gap), means.surprise(allowance)
        surprise = by_mean
        for of_side, scores in self.ranks.items():
            if (on_that_side := whole & (side == of_side)).any():
                ranks = self._contrast(scores, groups, rows, alone=alone)
                applies = on_that_side & (ranks.gap > 0)
                surprise = np.maximum(surprise, applies * ranks.surprise(allowance_for(ranks)))

        matters = np.abs(means.gap) >= least
        team = self.description["adjusted"][chosen] - means.gap
        limits = {
            name: team + way * np.maximum(way * means.gap_at(bar, way) + allowance, least)
            for way, name in ((-1, "lower_limit"), (1, "upper_limit"))
            if way in self.indicator.sides and whole.any()  # Only a whole record shows its limits.
        }
        return {
            "team": team,
            **limits,
            "side": side,
            "surprise": surprise,
            "excess": np.where(matters, surprise - bar, -np.inf),
            "stands_out": matters & (surprise > bar),
            "by_rank": matters & (surprise > bar) & (by_mean <= bar),
            "established": matters & (surprise > np.maximum(bar, boundary)) & ~regional,
        }

    def _contrast(self, scores: Array, groups: Groups, rows: Array, *, alone: bool) -> Contrast:
        peers, scores = self.peers, np.where(rows, scores, np.nan)
        stratum = np.zeros_like(peers.stratum) if alone else peers.stratum
        if peers.cluster is None:
            return contrast(scores, groups.members, stratum)
        correlation = cluster_correlation(scores, peers.interviewer, peers.stratum, peers.cluster)
        return contrast(scores, groups.members, stratum, peers.cluster, correlation)

    @property
    def _weight(self) -> float:
        return 1 if self.indicator.steering else _WEIGHT_IF_MINOR

    def _nothing_found(self) -> dict[str, Array]:
        count = len(self.groups.latest)
        figures = ("team", "lower_limit", "upper_limit", "side", "surprise", "excess")
        verdicts = ("stands_out", "by_rank", "established")
        return {name: np.full(count, np.nan) for name in figures} | {
            name: np.zeros(count, dtype=bool) for name in verdicts
        }
