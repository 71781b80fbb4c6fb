"""One score per interview and indicator, adjusted for the states valued, and for age and sex.

One respondent's answers move together, so an interview counts once however many values it has.
The adjustment never looks at who the interviewer was, which is what keeps shuffling them valid.
"""

import numpy as np
import pandas as pd

from qc.analysis.indicators import INDICATORS, Evidence
from qc.domain.states import Array

_STATE_PRIOR = 20
"""Values of a state at which its own mean counts as much as the mean of its severity."""
_INTERVIEWS_PER_TERM = 10


def adjusted_scores(evidence: Evidence) -> pd.DataFrame:
    """On each indicator's own scale; missing where an interview has nothing that it applies to."""
    interviews, tasks = evidence.fieldwork.interviews, evidence.fieldwork.ctto
    keys = pd.DataFrame(
        {
            "owner": interviews.index.get_indexer(pd.Index(tasks["interview"])),
            "state": pd.factorize(tasks["state"])[0],
            "severity": tasks["severity"],
        }
    )
    respondent = _respondent_terms(interviews)
    # A set with more comparable pairs, or more values, gives more chances to be inconsistent.
    chances = np.column_stack([evidence.dominance["pairs"], evidence.fieldwork.answers["values"]])
    scores = {}
    for name, seen in evidence.observed.items():
        if INDICATORS[name].per_interview:
            score = seen.reindex(interviews.index).to_numpy()
            scores[name] = _without(np.column_stack([respondent, chances]), score)
        else:
            score = _per_interview(seen, keys.loc[seen.index], len(interviews))
            scores[name] = _without(respondent, score)
    return pd.DataFrame(scores, index=interviews.index)


def _per_interview(seen: pd.Series, keys: pd.DataFrame, interviews: int) -> Array:
    if seen.empty:
        return np.full(interviews, np.nan)
    by_state = seen.groupby(keys["state"])
    prior = seen.groupby(keys["severity"]).transform("mean") * _STATE_PRIOR
    expected = (by_state.transform("sum") + prior) / (by_state.transform("size") + _STATE_PRIOR)
    means = pd.DataFrame({"seen": seen, "expected": expected}).groupby(keys["owner"]).mean()
    score = means["seen"] - means["expected"] + means["expected"].mean()
    return np.asarray(score.reindex(range(interviews)))


def _respondent_terms(interviews: pd.DataFrame) -> Array:
    decades = ((interviews["age"] - interviews["age"].mean()) / 10).fillna(0)
    sexes = interviews["sex"].value_counts()
    common = sexes.index[sexes >= _INTERVIEWS_PER_TERM]
    terms = [decades, decades**2, *(interviews["sex"] == sex for sex in common)]
    return np.column_stack(terms).astype(float)


def _without(terms: Array, score: Array) -> Array:
    """The score less what the terms explain of it, keeping its mean."""
    known = ~np.isnan(score)
    if known.sum() < _INTERVIEWS_PER_TERM * terms.shape[1]:
        return score
    centred = terms - terms[known].mean(axis=0)
    slopes = np.linalg.lstsq(centred[known], score[known] - score[known].mean())[0]
    return np.asarray(score - centred @ slopes)
