"""What a `Study` has read and computed, kept for as long as it is still true."""

from collections.abc import Callable
from typing import Any, TypeVar

Kept = TypeVar("Kept")


class Memory:
    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Any]] = {}

    def recall(self, name: str, basis: object, compute: Callable[[], Kept]) -> Kept:
        """`basis` is all that the result depends on. Only the latest result is kept."""
        kept = self._kept.get(name)
        if kept is None or kept[0] != basis:
            kept = self._kept[name] = (basis, compute())
        found: Kept = kept[1]
        return found
