"""Talks to a mail server. No message ever repeats the password."""

import ipaddress
import os
import smtplib
import ssl

from qc.domain.settings import Mail
from qc.errors import QcError

PASSWORD_VARIABLE = "QC_SMTP_PASSWORD"
WAIT_SECONDS = 60
_TLS_FROM_THE_START = 465


class RefusedError(Exception):
    """The server said no to this letter, so it has certainly not gone."""


class DroppedError(Exception):
    """The connection failed."""


class MailServer:
    def __init__(self, settings: Mail) -> None:
        if not (settings.host and settings.sender):
            raise QcError(
                "To send the letters, set mail.host and mail.sender in study.toml; your IT desk "
                "knows the host. Without --smtp, `qc send` writes drafts for your mail program."
            )
        self._host, self._port, self._user = settings.host, settings.port, settings.user
        self._password = os.environ.get(PASSWORD_VARIABLE, "")
        if self._user and not self._password:
            raise QcError(f"Put the password of {self._user} in the variable {PASSWORD_VARIABLE}.")
        if self._user and not (self._user + self._password).isascii():
            raise QcError(f"mail.user and {PASSWORD_VARIABLE} can hold no letter beyond ASCII.")
        self._smtp: smtplib.SMTP | None = None

    def connect(self) -> smtplib.SMTP:
        """The open connection, or a new one if the last has ended."""
        if self._smtp:
            return self._smtp
        try:
            return self._open()
        except (OSError, UnicodeError) as error:
            self.close()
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

    def _refusal(self, answer: smtplib.SMTPResponseException) -> RefusedError:
        self.close()  # The next letter starts afresh, whatever state this has left the server in.
        return RefusedError(self._said(answer))

    def _explain(self, error: Exception) -> str:
        said = self._said(error)
        if isinstance(error, ssl.SSLCertVerificationError):
            return f"could not prove who it is ({error.verify_message}). Check mail.host"
        if isinstance(error, smtplib.SMTPAuthenticationError):
            return f"refused the login ({said}). Check mail.user and {PASSWORD_VARIABLE}"
        if isinstance(error, smtplib.SMTPNotSupportedError):
            lacks = "encryption" if "STARTTLS" in said else "login"
            return f"offers no {lacks}. Check mail.port, which is usually 587 or 465"
        return f"cannot be reached ({said}). Check mail.host, mail.port and your connection"

    def _said(self, error: Exception) -> str:
        said = str(error)
        if isinstance(error, smtplib.SMTPResponseException):
            answer = error.smtp_error
            text = answer.decode(errors="replace") if isinstance(answer, bytes) else answer
            said = f"{error.smtp_code} {text}"
        if self._password:
            said = said.replace(self._password, "***")
        return " ".join(said.split())


def on_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"
