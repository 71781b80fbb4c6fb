"""What a manager can decide. Each kind of decision is declared once, here.

Its command under `qc decide`, its keywords in `Study.decide`, its button and form in the app, its
dry run, its undo and its line in the log all follow from the declaration.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class About(Enum):
    """What a decision's subject is. The value stands for the subject in a command's help."""

    INTERVIEW = "INTERVIEW"
    INTERVIEWER = "INTERVIEWER"
    FINDING = "CODE"
    DECISION = "NUMBER"
    FIELDWORK = ""


class Takes(Enum):
    """What an option's value is. The name stands for the value in a command's help."""

    DATE = auto()
    """A day that has come: a decision records what happened. Tomorrow is the latest."""
    INTERVIEWER = auto()
    RULE = auto()
    NAME = auto()
    INDICATOR = auto()
    """One is typed. The log may hold several in one entry: see `Decision.indicators`."""
    SWITCH = auto()
    """On or off. It is not stored, so it has effect only where `jobs/decide.py` reads it."""


@dataclass(frozen=True)
class Option:
    name: str
    takes: Takes
    help: str
    label: str = ""
    """Of its field in the form. Without a label, the form only passes the value on."""
    hint: str = ""
    if_missing: str = ""
    """The refusal when it is left out. An option that has one is required."""
    in_log_by_interviewer: str = ""
    """Set where giving this option makes the subject an interviewer: the log's line for that."""

    @property
    def needs_a_value(self) -> bool:
        """Whether a form that shows its field must wait for it to be filled in."""
        return bool(self.if_missing or self.in_log_by_interviewer)


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    about: About
    help: str
    """Of its command. A kind without one has no command under `qc decide`."""
    label: str
    """Of its button and its form."""
    meaning: str
    """Opens its form."""
    in_log: str
    """Its line in the log, in which {subject} and each option's {name} are filled in."""
    options: tuple[Option, ...] = ()
    effect: str = ""
    """Said in place of the consequences, for a kind that changes no block, status or sample."""
    question: str = ""
    """Among the decisions on one subject that answer the same question, the latest holds."""

    def __str__(self) -> str:
        return self.name

    @property
    def date_option(self) -> Option | None:
        return next((option for option in self.options if option.takes is Takes.DATE), None)

    @property
    def text_option(self) -> Option | None:
        texts = (o for o in self.options if o.takes not in (Takes.DATE, Takes.SWITCH))
        return next(texts, None)


KINDS: dict[str, Kind] = {}
"""By name, in the order in which the help and the app's pages list them."""


_TAKEN = {
    "kind",
    "subject",
    "subjects",
    "reason",
    "by",
    "dry_run",
    "study",
    "back",
    "confirm",
    "once",
}
"""Names that every decision's command or form uses already."""


def declare(name: str, about: About, **declaration: Any) -> Kind:
    kind = Kind(name, about, **declaration)
    stored = {option for option in kind.options if option.takes is not Takes.SWITCH}
    if stored - {kind.date_option, kind.text_option}:
        raise ValueError(f"{name}: the log has room for one date and one other option.")
    for option in kind.options:
        if option.name in _TAKEN:
            raise ValueError(f"{name}: the name of the option {option.name} is taken.")
        if option.if_missing and not option.label:
            raise ValueError(f"{name}: the required option {option.name} needs a label.")
    KINDS[name] = kind
    return kind


RETRAINED = declare(
    "retrained",
    About.INTERVIEWER,
    help="Record a retraining.",
    label="Record a retraining",
    meaning="If a retraining was due, a new block starts on its day.",
    in_log="Retrained {subject} on {on}",
    options=(
        Option(
            "on",
            Takes.DATE,
            help="Interviews from this day start a new block.",
            label="Day of the retraining",
            hint="The day on which it took place.",
            if_missing="A retraining needs its date.",
        ),
    ),
)
NOTE = declare(
    "note",
    About.INTERVIEWER,
    help="",  # Its command is `qc note`.
    label="Add a personal note",
    meaning="Write it in the language of their letter.",
    in_log="Note for {subject}",
    effect="It goes into the next letter that is written.",
)
WAIVE_FLAG = declare(
    "waive-flag",
    About.INTERVIEW,
    help="Waive a flag, as when a timer failed.",
    label="Waive a flag",
    meaning="The flag no longer counts, as when a timer failed.",
    in_log="Waived a flag of {subject}",
    options=(
        Option(
            "rule",
            Takes.RULE,
            help="Such as ctto_short. Needed unless exactly one rule flags.",
            label="Rule",
        ),
    ),
)
EXCLUDE_INTERVIEW = declare(
    "exclude-interview",
    About.INTERVIEW,
    help="Remove from the sample; it still counts in its block.",
    label="Exclude the interview",
    meaning="It leaves the sample, and still counts in its block.",
    in_log="Excluded interview {subject}",
    question="Is it in the sample?",
)
KEEP_INTERVIEW = declare(
    "keep-interview",
    About.INTERVIEW,
    help="Keep in the sample one that a rule removes.",
    label="Keep the interview",
    meaning="It is in the sample whatever the rules say, and counts in its block.",
    in_log="Kept {subject}",
    question=EXCLUDE_INTERVIEW.question,
)
REASSIGN = declare(
    "reassign",
    About.INTERVIEW,
    help="Correct an interview held under the wrong login.",
    label="Reassign the interview",
    meaning="For one held under the wrong login. Later exports do not undo it.",
    in_log="Reassigned {subject} to {to}",
    options=(
        Option(
            "to",
            Takes.INTERVIEWER,
            help="Who held them.",
            label="Who held it",
            hint="Someone with no interviews yet must first be in the roster.",
            if_missing="Say who held the interview.",
        ),
    ),
    question="Who held it?",
)
RELABEL_PILOT = declare(
    "relabel-pilot",
    About.INTERVIEW,
    help="Count field interviews as pilots.",
    label="Relabel as pilot work",
    meaning="Pilots are in no block and no sample.",
    in_log="Relabelled as a pilot: {subject}",
    options=(
        Option(
            "before",
            Takes.DATE,
            help="The ids are interviewers: relabel all they held before this day.",
            label="All that they held before this day",
            in_log_by_interviewer=(
                "Relabelled as pilots: the interviews of {subject} before {before}"
            ),
        ),
        Option(
            "before_clearance",
            Takes.SWITCH,
            help="The ids are interviewers: relabel their fieldwork before clearance.",
        ),
    ),
)
VOID_INTERVIEW = declare(
    "void-interview",
    About.INTERVIEW,
    help="Void a test or double upload: it is in no block.",
    label="Void the interview",
    meaning="For a test or a double upload: it counts nowhere.",
    in_log="Voided {subject}",
)
ACCEPT_EARLY = declare(
    "accept-early",
    About.INTERVIEWER,
    help="Accept their fieldwork before clearance.",
    label="Accept the early fieldwork",
    meaning="What they held before clearance stays in the sample.",
    in_log="Accepted the early fieldwork of {subject}",
)
LEFT = declare(
    "left",
    About.INTERVIEWER,
    help="Mark as having left; their interviews stay.",
    label="Mark as having left",
    meaning="No retraining is asked of them. Their interviews stay, except in a failing block.",
    in_log="Left the team: {subject}",
)
EXCLUDE_INTERVIEWER = declare(
    "exclude-interviewer",
    About.INTERVIEWER,
    help="Remove all of an interviewer's interviews.",
    label="Exclude the interviewer",
    meaning="All their interviews leave the sample.",
    in_log="Excluded interviewer {subject}",
)
CHECK_ALERT = declare(
    "check-alert",
    About.INTERVIEWER,
    help="Mark an interviewer's alerts as checked.",
    label="Mark the alert as checked",
    meaning="The alert returns if later interviews show it again.",
    in_log="Checked the alert for {subject}: {indicator}",
    options=(Option("indicator", Takes.INDICATOR, help="Only this one; `qc explain` lists them."),),
    effect="It leaves the agenda until something new appears.",
)
CHECK_SPLIT = declare(
    "check-split",
    About.INTERVIEWER,
    help="Mark a team split as talked through, by the interviewers that it names.",
    label="Mark as talked through",
    meaning="The split returns if later interviews show it again.",
    in_log="Talked through a team split that names {subject}: {indicator}",
    options=(Option("indicator", Takes.INDICATOR, help="Only the difference on this one."),),
    effect=CHECK_ALERT.effect,
)
CHECK_FINDING = declare(
    "check-finding",
    About.FINDING,
    help="Mark a finding as checked.",
    label="Mark as checked",
    meaning="It leaves the list of things to check.",
    in_log="Checked finding {subject}",
    effect=CHECK_ALERT.effect,
)
CLOSE = declare(
    "close",
    About.FIELDWORK,
    help="End the fieldwork; the next review is the final report.",
    label="Close the fieldwork",
    meaning="The next review is the final report.",
    in_log="Closed the fieldwork",
)
UNDO = declare(
    "undo",
    About.DECISION,
    help="Undo a decision, by its number in `qc decisions`.",
    label="Undo the decision",
    meaning="The log keeps both the decision and its undoing.",
    in_log="Undid decision {subject}",
)
