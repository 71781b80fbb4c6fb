"""Talks to a mail server. No message ever repeats the password."""

import ipaddress
import os
import re
import smtplib
import ssl
from collections.abc import Callable
from contextlib import suppress
from time import sleep

from qc.audience import worded
from qc.domain.mail import Letter
from qc.domain.progress import Progress
from qc.domain.settings import Mail
from qc.errors import QcError

PASSWORD_VARIABLE = "QC_SMTP_PASSWORD"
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
                worded(
                    "To send the letters,",
                    terminal="set mail.host and mail.sender in study.toml; your IT desk knows "
                    "the host. Without --smtp, `qc send` writes drafts for your mail "
                    "program.",
                    app="give the mail server and the sender on the Settings page; your IT desk "
                    "knows the server. Or download the drafts, and send them from your mail "
                    "program.",
                )
            )
        self._host, self._port, self._user = settings.host, settings.port, settings.user
        self._password = password or os.environ.get(PASSWORD_VARIABLE, "")
        if self._user and not self._password:
            raise QcError(
                worded(
                    terminal=f"Put the password of {self._user} in the variable "
                    f"{PASSWORD_VARIABLE}.",
                    app=f"Give the password of {self._user}.",
                )
            )
        if self._user and not (self._user + self._password).isascii():
            raise QcError(
                worded(
                    terminal=f"mail.user and {PASSWORD_VARIABLE} can hold no letter beyond ASCII.",
                    app="The login and its password can hold no accents or other special letters.",
                )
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
                f"The mail server {self._host}, port {self._port}, {self._explain(error)}."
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
            return worded(
                f"could not prove who it is ({error.verify_message}).",
                terminal="Check mail.host",
                app="Check the server on the Settings page",
            )
        if _NO_PASSWORDS.search(said):
            return worded(
                f"takes no login with a password ({said.rstrip('.')}), as is now usual for "
                "Microsoft 365.",
                terminal="Write drafts instead, with `qc send` and no --smtp, and send them "
                "from your mail program",
                app="Download the drafts instead, and send them from your mail program",
            )
        if isinstance(error, smtplib.SMTPAuthenticationError):
            return worded(
                f"refused the login ({said}).",
                terminal=f"Check mail.user and {PASSWORD_VARIABLE}",
                app="Check the password, and the login on the Settings page",
            )
        if isinstance(error, smtplib.SMTPNotSupportedError):
            lacks = "encryption" if "STARTTLS" in said else "login"
            return worded(
                f"offers no {lacks}.",
                terminal="Check mail.port, which is usually 587 or 465",
                app="Check its port on the Settings page; it is usually 587 or 465",
            )
        return worded(
            f"cannot be reached ({said}).",
            terminal="Check mail.host, mail.port and your connection",
            app="Check your connection, and the server and its port on the Settings page",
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
