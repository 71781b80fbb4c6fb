"""Serves the app on loopback until it is interrupted."""

import logging
import secrets
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from waitress.server import create_server

from qc.app import create_app
from qc.errors import QcError
from qc.scratch import scratch_folder

_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Server:
    address: str
    """With the token that lets a browser in."""
    scratch: Path
    _waitress: Any

    def run(self) -> None:
        self._waitress.run()


@contextmanager
def listening(folder: Path | None, port: int) -> Iterator[Server]:
    """Port 0 takes any that is free. A browser can connect as soon as this is entered."""
    try:
        door = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise QcError(
            f"Port {port} cannot be used: {error.strerror}. Name no port, to get a free one."
        ) from error
    host, token = f"{_LOOPBACK}:{door.getsockname()[1]}", secrets.token_urlsafe(24)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # Pages take turns by design.
    with closing(door), scratch_folder() as scratch:
        app = create_app(folder, scratch, home=Path.home(), host=host, token=token)
        server = create_server(app, sockets=[door], threads=8, ident="eqvt-qc")
        yield Server(f"http://{host}/?token={token}", scratch, server)
