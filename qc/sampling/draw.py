"""Belgium's sample draw: regions, then municipalities, then age and sex (KCE 2.2.2)."""

import math

import numpy as np
import pandas as pd

from qc.domain.states import Array

CLUSTER = 10
INVITED_PER_INTERVIEW = 10


def apportion(sizes: pd.Series, total: int) -> pd.Series:
    """Whole shares that sum to the total: the largest remainders are rounded up."""
    exact = sizes.div(sizes.sum()).mul(total).round(9)
    whole = (exact // 1).astype(int)
    return whole + ((exact - whole).rank(method="first", ascending=False) <= total - whole.sum())


def clusters_by_region(populations: pd.Series, target: int) -> pd.Series:
    return apportion(populations, math.ceil(target / CLUSTER))


def systematic(sizes: pd.Series, clusters: int, start: int) -> list[str]:
    """With the municipalities listed largest first, those in which every so-manieth person lives.
    People are counted from 0, and `start` is less than the interval between two of them."""
    largest_first = sizes.sort_index().sort_values(ascending=False, kind="stable")
    people = start + np.arange(clusters) * sizes.sum() / clusters
    return list(largest_first.index[np.searchsorted(largest_first.cumsum(), people, side="right")])


def draw_plan(
    municipalities: pd.DataFrame, population: pd.DataFrame, target: int, seed: int
) -> pd.DataFrame:
    """A row for each cluster and each of its quotas. Both tables spell the regions alike; a
    population table without regions gives every region its shares by age and sex."""
    rng = np.random.default_rng(seed)
    keys = [key for key in ("sex", "age_group") if key in population]
    counted = population if "region" in population else municipalities
    regions = counted.groupby("region", sort=False)["population"].sum()
    clusters: list[pd.DataFrame] = []
    for region, count in clusters_by_region(regions, target).loc[lambda own: own > 0].items():
        sizes = municipalities[municipalities["region"] == region].set_index("municipality")
        start = rng.integers(math.ceil(sizes["population"].sum() / count))
        chosen = systematic(sizes["population"], count, int(start))
        strata = population[population["region"] == region] if counted is population else population
        quotas = _dealt(apportion(strata["population"], count * CLUSTER).to_numpy(), count, rng)
        for municipality, own in zip(chosen, quotas, strict=True):
            place = {"region": str(region), "municipality": municipality}
            rows = strata[keys].assign(**place, cluster=len(clusters) + 1, interviews=own)
            clusters.append(rows.loc[own > 0, ["cluster", *place, *keys, "interviews"]])
    plan = pd.concat(clusters, ignore_index=True)
    return plan.assign(invitations=plan["interviews"] * INVITED_PER_INTERVIEW, seed=seed)


def _dealt(quotas: Array, clusters: int, rng: np.random.Generator) -> Array:
    """A region's quotas dealt like cards, stratum after stratum in random order. So each stratum is
    spread as evenly as it can be, chance places what is left over, and every cluster has ten."""
    order = rng.permutation(len(quotas))
    strata = np.repeat(order, quotas[order])
    hands = np.zeros((clusters, len(quotas)), dtype=int)
    np.add.at(hands, (np.resize(rng.permutation(clusters), len(strata)), strata), 1)
    return hands
