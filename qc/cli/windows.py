"""What Windows leaves to each program: expanding file names, and knowing a terminal."""

import ctypes
import glob
import os
import re
import struct
import sys
from typing import Any, TextIO

_FILE_NAME_INFO = 2
_GIT_BASH_PIPE = re.compile(r"\\(msys|cygwin)-[0-9a-f]+-pty\d+-(from|to)-master")


def expand_file_arguments(command: Any) -> None:
    """In these alone do ~, %VARIABLE% and * stand for anything. A reason or an id is as typed."""
    for parameter in command.params:
        if parameter.type.name == "path":
            parameter.callback = _expanded
    for part in getattr(command, "commands", {}).values():
        expand_file_arguments(part)


def _expanded(_context: object, _parameter: object, value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, tuple | list):
        return tuple(name for pattern in value for name in _matches(str(pattern)))
    names = _matches(str(value))
    return names[0] if len(names) == 1 else value


def _matches(pattern: str) -> list[str]:
    if os.path.lexists(pattern):
        return [pattern]
    if re.match(r"~($|[\\/])", pattern):
        pattern = os.path.expanduser(pattern)  # noqa: PTH111
    pattern = os.path.expandvars(pattern)
    # Brackets are ordinary letters in a Windows file name.
    return sorted(glob.glob(pattern.replace("[", "[[]"), recursive=True)) or [pattern]  # noqa: PTH207


def is_console(stream: TextIO) -> bool:
    """Python's own test also says yes to NUL, which is what a scheduled task reads from."""
    return _ask("GetConsoleMode", stream, ctypes.byref(ctypes.c_ulong()))


def is_git_bash(stream: TextIO) -> bool:
    """Its window is no console. It reaches a program through pipes, known only by their names."""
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
