"""Established alerts that no longer hold. Whoever was talked to about one should be told."""

import pandas as pd

from qc.assessment import Assessment


def established_in(variation: pd.DataFrame) -> pd.DataFrame:
    return variation.loc[variation["established"] == "yes", ["interviewer", "indicator"]]


def lapsed(earlier: pd.DataFrame, assessment: Assessment) -> dict[str, list[str]]:
    """Each interviewer's indicators. `earlier` has the `interviewer` and the `indicator` of each
    alert that was established.

    One habit shows on several indicators, which come and go. So only those are named who have no
    established alert left.
    """
    still = set(established_in(assessment.variation)["interviewer"]) if len(earlier) else set()
    gone = {}
    for login, indicators in earlier.groupby("interviewer", sort=False)["indicator"]:
        who = assessment.roster.resolve(str(login))
        if who in assessment.compliance.records and who not in still:
            gone[who] = list(indicators)
    return gone
