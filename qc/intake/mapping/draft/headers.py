"""Guesses from a header's words which field the column holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache

from qc.domain.columns import LEAD_TIME_WORDS, Holds
from qc.domain.instrument import Instrument
from qc.intake.formats.sheet import squash
from qc.intake.mapping.fields import COLUMNS, OWN_UNITS, held_in
from qc.intake.mapping.mapping_file import NUMBER

KINDS = {
    "wheelchair": r"wheel|^wc|example|rolstoel",
    "practice": r"^prac|pract|warm|training|oefen",
    "dce": r"dce|^dc$|discrete|^pair|^choices$",
    "ctto": r"^c?tto|tto$|tradeoff",
}
_KIND_WORDS = r"wheelchair|wheel|wc|example|rolstoel|practice|prac|warmup|training|dce|pair|c?tto"
_DIMENSION_WORDS = {
    "mo": "mo(b(ility)?)?",
    "sc": "sc|selfcare",
    "ua": "ua|usualactivit(y|ies)",
    "pd": "pd|pain(discomfort)?",
    "ad": "ad|anxiety(depression)?",
}
_SIDES = {"A": ("a", "1", "left", "l", "first"), "B": ("b", "2", "right", "r", "second")}
_TIMER = re.compile(r"(.*?)(page.?submit|first.?click|last.?click|click.?count)", re.IGNORECASE)
_QUESTION_TIME = re.compile(r"(.+)Time")
_TICKED_BOX = re.compile(r"___(1|y|yes)$")


def words_in(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace(NUMBER, " ").replace("cTTO", "Ctto"))
    return [squash(word) for word in re.findall(r"[^\W\d_]+|\d+", spaced)]


def without_kind(header: str) -> str:
    """The header without its kind of task, so that “warmup{n}_time” and “ttotime” both give
    “time”."""
    words = words_in(header)
    own = "".join(word for word in words if not re.fullmatch(_KIND_WORDS, word))
    return re.sub(rf"^({_KIND_WORDS})|(dce|tto)$", "", own)


@lru_cache(maxsize=50_000)
def name_rank(header: str, field: str) -> int | None:
    """How surely a header names a field: 0 for the field's own name, higher for less sure names,
    and None if it does not name the field."""
    header = header.replace(NUMBER, "")
    if timer := _TIMER.fullmatch(header):
        # Of a Qualtrics timer's four columns, only Page Submit says how long the page was open.
        timed = "wtd_seconds" if re.match(LEAD_TIME_WORDS, without_kind(timer[1])) else "seconds"
        return 1 if field == timed and squash(timer[2]) == "pagesubmit" else None
    if held_in(field) is Holds.YES_NO:
        header = _TICKED_BOX.sub("", header)
    # Platforms put a question's groups before its name, or a part's name in brackets after it.
    last = re.split(r"[/\[]|(?<=\w)[-.](?=[^\W\d])", header.removesuffix("[SQ]"))[-1]
    whole = [squash(header), without_kind(header)]
    if re.search(LEAD_TIME_WORDS, whole[0]) and not re.search(LEAD_TIME_WORDS, squash(last)):
        last = header  # Do not take “lead-time” for “time”.
    # LimeSurvey times each question, under its code. The answer's question times the task.
    question = _QUESTION_TIME.fullmatch(header) if field == "seconds" else None
    if question and any(name_rank(question[1], f) is not None for f in ("value", "choice")):
        return 2
    if field in OWN_UNITS and kind_named(header):
        return None  # The time for the examples, say, is not that of the interview.
    # A trait may be called anything, so a header that has its name in it suggests it.
    others = COLUMNS[field].headers if field in COLUMNS else (rf".*{squash(field)}.*",)
    patterns = (squash(field), *others)
    for penalty, names in ((0, whole), (len(patterns), [without_kind(last)])):
        for rank, pattern in enumerate(patterns):
            if any(re.fullmatch(pattern, name) for name in names):
                return rank + penalty
    return None


def kind_named(text: str) -> str | None:
    """The kind of task that a text names, or None. The last word that names a kind counts, since a
    table's name begins with the name of its form."""
    words = words_in(text)
    for word in [*reversed(words), "".join(words)]:
        for kind, pattern in KINDS.items():
            if re.search(pattern, word):
                qualifier = (
                    k for k in ("wheelchair", "practice") if re.search(KINDS[k], "".join(words))
                )
                return next(qualifier, kind) if kind == "ctto" else kind
    return None


def time_unit_named(header: str) -> str | None:
    units = {
        "milliseconds": r"ms|msec|millis(econds)?",
        "minutes": r"mins?|minutes",
        "seconds": r"s|secs?|seconds",
    }
    words = words_in(header)
    return next((u for u, form in units.items() for w in words if re.fullmatch(form, w)), None)


def side_named(text: str) -> str | None:
    for word in [*reversed(words_in(text)), without_kind(text).removesuffix("sq")]:
        for side, words in _SIDES.items():
            if re.fullmatch(rf"(state|hs|option|life)?({'|'.join(words)})", word):
                return side
    return None


def numbered_groups(headers: Iterable[str]) -> dict[str, dict[int, str]]:
    """Groups the headers that differ only in one number, under a pattern with {n} for the
    number."""
    patterns = {
        header: [
            (header[: found.start()] + NUMBER + header[found.end() :], int(found[0]))
            for found in re.finditer(r"\d{1,18}", header)
        ]
        for header in headers
    }
    sizes = Counter(pattern for own in patterns.values() for pattern, _ in own)
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for header, own in patterns.items():
        if own:
            pattern, number = max(own, key=lambda each: sizes[each[0]])
            groups[pattern][number] = header
    # If no group has more than two columns, they are the options of a choice (state1, state2) and
    # not numbered tasks.
    return dict(groups) if any(len(group) > 2 for group in groups.values()) else {}


def dimension_sets(headers: Iterable[str], instrument: Instrument) -> list[list[str]]:
    """Headers that name each of the instrument's dimensions, and are otherwise alike."""
    sets: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for header in headers:
        name = squash(header)
        for dimension in instrument.dimensions:
            own = [squash(dimension.name), squash(dimension.code)]
            for words in filter(None, [_DIMENSION_WORDS.get(dimension.code), *own]):
                for found in re.finditer(rf"(?=({words}))", name):
                    sets[name[: found.start()], name[found.end(1) :]][dimension.code] = header
    whole = (own for own in sets.values() if len(own) == instrument.digits)
    return [[own[code] for code in instrument.codes] for own in whole]
