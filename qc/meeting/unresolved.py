"""What is left open when fieldwork has been closed. All of it stays in the sample."""

from dataclasses import dataclass

from qc.domain.verdicts import Status, Verdict
from qc.meeting.case import Case
from qc.protocol.blocks import Block


@dataclass(frozen=True)
class Unresolved:
    unfinished: list[tuple[str, Block]]
    """Open blocks that hold the threshold's share of flags, but not the limit."""
    undetermined: list[tuple[str, Block]]
    alerted: list[str]
    early: list[str]
    """Interviewers whose fieldwork before clearance is neither accepted nor relabelled."""
    findings: int
    skipped: int


def unresolved(cases: list[Case], *, findings: int, skipped: int) -> Unresolved:
    kept = [case for case in cases if case.record.status is not Status.EXCLUDED]
    blocks = [(case, block) for case in kept for block in case.record.blocks]
    return Unresolved(
        unfinished=[(case.who, case.on_course_to_fail) for case in kept if case.on_course_to_fail],
        undetermined=[
            (c.who, block) for c, block in blocks if block.verdict is Verdict.UNDETERMINED
        ],
        alerted=[case.who for case in kept if len(case.alerts)],
        early=[c.who for c in kept if c.record.pilots.early and not c.record.pilots.early_accepted],
        findings=findings,
        skipped=skipped,
    )
