"""A letter as an e-mail, in which nothing that users wrote can become a header."""

import html
import re
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from pathlib import Path

from qc.errors import QcError
from qc.wording.formats import printable
from qc.wording.languages import Language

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
        return Address(_one_line(name), found[1], found[2].encode("idna").decode())
    except UnicodeError:
        return None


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
    message["To"], message["Subject"] = to, _one_line(subject)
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
    """With the header by which a mail program opens it for sending, not for reading."""
    return b"X-Unsent: 1\r\n" + message.as_bytes()


def _one_line(text: str) -> str:
    # The library decodes whatever looks like =?utf-8?q?=0A?=, line breaks included.
    return " ".join(printable(text).split()).replace("=?", "= ?")
