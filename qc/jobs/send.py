"""A review's letters as e-mail: drafts in the outbox, or handed to a mail server.

Each letter is recorded just before it leaves, and again when the server has taken it. After a crash
in between it counts as perhaps sent, and goes again only when that is asked for.
"""

import datetime as dt
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from functools import partial

from sqlalchemy import Connection

from qc import older_database
from qc.domain.mail import Dispatch, Fate, Lag, Letter, Mailing
from qc.domain.records import Review, now
from qc.domain.remedies import ISSUE_A_REVIEW, Setting
from qc.errors import QcError
from qc.mail import drafts
from qc.mail.addresses import address
from qc.mail.fates import Choice, as_recorded, fates_of
from qc.mail.issued import IssuedLetter, ReviewLetters, withdraw_drafts
from qc.mail.server import DroppedError, LaterError, MailServer, Patience, RefusedError
from qc.safe_files import check_writable
from qc.store.history import store_stamp
from qc.store.letters import load_mailings, remove_mailing, save_mailing
from qc.wording.catalogues import load_language
from qc.wording.formats import listed
from qc.wording.mail import covering_text, subject
from qc.workspace import Workspace


@dataclass(frozen=True, eq=False)
class _Plan:
    issued: ReviewLetters
    choice: Choice
    letters: dict[str, Letter]
    """Each with its fate before anything is drafted or sent."""
    state: object
    """Of all that those fates depend on."""

    @property
    def ready(self) -> list[Letter]:
        return [letter for letter in self.letters.values() if letter.fate is Fate.READY]


def send(
    workspace: Workspace,
    date: dt.date | None,
    choice: Choice,
    *,
    smtp: bool,
    dry_run: bool,
    password: str = "",
) -> Dispatch:
    """The mail server's `password` is typed in the app. Otherwise it comes from a variable."""
    older_database.refuse_if_anything_is_lost(workspace)
    database, drafting = workspace.database, not (smtp or dry_run)
    # Drafts are written under the lock, so that no change can outdate one on its way.
    with database.writing() if drafting else database.reading() as connection:
        review = _chosen(workspace.facts(connection).reviews, date)
        plan, sender = _plan(workspace, connection, review, choice), _sender(workspace)
        server = MailServer(workspace.settings.mail, password) if smtp else None
        messages = {letter: _message(workspace, plan, letter, sender) for letter in plan.ready}
        done = _draft_all(workspace, connection, plan, messages) if drafting else []
    if server and sender and not dry_run:
        done = list(_Sending(workspace, plan, server, sender).send_all(messages))
        workspace.keep_receipts()
    return _account(workspace, plan, done, smtp=smtp)


def plan_dispatch(workspace: Workspace, date: dt.date) -> tuple[Dispatch, ReviewLetters]:
    """As a dry run, but it composes no message, and so is quick enough for a page."""
    older_database.refuse_if_anything_is_lost(workspace)
    with workspace.database.reading() as connection:
        review = _chosen(workspace.facts(connection).reviews, date)
        plan = _plan(workspace, connection, review, Choice())
    return _account(workspace, plan, [], smtp=False), plan.issued


def _account(workspace: Workspace, plan: _Plan, done: list[Letter], *, smtp: bool) -> Dispatch:
    issued, review, resolve = plan.issued, plan.issued.review, workspace.roster.resolve
    letters = plan.letters | {letter.interviewer: letter for letter in done}
    sent_earlier = {
        m.interviewer for m in issued.mailings if m.review != review.token and not m.draft
    }
    lagging = (
        own.interviewer
        for own in letters.values()
        if own.lag in (Lag.ENDED, Lag.FIGURES) and own.fate is not Fate.SENT
    )
    return Dispatch(
        number=review.number,
        date=review.date,
        outbox=None if smtp else drafts.outbox_of(workspace.path, review.date),
        letters=list(letters.values()),
        without_letter=[
            who for who in issued.team if letters.keys().isdisjoint({who, resolve(who)})
        ],
        withdrawn=sorted(who for who in sent_earlier if resolve(who) not in letters),
        to_write=issued.to_write,
        to_refresh=[
            who
            for who in dict.fromkeys(map(resolve, lagging))
            if issued.is_latest and who not in issued.to_write
        ],
    )


def hand_out(workspace: Workspace, date: dt.date, readers: Collection[str]) -> None:
    """Records that these letters go out on paper, so that a correction says that it is one."""
    older_database.refuse_if_anything_is_lost(workspace)
    with workspace.database.writing() as connection:
        review = _chosen(workspace.facts(connection).reviews, date)
        plan = _plan(workspace, connection, review, Choice())
        for who in readers:
            own = plan.issued.current[who]
            if plan.letters[who].holds and not own.has_gone_out:
                save_mailing(connection, own.drafting(""))


def _chosen(reviews: list[Review], date: dt.date | None) -> Review:
    if not reviews:
        raise QcError("No review has been recorded, and a draft is never sent.", ISSUE_A_REVIEW)
    by_date = {review.date: review for review in reviews}
    if date and date not in by_date:
        raise QcError(
            f"No review of {date} stands, and a draft or a superseded review is never sent. The "
            f"reviews are of {listed(reversed(by_date))}."
        )
    return by_date[date] if date else reviews[-1]


def _plan(workspace: Workspace, connection: Connection, review: Review, choice: Choice) -> _Plan:
    workspace.check_in_place(review)
    issued = workspace.letters_of(review, connection)
    return _Plan(issued, choice, fates_of(issued, choice), _state(workspace, connection))


def _state(workspace: Workspace, connection: Connection) -> object:
    return store_stamp(connection), workspace.settings, workspace.roster


def _to_try_again(what_happened: str) -> str:
    return f"{what_happened} Try again."


def _sender(workspace: Workspace) -> Address | None:
    written = workspace.settings.mail.sender
    sender = address(written or "")
    if written and not sender:
        raise QcError(
            f"The sender “{written}” is not one e-mail address. Write it as office@example.org, or "
            "Field office <office@example.org>.",
            Setting("mail.sender"),
        )
    return sender


def _message(
    workspace: Workspace, plan: _Plan, letter: Letter, sender: Address | None
) -> EmailMessage:
    study, review = workspace.settings.study, plan.issued.review
    member = workspace.roster.member(workspace.roster.resolve(letter.interviewer))
    language = load_language(member.language or study.language, workspace.templates)
    replaces = plan.issued.current[letter.interviewer].written.replaces
    about = subject(study, review, language, redone=replaces)
    text = covering_text(member.name, review, language, redone=replaces)
    return drafts.compose(sender, letter.address, about, text, letter.file, language)


def _draft_all(
    workspace: Workspace, connection: Connection, plan: _Plan, messages: dict[Letter, EmailMessage]
) -> list[Letter]:
    current = plan.issued.current
    withdraw_drafts(own for own in plan.issued.editions if not _keeps_draft(own, plan))
    drafts.write(
        drafts.outbox_of(workspace.path, plan.issued.review.date),
        {current[letter.interviewer].draft: message for letter, message in messages.items()},
    )
    for letter in messages:
        save_mailing(connection, current[letter.interviewer].drafting(letter.address))
    return [replace(letter, fate=Fate.DRAFTED) for letter in messages]


def _keeps_draft(own: IssuedLetter, plan: _Plan) -> bool:
    """A run that is only for others leaves a draft alone, unless its address has been corrected."""
    letter = plan.letters.get(own.who)
    if letter is None or letter.fate not in (Fate.READY, Fate.HELD):
        return False
    was_held_back = own.who in plan.choice.held_back(plan.issued)
    return letter.fate is Fate.READY or (
        not was_held_back and drafts.addressee(own.draft) == letter.address
    )


@dataclass(frozen=True)
class _Sending:
    workspace: Workspace
    plan: _Plan
    server: MailServer
    sender: Address

    def send_all(self, messages: dict[Letter, EmailMessage]) -> Iterator[Letter]:
        current = self.plan.issued.current
        check_writable(own.draft for own in current.values())
        withdraw_drafts(current[who] for who in self.plan.issued.outdated)
        patience, obstacle = Patience(self.workspace.progress), None
        with closing(self.server):
            for done, (letter, message) in enumerate(messages.items(), start=1):
                try:
                    if not obstacle:
                        letter = patience.keep_trying(partial(self._send, letter, message))
                except LaterError as later:
                    answer = f"The server kept asking to wait ({later}). Try again in a while."
                    letter = replace(letter, fate=Fate.NOT_REACHED, answer=answer)
                    # Each further letter would cost another login.
                    obstacle = None if self.server.is_connected else answer
                except QcError as error:
                    if done == 1:
                        raise
                    obstacle = error.message  # Not raised, so that the letters sent are reported.
                if obstacle:
                    letter = replace(letter, fate=Fate.NOT_REACHED, answer=obstacle)
                if letter.fate in (Fate.SENT, Fate.PERHAPS_SENT):
                    drafts.remove([current[letter.interviewer].draft])
                self.workspace.progress("Sending", done, len(messages))
                yield letter

    def _send(self, letter: Letter, message: EmailMessage) -> Letter:
        name, server = make_msgid(domain=self.sender.domain), self.server
        del message["Date"], message["Message-ID"]  # Those of an earlier try.
        message["Date"], message["Message-ID"] = formatdate(localtime=True), name
        written = self.plan.issued.current[letter.interviewer].written
        mailing = Mailing(
            name, written.review, written.token, letter.interviewer, letter.address, now()
        )
        try:
            server.announce(self.sender.addr_spec, letter.address)
        except RefusedError as refusal:
            return replace(letter, fate=Fate.REFUSED, answer=str(refusal))
        except DroppedError as fault:
            answer = _to_try_again(f"The connection failed ({fault}).")
            return replace(letter, fate=Fate.NOT_REACHED, answer=answer)

        if overtaken := self._claim(letter, mailing):
            server.start_afresh()
            return overtaken
        try:
            server.hand_over(message.as_bytes())
            with self.workspace.database.writing() as connection:
                save_mailing(connection, replace(mailing, accepted=True))
        except (RefusedError, LaterError) as answer:
            with self.workspace.database.writing() as connection:
                remove_mailing(connection, mailing)
            if isinstance(answer, LaterError):
                raise
            return replace(letter, fate=Fate.REFUSED, answer=str(answer))
        except (DroppedError, QcError):  # The store has it as begun, and not as accepted.
            return replace(letter, fate=Fate.PERHAPS_SENT)
        return replace(letter, fate=Fate.SENT)

    def _claim(self, letter: Letter, mailing: Mailing) -> Letter | None:
        """Records that the letter is about to leave. If it has been outdated or sent since the run
        began, nothing is recorded and the letter is returned with that fate."""
        issued = self.plan.issued
        with self.workspace.database.writing() as connection:
            if changed := self._as_it_has_become(letter, connection):
                return changed
            seen = {earlier.message for earlier in issued.mailings}
            meanwhile = [
                other
                for other in load_mailings(connection, issued.review.number)
                if other.interviewer == mailing.interviewer
                and other.message not in seen
                and not other.draft
            ]
            if meanwhile:
                return as_recorded(letter, meanwhile)
            save_mailing(connection, mailing)
        return None

    def _as_it_has_become(self, letter: Letter, connection: Connection) -> Letter | None:
        """None while the letter may still go as it was planned."""
        workspace, issued, who = self.workspace.reopened(), self.plan.issued, letter.interviewer
        if _state(workspace, connection) == self.plan.state:
            return None
        if issued.review not in workspace.facts(connection).reviews:
            raise QcError(_to_try_again("The review was redone meanwhile."))
        plan = _plan(workspace, connection, issued.review, self.plan.choice)
        present = plan.letters.get(who)
        if present and present.fate is not Fate.READY:
            return present
        if present and (present.token, present.address) == (letter.token, letter.address):
            return None
        answer = _to_try_again("The letter or its address has changed meanwhile.")
        return replace(letter, fate=Fate.NOT_REACHED, answer=answer)
