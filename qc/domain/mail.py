"""Letters as e-mail: what was handed to a server, and what became of each letter."""

import datetime as dt
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path


@dataclass(frozen=True)
class Mailing:
    """One letter, handed to a mail server once."""

    message: str
    review: str
    """The review's token."""
    interviewer: str
    address: str
    begun: dt.datetime
    accepted: bool = False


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
    REFUSED = "refused"
    NOT_REACHED = "not_reached"
    """The connection failed before any of it was handed over."""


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
