"""The letters: which were written, which have gone out, and what became of each."""

import datetime as dt
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class LetterBasis:
    """What a letter that was written after its review rests on, and what it says. For a letter
    that was written with the pack, the review's own record holds the same."""

    last_decision: int
    last_import: int
    settings: dict[str, Any]
    status: str
    standing: str
    blocks: list[dict[str, Any]]


@dataclass(frozen=True)
class WrittenLetter:
    review: str
    """The review's token."""
    interviewer: str
    edition: int
    """1 with the pack, and one more each time that any of the review's letters are written."""
    token: str
    """With the interviewer, it names the letter, also where a restored backup has reused its
    edition. The letters that were written with the pack have the review's token."""
    stem: str
    """The name of its file and of its draft, without the ending."""
    names: list[str]
    """The interviews that it lists."""
    notes: list[int]
    """The personal notes in it, by their numbers in the log."""
    replaces: bool
    """Whether it says that it replaces an earlier letter."""
    digest: str = ""
    """Of its file, as it was written."""
    basis: LetterBasis | None = None


class Outdated(StrEnum):
    """Why a letter no longer holds."""

    EXCLUSION_LIFTED = "exclusion_lifted"
    EXCLUDED = "excluded"
    VERDICT = "verdict"
    STANDING = "standing"
    """What it says of pausing, piloting, carrying on or the end of fieldwork."""
    NOTE_UNDONE = "note_undone"
    WRONG_FILE = "wrong_file"
    """Its file has been replaced by a former letter, or by a colleague's."""
    EXCLUDED_LATER = "excluded_later"
    """By interviews that its review did not have."""
    NO_INTERVIEWS = "no_interviews"

    @property
    def can_be_rewritten(self) -> bool:
        """Whether a true letter can be written from the review's own interviews."""
        return self not in (Outdated.EXCLUDED_LATER, Outdated.NO_INTERVIEWS)


class Lag(StrEnum):
    """How a letter that is not outdated still differs from today. It can go, and the manager is
    told."""

    ENDED = "ended"
    FIGURES = "figures"
    NEWER_INTERVIEWS = "newer_interviews"
    """Writing it again would change nothing, since a letter has its review's interviews."""


@dataclass(frozen=True)
class OutdatedLetter:
    review: int
    interviewer: str
    why: Outdated
    can_be_rewritten: bool
    drafted: bool
    """Whether its draft is in the outbox."""
    sent: bool
    gone_out: bool
    """Whether it was ever drafted, sent or downloaded to be printed."""


@dataclass(frozen=True)
class Mailing:
    """One letter, drafted or handed to a mail server."""

    message: str
    review: str
    """The review's token."""
    letter: str
    """The letter's token."""
    interviewer: str
    address: str
    begun: dt.datetime
    accepted: bool = False
    draft: bool = False


class Fate(StrEnum):
    DRAFTED = "drafted"
    SENT = "sent"
    READY = "ready"
    """In a dry run: it would be drafted or sent."""
    SENT_BEFORE = "sent_before"
    PERHAPS_SENT = "perhaps_sent"
    """It was handed over, and the server's answer never came."""
    NO_ADDRESS = "no_address"
    BAD_ADDRESS = "bad_address"
    SHARED_ADDRESS = "shared_address"
    MENTIONS_ERASED = "mentions_erased"
    OUTDATED = "outdated"
    HELD = "held"
    """The manager left it out of this run."""
    REFUSED = "refused"
    NOT_REACHED = "not_reached"
    """The connection failed, or the server kept asking to wait, before it was handed over."""


@dataclass(frozen=True)
class Letter:
    interviewer: str
    file: Path
    address: str
    fate: Fate
    shared_with: tuple[str, ...] = ()
    """The others to whom the roster gives this address."""
    answer: str = ""
    """Why the server did not take it."""
    outdated: OutdatedLetter | None = None
    lag: Lag | None = None
    token: str = ""
    """It differs once the letter has been written again."""

    @property
    def holds(self) -> bool:
        """Whether its reader may get it, by mail or on paper."""
        return self.fate not in (Fate.OUTDATED, Fate.MENTIONS_ERASED)


@dataclass(frozen=True)
class Dispatch:
    """What became of each of a review's letters."""

    number: int
    date: dt.date
    outbox: Path | None
    """Where the drafts are, or would be; None when a server takes the letters."""
    letters: list[Letter]
    without_letter: list[str]
    withdrawn: list[str]
    """Interviewers who were sent a letter before this review was redone, and have none now."""
    to_write: list[str]
    """Those for whom `qc letters` would write a new letter."""
    to_refresh: list[str]
    """The others whose letter has not been sent, and would be more up to date if written again."""

    @property
    def shared(self) -> dict[str, list[str]]:
        """The shared addresses whose letters are held back until the manager allows them, each with
        the interviewers who share it."""
        return {
            letter.address.casefold(): sorted([letter.interviewer, *letter.shared_with])
            for letter in self.letters
            if letter.fate is Fate.SHARED_ADDRESS
        }

    @property
    def failed(self) -> bool:
        """Whether the server left any letter undelivered, or in doubt."""
        failures = (Fate.REFUSED, Fate.NOT_REACHED, Fate.PERHAPS_SENT)
        return any(letter.fate in failures for letter in self.letters)
