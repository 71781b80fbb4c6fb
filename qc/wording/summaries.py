"""Where an interview or an interviewer stands, in a few sentences."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import subjects
from qc.domain.verdicts import Flagged, Status
from qc.wording.changes import STATUSES, VERDICTS
from qc.wording.formats import counted, day, listed, lowered
from qc.wording.rules import REASONS


def interview_summary(interview: str, row: dict[Any, Any], assessment: Assessment) -> list[str]:
    """`row` is the interview's in `assessment.interviews`."""
    held = f" on {day(row['started'])}" if pd.notna(row["started"]) else ", undated"
    values = assessment.fieldwork.answers["values"][interview]
    return [
        f"Held by {row['interviewer']}{held}, with {values:.0f} real cTTO values.",
        _place(row, assessment.compliance.blocks),
        _fate(interview, row, assessment),
    ]


def interviewer_summary(who: str, assessment: Assessment) -> list[str]:
    record = assessment.compliance.interviewers.loc[[who]].to_dict("records")[0]
    own = assessment.interviews[assessment.interviews["interviewer"] == who]
    counts = own["excluded"].value_counts()
    reasons = [f"{lowered(REASONS[str(reason)])} ({n})" for reason, n in counts.items()]
    strikes = counted(record["strikes"], "strike")
    left = " Has left." if record["left"] else ""
    status = f"Status: {STATUSES[record['status']]}, with {strikes}.{left}"
    if left and record["status"] == Status.ACTIVE:
        status = f"Has left, with {strikes}."
    summary = [
        status,
        f"{own['excluded'].isna().sum()} of {counted(len(own), 'interview')} in the sample"
        + (f". Out of it: {listed(reasons)}." if reasons else "."),
    ]
    if pd.notna(record["pilot_gate"]):
        gate = record["pilot_gate"].replace("_", " ")
        summary.append(f"Pilot gate: {gate}, after {counted(record['pilots'], 'pilot')}.")
    return summary


def working_apart(alerts: pd.DataFrame) -> Iterator[str]:
    """What qualifies these alerts of one interviewer."""
    if len(apart := alerts["confounded_with"].dropna()):
        yield f"Hardly any colleague shares their {apart.iloc[0]}."
    if alerts["part"].notna().any():
        yield "They work partly alone, and each alert’s figures are of one part only."


def _place(row: dict[Any, Any], blocks: pd.DataFrame) -> str:
    if not row["in_block"]:
        why = "voided" if row["void"] else "a pilot" if row["pilot"] else "incomplete"
        why = "rejected on the platform" if row["rejected"] is True else why
        return f"It is in no block, because it is {why}."
    own = blocks.set_index(["interviewer", "block"]).loc[[(row["interviewer"], row["block"])]]
    flagged, size = own[["flagged", "interviews"]].to_numpy()[0]
    block = f"Block {row['block']} has {flagged} of {size} flagged"
    return f"Flagged: {row['flagged']}. {block}; its verdict is {VERDICTS[row['verdict']]}."


def _fate(interview: str, row: dict[Any, Any], assessment: Assessment) -> str:
    if pd.notna(row["excluded"]):
        return f"Out of the sample: {lowered(REASONS[row['excluded']])}."
    kept = interview in subjects(assessment.decisions, kinds.KEEP_INTERVIEW)
    if kept:
        return "In the sample: a decision keeps it."
    text = "In the sample: no reason for exclusion applies."
    if row["flagged"] == Flagged.YES:
        text += " A flag counts against the interviewer, and removes nothing by itself."
    return text
