"""A chart together with the ids and names that the page sets over it.

Inside a drawing, WeasyPrint sets text letter by letter, which scrambles Arabic and every other
script whose letters join. So no text of a user's ever goes into a drawing.
"""

from dataclasses import dataclass
from typing import Literal

Role = Literal["title", "left-of-point", "right-of-point", "below-axis"]


@dataclass(frozen=True)
class Name:
    text: str
    role: Role
    """Where it stands from its point, and how it looks: a class in the style sheet."""
    left: float
    top: float
    """Its point, as shares of the drawing's width and height."""
    after: str = ""
    """Our own words, which follow the name and keep their direction."""


@dataclass(frozen=True)
class NamedChart:
    drawing: str
    names: list[Name]
