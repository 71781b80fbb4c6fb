"""The established alerts of a review that an earlier release issued. Its store did not keep them,
but its workbook has them."""

from pathlib import Path

import pandas as pd

from qc.domain.records import Review, ReviewVerdicts
from qc.meeting.actions import ActionKind
from qc.meeting.lapsed_alerts import established_in

_FIRST_FORMAT_WITH_ALERTS = "0005"


def kept_no_alerts(review: Review) -> bool:
    return review.format < _FIRST_FORMAT_WITH_ALERTS


def earlier_alerts(folder: Path, said: ReviewVerdicts) -> pd.DataFrame:
    """Without the workbook, all that is known is who had an alert on the agenda."""
    try:
        sheet = pd.read_excel(
            folder / "tables.xlsx", "variation", engine="calamine", dtype="str", na_filter=False
        )
        return established_in(sheet)
    except Exception:  # It may be gone, open in Excel, edited, or from before release 1.1.0.
        alerted = said.actions[said.actions["kind"] == ActionKind.ALERT]
        return alerted.reindex(columns=["interviewer", "indicator"])
