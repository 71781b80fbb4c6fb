"""The ways in which an interview can be unlike the rest. Any of them happens to an honest interview
now and then. A run of such interviews points to the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from qc.intake.mapping.fields import ABOUT_INTERVIEW
from qc.intake.second_look.study import Mask, Numbers, Snapshot, StudyChange

ENOUGH_TO_COMPARE = 3
_UNUSUAL_PACE = 4
_TIMED = ("wheelchair", "ctto", "dce")
_IN_EVERY_TASK = {
    "wheelchair": ("seconds",),
    "ctto": ("value", "seconds", "moves"),
    "dce": ("choice", "seconds"),
}
_IN_SOME_TASKS = {
    "wheelchair": ("moves", "lead_time", "wtd_seconds", "wtd_moves"),
    "ctto": ("lead_time", "wtd_seconds", "wtd_moves", "feedback_marked"),
}


class Oddity(StrEnum):
    """The values are stored, as part of a warning's topic."""

    EMPTY = "empty"
    FEWER = "fewer"
    LONG = "long"
    SHORT = "short"
    NIGHT = "night"
    OTHER_CODES = "other_codes"
    YOUNG = "young"
    NEVER = "never"
    MOSTLY = "mostly"
    NOT_NEGATIVE = "not_negative"
    CONTRARY = "contrary"
    RISING = "rising"
    SEVERE = "severe"
    ONE_SIDED = "one_sided"


# How one interviewer's respondents answer is for the review, which compares interviewers fairly.
# These say something of the file only where several interviewers have them at once.
_OF_ANSWERS = {
    *(Oddity.NEVER, Oddity.MOSTLY, Oddity.NOT_NEGATIVE, Oddity.CONTRARY),
    *(Oddity.RISING, Oddity.SEVERE, Oddity.ONE_SIDED),
}


@dataclass(frozen=True, eq=False)
class Trait:
    oddity: Oddity
    field: str
    kind: str | None
    judged: Mask
    """The interviews that have what it takes to tell."""
    odd: Mask
    broke_off: Mask | None = None
    """Those that may be odd only because they were not finished."""

    @property
    def topic(self) -> str:
        return " ".join(filter(None, (self.oddity.value, self.kind, self.field)))

    @property
    def is_of_answers(self) -> bool:
        # Some exports leave out the tasks that a respondent skipped or took back.
        is_shortened = self.oddity is Oddity.FEWER and self.kind != "wheelchair"
        return is_shortened or self.oddity in _OF_ANSWERS


@dataclass(frozen=True)
class Usual:
    """For each kind of task: how long one takes, and how many an interview has."""

    seconds: dict[str, float]
    tasks: dict[str, float]

    @classmethod
    def of(cls, study: StudyChange) -> "Usual":
        seconds, tasks, both = {}, {}, (study.before, study.after)
        for kind in _TIMED:
            off = study.warned_of(f"long {kind} seconds") | study.warned_of(f"short {kind} seconds")
            was, now = (each.typical_seconds(kind) for each in both)
            seconds[kind] = _quantile(was, now, off, 0.5)
            was, now = (each.sum(kind, "tasks") for each in both)
            off = study.warned_of(f"fewer {kind} task")
            # Tasks get lost and not added, so the design's number is at the upper end.
            tasks[kind] = _quantile(was, np.where(now > 0, now, np.nan), off, 0.75)
        return cls(seconds, tasks)


def _quantile(was: Numbers, now: Numbers, suspect: Mask, share: float) -> float:
    """Of the stored interviews that the import leaves as they are or, if those are few, of all."""
    settled = now[(was == now) & ~suspect]
    figures = np.sort(settled if len(settled) >= ENOUGH_TO_COMPARE else now[~np.isnan(now)])
    # One of the figures, and never a point between two halves that differ.
    return float(figures[int(share * len(figures))]) if len(figures) else np.nan


def traits_of(study: Snapshot, usual: Usual) -> Iterator[Trait]:
    yield from _empty_details(study)
    yield from _empty_in_tasks(study, usual)
    for kind in _TIMED:
        ratio = study.typical_seconds(kind) / usual.seconds[kind]
        yield Trait(Oddity.LONG, "seconds", kind, ~np.isnan(ratio), ratio > _UNUSUAL_PACE)
        yield Trait(Oddity.SHORT, "seconds", kind, ~np.isnan(ratio), ratio < 1 / _UNUSUAL_PACE)
    hour = study.started.astype("datetime64[h]").astype(np.int64) % 24
    yield Trait(Oddity.NIGHT, "started", None, study.has_time_of_day, (hour < 6) | (hour > 22))
    sex, age = study.about["sex"], study.about["age"].astype(float)
    yield Trait(Oddity.OTHER_CODES, "sex", None, pd.notna(sex), (sex != "female") & (sex != "male"))
    yield Trait(Oddity.YOUNG, "age", None, ~np.isnan(age), age < 12)
    yield from _answers(study)


def _empty_details(study: Snapshot) -> Iterator[Trait]:
    # Pilots are often held with colleagues, whose details nobody enters.
    judged = pd.notna(study.about["interviewer"]) & ~study.pilot
    for field in ABOUT_INTERVIEW[2:]:
        yield Trait(Oddity.EMPTY, field, None, judged, pd.isna(study.about[field]))


def _empty_in_tasks(study: Snapshot, usual: Usual) -> Iterator[Trait]:
    in_fieldwork = pd.notna(study.about["interviewer"]) & ~study.pilot
    broke_off = study.sum("ctto", "value") < usual.tasks["ctto"]
    broke_off &= study.sum("dce", "choice") == 0
    for kind, fields in _IN_EVERY_TASK.items():
        tasks = study.sum(kind, "tasks")
        yield Trait(Oddity.EMPTY, "task", kind, in_fieldwork, tasks == 0, broke_off)
        fewer = tasks < usual.tasks[kind]
        yield Trait(Oddity.FEWER, "task", kind, in_fieldwork & (tasks > 0), fewer, broke_off)
        for field in fields:
            lacks_some = study.sum(kind, field) < tasks
            yield Trait(Oddity.EMPTY, field, kind, tasks > 0, lacks_some, broke_off)
    for kind, fields in _IN_SOME_TASKS.items():
        tasks = study.sum(kind, "tasks")
        for field in fields:
            filled = study.sum(kind, field)
            # The lead-time screen has no time if nobody saw it. And where a form writes only its
            # marks, an interview without any has lost nothing.
            could_have = study.sum(kind, "yes lead_time") if field.startswith("wtd") else tasks
            judged = (could_have > 0) & ((filled == 0) | (filled >= could_have))
            yield Trait(Oddity.EMPTY, field, kind, judged, filled == 0)


def _answers(study: Snapshot) -> Iterator[Trait]:
    valued, severity, values, products = (
        study.sum("ctto", name) for name in ("valued", "severity", "values", "severity_by_value")
    )
    entered, asked = (study.sum("wheelchair", name) for name in ("yes lead_time", "lead_time"))
    yield Trait(Oddity.NEVER, "lead_time", "wheelchair", asked > 0, entered == 0)
    for field in ("lead_time", "feedback_marked"):
        yes, tasks = study.sum("ctto", f"yes {field}"), study.sum("ctto", "tasks")
        yield Trait(Oddity.MOSTLY, field, "ctto", study.sum("ctto", field) >= 5, yes > 0.6 * tasks)
    yield Trait(
        Oddity.NOT_NEGATIVE, "value", "ctto", valued >= 5, study.sum("ctto", "negative") == 0
    )
    above, below = (study.sum("ctto", f"entered_{side}_0") for side in ("above", "below"))
    yield Trait(Oddity.CONTRARY, "value", "ctto", above + below > 0, below == 0)
    slope = valued * products - severity * values
    yield Trait(Oddity.RISING, "value", "ctto", slope != 0, slope > 0)
    choices, chose_a, milder = (study.sum("dce", name) for name in ("choice", "chose_a", "milder"))
    yield Trait(Oddity.SEVERE, "choice", "dce", milder != 0, milder < 0)
    one_side = (chose_a == 0) | (chose_a == choices)
    yield Trait(Oddity.ONE_SIDED, "choice", "dce", choices >= 5, one_side)
