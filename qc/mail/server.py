"""Talks to a mail server. No message ever repeats the password."""

import ipaddress
import os
import re
import smtplib
import ssl
from collections.abc import Callable
from contextlib import suppress
from time import sleep

from qc.domain.mail import Letter
from qc.domain.messages import Message
from qc.domain.progress import Progress
from qc.domain.remedies import InTheTerminal, Setting
from qc.domain.settings import Mail
from qc.errors import QcError

PASSWORD_VARIABLE = "QC_SMTP_PASSWORD"
_PASSWORD = InTheTerminal("The password", f"put it in the variable {PASSWORD_VARIABLE}")
_DRAFTS = InTheTerminal("Make drafts", "leave out --smtp")
WAIT_SECONDS = 60
_TLS_FROM_THE_START = 465
PAUSES = (5, 20, 45)
"""The seconds between tries. Together they outlast the minute in which Exchange counts mail."""
_CLOSING = 421
_NO_PASSWORDS = re.compile(r"\b5\.7\.(139|30)\b|No suitable authentication method")
"""Microsoft 365's two codes for a password login that is switched off, and smtplib's words for a
server that offers only other ways, such as OAuth."""


class RefusedError(Exception):
    """The server said no to this letter, so it has certainly not gone."""


class LaterError(Exception):
    """The server asks to be tried again later. Its code starts with 4."""


class DroppedError(Exception):
    """The connection failed."""


class Patience:
    """Waits when the server asks for that. Once the pauses are used up there is no more waiting,
    until the server has given a final answer again."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._used = progress, 0

    def keep_trying(self, attempt: Callable[[], Letter]) -> Letter:
        while True:
            try:
                letter = attempt()
            except LaterError:
                if self._used == len(PAUSES):
                    raise
                self._progress("Waiting, as the mail server asks", self._used, len(PAUSES))
                sleep(PAUSES[self._used])
                self._used += 1
            else:
                self._used = 0
                return letter


class MailServer:
    def __init__(self, settings: Mail, password: str = "") -> None:
        if not (settings.host and settings.sender):
            raise QcError(
                "To send the letters, give the mail server and the sender in the settings; your IT "
                "desk knows the server. Or make drafts, and send them from your mail program.",
                Setting("mail.host"),
                Setting("mail.sender"),
                _DRAFTS,
            )
        self._host, self._port, self._user = settings.host, settings.port, settings.user
        self._password = password or os.environ.get(PASSWORD_VARIABLE, "")
        if self._user and not self._password:
            raise QcError(f"Give the password of {self._user}.", _PASSWORD)
        if self._user and not (self._user + self._password).isascii():
            raise QcError(
                "The login and its password can hold no accents or other special letters.",
                Setting("mail.user"),
                _PASSWORD,
            )
        self._smtp: smtplib.SMTP | None = None

    @property
    def is_connected(self) -> bool:
        return self._smtp is not None

    def connect(self) -> smtplib.SMTP:
        """The open connection, or a new one if the last has ended."""
        if self._smtp:
            return self._smtp
        try:
            return self._open()
        except (OSError, UnicodeError) as error:
            self.close()
            if _means_later(error):
                raise LaterError(self._said(error)) from None
            # Not chained: a server's answer may quote what it was given.
            raise QcError(
                f"The mail server {self._host}, port {self._port},", self._explain(error)
            ) from None

    def announce(self, sender: str, to: str) -> None:
        """Names the sender and the recipient. If this fails, nothing of the letter has left."""
        smtp = self.connect()
        try:
            self._expect(*smtp.mail(sender))
            self._expect(*smtp.rcpt(to))
        except OSError as error:
            self.close()
            raise DroppedError(self._said(error)) from None

    def hand_over(self, message: bytes) -> None:
        try:
            self._expect(*self.connect().data(message))
        except smtplib.SMTPDataError as refusal:  # Refused before any of it was sent.
            raise self._refusal(refusal) from None
        except OSError as error:
            self.close()
            raise DroppedError(self._said(error)) from None

    def start_afresh(self) -> None:
        """Drops the letter that was announced. The connection is kept if it can be, since a server
        may lock out an account that logs in many times."""
        with suppress(OSError):
            if self._smtp and self._smtp.rset()[0] == 250:
                return
        self.close()

    def close(self) -> None:
        smtp, self._smtp = self._smtp, None
        if smtp:
            try:
                smtp.quit()
            except OSError:
                smtp.close()

    def _open(self) -> smtplib.SMTP:
        local, context = on_loopback(self._host), ssl.create_default_context()
        if local:  # No authority certifies localhost, and nobody can listen in on it.
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        if self._port == _TLS_FROM_THE_START:
            smtp: smtplib.SMTP = smtplib.SMTP_SSL(
                self._host, self._port, timeout=WAIT_SECONDS, context=context
            )
            self._smtp = smtp
        else:
            smtp = self._smtp = smtplib.SMTP(self._host, self._port, timeout=WAIT_SECONDS)
            smtp.ehlo_or_helo_if_needed()
            if not local or smtp.has_extn("starttls"):
                smtp.starttls(context=context)
        smtp.ehlo_or_helo_if_needed()
        if self._user:
            smtp.login(self._user, self._password)
        return smtp

    def _expect(self, code: int, answer: bytes) -> None:
        if code < 0:
            raise smtplib.SMTPServerDisconnected("its answer could not be read")
        if not 200 <= code < 300:
            raise self._refusal(smtplib.SMTPResponseException(code, answer))

    def _refusal(self, answer: smtplib.SMTPResponseException) -> RefusedError | LaterError:
        if answer.smtp_code == _CLOSING:
            self.close()
        else:
            self.start_afresh()
        return (LaterError if _means_later(answer) else RefusedError)(self._said(answer))

    def _explain(self, error: Exception) -> str:
        said = self._said(error)
        if isinstance(error, ssl.SSLCertVerificationError):
            return Message(
                f"could not prove who it is ({error.verify_message}). Check its name.",
                Setting("mail.host"),
            )
        if _NO_PASSWORDS.search(said):
            return Message(
                f"takes no login with a password ({said.rstrip('.')}), as is now usual for "
                "Microsoft 365. Make drafts instead, and send them from your mail program.",
                _DRAFTS,
            )
        if isinstance(error, smtplib.SMTPAuthenticationError):
            return Message(
                f"refused the login ({said}). Check the login and the password.",
                Setting("mail.user"),
                _PASSWORD,
            )
        if isinstance(error, smtplib.SMTPNotSupportedError):
            lacks = "encryption" if "STARTTLS" in said else "login"
            return Message(
                f"offers no {lacks}. Check its port, which is usually 587 or 465.",
                Setting("mail.port"),
            )
        return Message(
            f"cannot be reached ({said}). Check your connection, the server and its port.",
            Setting("mail.host"),
            Setting("mail.port"),
        )

    def _said(self, error: Exception) -> str:
        said = str(error)
        if isinstance(error, smtplib.SMTPResponseException):
            answer = error.smtp_error
            text = answer.decode(errors="replace") if isinstance(answer, bytes) else answer
            said = f"{error.smtp_code} {text}"
        if self._password:
            said = said.replace(self._password, "***")
        return " ".join(said.split())


def _means_later(error: Exception) -> bool:
    return isinstance(error, smtplib.SMTPResponseException) and 400 <= error.smtp_code < 500


def on_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"
