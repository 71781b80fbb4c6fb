"""One cell's text as a value. Each parser raises `BadCellError` with what is allowed."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from qc.domain.scale import FULL_HEALTH
from qc.domain.states import UNCONSCIOUS
from qc.intake.sheet import squash

MISSING = frozenset({"", "na", "n/a", "#n/a", ".", "nan", "nat", "null", "<na>"})
MAX_ID_LENGTH = 500

SCALES = {
    "value": (20, 0, "−1 to 1 in steps of 0.05"),
    "disutility": (-20, 20, "0 to 2 in steps of 0.05"),
    "years": (2, -20, "0 to 20 in steps of 0.5"),
}
"""Twentieths per unit, twentieths at 0, and the range in words."""
SECONDS_PER = {"seconds": 1, "milliseconds": 0.001, "minutes": 60, "days": 86_400, "m:ss": 1}

_YES_NO = {
    "yes": "yes y true t 1 x ja j waar oui o vrai",
    "no": "no n false f 0 nee neen onwaar non faux",
}
_SIDES = {"A": "a left links gauche", "B": "b right rechts droite"}
WORDS = {
    "task": {
        "wheelchair": "wheelchair wc example rolstoel fauteuilroulant",
        "practice": "practice",
        "ctto": "ctto tto",
        "dce": "dce dc",
        "ignore": "",
    },
    "state": {
        "wheelchair": "0 wheelchair wc example rolstoel fauteuil fauteuilroulant",
        UNCONSCIOUS: "unconscious bewusteloos inconscient",
    },
    "choice": _SIDES,
    "option": _SIDES,
    "phase": {"pilot": "pilot piloot pilote", "field": "field main veld terrain"},
    "sex": {"female": "female f woman v vrouw femme", "male": "male m man h homme", "other": ""},
    **dict.fromkeys(("lead_time", "feedback_marked", "understood", "swapped", "chosen"), _YES_NO),
}
"""Per coded field, each meaning and the spellings that need no mapping."""

_LEVEL_WORDS = {
    "no": 1,
    "not": 1,
    "slight": 2,
    "moderate": 3,
    "severe": 4,
    "extreme": 5,
    "unable": 5,
}
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_CLOCK = re.compile(r"(?:(?:1899-12-3[01]|0 days)[ T])?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_LOST_DIGITS = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")


class BadCellError(ValueError):
    """The message continues a sentence that starts with the cell's value."""


def identifier(text: str) -> str:
    if _LOST_DIGITS.fullmatch(text):
        raise BadCellError("has lost digits in a spreadsheet. Export the ids as text")
    if len(text) > MAX_ID_LENGTH:
        raise BadCellError(f"is longer than {MAX_ID_LENGTH} characters. Shorten it")
    if "\0" in text:
        raise BadCellError("holds a null character. Export the file again")
    return text


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that a table's numbers show to be decimal, where they agree on one."""
    marks = {
        found[1]
        for text in texts
        if (found := re.fullmatch(r"[-−+]?\d*([.,])\d+", text)) and not _ONE_GROUP.fullmatch(text)
    }
    return marks.pop() if len(marks) == 1 else None


def number(text: str, decimal: str | None = None) -> float:
    text = text.replace("−", "-").replace("–", "-")
    one_group = _ONE_GROUP.fullmatch(text)
    if one_group and decimal is None and one_group[1] == ",":
        raise BadCellError(
            'could have a decimal or a thousands comma. Set decimal = "," or "." under [read] in '
            "a mapping"
        )
    grouped = _GROUPED.fullmatch(text)
    if grouped and not (one_group and one_group[1] == (decimal or ".")):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or len(text) > 100:
        raise BadCellError("is not a number. Correct it, or leave the cell empty")
    return float(text)


def whole(text: str, decimal: str | None = None) -> int:
    found = number(text, decimal)
    if not 0 <= found <= 1e9 or abs(found - round(found)) > 1e-4:
        raise BadCellError(
            "is not a whole number of 0 or more. Correct it, or leave the cell empty"
        )
    return round(found)


def age(text: str, decimal: str | None = None) -> float:
    years = number(text, decimal)
    if not 0 <= years <= 120:
        raise BadCellError("is not an age from 0 to 120. Correct it, or leave the cell empty")
    return round(years, 2)


def value(text: str, scale: str, decimal: str | None = None) -> int:
    per_unit, at_zero, allowed = SCALES[scale]
    found = number(text, decimal) * per_unit + at_zero
    if abs(found) > FULL_HEALTH + 1e-3:
        raise BadCellError(
            f"is off the scale ({allowed}). Correct it, or set scale under [read] in a mapping to "
            "value, disutility or years"
        )
    if abs(found - round(found)) > 1e-3:  # Wide enough for single-precision noise.
        raise BadCellError(f"is between the steps of the scale ({allowed}). Correct it")
    return round(found)


def duration(text: str, unit: str, decimal: str | None = None) -> float:
    if text.startswith(("-", "−")) and text.strip("-−0.,:"):
        raise BadCellError("is a negative time. Correct it, or leave the cell empty")
    if clock := _CLOCK.fullmatch(text):
        seconds = int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        # A spreadsheet takes a typed 1:30 for an hour and a half, and saves it as 1:30:00.
        return round(seconds / 60 if unit == "m:ss" and clock[1] else seconds, 3)
    if ":" in text:
        raise BadCellError("is not a time. Write m:ss, h:mm:ss or a number")
    return round(abs(number(text, decimal)) * SECONDS_PER[unit], 3)


def code(text: str) -> str:
    """A code as it is compared: without case or spacing, and 1.0 as 1."""
    numeric = re.fullmatch(r"(-?\d+)(?:[.,]0*)?", text)
    return str(int(numeric[1])) if numeric and len(text) < 20 else squash(text) or text


def vocabulary(field: str, own: Mapping[str, Iterable[object]]) -> dict[str, str]:
    """Each spelling's meaning; a mapping's own codes come before the built-in ones."""
    built_in = {w: meaning for meaning, words in WORDS[field].items() for w in words.split()}
    return built_in | {code(str(w)): meaning for meaning, words in own.items() for w in words}


def coded(text: str, field: str, meanings: Mapping[str, str]) -> str:
    if code(text) not in meanings:
        allowed = " or ".join(meaning for meaning, words in WORDS[field].items() if words)
        raise BadCellError(
            f"is not {allowed}. Correct it, or list it under [codes.{field}] in a mapping"
        )
    return meanings[code(text)]


def state(text: str, meanings: Mapping[str, str]) -> str:
    """Five digits, `unconscious` or `wheelchair`."""
    if named := meanings.get(code(text)):
        return named
    digits = re.sub(r"[.,]0+$", "", text)
    if not re.fullmatch(r"[1-5]{2}[,. \xa0\u202f]?[1-5]{3}|[1-5]([ -][1-5]){4}", digits):
        raise BadCellError("is not a state (five digits from 1 to 5, or unconscious). Correct it")
    return re.sub(r"\D", "", digits)


def level(text: str) -> str:
    """One dimension of a state, as its digit where it is a number or a label such as “slight”."""
    words = re.findall(r"[a-z]+", unicodedata.normalize("NFKD", text).casefold())
    levels = {_LEVEL_WORDS[w] for word in words if (w := word.removesuffix("ly")) in _LEVEL_WORDS}
    return str(levels.pop()) if len(levels) == 1 else code(text)
