"""What a user can do about a message.

A remedy is data. The app makes it a button or a link, with its `label`. The terminal prints the
label too, and after it what is `typed`.
"""

import datetime as dt
import json
from dataclasses import dataclass, replace

_MOST_VALUES = 6


@dataclass(frozen=True)
class Job:
    """Another job mends it. To ask for the refused one again, use an `Option`: this would drop
    the files and options that the user gave."""

    label: str
    name: str
    """That of its command."""
    arguments: str = ""
    date: dt.date | None = None
    """Of the review that it is about."""

    @property
    def typed(self) -> str:
        date = f"--date {self.date}" if self.date else ""
        return " ".join(filter(None, ["qc", self.name, date, self.arguments]))


@dataclass(frozen=True)
class Option:
    """The same job, asked for again with this option."""

    label: str
    name: str
    """As `Study` spells it."""
    value: str = ""

    @property
    def typed(self) -> str:
        return f"add --{self.name.replace('_', '-')} {self.value}".strip()


@dataclass(frozen=True)
class Setting:
    key: str
    value: str | None = None
    label: str = "Change the settings"

    @property
    def typed(self) -> str:
        value = "" if self.value is None else f" = {_as_toml(self.value)}"
        return f"{self.key}{value} in study.toml"


@dataclass(frozen=True)
class SideTable:
    label: str
    file: str
    column: str = ""

    @property
    def typed(self) -> str:
        return f"{self.column} in {self.file}" if self.column else self.file


@dataclass(frozen=True)
class MappingEntry:
    entry: str
    """Its dotted name, such as `read.dates`, `columns.ctto.value` or `codes.phase`."""
    values: tuple[str | bool | tuple[str, ...], ...] = ()
    """Those that come into question, where they are known."""
    label: str = "Change the layout"

    @property
    def typed(self) -> str:
        if self.entry.startswith("codes."):
            return f"list the codes under [codes.{self.entry.split('.')[1]}] in the mapping"
        section, _, key = self.entry.rpartition(".")
        if 0 < len(self.values) <= _MOST_VALUES:
            key += " = " + " or ".join(map(_as_toml, self.values))
        return f"set {key} under [{section}] in the mapping"


@dataclass(frozen=True)
class InTheTerminal:
    """What only someone at a terminal can do, so the app offers nothing for it."""

    label: str
    typed: str


def _as_toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


Remedy = Job | Option | Setting | SideTable | MappingEntry | InTheTerminal

EDIT_THE_ROSTER = SideTable("Change the roster", "roster.csv")
ADD_A_LOGIN = replace(EDIT_THE_ROSTER, column="aliases")
GIVE_AN_ADDRESS = replace(EDIT_THE_ROSTER, column="email")
REDO_THE_REVIEW = Job("Redo the review", "review", "--redo")
ISSUE_A_REVIEW = Job("Issue a review", "review")
WRITE_THE_LETTERS = Job("Write the letters again", "letters")
SEND_THE_LETTERS = Job("Send the letters", "send")
LIST_THE_IMPORTS = Job("See the imports", "imports")
PUT_A_BACKUP_BACK = Job("Put a backup back", "restore", "FILE")
REPLACE = Option("Let the new values replace the stored ones", "replace")
AS_A_SURVEY = Option("Read them as a DCE survey", "survey")
FEWER_TASKS = Setting("protocol.min_tasks")
