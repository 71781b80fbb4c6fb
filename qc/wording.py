"""Numbers, dates and lists in English sentences, the same on the page and in the terminal."""

import datetime as dt
import math
from collections.abc import Iterable

import pandas as pd

NOTHING = "–"


def counted(number: float, one: str, many: str | None = None) -> str:
    return f"{number:,.0f} {one if number == 1 else many or one + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def decimal(number: float, places: int = 0, sign: str = "") -> str:
    if pd.isna(number):
        return NOTHING
    rounded = round(number, places)
    return f"{rounded:{sign if rounded else ''}z,.{places}f}".replace("-", "−")


def percent(share: float, places: int = 0) -> str:
    return NOTHING if pd.isna(share) else f"{decimal(100 * share, places)}%"


def minutes_and_seconds(seconds: float) -> tuple[int, int]:
    """Rounded down, so that a time just under a limit never reads as the limit."""
    return divmod(math.floor(seconds), 60)


def duration(seconds: float) -> str:
    if pd.isna(seconds):
        return NOTHING
    minutes, rest = minutes_and_seconds(seconds)
    return " ".join([f"{minutes} min"] * (minutes > 0) + [f"{rest} s"] * (rest > 0 or not minutes))


def day(date: dt.date) -> str:
    return f"{date.day} {date:%B %Y}"


def lowered(title: str) -> str:
    """A title as it stands inside a sentence."""
    return title[:1].lower() + title[1:]
