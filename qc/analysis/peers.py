"""Who can be compared with whom.

Respondents are not dealt to interviewers at random, so an interview is compared only with others
of its stratum: those of the same region, language and mode.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain.no_answer import says_missing
from qc.domain.states import Array

STRATIFIED_BY = ("region", "language", "mode")

_FEW_COLLEAGUES = 4.5
"""With fewer, the head count does not show who is right. Colleagues are counted by their weight in
the comparison, so that five who have done equally much count as 5, and newcomers as little."""
_LEAST_INFORMATION = 1 / 4
"""An interviewer works alone if comparing within strata would keep less than this share of the
information in their interviews."""


@dataclass(frozen=True, eq=False)
class Peers:
    """Interviewers, strata and clusters are numbered from 0. Someone who works partly alone counts
    as two interviewers of one name, since the two parts need different comparisons."""

    names: pd.Index
    interviewer: Array
    """For each interview, as are `stratum` and `cluster`."""
    stratum: Array
    cluster: Array | None
    """Each lies within one stratum. None if the export names no clusters."""
    compared: Array
    """For each interviewer, whether they have enough interviews to be compared."""
    alone: Array
    """For each interviewer, whether colleagues hardly work in their strata. They are then compared
    with the whole team."""
    weights: Array
    """For each interviewer, how much each colleague weighs in what they are compared with."""
    confounded_with: dict[int, str]
    """For those who work alone, words such as “region North and language nl”."""

    def small_team_of(self, who: int, among: Array | bool = True) -> list[int] | None:
        """The colleagues that an interviewer is compared with, if they are few. None in a larger
        team. Whoever has too few interviews to be compared is not counted."""
        weights = self.weights[who] * among * self.compared
        people = np.bincount(pd.factorize(self.names)[0], weights)
        if people.any() and people.sum() ** 2 >= _FEW_COLLEAGUES * (people**2).sum():
            return None
        return [int(colleague) for colleague in np.flatnonzero(weights)]


def held_apart(interviews: pd.DataFrame, min_interviews: int) -> Array:
    """The interviews that someone held alone in a stratum, if they have enough of those to be
    compared. Beside their other interviews, these would be compared with nobody."""
    person, stratum = pd.factorize(interviews["interviewer"])[0], comparison_strata(interviews)
    counts = _cross_table(person, stratum)
    own = counts.sum(axis=1, keepdims=True)
    by_themselves = 1 - counts / counts.sum(axis=0) < _LEAST_INFORMATION * (1 - own / own.sum())
    held = (counts * by_themselves).sum(axis=1)
    # If the rest are too few to be compared, they go with these.
    rest_too = (own[:, 0] - held < min_interviews)[:, None]
    apart = (by_themselves | rest_too) & (held >= min_interviews)[:, None]
    return np.asarray(apart[person, stratum])


def peers_of(interviews: pd.DataFrame, min_interviews: int) -> Peers:
    """There must be at least one interview. The column `apart` is that of `held_apart`."""
    person, apart = pd.factorize(interviews["interviewer"])[0], interviews["apart"].to_numpy()
    interviewer = _combined(person, apart.astype(int))
    first = np.unique(interviewer, return_index=True)[1]
    names = pd.Index(interviews["interviewer"].iloc[first])
    stratum = comparison_strata(interviews)
    counts = _cross_table(interviewer, stratum)
    alone = apart[first] | _works_alone(counts)
    weights = np.where(alone[:, None], counts.sum(axis=1), counts @ (counts / counts.sum(axis=0)).T)
    weights[np.equal.outer(person[first], person[first])] = 0

    varying = varying_fields(interviews)
    alone_by = {
        field: _works_alone(_cross_table(interviewer, _setting(interviews, field)))
        for field in varying
    }
    places, words = interviews[varying].apply(recorded), {}
    for who in np.flatnonzero(alone).tolist():
        # If no one field sets them apart, it is the combination of all that does.
        fields = [field for field in varying if alone_by[field][who]] or varying
        words[who] = _commonest(places.loc[interviewer == who, fields])
    clusters = _clusters(recorded(interviews["cluster"]), stratum)
    compared = counts.sum(axis=1) >= min_interviews
    return Peers(names, interviewer, stratum, clusters, compared, alone, weights, words)


def varying_fields(interviews: pd.DataFrame) -> list[str]:
    return [field for field in STRATIFIED_BY if _setting(interviews, field).any()]


def comparison_strata(interviews: pd.DataFrame) -> Array:
    return _combined(*(_setting(interviews, field) for field in STRATIFIED_BY))


def recorded(names: pd.Series) -> pd.Series:
    """Blank where a name such as “unknown” or “-” says that nobody recorded the place."""
    nowhere = [n for n in names.dropna().unique() if says_missing(n) or not re.search(r"\w", n)]
    return names.mask(names.isin(nowhere)) if nowhere else names


def _setting(interviews: pd.DataFrame, field: str) -> Array:
    """Numbers each interview's region, language or mode. A blank language or mode is one more."""
    names = recorded(interviews[field])
    numbers, blank = _numbered(names), names.isna()
    if field != "region" or blank.all() or not blank.any():
        return numbers
    # Two blank regions need not be the same one. So they go together only where their interviewers
    # mostly work in the same region.
    who = pd.factorize(interviews["interviewer"])[0]
    named = _cross_table(who, numbers)
    named[:, numbers[blank][0]] = 0
    # Those who never name one stand apart, unless that is how the study mostly works.
    nowhere = -1 - np.arange(len(named)) * (blank.mean() <= 0.5)
    home = np.where(named.any(axis=1), named.argmax(axis=1), nowhere)
    return _combined(numbers, blank.to_numpy() * pd.factorize(home)[0][who])


def _numbered(names: pd.Series) -> Array:
    """Neither case nor a hyphen for a space tells two names apart. A blank is one more name."""
    codes, distinct = pd.factorize(names, use_na_sentinel=False)
    plain = distinct.str.casefold().str.replace(r"[\s_–-]+", " ", regex=True)
    return np.asarray(pd.factorize(plain, use_na_sentinel=False)[0][codes])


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
    commonest = {field: next(iter(fields[field].mode()), "(not recorded)") for field in fields}
    return " and ".join(f"{field} {name}" for field, name in commonest.items())


def _clusters(names: pd.Series, stratum: Array) -> Array | None:
    if names.isna().all():
        return None
    # An interview that names no cluster is one by itself.
    own = np.where(names.isna(), len(names) + np.arange(len(names)), _numbered(names))
    return _combined(stratum, own)
