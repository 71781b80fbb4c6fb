"""Who can be compared with whom.

Respondents are not dealt to interviewers at random, so an interview is compared only with others
of its stratum: those of the same region, language and mode.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain.states import Array

STRATIFIED_BY = ("region", "language", "mode")
SMALL_TEAM = 5
"""With no more interviewers than this to compare, the head count does not show who is right."""

_LEAST_INFORMATION = 1 / 4
"""An interviewer works alone if comparing within strata would keep less than this share of the
information in their interviews."""
_NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False)
class Peers:
    """Interviewers, strata and clusters are numbered from 0."""

    names: pd.Index
    interviewer: Array
    """For each interview, as are `stratum` and `cluster`."""
    stratum: Array
    cluster: Array | None
    """Each lies within one stratum. None if the export names no clusters."""
    alone: Array
    """For each interviewer, whether colleagues hardly work in their strata. They are then compared
    with the whole team."""
    weights: Array
    """For each interviewer, how much each colleague weighs in what they are compared with."""
    confounded_with: dict[str, str]
    """For those who work alone, words such as “region North and language nl”."""

    def small_team_of(self, who: int, among: Array | bool = True) -> Array:
        """The colleagues that an interviewer is compared with, if a few of them make up nearly all
        of the comparison. Empty in a larger team."""
        weights = self.weights[who] * among
        heaviest = np.argsort(-weights, kind="stable")[: SMALL_TEAM - 1]
        are_few = weights[heaviest].sum() >= _NEARLY_ALL * weights.sum()
        return np.sort(heaviest[are_few & (weights[heaviest] > 0)])


def peers_of(interviews: pd.DataFrame) -> Peers:
    """There must be at least one interview."""
    interviewer, names = pd.factorize(interviews["interviewer"])
    stratum = strata_of(interviews)
    counts = _cross_table(interviewer, stratum)
    alone = _works_alone(counts)
    weights = np.where(alone[:, None], counts.sum(axis=1), counts @ (counts / counts.sum(axis=0)).T)
    np.fill_diagonal(weights, 0)

    varying = varying_fields(interviews)
    alone_by = {
        field: _works_alone(_cross_table(interviewer, _numbered(interviews[field])))
        for field in varying
    }
    words = {}
    for who in np.flatnonzero(alone).tolist():
        # If no one field sets them apart, it is the combination of all that does.
        fields = [field for field in varying if alone_by[field][who]] or varying
        words[names[who]] = _commonest(interviews.loc[interviewer == who, fields])
    clusters = _clusters(interviews["cluster"], stratum)
    return Peers(names, interviewer, stratum, clusters, alone, weights, words)


def varying_fields(interviews: pd.DataFrame) -> list[str]:
    return [field for field in STRATIFIED_BY if _numbered(interviews[field]).any()]


def strata_of(interviews: pd.DataFrame) -> Array:
    return _combined(*(_numbered(interviews[field]) for field in STRATIFIED_BY))


def _numbered(names: pd.Series) -> Array:
    """Case does not tell two names apart, and a blank counts as one more name."""
    return pd.factorize(names.str.casefold(), use_na_sentinel=False)[0]


def _combined(first: Array, *others: Array) -> Array:
    for other in others:
        first = pd.factorize(first * (other.max(initial=0) + 1) + other)[0]
    return first


def _cross_table(rows: Array, columns: Array) -> Array:
    counts = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(counts, (rows, columns), 1)
    return counts


def _works_alone(counts: Array) -> Array:
    """`counts` has the interviews of each interviewer in each stratum."""
    own = counts.sum(axis=1)
    within_strata = (counts * (1 - counts / counts.sum(axis=0))).sum(axis=1)
    return np.asarray(within_strata < _LEAST_INFORMATION * own * (1 - own / own.sum()))


def _commonest(fields: pd.DataFrame) -> str:
    named = fields.fillna("(not recorded)")
    return " and ".join(f"{field} {named[field].mode()[0]}" for field in named)


def _clusters(names: pd.Series, stratum: Array) -> Array | None:
    if names.isna().all():
        return None
    # An interview that names no cluster is one by itself.
    own = np.where(names.isna(), len(names) + np.arange(len(names)), _numbered(names))
    return _combined(stratum, own)
