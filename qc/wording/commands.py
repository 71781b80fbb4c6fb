"""Decisions that a report offers, and the commands that record them, ready to paste."""

import datetime as dt
import re
import shlex
from dataclasses import dataclass

from qc.domain.decisions import Kind


@dataclass(frozen=True)
class Offer:
    kind: Kind
    subject: str
    reason: str
    on: dt.date | None = None
    before_clearance: bool = False


def command(offer: Offer) -> str:
    """Single quotes keep an id literal in both POSIX shells and PowerShell."""
    subject = offer.subject
    word = subject if re.fullmatch(r"\w[\w.-]*", subject) else shlex.quote(subject)
    options = [f'--reason "{offer.reason}"']
    if offer.on:
        options.insert(0, f"--on {offer.on}")
    if offer.before_clearance:
        options.insert(0, "--before-clearance")
    parts = [*options, "--", word] if subject.startswith("-") else [word, *options]
    return " ".join(["qc decide", offer.kind, *parts])
