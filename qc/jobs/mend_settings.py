"""Saves what can be saved of a settings file that no longer opens."""

import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from qc.domain.toml_files import BadKeysError, read_text
from qc.errors import QcError, writing
from qc.meeting.consequences import Consequences
from qc.meeting.outcomes import SettingsMended
from qc.wording.languages import available_languages
from qc.workspace import SETTINGS, Change, Trial, Workspace, check_language, settings_from

_LONGEST_VALUE = 30
"""In lines. A list may run over several."""
_OF_THE_INSTRUMENT = ("dimensions", "levels", "practice_states")
"""These are checked together, so a fault in them is put down to their whole section."""


@dataclass(frozen=True)
class MendSettings(Change[SettingsMended]):
    """It takes the workspace that `with_mended_settings` gives."""

    text: str
    dropped: SettingsMended
    takes_the_lock = False  # The database may be out of reach as well.

    def stage(self, trial: Trial) -> SettingsMended:
        trial.replace_file(SETTINGS, self.text.encode(), back_up=True)
        return self.dropped

    def consequences(self, trial: Trial) -> Consequences:
        return Consequences()  # There is no study before the change to compare with.


@contextmanager
def with_mended_settings(folder: Path) -> Iterator[tuple[Workspace, MendSettings]]:
    """The study opened with the settings that can be read, and the change that would keep those."""
    text, lines = _without_bad_lines(_as_far_as_readable(folder / SETTINGS))
    text, keys = _without_bad_keys(text, available_languages(folder / "templates"))
    with tempfile.TemporaryDirectory() as name:
        with writing(SETTINGS):
            (file := Path(name, SETTINGS)).write_bytes(text.encode())
        workspace = Workspace(folder, instead={SETTINGS: file}, check=False)
        yield workspace, MendSettings(text, SettingsMended(lines, keys))


def _as_far_as_readable(file: Path) -> str:
    with suppress(QcError):
        return read_text(file)
    with writing(file):
        return file.read_bytes().decode(errors="replace")


def _without_bad_lines(text: str) -> tuple[str, dict[int, str]]:
    """Also returns the key, if any, that each of those lines seems to be for."""
    kept: list[str] = []
    waiting, dropped, section = text.splitlines(), {}, ""
    while waiting:
        sizes = range(1, min(len(waiting), _LONGEST_VALUE) + 1)
        size = next((n for n in sizes if _is_toml([*kept, *waiting[:n]])), None)
        if waiting[0].lstrip().startswith("["):
            section = waiting[0].strip("[] \t")
        if size is None:
            dropped[len(kept) + 1] = f"{section}.{waiting[0].partition('=')[0].strip()}"
        kept += waiting[:size] if size else [""]
        waiting = waiting[size or 1 :]
    return "\n".join([*kept, ""]), dropped


def _is_toml(lines: list[str]) -> bool:
    try:
        tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError:
        return False
    return True


def _without_bad_keys(text: str, languages: list[str]) -> tuple[str, list[str]]:
    document, dropped = tomlkit.parse(text), []
    while True:
        try:
            check_language(settings_from(tomlkit.dumps(document)), languages)
        except BadKeysError as refusal:
            if not (found := [key for bad in refusal.problems for key in _remove(document, bad)]):
                raise
            dropped += found
        else:
            return tomlkit.dumps(document), dropped


def _remove(document: Any, dotted: str) -> list[str]:
    """Returns the keys that were removed. A problem's key may go deeper than the file does."""
    section, _, rest = dotted.partition(".")
    if not isinstance(table := document.get(section), dict) or not (rest or section == "study"):
        return [] if document.pop(section, None) is None else [section]
    keys = [
        key for key in ([rest.partition(".")[0]] if rest else _OF_THE_INSTRUMENT) if key in table
    ]
    for key in keys:
        del table[key]
    return [f"{section}.{key}" for key in keys]
