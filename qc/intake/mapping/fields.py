"""The fields that a file can give, and how each is parsed. Both are derived from the columns
declared in `qc.domain.columns`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from qc.domain.columns import ID_WORDS, INTERVIEW_COLUMNS, TASK_COLUMNS, Column, Holds
from qc.domain.fieldwork import TASK_KINDS
from qc.domain.instrument import Instrument
from qc.domain.toml_files import BadKeysError
from qc.intake.formats.sheet import squash
from qc.intake.parsing import cells, dates
from qc.wording.formats import heading

STAMPS = ("task_started", "task_ended")
_STAMP = r"(task|at|date|time|stamp|ts?|ms|s|epoch|unix|utc){0,3}"
# Fields that a file may give but that are not stored. Parsing turns them into stored columns.
_HELPERS = (
    Column(
        "task_started", Holds.MOMENT, dce=True, headers=(rf"{_STAMP}(start(ed)?|begin){_STAMP}",)
    ),
    Column(
        "task_ended",
        Holds.MOMENT,
        dce=True,
        headers=(rf"{_STAMP}(end(ed)?|finish(ed)?|stop){_STAMP}",),
    ),
    Column("option", Holds.CODE, ctto=False, dce=True, headers=(r"alt(ernative)?|side",)),
    Column("chosen", Holds.YES_NO, ctto=False, dce=True),
    Column(
        "swapped",
        Holds.YES_NO,
        ctto=False,
        dce=True,
        headers=(r"(sides?)?(swap(ped)?|reversed?|flip(ped)?)(sides?)?",),
    ),
)
_INTERVIEW = (
    Column(
        "interview",
        Holds.ID,
        label="Interview id",
        headers=(
            "interviewkey",
            r"interview(id|no|nr|number|code)|responseid",
            rf"(resp(ondent)?|participant|subject|case|record){ID_WORDS}",
            rf"session{ID_WORDS}|id|pid",
            "parentkey",
            "key|uuid|instanceid",
        ),
    ),
    *(c for c in INTERVIEW_COLUMNS if c.given),
)
_TASK = (
    Column(
        "task",
        Holds.CODE,
        label="Kind of task",
        headers=(
            r"(task|question|exercise)?(type|kind)|taak|tache|method|module|section|.*repeatinstrument",
        ),
    ),
    *(c for c in TASK_COLUMNS if c.given),
    *_HELPERS,
)
COLUMNS = {column.name: column for column in (*_INTERVIEW, *_TASK)}

ABOUT_INTERVIEW = tuple(column.name for column in _INTERVIEW)
ABOUT_TASK = tuple(column.name for column in _TASK)
FIELDS = (*ABOUT_INTERVIEW, *ABOUT_TASK)
HOLDS = {name: column.holds for name, column in COLUMNS.items()}
MEANINGS = {
    name: tuple(cells.words_of(name))
    for name, holds in HOLDS.items()
    if holds is Holds.YES_NO or name in cells.WORDS
}
"""The fields whose codes a mapping can give, and what a code can mean."""
OWN_UNITS = {"interview_seconds": "interview_time", "feedback_seconds": "feedback_time"}
"""The times that need not be in the tasks' unit, each with its own key under [read]."""


@dataclass(frozen=True)
class Spelling:
    """How a column writes its cells."""

    instrument: Instrument
    scale: str = "value"
    time: str = "seconds"
    dates: str | None = None
    swapped_dates: bool = False
    decimal: str = "."
    codes: Mapping[str, Mapping[str, Iterable[object]]] = field(default_factory=dict)


def held_in(name: str) -> Holds:
    """A field that is not declared is one of the study's own traits."""
    return HOLDS.get(name, Holds.TEXT)


def column_label(name: str) -> str:
    """What the app calls a field, or any other column of a table."""
    return (COLUMNS[name].label if name in COLUMNS else "") or heading(name)


def check_traits(traits: Sequence[str], source: str) -> None:
    """A trait is named in a mapping as any field is, so it needs a name of its own."""
    taken = {squash(name) for name in (*FIELDS, *TASK_KINDS, "age_group")}
    for name in traits:
        if not re.fullmatch(r"[^\W\d_][\w -]{0,39}(?<! )", name):
            problem = "should begin with a letter, and have up to 40 letters, digits and spaces"
        elif squash(name) in taken:
            problem = "is a column that the study keeps already. Leave it out, or rename it"
        else:
            taken.add(squash(name))
            continue
        raise BadKeysError(source, {"study.traits": f"“{name}” {problem}."})


def holding(*kinds: Holds) -> tuple[str, ...]:
    return tuple(name for name, holds in HOLDS.items() if holds in kinds)


def details_of(kind: str) -> tuple[str, ...]:
    """The stored fields of this kind of task, apart from its states."""
    own = (c for c in TASK_COLUMNS if c.given and (c.dce if kind == "dce" else c.ctto))
    return tuple(column.name for column in own if column.holds is not Holds.STATE)


def dtype_of(name: str) -> str:
    # Keep fractions of a second, since a task's time may be the difference of two stamps.
    return "datetime64[us]" if held_in(name) is Holds.MOMENT else Column(name, held_in(name)).dtype


def parser_of(name: str, spelling: Spelling) -> Callable[[str], object]:
    parse = _parser(name, spelling)
    return lambda text: parse(cells.checked(text))


def _parser(name: str, spelling: Spelling) -> Callable[[str], object]:
    holds, decimal = held_in(name), spelling.decimal
    if holds is Holds.STATE:
        meanings = cells.vocabulary("state", spelling.codes.get("state", {}))
        return partial(cells.state, meanings=meanings, instrument=spelling.instrument)
    if name in MEANINGS:
        meanings = cells.vocabulary(name, spelling.codes.get(name, {}))
        if name == "sex":  # Any other answer is valid too, and is kept in lower case.
            return lambda text: meanings.get(cells.code(text)) or cells.identifier(text).casefold()
        if holds is Holds.YES_NO:
            return lambda text: cells.coded(text, name, meanings) == "yes"
        return partial(cells.coded, field=name, meanings=meanings)
    parsers: dict[Holds, Callable[[str], object]] = {
        **dict.fromkeys((Holds.ID, Holds.TEXT, Holds.CODE), cells.identifier),
        Holds.MOMENT: partial(
            dates.stamp if name in STAMPS else dates.moment,
            order=spelling.dates,
            swapped=spelling.swapped_dates,
        ),
        Holds.VALUE: partial(cells.value, scale=spelling.scale, decimal=decimal),
        Holds.SECONDS: partial(cells.duration, unit=spelling.time, decimal=decimal),
        Holds.AGE: partial(cells.age, decimal=decimal),
        Holds.WEIGHT: partial(cells.weight, decimal=decimal),
        Holds.COUNT: partial(cells.whole, decimal=decimal),
    }
    return parsers[holds]
