"""What both PDF engines return or raise. It imports nothing heavy, so that a worker which only
prints starts quickly."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Printed:
    pdf: bytes
    missing_letters: set[str]
    complaints: list[str]


class PrintingError(Exception):
    """No PDF can be made here. The message says why."""
