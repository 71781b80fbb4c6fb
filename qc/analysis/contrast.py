"""Sets groups of interviews against the other interviews of their strata, on one score.

This is a stratified comparison of two means, with the weights of Cochran (1954). Its surprise is
divided by a design effect, after Rao and Scott (1981), where interviews are not independent.
"""

from dataclasses import dataclass

import numpy as np

from qc.analysis.chance import Pool
from qc.analysis.groups import Members, cells_of
from qc.domain.states import Array

LEAST_CORRELATION = 0.05
"""Interviews of one cluster are taken to correlate at least this much. An interviewer visits few
places, so the study's own estimate is often too low by chance, and at first there is none."""


@dataclass(frozen=True, eq=False)
class Contrast:
    """The arrays have a place for each group."""

    gap: Array
    """The group's mean, less that of the others in its strata. Missing if there are no others."""
    information: Array
    """The sum of Cochran's weights. Times the gap, it gives the total of the group's residuals."""
    design_effect: Array
    pool: Pool
    sd: float
    """Of all the scores, around the means of their strata."""

    def surprise(self, allowance: Array | float = 0) -> Array:
        """Of the part of each gap that exceeds the allowance."""
        beyond = np.nan_to_num(self.gap - np.clip(self.gap, -allowance, allowance))
        surprise = self.pool.surprise((beyond * self.information)[:, None])[:, 0]
        return np.asarray(surprise / self.design_effect)

    def gap_at(self, surprise: Array, side: int) -> Array:
        total = self.pool.total_at(surprise * self.design_effect, side)
        return np.asarray(total / self.information)


def contrast(
    scores: Array,
    members: Members,
    stratum: Array,
    cluster: Array | None = None,
    correlation: float = 0,
) -> Contrast:
    """`scores`, `stratum` and `cluster` have a place for each interview. One whose score is missing
    takes no part, neither in a group nor among the others. Some member must have a score."""
    known = ~np.isnan(scores)
    members = members.among(known)
    in_stratum = np.bincount(stratum, known)
    residuals = np.where(known, scores - means_by(stratum, scores)[stratum], 0)
    own_strata = stratum[members.row]
    share = members.with_the_same(stratum) / in_stratum[own_strata]
    information = members.total(1 - share)
    has_others = information > 0
    information = np.where(has_others, information, 0.5)  # Any figure will do; the gap is missing.

    # Only the strata that have members are pooled. Each gets a column.
    has_members = np.bincount(own_strata, minlength=len(in_stratum)) > 0
    column, sizes = np.cumsum(has_members) - 1, in_stratum[has_members]
    cell = members.group * len(sizes) + column[own_strata]
    # A stratum without others tells nothing.
    own = np.bincount(cell, share < 1, members.groups * len(sizes)).reshape(-1, len(sizes))
    rest = (sizes - own) * (own > 0)
    pooled = known & has_members[stratum]
    place = column[stratum[pooled]]
    # Residuals are smaller than the scores' true deviations, by much in a small stratum.
    deviations = residuals[pooled] * np.sqrt(sizes / np.maximum(sizes - 1, 1))[place]

    design_effect = _gain_from_strata(own, rest, means_by(place, deviations**2))
    if cluster is not None:
        typical_size = _cluster_squares(members, share, known, stratum, cluster) / information
        design_effect *= 1 + correlation * np.maximum(typical_size - 1, 0)
    return Contrast(
        gap=np.where(has_others, members.total(residuals[members.row]) / information, np.nan),
        information=information,
        design_effect=design_effect,
        pool=Pool(deviations, place, own, rest),
        sd=float(residuals[known].std()),
    )


def _gain_from_strata(own: Array, rest: Array, variances: Array) -> Array:
    """The pool balances a group against the others over all strata together, while the residuals
    balance in each. This is the true variance of the group's total over the pool's. It is 1 in one
    stratum, and less the more a group's share differs between strata."""
    variances = variances + 1e-12
    within = (own * rest / np.maximum(own + rest, 1)) @ variances
    of_own, of_rest = own @ variances, rest @ variances
    together = of_own * of_rest / np.maximum(of_own + of_rest, 1e-300)
    return np.asarray(np.divide(within, together, out=np.ones(len(own)), where=together > 0))


def means_by(label: Array, scores: Array) -> Array:
    """The mean of the known scores under each label; 0 where there is none."""
    known = ~np.isnan(scores)
    totals, counts = np.bincount(label, np.where(known, scores, 0)), np.bincount(label, known)
    return np.asarray(totals / np.maximum(counts, 1))


def cluster_correlation(scores: Array, interviewer: Array, stratum: Array, cluster: Array) -> float:
    """The intraclass correlation, by an analysis of variance. Only the clusters of one interviewer
    in one stratum are set against each other, so that no habit passes for a cluster's effect."""
    known = ~np.isnan(scores)
    scores = scores[known]
    outer, outer_size = cells_of(interviewer[known], stratum[known])
    inner, inner_size = cells_of(interviewer[known], cluster[known])
    freedom_between, freedom_within = inner.max() - outer.max(), len(scores) - inner.max() - 1
    if not (freedom_between and freedom_within):
        return LEAST_CORRELATION
    cluster_means = means_by(inner, scores)[inner]
    within = ((scores - cluster_means) ** 2).sum() / freedom_within
    between = ((cluster_means - means_by(outer, scores)[outer]) ** 2).sum() / freedom_between
    # Few clusters give a rough estimate, so take it one standard error high.
    between *= 1 + np.sqrt(2 / freedom_between)
    typical_size = (1 - inner_size / outer_size).sum() / freedom_between
    of_clusters = max(between - within, 0) / typical_size
    return float(max(of_clusters / max(of_clusters + within, 1e-12), LEAST_CORRELATION))


def _cluster_squares(
    members: Members, share: Array, known: Array, stratum: Array, cluster: Array
) -> Array:
    """For each group, the sum over all clusters of (its interviews there, less those that its share
    of the stratum would give)². The square is multiplied out, to sum over members alone."""
    in_cluster = np.bincount(cluster, known)[cluster]
    mean_in_cluster = means_by(stratum, np.where(known, in_cluster, np.nan))[stratum]
    own, everyones = members.with_the_same(cluster), in_cluster[members.row]
    return members.total(own - 2 * share * everyones + share * mean_in_cluster[members.row])
