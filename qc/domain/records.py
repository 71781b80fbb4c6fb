"""What the store keeps besides fieldwork: imports, reviews, and the blocks that they reported.

People are retrained and dismissed on a reported block, so later data never recuts it.
"""

import datetime as dt
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from qc.domain.decisions import Decision
from qc.domain.fieldwork import Fieldwork
from qc.domain.mail import WrittenLetter


def now() -> dt.datetime:
    return dt.datetime.now().replace(microsecond=0)


class BlockKey(NamedTuple):
    """A block's interviewer and number, as they were when a review first reported it."""

    interviewer: str
    number: int


@dataclass(frozen=True)
class ReportedBlock:
    """A block that a review reported closed."""

    key: BlockKey
    review: int
    members: frozenset[str]
    """Includes interviews that have left the block since, as they would return to it on an undo."""
    closed_at: int
    """Its size when it closed."""
    full_size: int
    """The size of a full block at that time."""
    late: bool


@dataclass(frozen=True)
class ReportedRetraining:
    decision: int
    review: int
    after: BlockKey | None
    """The block that it followed, if it was due. None for a refresher."""


class Place(NamedTuple):
    """Whose blocks an interview was in at the last review, and the review at which it joined
    them."""

    interviewer: str
    joined: int


@dataclass(frozen=True)
class Reported:
    blocks: list[ReportedBlock] = field(default_factory=list)
    retrainings: list[ReportedRetraining] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)

    def through(self, review: int, said: "ReviewVerdicts") -> "Reported":
        """As it stood after an earlier review, which said this."""
        return Reported(
            [block for block in self.blocks if block.review <= review],
            [retraining for retraining in self.retrainings if retraining.review <= review],
            said.places,
        )


@dataclass(frozen=True)
class SourceFile:
    name: str
    sha256: str
    mapping: str | None
    """The text of the mapping that it was read with."""


QUESTION_FIELDS = {
    **dict.fromkeys(("interview", "key", "topic", "seen", "layout"), "str"),
    "accepted": "bool",
}
"""An import's question about one interview. `key` names the question, and `layout` is set if the
answer holds for all files of that layout. One that nobody has accepted is a finding, under its key.
"""


@dataclass(frozen=True, eq=False)
class Update:
    """What an import does to the stored fieldwork. Changed rows are complete, as they will be
    stored."""

    files: list[SourceFile]
    new_interviews: pd.DataFrame
    changed_interviews: pd.DataFrame
    new_tasks: pd.DataFrame
    changed_tasks: pd.DataFrame
    removed_tasks: pd.DataFrame
    sources: pd.DataFrame
    """interview, file (a position in `files`) and first row, for each interview touched."""
    corrections: pd.DataFrame
    """interview, task, slot, field, old, new and source (a position in `files`), for each stored
    value replaced."""
    skipped: pd.DataFrame
    """interview, task and problem, for each interview that is left out until it is mended."""
    mended: list[str]
    """Interviews that an earlier import skipped, and that no longer wait."""
    unchanged: list[str]
    """Stored interviews that the files hold too, as they are."""
    accepted: pd.DataFrame
    """The `QUESTION_FIELDS` of what the user has said is right."""
    left_out: dict[str, str]
    """The submissions that their platform marks as no interviews, each with that column."""
    labels: dict[str, str]
    """Of the interviewers' numbers, where a file has value labels."""
    own_mapping: str | None = None
    """The text of the mapping in the study's folder, as last taken in. Any other is an edit."""
    survey: bool = False
    """Whether the files were imported as a separate DCE survey."""
    moved: list[str] = field(default_factory=list)
    """The survey respondents who were stored as incomplete interviews until this import."""


@dataclass(frozen=True, eq=False)
class ImportSummary:
    """For a survey's import, its respondents are counted with the interviews."""

    new: int
    """Interviews stored for the first time."""
    extended: int
    """Stored interviews that gained tasks or missing cells."""
    corrected: int
    """Stored interviews in which a value was replaced."""
    unchanged: int
    rejected: int
    """Stored interviews that the platform has rejected since."""
    skipped: pd.DataFrame
    """The problems of the interviews that are left out for now."""
    warnings: list[str]
    """Notes on what was skipped or left unread. None bears on a verdict, the sample or a weight."""
    why_skipped: list[str]
    accepted: list[str]
    """What was asked about, and said to be right."""
    corrections: pd.DataFrame
    """Each cell that replaces a stored one: its place, the `stored` value and its own `value`."""
    consequences: list[str] = field(default_factory=list)
    """What it does to blocks, statuses, the sample and the letters, in sentences."""
    new_in_survey: int | None = None
    """How many of the new ones are survey respondents. None for an ordinary import."""
    moved: int = 0
    """Survey respondents who had been stored as incomplete interviews."""

    @property
    def others(self) -> dict[str, int]:
        """The interviews that are not new, by what became of them."""
        return {
            "moved from the interviews to the survey": self.moved,
            "extended": self.extended,
            "corrected": self.corrected,
            "unchanged": self.unchanged,
            "rejected on the platform since": self.rejected,
            "left out for now": self.skipped["interview"].nunique(),
        }


@dataclass(frozen=True)
class EarlierImport:
    number: int
    file: str
    on: dt.date


@dataclass(frozen=True)
class ImportHistory:
    """What the imports that stand have seen, besides what they stored."""

    by_digest: dict[str, EarlierImport]
    """For each of their files, the first that had it."""
    left_out: dict[str, str]
    labels: dict[str, str]
    """Both as in `Update`, and as they last were."""


@dataclass(frozen=True)
class LaterImport:
    """An import that held, unchanged, interviews that an earlier one had stored."""

    number: int
    file: str
    interviews: int | None
    """How many of them. None if that is not known."""


@dataclass(frozen=True)
class Review:
    """A recorded round."""

    number: int
    date: dt.date
    version: str
    settings: dict[str, Any]
    last_import: int
    last_decision: int
    fingerprint: str
    """A digest of all that went in; see `meeting/fingerprint.py`."""
    token: str
    """Unique to this review, even among redone ones. It names the folder in which the reports wait
    until the review is recorded."""
    interviews: int
    valid: int


@dataclass(frozen=True, eq=False)
class ReviewVerdicts:
    """What a review said."""

    interviews: pd.DataFrame
    blocks: pd.DataFrame
    interviewers: pd.DataFrame
    actions: pd.DataFrame
    alerts: pd.DataFrame
    """The established ones."""

    @cached_property
    def places(self) -> dict[str, Place]:
        rows = self.interviews.dropna(subset="joined")[["interview", "interviewer", "joined"]]
        return {interview: Place(who, joined) for interview, who, joined in rows.to_numpy()}


@dataclass(frozen=True, eq=False)
class Facts:
    """All that the store holds, as it looks to the review that follows `reviews`."""

    fieldwork: Fieldwork
    survey: Fieldwork
    """The respondents of a separate DCE survey, by their keys; see `survey_ids.py`. Those keys also
    occur in `corrections`, `skipped` and `forgotten`."""
    erased: pd.DataFrame
    """What is kept of the erased interviews that have a place in a block or among the pilots."""
    reported: Reported
    log: list[Decision]
    reviews: list[Review]
    last_verdicts: ReviewVerdicts | None
    """The verdicts of the last of `reviews`."""
    rewritten: list[WrittenLetter]
    """The letters of that review that were written after its pack, the earliest first."""
    corrections: pd.DataFrame
    skipped: pd.DataFrame
    questions: pd.DataFrame
    """The `QUESTION_FIELDS`, with the `import_id`, `number` and `file` of each one's import."""
    forgotten: list[str]
    last_import: int
    """The latest import that changed anything."""
    taken_back: list[int]
    """The numbers of the imports that were taken back."""

    @property
    def stored_ids(self) -> list[str]:
        """Everyone of whom data is held, even if it was left out for now."""
        interviews, survey = self.fieldwork.interviews.index, self.survey.interviews.index
        return [*interviews, *survey, *self.skipped["interview"]]


class Recorded(StrEnum):
    """The kinds of thing that get a receipt; see `store/receipts.py`."""

    ERASURE = "erasure"
    REVIEW = "review"
    DECISION = "decision"
    IMPORT = "import"
    UNIMPORT = "unimport"
    REWRITING = "rewriting"
    SENDING = "sending"


OF_A_REVIEWS_FOLDER = (Recorded.REVIEW, Recorded.REWRITING)


@dataclass(frozen=True)
class Lost:
    """Something that was recorded, and that the database no longer holds."""

    kind: Recorded
    about: str
    """An interview's id; a review's date; an import's number; a decision as NUMBER KIND SUBJECT;
    a rewritten letter as DATE/NAME; or the reader of one that was sent."""
    receipt: str
