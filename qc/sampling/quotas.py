"""The sample against its target: open quotas, and post-stratification weights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.sampling.draw import apportion

KEYS = ("region", "sex", "age_group")

ADULT = 18


@dataclass(frozen=True, eq=False)
class Quotas:
    keys: list[str]
    population: pd.DataFrame
    strata: pd.DataFrame
    weights: pd.Series
    """The weight of each respondent who fits a stratum, before any raking. They sum to 1."""
    unfit: pd.Index
    """The respondents who fit no stratum, and so have no weight."""
    planned: bool
    """True if the quotas come from the sample draw, False if they are shares of the target."""
    children: list[str]
    """The age groups whose rows were left out, as they lie under 18 and have no interview."""

    def weights_for(self, respondents: pd.DataFrame) -> pd.Series:
        """Also for those who were not counted. Missing for one who fits no stratum."""
        stratum = strata_of(respondents, self.population)
        return stratum.map(self.strata["weight"]).reindex(respondents.index)

    @property
    def uncovered(self) -> float:
        """The share of the population that no respondent stands for, even after age groups
        merge."""
        return float(self.strata.loc[self.strata["weight"].isna(), "share"].sum())

    @property
    def margins(self) -> pd.DataFrame:
        """The sample against the population, for each key (region, sex, age group) separately."""
        sums = {
            k: self.strata.groupby(k, sort=False)[["share", "interviews"]].sum() for k in self.keys
        }
        table = pd.concat(sums, names=["key", "group"]).reset_index()
        return table.assign(sample=table["interviews"] / (len(self.weights) or np.nan))


def post_stratify(respondents: pd.DataFrame, population: pd.DataFrame, target: int) -> Quotas:
    """Works out each stratum's quota and weight. A stratum with no interviews is merged into the
    nearest younger age group that has some, or else the nearest older one."""
    keys = [key for key in KEYS if key in population]
    cell = [key for key in keys if key != "age_group"]
    stratum = strata_of(respondents, population)
    # Merged as other empty strata are, children would hand their weight to the youngest adults.
    left_out = is_for_children(population) & ~population.index.isin(stratum)
    children = list(population.loc[left_out, "age_group"].unique()) if left_out.any() else []
    population = population[~left_out]
    strata = population[[*keys, "population"]].copy()
    strata["share"] = strata["population"] / strata["population"].sum()
    planned = "planned" in population
    strata["quota"] = population["planned"] if planned else apportion(strata["population"], target)
    strata["interviews"] = stratum.value_counts().reindex(strata.index, fill_value=0)
    strata["needed"] = (strata["quota"] - strata["interviews"]).clip(lower=0)

    host = strata.index.to_series().where(strata["interviews"] > 0)
    if "age_group" in keys:
        rising = population.sort_values("age_from")
        same_cell = cell_names(rising, cell)
        host = host[rising.index].groupby(same_cell).ffill().groupby(same_cell).bfill()
        strata["merged_into"] = host.map(strata["age_group"]).where(strata["interviews"] == 0)
    merged = strata["population"].groupby(host).sum()
    strata["weight"] = host.map(merged / merged.sum() / strata["interviews"])
    unfit = respondents.index.difference(stratum.index, sort=False)
    return Quotas(keys, population, strata, stratum.map(strata["weight"]), unfit, planned, children)


def is_for_children(rows: pd.DataFrame) -> pd.Series:
    """For each row of a table, whether it has an age group that lies wholly under 18. A table
    without any adults is that of a study among the young, and so none of its rows is set apart."""
    oldest = rows.reindex(columns=["age_to"])["age_to"]
    return oldest.lt(ADULT) & bool(oldest.ge(ADULT).any())


def cell_names(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Joins each row's keys into one string, for matching without regard to case."""
    joined = pd.Series("", index=rows.index, dtype="str", name="cell")
    for key in keys:
        joined += rows[key].str.casefold() + "\n"
    return joined


def strata_of(respondents: pd.DataFrame, population: pd.DataFrame) -> pd.Series:
    """The row of the population table for each respondent who fits one."""
    cell = [key for key in KEYS if key in population and key != "age_group"]
    respondents = respondents.rename_axis("interview")
    people = respondents[["age"]].assign(cell=cell_names(respondents, cell)).reset_index()
    strata = population.assign(cell=cell_names(population, cell), stratum=population.index)
    fits = people.merge(strata, on="cell")
    if "age_group" in population:
        fits = fits[(fits["age"] // 1).between(fits["age_from"], fits["age_to"])]
    return fits.set_index("interview")["stratum"]


def cells_and_ages(respondents: pd.DataFrame, population: pd.DataFrame) -> pd.DataFrame:
    """Each respondent's region and sex as one `cell`, and the `age_from` of their stratum. Both are
    missing for a respondent who fits no stratum."""
    cell = [key for key in KEYS if key in population and key != "age_group"]
    strata = population.reindex(columns=["age_from"]).assign(cell=cell_names(population, cell))
    stratum = strata_of(respondents, population)
    return strata.loc[stratum].set_axis(stratum.index).reindex(respondents.index)
