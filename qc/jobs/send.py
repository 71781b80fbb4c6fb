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
from qc.domain.progress import Progress
from qc.errors import QcError
from qc.mail import drafts
from qc.mail.addresses import ReviewLetters, address, address_letters, as_recorded
from qc.mail.server import DroppedError, MailServer, RefusedError
from qc.render.files import check_writable
from qc.store.history import load_mailings, load_reviews, remove_mailing, save_mailing
from qc.wording.languages import Language
from qc.wording.mail import covering_text, subject
from qc.workspace import SETTINGS, Workspace, now

Messages = dict[Letter, EmailMessage]


def send(
    folder: Workspace,
    date: dt.date | None,
    progress: Progress,
    *,
    smtp: bool,
    dry_run: bool,
    again: Collection[str],
    allow_shared: Collection[str],
) -> Dispatch:
    post = address_letters(folder, date, again, allow_shared)
    review, sender = post.review, _sender(folder)
    server = MailServer(folder.settings.mail) if smtp else None
    ready = [letter for letter in post.letters if letter.fate is Fate.READY]
    messages = {letter: _message(folder, post, letter, sender) for letter in ready}
    if dry_run:
        done = []
    elif server and sender:
        done = list(_send_all(folder, post, messages, server, sender, progress))
    else:
        emails = {
            letter.file.stem: drafts.as_draft(message) for letter, message in messages.items()
        }
        drafts.fill(folder, review.date, emails)
        done = [replace(letter, fate=Fate.DRAFTED) for letter in ready]
    letters = {letter.interviewer: letter for letter in (*post.letters, *done)}
    told = {mailing.interviewer for mailing in post.mailings if mailing.review != review.token}
    return Dispatch(
        number=review.number,
        date=review.date,
        outbox=None if smtp else drafts.place(folder, review.date),
        letters=list(letters.values()),
        without_letter=post.without_letter,
        withdrawn=sorted(who for who in told if folder.roster.resolve(who) not in letters),
    )


def _sender(folder: Workspace) -> Address | None:
    written = folder.settings.mail.sender
    sender = address(written or "")
    if written and not sender:
        raise QcError(
            f"{SETTINGS}: drafts.sender “{written}” is not one e-mail address. Write it as "
            "office@example.org, or Field office <office@example.org>."
        )
    return sender


def _message(
    folder: Workspace, post: ReviewLetters, letter: Letter, sender: Address | None
) -> EmailMessage:
    study = folder.settings.study
    member = folder.roster.member(folder.roster.resolve(letter.interviewer))
    language = Language.load(member.language or study.language, folder.templates)
    about = subject(study, post.review, language, redone=post.redone)
    text = covering_text(member.name, post.review, language, redone=post.redone)
    return drafts.compose(sender, letter.address, about, text, letter.file, language)


def _send_all(
    folder: Workspace,
    post: ReviewLetters,
    messages: Messages,
    server: MailServer,
    sender: Address,
    progress: Progress,
) -> Iterator[Letter]:
    if not messages:
        return
    drafted = {file.stem: file for file in drafts.drafts(folder, post.review.date)}
    check_writable(drafted.values())
    obstacle = None
    with closing(server):
        server.connect()
        for done, (letter, message) in enumerate(messages.items(), start=1):
            try:
                if not obstacle:
                    letter = _send(folder, post, letter, message, server, sender)
            except QcError as error:  # Some may have gone, and the account of those must not fail.
                obstacle = str(error)
            if obstacle:
                letter = replace(letter, fate=Fate.NOT_REACHED, answer=obstacle)
            if letter.fate in (Fate.SENT, Fate.PERHAPS_SENT) and letter.file.stem in drafted:
                drafts.remove([drafted[letter.file.stem]])
            progress("Sending", done, len(messages))
            yield letter


def _send(
    folder: Workspace,
    post: ReviewLetters,
    letter: Letter,
    message: EmailMessage,
    server: MailServer,
    sender: Address,
) -> Letter:
    name = make_msgid(domain=sender.domain)
    message["Date"], message["Message-ID"] = formatdate(localtime=True), name
    mailing = Mailing(name, post.review.token, letter.interviewer, letter.address, now())
    try:
        server.announce(sender.addr_spec, letter.address)
    except RefusedError as refusal:
        return replace(letter, fate=Fate.REFUSED, answer=str(refusal))
    except DroppedError as fault:
        answer = f"The connection failed ({fault}). Run the command again."
        return replace(letter, fate=Fate.NOT_REACHED, answer=answer)

    if meanwhile := _claim(folder, post, mailing):
        server.close()
        return as_recorded(letter, meanwhile)
    try:
        server.hand_over(message.as_bytes())
        with folder.database.writing() as connection:
            save_mailing(connection, replace(mailing, accepted=True))
    except RefusedError as refusal:
        with folder.database.writing() as connection:
            remove_mailing(connection, mailing)
        return replace(letter, fate=Fate.REFUSED, answer=str(refusal))
    except (DroppedError, QcError):  # As the record has it.
        return replace(letter, fate=Fate.PERHAPS_SENT)
    return replace(letter, fate=Fate.SENT)


def _claim(folder: Workspace, post: ReviewLetters, mailing: Mailing) -> list[Mailing]:
    """Records that the letter is leaving, unless another run has sent it: then returns that."""
    with folder.database.writing() as connection:
        if mailing.review not in [review.token for review in load_reviews(connection)]:
            raise QcError("The review was redone meanwhile. Run the command again.")
        seen = {earlier.message for earlier in post.mailings}
        meanwhile = [
            other
            for other in load_mailings(connection, post.review.number)
            if other.interviewer == mailing.interviewer and other.message not in seen
        ]
        if not meanwhile:
            save_mailing(connection, mailing)
    return meanwhile
