"""Why an interview is not in the modelling sample, in words."""

from qc.domain.verdicts import Reason

REASONS: dict[str, str] = {
    Reason.PILOT: "Pilot interview",
    Reason.INCOMPLETE: "Incomplete",
    Reason.DECISION: "Removed by a decision",
    Reason.INTERVIEWER_EXCLUDED: "Interviewer excluded",
    Reason.BLOCK_FAILED: "Block failed",
    Reason.FLAGGED: "Flagged",
    Reason.PERSON_ID: "Same person interviewed earlier",
    Reason.POSITIVE_SLOPE: "Values rise with severity",
    Reason.ALL_SAME: "Same value for every state",
    Reason.MILD_EQUALS_WORST: "Mildest and worst state valued alike",
    Reason.NOT_UNDERSTOOD: "Task not understood",
    Reason.WORST_NOT_BELOW_MILD: "Worst state not below the mildest",
}
