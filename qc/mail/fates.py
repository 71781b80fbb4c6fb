"""Which of a review's letters can go, and what holds each of the others back."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from qc.domain.fieldwork import in_natural_order
from qc.domain.mail import Fate, Letter, Mailing
from qc.mail.addresses import addressed, allowed_mailboxes
from qc.mail.issued import ReviewLetters
from qc.wording.typed import known, known_interviewer


@dataclass(frozen=True)
class Choice:
    """What the manager has asked of one run, with the ids and addresses as they were typed."""

    only: Collection[str] = ()
    hold: Collection[str] = ()
    again: Collection[str] = ()
    allow_shared: Collection[str] = ()

    def held_back(self, issued: ReviewLetters) -> set[str]:
        return _readers_meant(self.hold, issued)

    def left_out(self, issued: ReviewLetters) -> set[str]:
        others = issued.current.keys() - _readers_meant(self.only, issued) if self.only else set()
        return others | self.held_back(issued)


def fates_of(issued: ReviewLetters, choice: Choice) -> dict[str, Letter]:
    """Each letter that is in the review's folder. Those that can go are `ready`."""
    roster = issued.today.roster
    readers = in_natural_order(who for who, own in issued.current.items() if own.file.exists())
    repeated = {known(who, readers, "letter for") for who in choice.again}
    allowed, left_out = allowed_mailboxes(choice.allow_shared, roster), choice.left_out(issued)
    letters = {}
    for who in readers:
        own = issued.current[who]
        letter = replace(addressed(who, own.file, roster, allowed), token=own.written.token)
        if who in issued.outdated:
            letter = replace(letter, fate=Fate.OUTDATED, outdated=issued.outdated_letter(who))
        elif own.sendings and who not in repeated:
            letter = as_recorded(letter, own.sendings)
        elif who in issued.naming_the_erased:
            letter = replace(letter, fate=Fate.MENTIONS_ERASED)
        elif who in left_out and letter.fate in (Fate.READY, Fate.SHARED_ADDRESS):
            letter = replace(letter, fate=Fate.HELD)
        else:
            letter = replace(letter, lag=issued.lag_of(who))
        letters[who] = letter
    return letters


def as_recorded(letter: Letter, mailings: Iterable[Mailing]) -> Letter:
    surest = max(mailings, key=lambda mailing: (mailing.accepted, mailing.begun))
    fate = Fate.SENT_BEFORE if surest.accepted else Fate.PERHAPS_SENT
    return replace(letter, address=surest.address, fate=fate)


def _readers_meant(typed: Collection[str], issued: ReviewLetters) -> set[str]:
    """A colleague who has no letter this time may be named. A mistyped id is refused, or the letter
    that was to be held back would go."""
    roster = issued.today.roster
    team = [*map(roster.resolve, issued.team), *issued.today.compliance.records, *roster.members]
    meant = {known_interviewer(who, team, roster) for who in typed}
    return {who for who in issued.current if roster.resolve(who) in meant}
