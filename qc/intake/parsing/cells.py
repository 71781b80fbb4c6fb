"""Parses one cell's text. On bad text, each parser raises `BadCellError` saying what is allowed."""

import operator
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import pandas as pd

from qc.domain.instrument import Instrument
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry, Remedy, Setting
from qc.domain.states import FULL_HEALTH, UNCONSCIOUS
from qc.intake.formats.sheet import NULL, squash

MAX_ID_LENGTH = 500

SCALES = {
    "value": (20, 0, "−1 to 1 in steps of 0.05"),
    "disutility": (-20, 20, "0 to 2 in steps of 0.05"),
    "years": (2, -20, "0 to 20 in steps of 0.5"),
}
"""For each scale: twentieths per unit, twentieths at its 0, and its range in words."""
SECONDS_PER = {"seconds": 1, "milliseconds": 0.001, "minutes": 60, "days": 86_400, "m:ss": 1}
OTHER_MARK = {".": ",", ",": "."}

_YES_NO = {
    "yes": "yes y true t 1 x ja j waar oui o vrai checked",
    "no": "no n false f 0 nee neen onwaar non faux unchecked",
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
}
"""For each coded field, its meanings and the spellings that are understood without a mapping."""

_LEVEL_WORDS = {
    3: ("no not", "some moderate bit", "extreme unable confined lot very"),
    5: ("no not", "slight", "moderate", "severe", "extreme unable"),
}
"""For each number of levels that an instrument may have, the words that name each level."""
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_DECIMALS = re.compile(r"[-−–+]?[\d' \xa0\u202f]*([.,])\d+")
_ONE_GROUP = re.compile(r"[-−–+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|0 days)[ T])?(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d(?:[.,]\d+)?)"
)
_DIGITS = re.compile(r"\d+|\d{1,3}([,. \xa0\u202f]\d{3})+|\d([ -]\d)+")
_ISO_DURATION = re.compile(r"PT(?:(\d{1,4})H)?(?:(\d{1,6})M)?(?:(\d{1,8}(?:\.\d+)?)S)?")
# Error values in any language (#DIV/0!, #NAME?, #WAARDE!, #N/B), and the ### of a column that is
# too narrow for its number.
_ERROR_VALUE = re.compile(r"#[¡¿]?[^\W\d_][\w/ .]*[!?]|#N/[ABDV]|#NV|#{3,}|Err:\d{3}")
_LOST_DIGITS = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")


class BadCellError(ValueError):
    """The message continues a sentence that starts with the cell's value."""

    def __init__(self, *parts: str | Remedy) -> None:
        self.message = Message(*parts)
        super().__init__(self.message)


def checked(text: str) -> str:
    """Returns the text, unless it is invalid in any column: a null character or an error value."""
    if NULL in text:
        raise BadCellError("holds a null character. Export the file again")
    if _ERROR_VALUE.fullmatch(text):
        raise BadCellError("is a spreadsheet's error value. Mend its formula, or empty the cell")
    return text


def identifier(text: str) -> str:
    if _LOST_DIGITS.fullmatch(text):
        raise BadCellError("has lost digits in a spreadsheet. Export the ids as text")
    if len(text) > MAX_ID_LENGTH:
        raise BadCellError(f"is longer than {MAX_ID_LENGTH} characters. Shorten it")
    return text


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that these numbers prove, or None if they prove none or disagree."""
    marks = set()
    for text in texts:
        if ("." in text or "," in text) and not doubtful_mark(text):
            if decimals := _DECIMALS.fullmatch(text):
                marks.add(decimals[1])
            elif (grouped := _GROUPED.fullmatch(text)) and grouped[1] in OTHER_MARK:
                marks.add(OTHER_MARK[grouped[1]])
    return marks.pop() if len(marks) == 1 else None


def doubtful_mark(text: str) -> str | None:
    """The mark in a number such as 1,234, which may stand before decimals or between thousands."""
    found = _ONE_GROUP.fullmatch(text)
    return found[1] if found else None


def number(text: str, decimal: str = ".") -> float:
    text = text.replace("−", "-").replace("–", "-")
    if (grouped := _GROUPED.fullmatch(text)) and doubtful_mark(text) != decimal:
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or len(text) > 100:
        raise BadCellError("is not a number. Correct it, or leave the cell empty")
    return float(text)


def number_or_none(text: str) -> float | None:
    try:
        return number(text)
    except BadCellError:
        return None


def whole(text: str, decimal: str = ".") -> int:
    found = number(text, decimal)
    if not 0 <= found <= 1e9 or abs(found - round(found)) > 1e-4:
        raise BadCellError(
            "is not a whole number of 0 or more. Correct it, or leave the cell empty"
        )
    return round(found)


def age(text: str, decimal: str = ".") -> float:
    years = number(text, decimal)
    if not 0 <= years <= 120:
        raise BadCellError("is not an age from 0 to 120. Correct it, or leave the cell empty")
    return round(years, 2)


def weight(text: str, decimal: str = ".") -> float:
    found = number(text, decimal)
    if not 0 <= found < 1e15:
        raise BadCellError("is not a weight of 0 or more. Correct it, or leave the cell empty")
    return float(f"{found:.12g}")  # Programs differ in how many more digits they write.


def value(text: str, scale: str, decimal: str = ".") -> int:
    per_unit, at_zero, allowed = SCALES[scale]
    found = number(text, decimal) * per_unit + at_zero
    if abs(found) > FULL_HEALTH + 1e-3:
        raise BadCellError(
            f"is off the scale ({allowed}). Correct it, or choose another scale in the layout",
            MappingEntry("read.scale", tuple(SCALES)),
        )
    if abs(found - round(found)) > 1e-3:  # Wide enough for single-precision noise.
        raise BadCellError(f"is between the steps of the scale ({allowed}). Correct it")
    return round(found)


def duration(text: str, unit: str, decimal: str = ".") -> float:
    if text.startswith(("-", "−")) and text.strip("-−0.,:"):
        raise BadCellError("is a negative time. Correct it, or leave the cell empty")
    if clock := _CLOCK.fullmatch(text):
        seconds = int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        # A spreadsheet takes a typed 1:30 for an hour and a half, and saves it as 1:30:00.
        return round(seconds / 60 if unit == "m:ss" and clock[1] else seconds, 3)
    if (iso := _ISO_DURATION.fullmatch(text)) and any(iso.groups()):
        hours, minutes, rest = (float(part or 0) for part in iso.groups())
        return round(hours * 3600 + minutes * 60 + rest, 3)
    if ":" in text:
        raise BadCellError("is not a time. Write m:ss, h:mm:ss or a number")
    return round(abs(number(text, decimal)) * SECONDS_PER[unit], 3)


def code(text: str) -> str:
    """A code as it is compared: without case or spacing, and 1.0 as 1."""
    numeric = re.fullmatch(r"(-?\d+)(?:[.,]0*)?", text)
    return str(int(numeric[1])) if numeric and len(text) < 20 else squash(text) or text


def words_of(field: str) -> Mapping[str, str]:
    """The field's meanings and their built-in spellings. A field not in `WORDS` is yes or no."""
    return WORDS.get(field, _YES_NO)


def vocabulary(field: str, own: Mapping[str, Iterable[object]]) -> dict[str, str]:
    """Maps each spelling to its meaning. The mapping's codes, `own`, override the built-in ones."""
    built_in = {w: meaning for meaning, words in words_of(field).items() for w in words.split()}
    return built_in | {code(str(w)): meaning for meaning, words in own.items() for w in words}


def coded(text: str, field: str, meanings: Mapping[str, str]) -> str:
    if code(text) not in meanings:
        allowed = " or ".join(meaning for meaning, words in words_of(field).items() if words)
        raise BadCellError(
            f"is not {allowed}. Correct it, or say in the layout what it means",
            MappingEntry(f"codes.{field}"),
        )
    return meanings[code(text)]


def state(text: str, meanings: Mapping[str, str], instrument: Instrument) -> str:
    """Parses a state. Returns its digits, or `unconscious` or `wheelchair`."""
    if instrument.has(text) and text not in meanings:
        return text
    if named := meanings.get(code(text)):
        return named
    written = re.sub(r"[.,]0+$", "", text)
    digits = re.sub(r"\D", "", written)
    if not _DIGITS.fullmatch(written) or not instrument.has(digits):
        raise BadCellError(
            f"is not a state of {instrument.name} ({instrument.digits} digits from 1 to "
            f"{instrument.levels}, or unconscious). Correct it, or the instrument in the settings",
            Setting("study.instrument"),
        )
    return digits


def level(text: str, instrument: Instrument) -> str:
    """The level of one dimension as a digit, from a number or a label such as “slight”."""
    words = re.findall(r"[a-z]+", unicodedata.normalize("NFKD", text).casefold())
    stems = {word.removesuffix("ly") for word in words}
    named = enumerate(_LEVEL_WORDS.get(instrument.levels, ()), start=1)
    levels = [digit for digit, names in named if stems.intersection(names.split())]
    if len(levels) == 1:
        return str(levels[0])
    # Put brackets round a longer number, so that 11 beside an empty cell is not joined into two
    # valid levels.
    spelt = code(text)
    return spelt if len(spelt) <= 1 or not spelt.isdigit() else f"({spelt})"


def joined_levels(columns: Sequence[pd.Series], instrument: Instrument) -> pd.Series:
    """Joins a column of levels for each dimension into one column of states."""
    levels = (c.map({t: level(t, instrument) for t in c.unique()}).astype(object) for c in columns)
    return reduce(operator.add, levels)
