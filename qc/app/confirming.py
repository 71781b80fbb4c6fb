"""A change is made only once its consequence has been shown, and only if that still holds."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

from flask import request

from qc.errors import QcError
from qc.jobs.decide import DRY_RUN


@dataclass(frozen=True)
class Attempt:
    effects: list[str] = field(default_factory=list)
    possible: bool = False
    """Whether there is something to confirm."""
    changed: bool = False
    """Whether the effects differ from those on the page that was sent."""
    error: QcError | None = None
    done: bool = False

    @property
    def seal(self) -> str:
        return hashlib.sha256(repr(self.effects).encode()).hexdigest()


def attempt(foretell: Callable[[], list[str]], carry_out: Callable[[], list[str]]) -> Attempt:
    try:
        first, *effects = foretell()
    except QcError as refusal:
        return Attempt(error=refusal)
    if first != DRY_RUN:
        return Attempt([first, *effects])
    shown = Attempt(effects, possible=True)
    if "confirm" not in request.form:
        return shown
    if request.form["confirm"] != shown.seal:
        return Attempt(effects, possible=True, changed=True)
    try:
        return Attempt(carry_out(), done=True)
    except QcError as refusal:
        return Attempt(effects, possible=True, error=refusal)
