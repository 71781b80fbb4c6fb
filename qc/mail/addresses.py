"""Where each letter goes, and whether that address can be used."""

import re
from collections.abc import Collection, Iterable
from email.headerregistry import Address
from pathlib import Path

from qc.domain.mail import Fate, Letter
from qc.domain.roster import Roster
from qc.wording.formats import printable
from qc.wording.typed import meant_by


def allowed_mailboxes(typed: Iterable[str], roster: Roster) -> set[str]:
    """The shared addresses that the manager allows, in the form that `addressed` takes."""
    in_roster = [_mailbox(member.email) for member in roster.members.values()]
    return {_mailbox(meant_by(text, in_roster) or text).casefold() for text in typed}


def addressed(who: str, file: Path, roster: Roster, allowed: Collection[str]) -> Letter:
    own = roster.resolve(who)
    written = roster.member(own).email
    if not address(written):
        return Letter(who, file, written, Fate.BAD_ADDRESS if written else Fate.NO_ADDRESS)
    mailbox = _mailbox(written)
    # Also count colleagues who get no letter this time, since they could read this one all the
    # same.
    others = tuple(
        other
        for other, member in roster.members.items()
        if other != own and _mailbox(member.email).casefold() == mailbox.casefold()
    )
    held = others and mailbox.casefold() not in allowed
    return Letter(who, file, mailbox, Fate.SHARED_ADDRESS if held else Fate.READY, others)


def _mailbox(written: str) -> str:
    found = address(written)
    return found.addr_spec if found else written


_ATOM = r"[A-Za-z0-9!#$%&'*+/=^_`{|}~-]+"
_MAILBOX = re.compile(rf"({_ATOM}(?:\.{_ATOM})*)@([\w-]+(?:\.[\w-]+)*)")
_NAMED = re.compile(r'"?([^<>@\r\n]*?)"? *<(.*)>')


def address(text: str) -> Address | None:
    """From `ann@example.org` or `Ann <ann@example.org>`; None for anything else."""
    named = _NAMED.fullmatch(text.strip())
    name, mailbox = named.groups() if named else ("", text.strip())
    if not (found := _MAILBOX.fullmatch(mailbox)):
        return None
    try:
        return Address(header_text(name), found[1], found[2].encode("idna").decode())
    except UnicodeError:
        return None


def header_text(text: str) -> str:
    # The library decodes whatever looks like =?utf-8?q?=0A?=, line breaks included.
    return " ".join(printable(text).split()).replace("=?", "= ?")
