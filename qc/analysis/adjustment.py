"""One score per interview and indicator, adjusted for the states valued, and for age and sex.

One respondent's answers move together, so an interview counts once however many values it has.
No adjustment looks at who held an interview, so none can make a colleague's habit one's own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from qc.analysis.contrast import means_by
from qc.analysis.indicators import INDICATORS, Evidence
from qc.analysis.peers import comparison_strata
from qc.domain.states import Array

_STATE_PRIOR = 20
"""The number of values at which a state's own mean counts as much as the mean of all states of its
severity."""
_INTERVIEWS_PER_TERM = 10
_RANK_POWER = 4
"""Ranks are raised to this power, after Conover and Salsburg, to catch an effect that shows in only
some of an interviewer's interviews."""
_UNEVEN_BY_CHANCE = 0.05


@dataclass(frozen=True, eq=False)
class Scores:
    """A row per interview; missing where it has nothing that an indicator applies to."""

    adjusted: pd.DataFrame
    """A column per indicator, on its own scale; effort, as its logarithm."""
    ranked: pd.DataFrame
    """A column for each indicator on values and each side (−1 below, 1 above). The score is high
    only for the interviews that lie furthest to that side."""


def score(evidence: Evidence) -> Scores:
    interviews, tasks = evidence.fieldwork.interviews, evidence.fieldwork.ctto
    keys = pd.DataFrame(
        {
            "owner": evidence.fieldwork.owners(tasks),
            "state": pd.factorize(tasks["state"])[0],
            "severity": tasks["severity"],
        }
    )
    respondent, team = _respondent_terms(interviews), pd.factorize(interviews["interviewer"])[0]
    stratum = comparison_strata(interviews)
    # A set with more comparable pairs, or more values, gives more chances to be inconsistent.
    chances = np.column_stack([evidence.dominance["pairs"], evidence.fieldwork.answers["values"]])
    adjusted, ranked = {}, {}
    for name, seen in evidence.observed.items():
        if INDICATORS[name].per_interview:
            own = seen.reindex(interviews.index).to_numpy()
            adjusted[name] = _without(np.column_stack([respondent, chances]), own, stratum)
        elif seen.empty:
            adjusted[name] = np.full(len(interviews), np.nan)
        else:
            own, expected = _per_interview(seen, keys.loc[seen.index], len(interviews))
            adjusted[name] = _without(respondent, own - expected + np.nanmean(expected), stratum)
            # Adjusting would break the many ties among the scores, so ranks are adjusted only for
            # the terms in which interviewers really differ.
            terms = np.column_stack([respondent, np.nan_to_num(expected)])
            known = ~np.isnan(own)
            terms = terms[:, _uneven(terms[known], team[known])]
            for side in INDICATORS[name].sides:
                ranked[name, side] = _without(terms, _rank_scores(side * own), stratum)
    return Scores(*(pd.DataFrame(each, index=interviews.index) for each in (adjusted, ranked)))


def _per_interview(seen: pd.Series, keys: pd.DataFrame, interviews: int) -> tuple[Array, Array]:
    """Each interview's mean, and the mean to be expected of its states."""
    values, (owner, state, severity) = seen.to_numpy(), keys.to_numpy().T
    prior = means_by(severity, values)[severity]
    total, size = np.bincount(state, values)[state], np.bincount(state)[state]
    expected = (total + prior * _STATE_PRIOR) / (size + _STATE_PRIOR)
    counts = np.bincount(owner, minlength=interviews).astype(float)
    counts[counts == 0] = np.nan
    return np.bincount(owner, values, interviews) / counts, np.bincount(
        owner, expected, interviews
    ) / counts


def _rank_scores(own: Array) -> Array:
    """Ties share the mean of their scores."""
    known = ~np.isnan(own)
    _, tie, sizes = np.unique(own[known], return_inverse=True, return_counts=True)
    by_rank = (np.arange(1, known.sum() + 1) / (known.sum() + 1)) ** _RANK_POWER
    scores = np.full(len(own), np.nan)
    scores[known] = (np.add.reduceat(by_rank, sizes.cumsum() - sizes) / sizes)[tie]
    return scores


def _uneven(terms: Array, team: Array) -> Array:
    """For each term, whether interviewers differ in it beyond chance. Only such a term can pass for
    an interviewer's effect."""
    _, team, sizes = np.unique(team, return_inverse=True, return_counts=True)
    centred = terms - terms.mean(axis=0)
    sums = np.array([np.bincount(team, term) for term in centred.T])
    between = (sums**2 / sizes).sum(axis=1) / np.maximum(centred.var(axis=0), 1e-12)
    freedom = max(len(sizes) - 1, 1)
    return np.asarray(between > scipy.special.chdtri(freedom, _UNEVEN_BY_CHANCE))


def _respondent_terms(interviews: pd.DataFrame) -> Array:
    decades = ((interviews["age"] - interviews["age"].mean()) / 10).fillna(0)
    sexes = interviews["sex"].value_counts()
    common = sexes.index[sexes >= _INTERVIEWS_PER_TERM]
    terms = [decades, decades**2, *(interviews["sex"] == sex for sex in common)]
    return np.column_stack(terms).astype(float)


def _without(terms: Array, score: Array, stratum: Array) -> Array:
    """The score without the part that the terms explain by least squares. Its mean stays the same.
    The slopes are taken within strata, or an older region's values would pass for those of age."""
    known = ~np.isnan(score)
    if not terms.shape[1] or known.sum() < _INTERVIEWS_PER_TERM * terms.shape[1]:
        return score
    own = stratum[known]
    within = np.column_stack([term - means_by(own, term)[own] for term in terms[known].T])
    # Rounding makes a term that never varies exactly 0, so that it gets no slope.
    slopes = np.linalg.lstsq(within.round(12), score[known] - means_by(own, score[known])[own])[0]
    return np.asarray(score - (terms - terms[known].mean(axis=0)) @ slopes)
