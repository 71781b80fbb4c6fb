"""A study with letters to deliver, and a mail server on loopback."""

import email
import email.policy
import socket

from aiosmtpd.controller import Controller

from tests.builders import configure

ROSTER = """\
interviewer,name,language,email
A,Ann,,ann@example.org
B,,nl,b@example.org
C,,,c@example.org
"""


def roster(study, text=ROSTER):
    (study.folder / "roster.csv").write_text(text, "utf-8")


def parsed(data):
    return email.message_from_bytes(data, policy=email.policy.default)


def fates(dispatch):
    return {letter.interviewer: str(letter.fate) for letter in dispatch.letters}


class Server:
    """Keeps what it is sent. For an address in `at_rcpt` or `at_data`, it calls that instead."""

    def __init__(self, study, **options):
        self.received, self.at_rcpt, self.at_data = [], {}, {}
        self.otherwise, self.sessions = accept, set()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.controller = Controller(self, "127.0.0.1", self.port, ready_timeout=30, **options)
        login = 'user = "office"' if "authenticator" in options else ""
        sender = 'sender = "Field office <office@example.org>"'
        configure(study, f'[mail]\n{sender}\nhost = "127.0.0.1"\nport = {self.port}\n{login}')

    @property
    def recipients(self):
        return [to for envelope in self.received for to in envelope.rcpt_tos]

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        envelope.rcpt_tos.append(address)
        self.sessions.add(session)
        return self.at_rcpt.pop(address, self.otherwise)(server)

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        answer = self.at_data.pop(envelope.rcpt_tos[0], accept)(server)
        if answer.startswith("2"):
            self.received.append(envelope)
        return answer


def accept(_):
    return "250 OK"


def refuse(_):
    return "550 No such user"


def drop(server):
    server.transport.abort()
    return "250 OK"
