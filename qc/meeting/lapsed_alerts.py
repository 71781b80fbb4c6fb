"""Established alerts that no longer hold. Whoever was talked to about one should be told."""

from dataclasses import dataclass

import pandas as pd

from qc.assessment import Assessment


@dataclass(frozen=True)
class LapsedAlerts:
    indicators: dict[str, list[str]]
    """For each interviewer. The list is empty where it is not known what their alert was about."""
    in_part: set[str]
    """Those of them who still have another established alert."""
    method_changed: bool
    """Whether they were raised by a release that did not compare like with like."""


def established_in(variation: pd.DataFrame) -> pd.DataFrame:
    return variation.loc[variation["established"] == "yes", ["interviewer", "indicator"]]


def lapsed(earlier: pd.DataFrame, assessment: Assessment, *, method_changed: bool) -> LapsedAlerts:
    """`earlier` has the `interviewer` and the `indicator` of each alert that was established.

    One habit shows on several indicators, which come and go. So unless the method has changed, only
    those are named who have no established alert left.
    """
    now = established_in(assessment.variation) if len(earlier) else earlier
    gone = {}
    for login, indicators in earlier.groupby("interviewer", sort=False)["indicator"]:
        who = assessment.roster.resolve(str(login))
        still = set(now.loc[now["interviewer"] == who, "indicator"])
        names = [name for name in indicators.dropna() if name not in still]
        if who in assessment.compliance.records and (not still or (method_changed and names)):
            gone[who] = names
    return LapsedAlerts(gone, gone.keys() & set(now["interviewer"]), method_changed)
