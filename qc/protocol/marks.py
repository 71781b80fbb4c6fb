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


def dominance(fieldwork: Fieldwork, without: pd.Series | None = None) -> pd.DataFrame:
    """Per interview, over its pairs of states in which one dominates the other. `without` marks
    the values to leave out.

    `pairs` counts them, `inconsistent` says whether any has the dominated state higher, and
    `mild_inconsistent` whether a mild state is more than 0.5 below one that it dominates.
    """
    tasks, ids = fieldwork.ctto[["state", "value", "severity"]], fieldwork.interviews.index
    tasks = tasks if without is None else tasks[~without]
    owner, values = fieldwork.owners(tasks), tasks["value"].to_numpy()
    # Stored dimension by dimension, since NumPy is slow to work along rows as short as a state.
    levels = np.asfortranarray(fieldwork.instrument.levels_of(tasks["state"]))
    mild = tasks["severity"].to_numpy() == fieldwork.instrument.mild_severity
    counts = np.zeros((3, len(ids)), dtype=int)
    # An interview's tasks are adjacent, so each distance between rows is one pass over all.
    for distance in range(1, int(np.bincount(owner).max(initial=0))):
        first, second = slice(None, -distance), slice(distance, None)
        for better, worse in ((first, second), (second, first)):
            pair = (owner[better] == owner[worse]) & dominates(levels[better], levels[worse])
            excess = values[worse] - values[better]
            tests = (pair, pair & (excess > 0), pair & mild[better] & (excess > _MILD_MARGIN))
            counts += [np.bincount(owner[better][test], minlength=len(ids)) for test in tests]
    return pd.DataFrame(
        {"pairs": counts[0], "inconsistent": counts[1] > 0, "mild_inconsistent": counts[2] > 0},
        index=ids,
    )


def dce_pattern(fieldwork: Fieldwork) -> pd.Series:
    """Whether the choices are all A, all B or strictly alternating. Missing for an interview with
    fewer choices than the design has pairs."""
    choices, count = fieldwork.dce["choice"].isin(["A"]), _choices_made(fieldwork)
    owners = pd.Series(fieldwork.owners(choices), choices.index)
    switches = fieldwork.count((choices.astype(int).diff() != 0) & (owners.diff() == 0))
    patterned = (switches == 0) | (switches == count - 1)
    return patterned.astype("boolean").where(count >= _pairs_in_design(fieldwork))


def dce_pattern_chance(fieldwork: Fieldwork) -> float:
    """The chance that someone who chooses at random shows one of the four patterns."""
    return float(4 / 2 ** _pairs_in_design(fieldwork))


def _pairs_in_design(fieldwork: Fieldwork) -> int:
    """The number of DCE pairs that most interviews have."""
    made = _choices_made(fieldwork)
    return int(max([_FEWEST_PAIRS, *made[made > 0].mode()]))


def _choices_made(fieldwork: Fieldwork) -> pd.Series:
    return fieldwork.count(pd.Series(True, fieldwork.dce.index))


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
