"""Finds pairs of interviews whose answers are the same, or nearly so, beyond what chance explains.

Interviews are hashed, and only those that share a hash are compared. A pair's evidence is minus the
log of the probability that two unrelated respondents would agree as closely.
"""

import math
from itertools import combinations

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.states import Array

MOST_DIFFERING = 2
FALSE_PAIR_RATE = 0.01

_LEAST_MATCHING = 4
_FULL_STUDY = 1000
"""A smaller study uses the threshold for this many interviews, so that a finding does not vanish as
the study grows."""
_PRIOR_VALUES, _PRIOR_SHARE = 10, 0.1
_RAREST = math.log(20)
"""The most evidence that one shared value can give. It is capped because two respondents with the
same unusual outlook share values that are rare among the rest."""
_NEIGHBOURS = 4
"""Among interviews with the same hash, each is paired with this many others, to bound the work."""


def find_repeats(fieldwork: Fieldwork) -> pd.DataFrame:
    """A row for each pair found, with interview, other_interview, matching, tasks and
    same_order."""
    ids, ctto = fieldwork.interviews.index, fieldwork.ctto
    tasks = pd.DataFrame(
        {
            "owner": fieldwork.owners(ctto),
            "state": pd.factorize(ctto["state"])[0],
            "value": ctto["value"].to_numpy(),
        }
    )
    tasks["place"] = tasks.groupby("owner").cumcount()
    valued = tasks.groupby("state")["value"].transform("size")
    alike = tasks.groupby(["state", "value"])["value"].transform("size")
    # Take the shares among the other interviews, so that a pair does not make its own answers look
    # common.
    others = (valued - 2).clip(lower=0) + _PRIOR_VALUES
    tasks["rarity"] = -np.log(((alike - 2).clip(lower=0) + _PRIOR_VALUES * _PRIOR_SHARE) / others)
    tasks["set_rarity"] = -np.log(valued / max(len(ids), 1))
    bar = math.log(math.comb(max(len(ids), _FULL_STUDY), 2) / FALSE_PAIR_RATE)

    sets, orders = (_hashes(tasks, key).sum(axis=1) for key in (["state"], ["state", "place"]))
    owners = tasks["owner"].unique()
    random_order = _pairs_alike(orders[owners]) <= 0.2 * _pairs_alike(sets[owners])
    distinctive = _evidence(tasks, ["owner"]).loc[lambda evidence: evidence > bar].index.to_numpy()
    candidates = [_sharing(*_signatures(_hashes(tasks, ["state", "value"]), distinctive))]
    if random_order:
        candidates.append(_sharing(orders[owners], owners))
    pairs = _compare(pd.concat(candidates).drop_duplicates(), tasks, random_order=random_order)
    found = pairs[pairs["evidence"] > bar].reset_index()
    named = {"interview": ids[found["owner"]], "other_interview": ids[found["other"]]}
    return found.assign(**named)[[*named, "matching", "tasks", "same_order"]]


def _evidence(tasks: pd.DataFrame, by: list[str]) -> pd.Series:
    """The evidence in each group of tasks: the rarity of its values plus that of its set of states.
    A respondent's answers are correlated, so a value counts once however often it is given."""
    values = (
        tasks.groupby([*by, "value"])["rarity"].mean().clip(upper=_RAREST).groupby(level=by).sum()
    )
    return values + tasks.groupby(by)["set_rarity"].max()


def _hashes(tasks: pd.DataFrame, key: list[str]) -> Array:
    """A hash for each task, in a row per interview. The last columns are zeros, so that
    `_signatures` can also leave out fewer tasks, or none."""
    rows, width = tasks[["owner", "place"]].to_numpy().max(axis=0, initial=0) + 1
    grid = np.zeros((rows, width + MOST_DIFFERING), dtype=np.uint64)
    grid[tasks["owner"], tasks["place"]] = pd.util.hash_pandas_object(tasks[key], index=False)
    return grid


def _signatures(hashes: Array, owners: Array) -> tuple[Array, Array]:
    """Hashes each interview once for every way to leave out `MOST_DIFFERING` tasks, so that near
    copies share a hash. Returns the hashes, and the interview of each."""
    task_hashes = hashes[owners]
    left_out = combinations(range(task_hashes.shape[1]), MOST_DIFFERING)
    total = task_hashes.sum(axis=1)
    signatures = [total - task_hashes[:, list(places)].sum(axis=1) for places in left_out]
    return np.column_stack(signatures).ravel(), np.repeat(owners, len(signatures))


def _sharing(signatures: Array, owners: Array) -> pd.DataFrame:
    """Pairs of interviews that share a signature."""
    rows = pd.DataFrame({"signature": signatures, "owner": owners})
    rows = rows[rows["signature"].duplicated(keep=False)].drop_duplicates().sort_values("owner")
    groups = rows.groupby("signature")["owner"]
    pairs = [rows[["owner"]].assign(other=groups.shift(-n - 1)) for n in range(_NEIGHBOURS)]
    return pd.concat(pairs).dropna().astype(int)


def _pairs_alike(hashes: Array) -> int:
    counts = np.unique(hashes, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2


def _compare(candidates: pd.DataFrame, tasks: pd.DataFrame, *, random_order: bool) -> pd.DataFrame:
    pair = ["owner", "other"]
    theirs = tasks[["owner", "state", "value", "place"]].rename(columns={"owner": "other"})
    both = candidates.merge(tasks).merge(theirs, on=["other", "state"], suffixes=("", "_other"))
    both = both.sort_values([*pair, "place"])
    both["in_step"] = ~(both.groupby(pair)["place_other"].diff() < 0)
    both["same"] = both["value"] == both["value_other"]
    sizes = tasks["owner"].value_counts()
    both["tasks"] = np.maximum(both["owner"].map(sizes), both["other"].map(sizes)).astype(int)
    pairs = both.groupby(pair).agg(
        shared=("same", "size"),
        matching=("same", "sum"),
        tasks=("tasks", "first"),
        same_order=("in_step", "all"),
    )
    differing = pairs["tasks"] - pairs["matching"]
    pairs = pairs[(differing <= MOST_DIFFERING) & (pairs["matching"] >= _LEAST_MATCHING)]
    pairs["same_order"] &= random_order
    log_factorial = np.cumsum(np.log(np.arange(sizes.to_numpy().max(initial=0) + 1).clip(1)))
    n, k = pairs["tasks"].to_numpy(), pairs["matching"].to_numpy()
    ways_to_differ = log_factorial[n] - log_factorial[k] - log_factorial[n - k]
    order = log_factorial[pairs["shared"].to_numpy()] * pairs["same_order"]
    values = _evidence(both[both["same"]], pair).reindex(pairs.index)
    return pairs.assign(evidence=values + order - ways_to_differ)
