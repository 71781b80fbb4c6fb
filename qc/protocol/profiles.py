"""Implausible patterns of answers, and the national profiles that exclude them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from qc.domain.fieldwork import Fieldwork, is_yes
from qc.domain.settings import Sampling
from qc.domain.verdicts import Reason


@dataclass(frozen=True)
class Profile:
    title: str
    reasons: tuple[Reason, ...]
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


PATTERNS: dict[Reason, Callable[[Fieldwork], pd.Series]] = {
    Reason.POSITIVE_SLOPE: _positive_slope,
    Reason.ALL_SAME: _all_same,
    Reason.MILD_EQUALS_WORST: _mild_equals_worst,
    Reason.NOT_UNDERSTOOD: _not_understood,
    Reason.WORST_NOT_BELOW_MILD: _worst_not_below_mild,
}

PROFILES = {
    "belgium": Profile(
        "Belgium",
        (Reason.POSITIVE_SLOPE, Reason.ALL_SAME, Reason.MILD_EQUALS_WORST),
        removes_dce=True,
    ),
    "netherlands": Profile("Netherlands", (Reason.NOT_UNDERSTOOD, Reason.ALL_SAME)),
    "england": Profile("England", (Reason.ALL_SAME, Reason.WORST_NOT_BELOW_MILD)),
    "eqvt": Profile("EQ-VT", (), removes_marked=True),
}


def find_patterns(fieldwork: Fieldwork) -> pd.DataFrame:
    """Per interview, whether each pattern applies."""
    return pd.DataFrame({name.value: applies(fieldwork) for name, applies in PATTERNS.items()})


def profile_in_force(sampling: Sampling) -> Profile:
    """The named profile, with whatever the study sets in place of its choices."""
    named = own = PROFILES[sampling.profile]
    if sampling.reasons is not None:
        own = replace(own, reasons=tuple(map(Reason, dict.fromkeys(sampling.reasons))))
    if sampling.dce is not None:
        own = replace(own, removes_dce=sampling.dce == "remove")
    if sampling.feedback_marked is not None:
        own = replace(own, removes_marked=sampling.feedback_marked == "remove")
    return named if own == named else replace(own, title="The study’s own")
