"""Decisions that a report offers, and the commands that record them, ready to paste."""

import datetime as dt
import os
import re
import shlex
from dataclasses import dataclass
from pathlib import PurePath

from qc.domain.decisions import Kind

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


def command(offer: Offer) -> str:
    subject = word(offer.subject)
    options = [f'--reason "{offer.reason}"']
    if offer.on:
        options.insert(0, f"--on {offer.on}")
    if offer.before_clearance:
        options.insert(0, "--before-clearance")
    parts = [*options, "--", subject] if offer.subject.startswith("-") else [subject, *options]
    return " ".join(["qc decide", offer.kind, *parts])


def word(name: str) -> str:
    """An id as cmd, PowerShell and POSIX shells all read it: a pack does not know where it will be
    pasted."""
    return name if _BARE.fullmatch(name) else f'"{spelt_out(name)}"'


def spelt_out(name: str) -> str:
    """With U+0024 for $, and so for each character that no quotes protect in every shell.
    Commands accept an id in this form."""
    return _UNQUOTABLE.sub(lambda found: f"U+{ord(found[0]):04X}", name)


def path_word(path: PurePath) -> str:
    """For this computer's shells. Windows takes forward slashes, and Git Bash needs them."""
    text = path.as_posix()
    if os.name != "nt":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w./:][\w./:-]*", text) else f'"{text}"'
