"""A digest of all that went into a review, by which running the same review again is recognised.

Fingerprints are stored, so their recipe is part of the stored format. The text is therefore spelt
out here, and never taken from the repr of a class that could be renamed or gain a field.
"""

import hashlib
import math
from collections.abc import Iterable
from itertools import permutations, product
from typing import Any

from qc.domain.records import Review
from qc.domain.roster import Roster
from qc.meeting.round import Round

_SORTED = "sorted:"
"""Marks a fingerprint whose aliases are in sorted order. Releases 1.0.0 and 1.1.0 took each
interviewer's aliases in the order of a set, which differs from one run to the next."""
_MOST_ORDERS = 500_000
"""Trying this many orders of aliases takes a few seconds."""


def fingerprint(round_: Round, settings: dict[str, Any]) -> str:
    start, aliases, end = _parts(round_, settings)
    return _SORTED + _digest(start, aliases, end)


def matches(round_: Round, review: Review) -> bool | None:
    """Whether the same went into this round as into the review, its settings apart.

    For an earlier release's fingerprint, every order of the aliases is tried. The answer is None
    if there are too many orders for that.
    """
    if review.fingerprint.startswith(_SORTED):
        return fingerprint(round_, review.settings) == review.fingerprint
    start, aliases, end = _parts(round_, review.settings)
    if math.prod(math.factorial(len(own)) for own in aliases) > _MOST_ORDERS:
        return None
    orders = product(*map(permutations, aliases))
    return any(_digest(start, order, end) == review.fingerprint for order in orders)


def _parts(round_: Round, settings: dict[str, Any]) -> tuple[bytes, list[list[bytes]], bytes]:
    """The text before the aliases, each interviewer's aliases, and the text after them."""
    facts, roster = round_.facts, round_.assessment.roster
    start = (
        f"({facts.last_import}, {len(facts.log)}, {facts.forgotten}, {settings}, "
        f"Roster(members={{{_members(roster)}}}, aliases={{"
    )
    aliases = [
        [f"{alias!r}: {who!r}".encode() for alias in own]
        for who in roster.members
        if (own := roster.aliases_of(who))
    ]
    end = "}))"
    if (population := round_.assessment.population) is not None:
        end += population.to_csv()
    if (quotas := round_.assessment.quota_table) is not None:
        end += quotas.to_csv()
    if facts.taken_back:
        end += str(facts.taken_back)
    return start.encode(), aliases, end.encode()


def _members(roster: Roster) -> str:
    """Without their e-mail addresses, which no report shows."""
    return ", ".join(
        f"{who!r}: Member(name={m.name!r}, language={m.language!r}, team={m.team!r})"
        for who, m in roster.members.items()
    )


def _digest(start: bytes, aliases: Iterable[Iterable[bytes]], end: bytes) -> str:
    return hashlib.sha256(start + b", ".join(map(b", ".join, aliases)) + end).hexdigest()
