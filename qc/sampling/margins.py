"""Quotas on each trait by itself: how far they are met, and raking the weights to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qc.domain.fieldwork import in_natural_order
from qc.domain.states import Array
from qc.sampling.draw import apportion
from qc.sampling.quotas import is_for_children

_CLOSE_ENOUGH = 1e-12
_MOST_ROUNDS = 2000


@dataclass(frozen=True)
class CannotRake:
    """Why the weights stay as they were."""

    empty: list[tuple[str, str]]
    """The trait and the group of each quota that has nobody with a weight."""
    unreachable: tuple[str, str] | None = None
    """If the quotas contradict each other in this sample, the group that stays furthest off."""


@dataclass(frozen=True, eq=False)
class Margins:
    groups: pd.DataFrame
    """A row for each quota, with its `trait`, `group` and `share`. A trait's shares sum to 1."""
    answers: pd.DataFrame
    """For each respondent and trait, what the export says."""
    members: pd.DataFrame
    """Likewise, the row of `groups` that they are in; −1 if their trait is blank or unlisted."""
    valid: pd.Index
    """The respondents who count towards the quotas."""
    children: list[str]
    """The age groups that were left out, as they lie under 18 and have no interview."""

    def progress(self, target: int) -> pd.DataFrame:
        table = self.groups[["trait", "group"]].assign(
            target=pd.concat(
                apportion(shares, target) for _, shares in self.groups.groupby("trait")["share"]
            ),
            interviews=self._totals(pd.Series(1, self.valid)).astype(int),
        )
        listed = table.groupby("trait")["interviews"].transform("sum")
        return table.assign(
            needed=(table["target"] - table["interviews"]).clip(lower=0),
            share=self.groups["share"],
            sample_share=table["interviews"] / listed.replace(0, np.nan),
        )

    @cached_property
    def left_out(self) -> dict[str, tuple[int, list[str]]]:
        """For each trait, how many valid respondents are in no group, and what they answered."""
        found = {}
        for trait in self.members.columns:
            outside = self.answers[trait][self.valid][self.members[trait] < 0]
            if len(outside):
                found[trait] = len(outside), in_natural_order(outside.dropna())
        return found

    def rake(self, weights: pd.Series) -> pd.Series | CannotRake:
        """Iterative proportional fitting (Deming and Stephan, 1940). Each trait in turn has its
        groups scaled to their shares of the weight that they hold together, which leaves alone
        whoever is in none of them."""
        weights = weights.reindex(self.members.index)
        if (empty := self._totals(weights[self.valid]) == 0).any():
            return CannotRake([self._named(row) for row in np.flatnonzero(empty).tolist()])
        raked, counts = weights.to_numpy(copy=True), weights.index.isin(self.valid)
        shares, rows = self.groups["share"].to_numpy(), len(self.groups)
        for _ in range(_MOST_ROUNDS):
            misses = np.zeros(rows)
            for member in self.members.to_numpy().T:
                listed, own = member >= 0, np.unique(member[member >= 0])
                held = np.bincount(member[listed], np.nan_to_num(raked * counts)[listed], rows)
                factors = shares * held.sum() / np.maximum(held, 1e-300)
                misses[own] = np.abs(factors[own] - 1)
                raked[listed] *= factors[member[listed]]
            if misses.max() < _CLOSE_ENOUGH:
                return pd.Series(raked, weights.index)
        return CannotRake([], self._named(int(misses.argmax())))

    def _totals(self, weights: pd.Series) -> Array:
        """For each group, the sum of these respondents' weights."""
        members = self.members.loc[weights.index].to_numpy()
        each = np.broadcast_to(weights.fillna(0).to_numpy()[:, None], members.shape)
        return np.bincount(members[members >= 0], each[members >= 0], len(self.groups))

    def _named(self, row: int) -> tuple[str, str]:
        return self.groups["trait"].iloc[row], self.groups["group"].iloc[row]


def margins_of(quotas: pd.DataFrame, respondents: pd.DataFrame, valid: pd.Index) -> Margins:
    """`respondents` has the `age`, and a column for each other trait of `quotas`."""
    ages = respondents.loc[valid, "age"] // 1
    has_any = [ages.between(*bounds).any() for bounds in quotas[["age_from", "age_to"]].to_numpy()]
    children = is_for_children(quotas) & ~pd.Series(has_any, quotas.index)
    groups = quotas[~children].reset_index(drop=True)
    groups["share"] /= groups.groupby("trait")["share"].transform("sum")
    answers, members = {}, {}
    for trait in groups["trait"].unique():
        own = groups[groups["trait"] == trait]
        if trait == "age_group":
            years = respondents["age"] // 1
            bounds = pd.IntervalIndex.from_arrays(own["age_from"], own["age_to"], closed="both")
            place = bounds.get_indexer(pd.Index(years))
            answers[trait] = years.astype("Int64").astype("str")
        else:
            answers[trait] = respondents[trait]
            names = pd.Index(own["group"].str.casefold())
            place = names.get_indexer(pd.Index(respondents[trait].str.casefold()))
        members[trait] = np.where(place < 0, -1, own.index[place])
    return Margins(
        groups,
        pd.DataFrame(answers, respondents.index),
        pd.DataFrame(members, respondents.index),
        valid,
        children=list(quotas.loc[children, "group"]),
    )
