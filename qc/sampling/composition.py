"""Who a sample's respondents are, beside the population: the first table of a paper."""

import numpy as np
import pandas as pd

from qc.domain.fieldwork import in_natural_order
from qc.sampling.representation import Representation

_AGES = {"under 18": 0, "18-29": 18, "30-44": 30, "45-59": 45, "60-74": 60, "75+": 75}
"""The groups, by their first year, for a study whose tables have none."""
_MOST_GROUPS = 20
"""A trait with more groups than this, and no quotas, is free text or a place."""
_COLUMNS = ["trait", "group", "respondents", "sample", "population"]
NO_GROUP = "not recorded, or in no group"


def composition(own: Representation) -> pd.DataFrame:
    """A row for each group of age, sex, region and each trait. `sample` is the group's share of
    those who are in any group of the trait. The population's share comes from the quotas or else
    from the population table, and is missing without either."""
    valid = own.sample.fieldwork.respondents(own.traits).loc[own.sample.valid]
    valid.insert(0, "age_group", age_groups(valid.pop("age")))
    parts = []
    for trait in valid.columns:
        if len(groups := _groups(own, trait, valid[trait])) and groups["respondents"].any():
            counted = groups["respondents"].sum()
            groups["sample"] = groups["respondents"] / counted
            if others := len(valid) - counted:
                groups.loc[len(groups), ["group", "respondents"]] = NO_GROUP, others
            parts.append(groups.assign(trait=trait))
    return pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=_COLUMNS)


def age_groups(ages: pd.Series) -> pd.Series:
    return pd.cut(ages, [*_AGES.values(), np.inf], right=False, labels=list(_AGES))


def spelt_alike(answers: pd.Series) -> pd.Series:
    """Answers that differ only in case get the spelling of the first."""
    return answers.groupby(answers.str.casefold()).transform("first")


def _groups(own: Representation, trait: str, answers: pd.Series) -> pd.DataFrame:
    names = {"interviews": "respondents", "share": "population"}
    if (quotas := own.quota_progress) is not None and trait in set(quotas["trait"]):
        rows = quotas[quotas["trait"] == trait]
    elif own.quotas and trait in own.quotas.keys and len(own.quotas.weights):
        rows = own.quotas.margins[own.quotas.margins["key"] == trait]
    else:
        alike = answers if trait == "age_group" else spelt_alike(answers.astype("str"))
        counts = alike.value_counts(sort=False)
        counts = counts[counts > 0]
        if trait != "age_group":
            counts = counts[in_natural_order(counts.index)]
        rows = pd.DataFrame({"group": counts.index.astype("str"), "interviews": counts.to_numpy()})
        rows = rows if len(rows) <= _MOST_GROUPS else rows[:0]
    return rows.reindex(columns=["group", *names]).rename(columns=names).reset_index(drop=True)
