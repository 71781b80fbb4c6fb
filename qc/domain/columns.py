"""The columns of an export. Each is declared once, and the readers, the mapping, the store and
the result tables follow the declaration. A new one also needs a migration."""

from dataclasses import dataclass
from enum import Enum, auto

MOMENT = "datetime64[s]"


class Holds(Enum):
    ID = auto()
    TEXT = auto()
    CODE = auto()
    """One of a few words, such as pilot or field."""
    YES_NO = auto()
    MOMENT = auto()
    """Midnight stands for a date without a time."""
    AGE = auto()
    WEIGHT = auto()
    COUNT = auto()
    SECONDS = auto()
    STATE = auto()
    VALUE = auto()
    """A cTTO value, in whole twentieths."""


# Whole numbers are floats in a frame, so that they can be missing.
_DTYPES = {
    **dict.fromkeys((Holds.ID, Holds.TEXT, Holds.CODE, Holds.STATE), "str"),
    **dict.fromkeys((Holds.AGE, Holds.COUNT, Holds.SECONDS, Holds.VALUE), "float64"),
    Holds.WEIGHT: "float64",
    Holds.YES_NO: "boolean",
    Holds.MOMENT: MOMENT,
}


@dataclass(frozen=True)
class Column:
    name: str
    holds: Holds
    meaning: str | None = None
    """Its line in the codebook. Only an interview's columns that have one are exported."""
    ctto: bool = True
    dce: bool = False
    """Which kinds of task have it. Examples and practice tasks have what cTTO tasks have."""
    given: bool = True
    """Whether an export gives it; if not, the reader works it out."""

    @property
    def dtype(self) -> str:
        return _DTYPES[self.holds]


INTERVIEW_COLUMNS = (
    Column("interviewer", Holds.ID),
    Column("started", Holds.MOMENT, "Start, on the interviewer's clock."),
    Column("phase", Holds.CODE),
    Column("person_id", Holds.TEXT),
    Column("age", Holds.AGE, "Age in years."),
    Column("sex", Holds.CODE, "Sex, as exported."),
    Column("region", Holds.TEXT, "Region, as exported."),
    Column("language", Holds.TEXT, "Language of the interview."),
    Column("mode", Holds.TEXT, "Mode of the interview."),
    Column(
        "understood", Holds.YES_NO, "Whether the interviewer recorded that the task was understood."
    ),
    Column("sample_weight", Holds.WEIGHT, "The respondent's weight, as exported."),
)

TASK_COLUMNS = (
    Column("order", Holds.COUNT, dce=True),
    Column("state", Holds.STATE, dce=True),
    Column("value", Holds.VALUE),
    Column("state_b", Holds.STATE, ctto=False, dce=True),
    Column("choice", Holds.CODE, ctto=False, dce=True),
    Column("seconds", Holds.SECONDS, dce=True),
    Column("moves", Holds.COUNT, dce=True),
    Column("wtd_seconds", Holds.SECONDS),
    Column("wtd_moves", Holds.COUNT),
    Column("lead_time", Holds.YES_NO),
    Column("feedback_marked", Holds.YES_NO),
    # The most by which `seconds` may be off, either way, where a file has lost its precision.
    Column("seconds_error", Holds.SECONDS, dce=True, given=False),
)
