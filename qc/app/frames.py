"""A table of the analyst's, with words in the place of its column names and codes."""

import pandas as pd

from qc.domain.verdicts import Flagged, Outcome
from qc.intake.mapping.fields import column_label
from qc.wording.questions import TASK_NAMES
from qc.wording.rules import REASONS

_HEADINGS = {
    "seconds": "Seconds",
    "wtd_seconds": "Seconds on the lead-time screen",
    "interview_seconds": "Seconds for the whole interview",
    "feedback_seconds": "Seconds in the feedback module",
    "state_a": "State A",
    "number": "Review",
    "excluded": "Out of the sample",
    "slot": "Which task",
    "field": "What was changed",
    "old": "From",
    "new": "To",
    "detail": "What was seen",
}
_CODES: dict[str, dict[str, str]] = {
    "task": TASK_NAMES,
    "excluded": REASONS,
    "flagged": {Flagged.UNKNOWN: "no data"},
    "outcome": {Outcome.PASS: "met", Outcome.FLAG: "flagged", Outcome.UNKNOWN: "no data"},
}
_FOR_PROGRAMS = ["sha256", "code"]


def readable(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.drop(columns=_FOR_PROGRAMS, errors="ignore").dropna(axis=1, how="all")
    words = {name: shown[name].replace(codes) for name, codes in _CODES.items() if name in shown}
    if "field" in shown:
        words["field"] = shown["field"].map(column_label)
    return shown.assign(**words).rename(
        columns=lambda name: _HEADINGS.get(name) or column_label(name)
    )
