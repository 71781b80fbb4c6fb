"""Keeps results between the jobs of one `Study`."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Cache:
    """What a `Study` has read and computed, kept for as long as it is still true."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Any]] = {}

    def clear(self) -> None:
        self._kept.clear()

    def get(self, name: str, key: object, compute: Callable[[], T]) -> T:
        """`key` is all that the result depends on. Only the latest result of each name is kept."""
        kept = self._kept.get(name)
        if kept is None or kept[0] != key:
            kept = self._kept[name] = (key, compute())
        found: T = kept[1]
        return found
