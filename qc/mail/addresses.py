"""Finds a review's letters, and for each where it goes or what holds it back."""

import datetime as dt
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from email.headerregistry import Address
from pathlib import Path

from qc.domain.mail import Fate, Letter, Mailing
from qc.domain.records import Review
from qc.domain.roster import Roster
from qc.errors import QcError
from qc.render.files import safe_names
from qc.render.mentions import mentions
from qc.store.history import load_mailings, load_reviews, load_verdicts, was_redone
from qc.store.interviews import load_forgotten
from qc.wording.commands import known, meant_by
from qc.wording.formats import listed, printable
from qc.workspace import Workspace


@dataclass(frozen=True)
class ReviewLetters:
    review: Review
    redone: bool
    letters: list[Letter]
    without_letter: list[str]
    mailings: list[Mailing]
    """All that were sent for this round, also before it was redone."""


def address_letters(
    workspace: Workspace,
    date: dt.date | None,
    again: Collection[str],
    allow_shared: Collection[str],
) -> ReviewLetters:
    with workspace.database.reading() as connection:
        review = _chosen(load_reviews(connection), date)
        team = list(load_verdicts(connection, review.number).interviewers["interviewer"])
        redone = was_redone(connection, review.number)
        mailings, erased = load_mailings(connection, review.number), load_forgotten(connection)
    files = _files(workspace, review, team)
    repeated = {known(who, files, "letter for") for who in again}
    in_roster = [_mailbox(member.email) for member in workspace.roster.members.values()]
    allowed = {_mailbox(meant_by(text, in_roster) or text).casefold() for text in allow_shared}
    erased_since = len(erased) > (review.forgotten or 0)

    letters = []
    for who, file in files.items():
        letter = _addressed(who, file, workspace.roster, allowed)
        earlier = [m for m in mailings if (m.review, m.interviewer) == (review.token, who)]
        if earlier and who not in repeated:
            letter = as_recorded(letter, earlier)
        elif erased_since and mentions(file, *erased):
            letter = replace(letter, fate=Fate.MENTIONS_ERASED)
        letters.append(letter)
    return ReviewLetters(
        review, redone, letters, [who for who in team if who not in files], mailings
    )


def as_recorded(letter: Letter, mailings: Iterable[Mailing]) -> Letter:
    surest = max(mailings, key=lambda mailing: (mailing.accepted, mailing.begun))
    fate = Fate.SENT_BEFORE if surest.accepted else Fate.PERHAPS_SENT
    return replace(letter, address=surest.address, fate=fate)


def _chosen(reviews: list[Review], date: dt.date | None) -> Review:
    if not reviews:
        raise QcError("No review has been recorded, and a draft is never sent. Run `qc review`.")
    by_date = {review.date: review for review in reviews}
    if date and date not in by_date:
        raise QcError(
            f"No review of {date} stands, and a draft or a superseded review is never sent. The "
            f"reviews are of {listed(reversed(by_date))}."
        )
    return by_date[date] if date else reviews[-1]


def _files(workspace: Workspace, review: Review, team: list[str]) -> dict[str, Path]:
    """Each letter is looked up by the name that the review gave it, so no other file is taken."""
    feedback = workspace.reports / str(review.date) / "feedback"
    if workspace.pending_folder(review.token).exists():  # That folder is still the superseded one.
        raise QcError(f"The letters are not in their place yet. {' '.join(workspace.warnings)}")
    if not feedback.is_dir():
        raise QcError(f"{feedback} is missing. Put it back, or run that review again.")
    files = {}
    for who, stem in safe_names(team).items():
        forms = (feedback / f"{stem}.pdf", feedback / f"{stem}.html")
        if file := next(filter(Path.is_file, forms), None):
            files[who] = file
    return files


def _addressed(who: str, file: Path, roster: Roster, allowed: Collection[str]) -> Letter:
    own = roster.resolve(who)
    written = roster.member(own).email
    if not address(written):
        return Letter(who, file, written, Fate.BAD_ADDRESS if written else Fate.NO_ADDRESS)
    mailbox = _mailbox(written)
    # Also count colleagues who get no letter this time, since they could read this one all the
    # same.
    others = tuple(
        other
        for other, member in roster.members.items()
        if other != own and _mailbox(member.email).casefold() == mailbox.casefold()
    )
    held = others and mailbox.casefold() not in allowed
    return Letter(who, file, mailbox, Fate.SHARED_ADDRESS if held else Fate.READY, others)


def _mailbox(written: str) -> str:
    found = address(written)
    return found.addr_spec if found else written


_ATOM = r"[A-Za-z0-9!#$%&'*+/=^_`{|}~-]+"
_MAILBOX = re.compile(rf"({_ATOM}(?:\.{_ATOM})*)@([\w-]+(?:\.[\w-]+)*)")
_NAMED = re.compile(r'"?([^<>@\r\n]*?)"? *<(.*)>')


def address(text: str) -> Address | None:
    """From `ann@example.org` or `Ann <ann@example.org>`; None for anything else."""
    named = _NAMED.fullmatch(text.strip())
    name, mailbox = named.groups() if named else ("", text.strip())
    if not (found := _MAILBOX.fullmatch(mailbox)):
        return None
    try:
        return Address(header_text(name), found[1], found[2].encode("idna").decode())
    except UnicodeError:
        return None


def header_text(text: str) -> str:
    # The library decodes whatever looks like =?utf-8?q?=0A?=, line breaks included.
    return " ".join(printable(text).split()).replace("=?", "= ?")
