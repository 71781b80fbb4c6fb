"""What the protocol can say of a rule, an interview, a block and an interviewer.

Frames and the store hold these as their plain strings, which compare equal to the members.
"""

from enum import StrEnum


class Outcome(StrEnum):
    """What one rule says of one interview."""

    PASS = "pass"
    FLAG = "flag"
    UNKNOWN = "unknown"
    WAIVED = "waived"
    OFF = "off"


class Flagged(StrEnum):
    """Whether any rule flags an interview."""

    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"


class Verdict(StrEnum):
    """How a block stands."""

    FAIL = "fail"
    FAILING = "failing"
    UNDETERMINED = "undetermined"
    PASS = "pass"
    OPEN = "open"
    NOT_JUDGED = "not_judged"


class Status(StrEnum):
    """How an interviewer stands."""

    ACTIVE = "active"
    RETRAIN = "retrain"
    EXCLUDED = "excluded"


class Gate(StrEnum):
    CLEARED = "cleared"
    NOT_CLEARED = "not_cleared"


class Reason(StrEnum):
    """Why an interview is not in the modelling sample, in the order in which they are tried."""

    PILOT = "pilot"
    INCOMPLETE = "incomplete"
    REJECTED = "rejected"
    DECISION = "decision"
    INTERVIEWER_EXCLUDED = "interviewer_excluded"
    BLOCK_FAILED = "block_failed"
    FLAGGED = "flagged"
    PERSON_ID = "person_id"
    POSITIVE_SLOPE = "positive_slope"
    ALL_SAME = "all_same"
    MILD_EQUALS_WORST = "mild_equals_worst"
    NOT_UNDERSTOOD = "not_understood"
    WORST_NOT_BELOW_MILD = "worst_not_below_mild"
    # Only for the respondents of a separate DCE survey, who may also be incomplete.
    SPEEDER = "speeder"
    FAILED_CHECKS = "failed_checks"
