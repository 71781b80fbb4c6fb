"""A review's letters as e-mail: drafts in the outbox, or handed to a mail server.

Each letter is recorded just before it leaves, and again when the server has taken it. After a crash
in between it counts as perhaps sent, and goes again only when that is asked for.
"""

import datetime as dt
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import replace
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from qc.domain.mail import Dispatch, Fate, Letter, Mailing
from qc.errors import QcError
from qc.mail import drafts
from qc.mail.addresses import ReviewLetters, address, address_letters, as_recorded
from qc.mail.server import DroppedError, MailServer, RefusedError
from qc.render.files import check_writable
from qc.store.history import load_mailings, load_reviews, remove_mailing, save_mailing
from qc.wording.catalogues import load_language
from qc.wording.mail import covering_text, subject
from qc.workspace import SETTINGS, Workspace, now

Messages = dict[Letter, EmailMessage]


def send(
    workspace: Workspace,
    date: dt.date | None,
    *,
    smtp: bool,
    dry_run: bool,
    again: Collection[str],
    allow_shared: Collection[str],
) -> Dispatch:
    issued = address_letters(workspace, date, again, allow_shared)
    review, sender = issued.review, _sender(workspace)
    server = MailServer(workspace.settings.mail) if smtp else None
    ready = [letter for letter in issued.letters if letter.fate is Fate.READY]
    messages = {letter: _message(workspace, issued, letter, sender) for letter in ready}
    if dry_run:
        done = []
    elif server and sender:
        done = list(_send_all(workspace, issued, messages, server, sender))
    else:
        emails = {
            letter.file.stem: drafts.as_draft(message) for letter, message in messages.items()
        }
        drafts.fill_outbox(workspace, review.date, emails)
        done = [replace(letter, fate=Fate.DRAFTED) for letter in ready]
    letters = {letter.interviewer: letter for letter in (*issued.letters, *done)}
    sent_earlier = {
        mailing.interviewer for mailing in issued.mailings if mailing.review != review.token
    }
    return Dispatch(
        number=review.number,
        date=review.date,
        outbox=None if smtp else drafts.outbox_of(workspace, review.date),
        letters=list(letters.values()),
        without_letter=issued.without_letter,
        withdrawn=sorted(
            who for who in sent_earlier if workspace.roster.resolve(who) not in letters
        ),
    )


def _sender(workspace: Workspace) -> Address | None:
    written = workspace.settings.mail.sender
    sender = address(written or "")
    if written and not sender:
        raise QcError(
            f"{SETTINGS}: mail.sender “{written}” is not one e-mail address. Write it as "
            "office@example.org, or Field office <office@example.org>."
        )
    return sender


def _message(
    workspace: Workspace, issued: ReviewLetters, letter: Letter, sender: Address | None
) -> EmailMessage:
    study = workspace.settings.study
    member = workspace.roster.member(workspace.roster.resolve(letter.interviewer))
    language = load_language(member.language or study.language, workspace.templates)
    about = subject(study, issued.review, language, redone=issued.redone)
    text = covering_text(member.name, issued.review, language, redone=issued.redone)
    return drafts.compose(sender, letter.address, about, text, letter.file, language)


def _send_all(
    workspace: Workspace,
    issued: ReviewLetters,
    messages: Messages,
    server: MailServer,
    sender: Address,
) -> Iterator[Letter]:
    if not messages:
        return
    drafted = {file.stem: file for file in drafts.in_outbox(workspace, issued.review.date)}
    check_writable(drafted.values())
    obstacle = None
    with closing(server):
        server.connect()
        for done, (letter, message) in enumerate(messages.items(), start=1):
            try:
                if not obstacle:
                    letter = _send(workspace, issued, letter, message, server, sender)
            except QcError as error:  # Not raised, so that the letters already sent are reported.
                obstacle = str(error)
            if obstacle:
                letter = replace(letter, fate=Fate.NOT_REACHED, answer=obstacle)
            if letter.fate in (Fate.SENT, Fate.PERHAPS_SENT) and letter.file.stem in drafted:
                drafts.remove([drafted[letter.file.stem]])
            workspace.progress("Sending", done, len(messages))
            yield letter


def _send(
    workspace: Workspace,
    issued: ReviewLetters,
    letter: Letter,
    message: EmailMessage,
    server: MailServer,
    sender: Address,
) -> Letter:
    name = make_msgid(domain=sender.domain)
    message["Date"], message["Message-ID"] = formatdate(localtime=True), name
    mailing = Mailing(name, issued.review.token, letter.interviewer, letter.address, now())
    try:
        server.announce(sender.addr_spec, letter.address)
    except RefusedError as refusal:
        return replace(letter, fate=Fate.REFUSED, answer=str(refusal))
    except DroppedError as fault:
        answer = f"The connection failed ({fault}). Run the command again."
        return replace(letter, fate=Fate.NOT_REACHED, answer=answer)

    if meanwhile := _claim(workspace, issued, mailing):
        server.close()
        return as_recorded(letter, meanwhile)
    try:
        server.hand_over(message.as_bytes())
        with workspace.database.writing() as connection:
            save_mailing(connection, replace(mailing, accepted=True))
    except RefusedError as refusal:
        with workspace.database.writing() as connection:
            remove_mailing(connection, mailing)
        return replace(letter, fate=Fate.REFUSED, answer=str(refusal))
    except (DroppedError, QcError):  # The store has it as begun, and not as accepted.
        return replace(letter, fate=Fate.PERHAPS_SENT)
    return replace(letter, fate=Fate.SENT)


def _claim(workspace: Workspace, issued: ReviewLetters, mailing: Mailing) -> list[Mailing]:
    """Records that the letter is about to leave. If another run has sent it meanwhile, nothing is
    recorded and that run's mailings are returned."""
    with workspace.database.writing() as connection:
        if mailing.review not in [review.token for review in load_reviews(connection)]:
            raise QcError("The review was redone meanwhile. Run the command again.")
        seen = {earlier.message for earlier in issued.mailings}
        meanwhile = [
            other
            for other in load_mailings(connection, issued.review.number)
            if other.interviewer == mailing.interviewer and other.message not in seen
        ]
        if not meanwhile:
            save_mailing(connection, mailing)
    return meanwhile
