"""Each letter as an e-mail, and the outbox in which the drafts wait.

Nothing that users wrote can become a header. The outbox holds no draft that should not be sent.
"""

import datetime as dt
import email
import html
from collections.abc import Iterable
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from pathlib import Path

from qc.errors import QcError, writing
from qc.mail.addresses import header_text
from qc.safe_files import replacing
from qc.wording.formats import printable
from qc.wording.languages import Language

_UNSENT = b"X-Unsent: 1\r\n"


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
    """The message with the headers that make Outlook and Apple Mail open it for sending, and
    not for reading."""
    return _UNSENT + b"X-Uniform-Type-Identifier: com.apple.mail-draft\r\n" + message.as_bytes()


def outbox_of(study: Path, date: dt.date) -> Path:
    return study / "outbox" / str(date)


def in_outbox(outbox: Path) -> list[Path]:
    """The drafts alone, and no other e-mail that the manager has saved there."""
    return sorted(filter(_is_a_draft, outbox.glob("*.eml")))


def addressee(draft: Path) -> str | None:
    """None if there is no such draft."""
    try:
        return str(email.message_from_bytes(draft.read_bytes(), policy=policy.default)["To"])
    except OSError:
        return None


def write(outbox: Path, messages: dict[Path, EmailMessage]) -> None:
    if messages:
        with replacing(outbox) as partial:
            for draft, message in messages.items():
                (partial / draft.name).write_bytes(as_draft(message))


def remove(files: Iterable[Path]) -> None:
    for file in files:
        with writing(file):
            file.unlink(missing_ok=True)


def _is_a_draft(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            return stream.readline() == _UNSENT
    except OSError:
        return True  # So that whoever would remove it says that it cannot.
