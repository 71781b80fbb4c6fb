"""What Windows leaves to each program: expanding file names, knowing a terminal, and its end."""

import ctypes
import glob
import os
import re
import struct
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TextIO

from typer import Typer

_FILE_NAME_INFO = 2
_CLOSE_LOG_OFF_OR_SHUT_DOWN = (2, 5, 6)
_handlers: list[object] = []
"""Windows holds only a pointer to each, so they must be kept from the garbage collector."""
_GIT_BASH_PIPE = re.compile(r"\\(msys|cygwin)-[0-9a-f]+-pty\d+-(from|to)-master")


def expand_file_arguments(app: Typer) -> None:
    """Expands ~, %VARIABLE% and * in file names only. A reason or an id stays as it was typed."""
    for command in app.registered_commands:
        if command.callback:
            command.callback = _expanding(command.callback)
    for group in app.registered_groups:
        if group.typer_instance:
            expand_file_arguments(group.typer_instance)


def _expanding(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**arguments: object) -> None:
        command(**{name: _expanded(value) for name, value in arguments.items()})

    return run


def _expanded(value: object) -> object:
    if isinstance(value, list) and all(isinstance(item, Path) for item in value):
        return [file for pattern in value for file in _matches(pattern)]
    if isinstance(value, Path) and len(files := _matches(value)) == 1:
        return files[0]
    return value


def _matches(given: Path) -> list[Path]:
    if os.path.lexists(given):
        return [given]
    pattern = os.path.expandvars(given.expanduser() if given.parts[:1] == ("~",) else given)
    # Brackets are ordinary letters in a Windows file name.
    found = glob.glob(pattern.replace("[", "[[]"), recursive=True)  # noqa: PTH207
    return [Path(name) for name in sorted(found) or [pattern]]


def when_the_console_closes(last_step: Callable[[], None]) -> None:
    """Windows ends the process as soon as its handlers return, before Python could run one of its
    own for a signal."""
    if sys.platform == "win32":

        def handle(event: int) -> bool:
            if event in _CLOSE_LOG_OFF_OR_SHUT_DOWN:
                last_step()
            return False

        _handlers.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_handlers[-1], True)


def is_console(stream: TextIO) -> bool:
    """Whether the stream is a console. Python's isatty also says yes to NUL, which is what a
    scheduled task reads from."""
    return _ask("GetConsoleMode", stream, ctypes.byref(ctypes.c_ulong()))


def is_git_bash(stream: TextIO) -> bool:
    """Whether the stream is Git Bash's window. That is no console, but a pipe that can be
    recognised only by its name."""
    answer = ctypes.create_string_buffer(1024)
    if not _ask("GetFileInformationByHandleEx", stream, _FILE_NAME_INFO, answer, len(answer)):
        return False
    (length,) = struct.unpack_from("<I", answer)
    return bool(_GIT_BASH_PIPE.match(answer.raw[4 : 4 + length].decode("utf-16-le", "replace")))


def _ask(function: str, stream: TextIO, *arguments: object) -> bool:
    if sys.platform == "win32":
        import msvcrt

        try:
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        except (OSError, ValueError):
            return False
        return bool(getattr(ctypes.windll.kernel32, function)(handle, *arguments))
    return False
