"""The commands that a report offers, ready to paste."""

import datetime as dt
import os
import re
import shlex
from dataclasses import dataclass
from pathlib import PurePath

from qc.domain.decision_kinds import Kind

_BARE = re.compile(r"\w[\w.@-]*")
_UNQUOTABLE = re.compile(
    r"""
      ["“”„$`%!]      # One shell or another acts on these between double quotes,
    | \\(?=\\|$) | ^/  # as on these, where Git Bash takes the slash for a path.
    | [^\S ] | (?<=[ ])[ ] | [\x00-\x1f\x7f-\x9f]  # A page does not show these as they are.
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Offer:
    kind: Kind
    subject: str
    reason: str
    on: dt.date | None = None
    before_clearance: bool = False
    more_subjects: tuple[str, ...] = ()

    @property
    def subjects(self) -> list[str]:
        return [self.subject, *self.more_subjects]


def command(offer: Offer) -> str:
    subjects = [word(subject) for subject in offer.subjects]
    options = [f'--reason "{offer.reason}"']
    if offer.on:
        options.insert(0, f"--on {offer.on}")
    if offer.before_clearance:
        options.insert(0, "--before-clearance")
    like_an_option = any(subject.startswith("-") for subject in offer.subjects)
    parts = [*options, "--", *subjects] if like_an_option else [*subjects, *options]
    return " ".join(["qc decide", offer.kind.name, *parts])


def word(name: str) -> str:
    """An id, quoted so that cmd, PowerShell and POSIX shells all read it the same. A pack does not
    know where its commands will be pasted."""
    return name if _BARE.fullmatch(name) else f'"{spelt_out(name)}"'


def spelt_out(name: str) -> str:
    """The id with U+0024 in place of $, and likewise for each character that no quotes protect in
    every shell. Commands accept an id in this form."""
    return _UNQUOTABLE.sub(lambda found: f"U+{ord(found[0]):04X}", name)


def path_word(path: PurePath) -> str:
    """A path, quoted for this computer's shells. It has forward slashes, which Windows accepts and
    Git Bash needs."""
    text = path.as_posix()
    if os.name != "nt":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w./:][\w./:-]*", text) else f'"{text}"'
