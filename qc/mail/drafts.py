"""Each letter as an e-mail, and the outbox in which the drafts wait.

Nothing that users wrote can become a header. The outbox holds no draft that should not be sent.
"""

import datetime as dt
import html
from collections.abc import Iterable
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from pathlib import Path

from qc.errors import QcError, writing
from qc.mail.addresses import header_text
from qc.render.files import replacing
from qc.wording.formats import printable
from qc.wording.languages import Language
from qc.workspace import Workspace


def compose(
    sender: Address | None,
    to: str,
    subject: str,
    paragraphs: list[str],
    letter: Path,
    language: Language,
) -> EmailMessage:
    message = EmailMessage(policy.SMTP.clone(cte_type="7bit"))
    if sender:
        message["From"] = sender
    message["To"], message["Subject"] = to, header_text(subject)
    paragraphs = [" ".join(printable(paragraph).split()) for paragraph in paragraphs]
    message.set_content("\n\n".join(paragraphs))
    if language.direction == "rtl":  # Plain text cannot say on which side it starts.
        body = "".join(f"<p>{html.escape(paragraph)}</p>" for paragraph in paragraphs)
        message.add_alternative(f'<div dir="rtl">{body}</div>', subtype="html")
    try:
        content = letter.read_bytes()
    except OSError as error:
        raise QcError(f"Cannot read {letter}: {error.strerror}. Nothing was sent.") from error
    kind = ("application", "pdf") if letter.suffix == ".pdf" else ("text", "html")
    message.add_attachment(content, *kind, filename=letter.name)
    return message


def as_draft(message: EmailMessage) -> bytes:
    """The message with the header that makes a mail program open it for sending, not for
    reading."""
    return b"X-Unsent: 1\r\n" + message.as_bytes()


def outbox_of(workspace: Workspace, date: dt.date) -> Path:
    return workspace.outbox / str(date)


def in_outbox(workspace: Workspace, date: dt.date) -> list[Path]:
    return sorted(outbox_of(workspace, date).glob("*.eml"))


def fill_outbox(workspace: Workspace, date: dt.date, messages: dict[str, bytes]) -> None:
    """Earlier drafts are removed, since one may bear an address that has been corrected since."""
    remove(file for file in in_outbox(workspace, date) if file.stem not in messages)
    if messages:
        with replacing(outbox_of(workspace, date)) as partial:
            for stem, message in messages.items():
                (partial / f"{stem}.eml").write_bytes(message)


def remove(files: Iterable[Path]) -> None:
    for file in files:
        with writing(file):
            file.unlink(missing_ok=True)
