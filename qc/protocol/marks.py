"""Marks on answers, which remove nothing from the sample: the Dutch ones for sensitivity analyses,
and England's censoring."""

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.states import FULL_HEALTH, dominates, twentieths

_FEWEST_PAIRS = 3
"""Any two choices are either the same or alternating, so a pattern needs three."""
_MILD_MARGIN = twentieths(0.5)


def dutch_marks(fieldwork: Fieldwork, worst_margin: float) -> pd.DataFrame:
    """The Dutch marks of each interview, whatever rule was waived or switched off. A mark is
    missing where the data cannot say."""
    gap = fieldwork.answers["worst"] - fieldwork.answers["lowest"]
    too_high = (gap >= twentieths(worst_margin)).astype("boolean")
    return pd.DataFrame(
        {
            "worst_inconsistent": too_high.where(gap.notna()),
            "mild_inconsistent": dominance(fieldwork)["mild_inconsistent"],
            "dce_pattern": dce_pattern(fieldwork),
        }
    )


def dominance(fieldwork: Fieldwork) -> pd.DataFrame:
    """Per interview, over its pairs of states in which one dominates the other.

    `pairs` counts them, `inconsistent` says whether any has the dominated state higher, and
    `mild_inconsistent` whether a mild state is more than 0.5 below one that it dominates.
    """
    tasks, ids = fieldwork.ctto, fieldwork.interviews.index
    owner = ids.get_indexer(pd.Index(tasks["interview"]))
    levels, values = fieldwork.instrument.levels_of(tasks["state"]), tasks["value"].to_numpy()
    mild = tasks["severity"].to_numpy() == fieldwork.instrument.mild_severity
    counts = np.zeros((3, len(ids)), dtype=int)
    # An interview's tasks are adjacent, so each distance between rows is one pass over all.
    for distance in range(1, int(np.bincount(owner).max(initial=0))):
        first = np.flatnonzero(owner[:-distance] == owner[distance:])
        for better, worse in ((first, first + distance), (first + distance, first)):
            pair = dominates(levels[better], levels[worse])
            excess = values[worse] - values[better]
            tests = (pair, pair & (excess > 0), pair & mild[better] & (excess > _MILD_MARGIN))
            counts += [np.bincount(owner[better[test]], minlength=len(ids)) for test in tests]
    return pd.DataFrame(
        {"pairs": counts[0], "inconsistent": counts[1] > 0, "mild_inconsistent": counts[2] > 0},
        index=ids,
    )


def dce_pattern(fieldwork: Fieldwork) -> pd.Series:
    """Whether the choices are all A, all B or strictly alternating. Missing for an interview with
    fewer choices than the design has pairs."""
    choices, owners = fieldwork.dce["choice"], fieldwork.dce["interview"]
    switched = (choices != choices.shift()) & (owners == owners.shift())
    switches, count = switched.groupby(owners).sum(), switched.groupby(owners).size()
    patterned = (switches == 0) | (switches == count - 1)
    found = patterned.astype("boolean").where(count >= _pairs_in_design(fieldwork))
    return found.reindex(fieldwork.interviews.index)


def dce_pattern_chance(fieldwork: Fieldwork) -> float:
    """The chance that someone who chooses at random shows one of the four patterns."""
    return float(4 / 2 ** _pairs_in_design(fieldwork))


def _pairs_in_design(fieldwork: Fieldwork) -> int:
    """The number of DCE pairs that most interviews have."""
    usual = fieldwork.dce["interview"].value_counts().mode()
    return int(max([_FEWEST_PAIRS, *usual]))


def censoring(fieldwork: Fieldwork) -> pd.DataFrame:
    """Per real cTTO task, the side on which England's model censors it, and at which value."""
    tasks, answers = fieldwork.ctto, fieldwork.answers
    value = tasks["value"]
    stops_at_zero = (answers["lowest"] == 0) & (fieldwork.count(value == 0) > 1)
    others_below = (answers["worst"] == 0) & (fieldwork.count(value < 0) > 1)
    at_zero = (value <= 0) & tasks["interview"].isin(answers.index[stops_at_zero | others_below])
    cases = [at_zero, value == -FULL_HEALTH, value == FULL_HEALTH]
    return pd.DataFrame(
        {
            "censored": np.select(cases, ["left", "left", "right"], ""),
            "censored_at": np.select(cases, [0, -1, 1], np.nan),
        },
        index=tasks.index,
    )
