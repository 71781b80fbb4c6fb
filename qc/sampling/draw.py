"""Belgium's sample draw: regions, then municipalities, then age and sex (KCE 2.2.2)."""

import math

import numpy as np
import pandas as pd

from qc.domain.states import Array

CLUSTER = 10
INVITED_PER_INTERVIEW = 10


def apportion(sizes: pd.Series, total: int) -> pd.Series:
    """Divides `total` into whole shares in proportion to `sizes`, by largest remainder."""
    exact = sizes.div(sizes.sum()).mul(total).round(9)
    whole = (exact // 1).astype(int)
    return whole + ((exact - whole).rank(method="first", ascending=False) <= total - whole.sum())


def clusters_by_region(populations: pd.Series, target: int) -> pd.Series:
    return apportion(populations, math.ceil(target / CLUSTER))


def systematic(sizes: pd.Series, clusters: int, start: int) -> list[str]:
    """Picks a municipality for each cluster, with probability proportional to size.

    The inhabitants are numbered from 0, through the municipalities from largest to smallest. Every
    k-th inhabitant from `start` picks their municipality, where k is the population per cluster.
    `start` must be less than k.
    """
    largest_first = sizes.sort_index().sort_values(ascending=False, kind="stable")
    people = start + np.arange(clusters) * sizes.sum() / clusters
    return list(largest_first.index[np.searchsorted(largest_first.cumsum(), people, side="right")])


def draw_plan(
    municipalities: pd.DataFrame, population: pd.DataFrame, target: int, seed: int
) -> pd.DataFrame:
    """Draws the plan: a row for each quota of each cluster.

    Both tables must spell the regions alike. If the population table has no regions, its shares by
    age and sex apply to every region.
    """
    rng = np.random.default_rng(seed)
    keys = [key for key in ("sex", "age_group") if key in population]
    counted = population if "region" in population else municipalities
    regions = counted.groupby("region", sort=False)["population"].sum()
    clusters: list[pd.DataFrame] = []
    for region, count in clusters_by_region(regions, target).loc[lambda counts: counts > 0].items():
        sizes = municipalities[municipalities["region"] == region].set_index("municipality")
        start = rng.integers(math.ceil(sizes["population"].sum() / count))
        chosen = systematic(sizes["population"], count, int(start))
        strata = population[population["region"] == region] if counted is population else population
        quotas = _quotas_by_cluster(
            apportion(strata["population"], count * CLUSTER).to_numpy(), count, rng
        )
        for municipality, quota in zip(chosen, quotas, strict=True):
            place = {"region": str(region), "municipality": municipality}
            rows = strata[keys].assign(**place, cluster=len(clusters) + 1, interviews=quota)
            clusters.append(rows.loc[quota > 0, ["cluster", *place, *keys, "interviews"]])
    plan = pd.concat(clusters, ignore_index=True)
    return plan.assign(invitations=plan["interviews"] * INVITED_PER_INTERVIEW, seed=seed)


def _quotas_by_cluster(quotas: Array, clusters: int, rng: np.random.Generator) -> Array:
    """Shares a region's quotas among its clusters: a row for each cluster, a column for each
    stratum.

    Interviews are dealt to the clusters in turn, one stratum after another in random order. That
    spreads each stratum as evenly as possible, places the remainders at random, and gives every
    cluster ten.
    """
    order = rng.permutation(len(quotas))
    strata = np.repeat(order, quotas[order])
    by_cluster = np.zeros((clusters, len(quotas)), dtype=int)
    np.add.at(by_cluster, (np.resize(rng.permutation(clusters), len(strata)), strata), 1)
    return by_cluster
