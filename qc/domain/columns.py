"""The columns of an export. Each is declared once, and the readers, the mapping and its draft,
the store and the result tables follow the declaration. A new one also needs a migration."""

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

    label: str = ""
    """What the app calls it, where its name would not do."""
    headers: tuple[str, ...] = ()
    """Patterns for the headers that suggest it to `qc map`, the surest first. They match a header
    stripped of case, spaces and punctuation. Its own name always matches."""

    @property
    def dtype(self) -> str:
        return _DTYPES[self.holds]


# Parts of the patterns for headers.
ID_WORDS = r"(id|no|nr|number|code|name)?"
_TIME = r"(time|duration|elapsed|duur|tijd|duree|temps|rt)(taken|spent)?"
_UNIT = r"(in)?(s|secs?|seconds|ms|msec|millis(econds)?|mins?|minutes)"
_DURATION = rf"(total|task|response)?({_TIME}({_UNIT})?|{_UNIT})"
_MOVES = r"(n|num|numberof|total)?(moves|steps|iterations|clicks)"
_FEEDBACK = r"(feedback|fb|fm)(module)?"
LEAD_TIME_WORDS = r"(wtd|leadtime|lt|worsethandead)"

INTERVIEW_COLUMNS = (
    Column(
        "interviewer",
        Holds.ID,
        label="Interviewer id",
        headers=(
            r"(interviewer|enumerator|enqueteur|fieldworker|intvw?r|ivr|iwer)(id|no|nr|number|code)?",
            rf"(interviewer|enumerator|enqueteur|fieldworker|surveyor){ID_WORDS}|intv|iv|whoisinterviewing",
            rf"(user|staff){ID_WORDS}|login",
        ),
    ),
    Column(
        "started",
        Holds.MOMENT,
        "Start, on the interviewer's clock.",
        label="Date and time",
        headers=(
            r"(interview)?start(ed)?(at|on)?(date)?(time)?|datestarted",
            r"(interview)?(date(time)?|datum)",
            "(interview)?day|today|timestamp",
        ),
    ),
    Column("phase", Holds.CODE, label="Pilot or field", headers=(r"phase|fase|(is)?pilot",)),
    Column(
        "person_id",
        Holds.TEXT,
        headers=(r"(person|panel(l?ist)?|external|household)(id|no|nr|code)",),
    ),
    Column(
        "age",
        Holds.AGE,
        "Age in years.",
        headers=(r"(respondent)?(age|leeftijd)(in)?(years)?|howoldareyou",),
    ),
    Column(
        "sex",
        Holds.CODE,
        "Sex, as exported.",
        headers=(r"(respondent|whatisyour)?(sex|gender|geslacht|sexe)",),
    ),
    Column(
        "region",
        Holds.TEXT,
        "Region, as exported.",
        headers=(r"region|regio", "province|provincie|area"),
    ),
    Column(
        "cluster",
        Holds.TEXT,
        "The place that the respondent was drawn from, as exported.",
        label="Place sampled (cluster)",
        headers=(
            r"(sampl(e|ing))?cluster(id|no|nr|code|name)?|psu|samplingpoint",
            "municipality|commune|gemeente|village",
        ),
    ),
    Column(
        "language",
        Holds.TEXT,
        "Language of the interview.",
        headers=(r"(interview|start|user)?(language|lang|taal|langue)",),
    ),
    Column("mode", Holds.TEXT, "Mode of the interview.", headers=(r"(interview)?mode",)),
    Column(
        "understood",
        Holds.YES_NO,
        "Whether the interviewer recorded that the task was understood.",
        label="Task understood",
        headers=(r"(task)?underst(ood|anding)",),
    ),
    Column("sample_weight", Holds.WEIGHT, "The respondent's weight, as exported."),
    Column(
        "interview_seconds",
        Holds.SECONDS,
        "Time for the whole interview, as exported.",
        label="Time for the whole interview",
        headers=(
            rf"(total|whole)?(interview|survey|session)(total)?({_DURATION}|length({_UNIT})?)",
            rf"{_DURATION}(of)?interview|lengthofinterview|loi",
            rf"total{_TIME}({_UNIT})?|duration({_UNIT})?",
        ),
    ),
    Column(
        "feedback_seconds",
        Holds.SECONDS,
        "Time in the feedback module, as exported.",
        label="Time in the feedback module",
        headers=(rf"{_FEEDBACK}{_DURATION}|{_DURATION}(in)?{_FEEDBACK}",),
    ),
    # Yes where the platform has rejected an interview that was stored already.
    Column("rejected", Holds.YES_NO, given=False),
    # The study's own columns, all in one; see `traits.py`.
    Column("traits", Holds.TEXT, given=False),
)

TASK_COLUMNS = (
    Column(
        "order",
        Holds.COUNT,
        dce=True,
        headers=(
            r"(task|question)?(order|seq(uence)?|position)|trial|volgorde|.*repeatinstance",
            r"(task|question)?(no|nr|number|index)|task|(pair|choiceset)(id|no|nr)?",
        ),
    ),
    Column("state", Holds.STATE, dce=True),
    Column(
        "value",
        Holds.VALUE,
        headers=(r"(tto|ctto)?(value|val|utility|disutility|score|years|waarde|valeur)",),
    ),
    Column("state_b", Holds.STATE, ctto=False, dce=True, label="State B"),
    Column(
        "choice",
        Holds.CODE,
        ctto=False,
        dce=True,
        headers=(r"chosen|answer|response|prefer(red|ence)|selected|keuze|choix",),
    ),
    Column(
        "seconds",
        Holds.SECONDS,
        dce=True,
        label="Time",
        headers=(rf"{_DURATION}|(timing)?pagesubmit",),
    ),
    Column("moves", Holds.COUNT, dce=True, headers=(_MOVES,)),
    Column(
        "wtd_seconds",
        Holds.SECONDS,
        label="Time on the lead-time screen",
        headers=(rf"{LEAD_TIME_WORDS}{_DURATION}|{_DURATION}{LEAD_TIME_WORDS}",),
    ),
    Column(
        "wtd_moves",
        Holds.COUNT,
        label="Moves on the lead-time screen",
        headers=(rf"{LEAD_TIME_WORDS}{_MOVES}|{_MOVES}{LEAD_TIME_WORDS}",),
    ),
    Column(
        "lead_time",
        Holds.YES_NO,
        label="Lead-time screen entered",
        headers=(
            rf"(used|entered|shown)?{LEAD_TIME_WORDS}(screen|task)?(used|entered|shown|explained)?",
        ),
    ),
    Column(
        "feedback_marked",
        Holds.YES_NO,
        label="Marked in the feedback module",
        headers=(rf"{_FEEDBACK}(mark(ed)?|flag(ged)?)?", "marked|flagged"),
    ),
    # The most by which `seconds` may be off, either way, where a file has lost its precision.
    Column("seconds_error", Holds.SECONDS, dce=True, given=False),
)
