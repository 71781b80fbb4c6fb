"""The commands that a report offers, ready to paste, and the ids that come back through them."""

import datetime as dt
import os
import re
import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import PurePath

from qc.domain.decisions import Kind
from qc.errors import QcError, nearest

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


def unknown(name: str, names: Iterable[str], what: str, forgotten: Collection[str] = ()) -> QcError:
    if name in forgotten:
        return QcError(f"Interview “{name}” was erased because consent was withdrawn.")
    return QcError(f"The study has no {what} “{name}”.{nearest(name, sorted(set(names)))}")


def known(name: str, names: Iterable[str], what: str, forgotten: Collection[str] = ()) -> str:
    """The name itself, which may have been given as an offered command spells it."""
    if name in (candidates := set(names)):
        return name
    if meant := [candidate for candidate in candidates if spelt_out(candidate) == name]:
        return min(meant)
    raise unknown(name, candidates, what, forgotten)
