"""Numbers, dates and lists in English sentences, the same on the page and in the terminal."""

import datetime as dt
import math
import re
from collections.abc import Collection, Iterable

from qc.domain.survey_ids import is_survey_key, own_id

NOTHING = "–"

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def counted(number: float, one: str, many: str | None = None) -> str:
    return f"{number:,.0f} {one if number == 1 else many or one + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(items: Iterable[object], most: int = 8) -> str:
    return listed((f"“{item}”" for item in items), most)


def named(noun: str, items: Iterable[object], most: int = 8) -> str:
    """As in “interviewers 6 and 9”. The noun is needed, since a bare id may be a number."""
    names = list(items)
    return f"{noun} {names[0]}" if len(names) == 1 else f"{noun}s {listed(names, most)}"


def columns_named(headers: Iterable[str]) -> str:
    return named("column", (f"“{header}”" for header in headers), most=2)


def named_respondents(keys: Iterable[str], most: int = 8) -> str:
    """As in “interviews 6 and 9”, and “interview 6 and survey respondent 6”."""
    by_noun: dict[str, list[str]] = {}
    for key in keys:
        noun = "survey respondent" if is_survey_key(key) else "interview"
        by_noun.setdefault(noun, []).append(own_id(key))
    return " and ".join(named(noun, ids, most) for noun, ids in by_noun.items())


def counted_respondents(keys: Collection[str]) -> str:
    """As in “2 interviews”, and “2 interviews and 1 survey respondent”."""
    of_survey = sum(map(is_survey_key, keys))
    counts = {"interview": len(keys) - of_survey, "survey respondent": of_survey}
    return " and ".join(counted(count, noun) for noun, count in counts.items() if count)


def spelt(number: int) -> str:
    words = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
    return words[number] if number < len(words) else f"{number:,}"


def decimal(number: float, places: int = 0, sign: str = "") -> str:
    if _missing(number):
        return NOTHING
    rounded = round(number, places)
    return f"{rounded:{sign if rounded else ''}z,.{places}f}".replace("-", "−")


def percent(share: float, places: int = 0) -> str:
    return NOTHING if _missing(share) else f"{decimal(100 * share, places)}%"


def minutes_and_seconds(seconds: float) -> tuple[int, int]:
    """Rounded down, so that a time just under a limit never reads as the limit."""
    return divmod(math.floor(seconds), 60)


def duration(seconds: float) -> str:
    if _missing(seconds):
        return NOTHING
    minutes, rest = minutes_and_seconds(seconds)
    if not minutes:
        return f"{rest} s"
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"


def clock(seconds: float) -> str:
    return NOTHING if _missing(seconds) else "{}:{:02}".format(*minutes_and_seconds(seconds))


def day(date: dt.date) -> str:
    return f"{date.day} {date:%B %Y}"


def lowered(title: str) -> str:
    """A title as it stands inside a sentence."""
    return title[:1].lower() + title[1:]


def capitalised(words: str) -> str:
    """Words as they stand at the start of a sentence."""
    return words[:1].upper() + words[1:]


def heading(column: object) -> str:
    return str(column).replace("_", " ").capitalize()


def cell(value: object) -> str:
    """Any value of a table, as text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{round(value, 3):g}"
    return printable(value) if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


def printable(text: str) -> str:
    """The text with its control characters spelt out, since XML forbids them and a terminal would
    obey them."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _missing(number: float | None) -> bool:
    return number is None or math.isnan(number)
