"""The ways in which files say that a cell has no answer."""

import re

import pandas as pd

from qc.domain.no_answer import says_missing
from qc.intake.parsing.cells import code, number_or_none

_WORDS = frozenset({"", "na", "n/a", "#n/a", ".", "nan", "nat", "null", "<na>", "#null!"})
_STATA = re.compile(r"\.[a-z]")
# Survey Solutions' two markers for missing, LimeSurvey's, and REDCap's for a form's time stamp.
_MARKER = re.compile(
    r"##N/A##|-999,?999,?999([.,]0+)?|\{question_not_shown\}|\[not completed\]", re.IGNORECASE
)
_SENTINEL = re.compile(r"(-[789]|-?(9+[6-9]|88+|77+|666+))([.,]0+)?")
_NINES = re.compile(r"(9{2,12}|9{2,11}[78]|8{3,12}|7{3,12})([.,]0{1,6})?")
_PLACEHOLDER = re.compile(r"[\W_]+|0+|-\d|x+|none|anonym(ous|e)?|tbd", re.IGNORECASE)


def is_marker(text: str) -> bool:
    """Whether this is a survey platform's marker for missing, which can never be an id."""
    return _MARKER.fullmatch(text) is not None


def is_blank(text: str) -> bool:
    """Whether this means missing. Not for id columns, where NA may be somebody's initials."""
    return text.casefold() in _WORDS or is_marker(text) or _STATA.fullmatch(text) is not None


def is_sentinel(text: str) -> bool:
    """Whether this is a code such as -99, 999 or “refused”. Such a code means missing only in a
    field where it cannot be an answer."""
    return _SENTINEL.fullmatch(text) is not None or says_missing(text)


def is_placeholder(text: str) -> bool:
    """Whether this is the kind of thing that people type when they have no id to give."""
    return is_sentinel(text) or _PLACEHOLDER.fullmatch(text) is not None


def is_nines(text: str, least: float) -> bool:
    return _NINES.fullmatch(text) is not None and int(code(text)) >= least


def lone_nines(counts: pd.Series, least: float) -> pd.Series:
    """Picks from a column's value counts the numbers such as 999 that could be answers but look
    like codes: each is more frequent than all other values near or above it together."""
    nines = [text for text in counts.index if is_nines(text, least)]
    if not nines:
        return counts[:0]
    sizes = pd.Series(
        [number_or_none(text) for text in counts.index], index=counts.index, dtype=float
    )
    others = sizes.drop(nines).dropna()
    lone = [
        text
        for text in nines
        if len(others) and counts[others.index[others > 0.9 * sizes[text]]].sum() < counts[text]
    ]
    return counts[lone]
