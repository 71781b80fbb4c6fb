"""Implausible patterns of answers, and the national profiles that exclude them."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from qc.domain.fieldwork import Fieldwork, is_yes
from qc.domain.settings import Sampling


@dataclass(frozen=True)
class Pattern:
    title: str
    applies: Callable[[Fieldwork], pd.Series]


@dataclass(frozen=True)
class Profile:
    title: str
    reasons: tuple[str, ...]
    removes_dce: bool = False
    removes_marked: bool = False


def _positive_slope(fieldwork: Fieldwork) -> pd.Series:
    tasks = fieldwork.ctto
    terms = tasks[["value", "severity"]].assign(product=tasks["value"] * tasks["severity"], n=1)
    sums = terms.groupby(tasks["interview"]).sum().reindex(fieldwork.interviews.index)
    # The numerator of the least-squares slope, in whole numbers, so that flat is exactly 0.
    return sums["n"] * sums["product"] > sums["value"] * sums["severity"]


def _all_same(fieldwork: Fieldwork) -> pd.Series:
    return fieldwork.answers["distinct"] == 1


def _not_understood(fieldwork: Fieldwork) -> pd.Series:
    return is_yes(~fieldwork.interviews["understood"])


def _mild_equals_worst(fieldwork: Fieldwork) -> pd.Series:
    mildest = _least_severe(fieldwork)
    is_mild = mildest["severity"] == fieldwork.instrument.mild_severity
    return is_mild & (mildest["value"] == fieldwork.answers["worst"])


def _worst_not_below_mild(fieldwork: Fieldwork) -> pd.Series:
    return fieldwork.answers["worst"] >= _least_severe(fieldwork)["value"]


def _least_severe(fieldwork: Fieldwork) -> pd.DataFrame:
    """Among equally mild states the highest value counts, which excludes the fewest."""
    others = fieldwork.ctto.loc[
        fieldwork.ctto["state"] != fieldwork.instrument.worst, ["interview", "severity", "value"]
    ]
    ranked = others.sort_values(["severity", "value"], ascending=[True, False])
    mildest = ranked.drop_duplicates("interview").set_index("interview")
    return mildest.reindex(fieldwork.interviews.index)


PATTERNS = {
    "positive_slope": Pattern("Values rise with severity", _positive_slope),
    "all_same": Pattern("Same value for every state", _all_same),
    "mild_equals_worst": Pattern("Mildest and worst state valued alike", _mild_equals_worst),
    "not_understood": Pattern("Task not understood", _not_understood),
    "worst_not_below_mild": Pattern("Worst state not below the mildest", _worst_not_below_mild),
}

PROFILES = {
    "belgium": Profile(
        "Belgium", ("positive_slope", "all_same", "mild_equals_worst"), removes_dce=True
    ),
    "netherlands": Profile("Netherlands", ("not_understood", "all_same")),
    "england": Profile("England", ("all_same", "worst_not_below_mild")),
    "eqvt": Profile("EQ-VT", (), removes_marked=True),
}


def find_patterns(fieldwork: Fieldwork) -> pd.DataFrame:
    """Per interview, whether each pattern applies."""
    return pd.DataFrame({name: pattern.applies(fieldwork) for name, pattern in PATTERNS.items()})


def profile_in_force(sampling: Sampling) -> Profile:
    named = PROFILES[sampling.profile]
    reasons = named.reasons if sampling.reasons is None else tuple(dict.fromkeys(sampling.reasons))
    dce = named.removes_dce if sampling.dce is None else sampling.dce == "remove"
    marks = sampling.feedback_marked
    marked = named.removes_marked if marks is None else marks == "remove"
    return (
        named
        if Profile(named.title, reasons, dce, marked) == named
        else Profile("The study’s own", reasons, dce, marked)
    )
