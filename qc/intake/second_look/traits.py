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
# Interviewers differ in pace by a factor of three or so, and units by ten or more. Hurried tasks
# are left to the protocol's rules, so the limit for short times is the wider one.
_TOO_LONG, _TOO_SHORT = 8, 1 / 20
_ANOTHER_UNIT = 30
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
    LONG = "long"
    SHORT = "short"
    NIGHT = "night"
    OTHER_CODES = "other_codes"
    RISING = "rising"
    SEVERE = "severe"
    ONE_SIDED = "one_sided"


@dataclass(frozen=True, eq=False)
class Trait:
    oddity: Oddity
    field: str
    kind: str | None
    judged: Mask
    """The interviews that have what it takes to tell."""
    odd: Mask
    beyond_doubt: Mask | None = None
    """Those so odd that one alone is enough."""

    @property
    def topic(self) -> str:
        return " ".join(filter(None, (self.oddity.value, self.kind, self.field)))

    @property
    def is_of_a_device(self) -> bool:
        """Whether a run of one interviewer's counts. How their respondents answer does not: that is
        for the review, which compares interviewers fairly."""
        return self.oddity not in (Oddity.RISING, Oddity.SEVERE, Oddity.ONE_SIDED)


def usual_seconds(study: StudyChange) -> dict[str, float]:
    """For each kind of task, the typical time in the stored interviews that the import leaves as
    they are. If those are few, the typical time in all."""
    usual = {}
    for kind in _TIMED:
        was, now = (each.typical_seconds(kind) for each in (study.before, study.after))
        suspect = study.warned_of(f"long {kind} seconds") | study.warned_of(f"short {kind} seconds")
        settled = now[(was == now) & ~suspect]
        times = np.sort(settled if len(settled) >= ENOUGH_TO_COMPARE else now[~np.isnan(now)])
        # Not the median, which would lie between two halves that are on different scales.
        usual[kind] = float(times[(len(times) - 1) // 2]) if len(times) else np.nan
    return usual


def traits_of(study: Snapshot, usual: dict[str, float]) -> Iterator[Trait]:
    yield from _empty_details(study)
    yield from _empty_in_tasks(study)
    for kind in _TIMED:
        yield from _times(kind, study.typical_seconds(kind) / usual[kind], study)
    hour = study.started.astype("datetime64[h]").astype(np.int64) % 24
    yield Trait(Oddity.NIGHT, "started", None, study.has_time_of_day, (hour < 6) | (hour > 22))
    sex = study.about["sex"]
    yield Trait(Oddity.OTHER_CODES, "sex", None, pd.notna(sex), (sex != "female") & (sex != "male"))
    yield from _answers(study)


def _empty_details(study: Snapshot) -> Iterator[Trait]:
    # Pilots are often held with colleagues, whose details nobody enters.
    judged = pd.notna(study.about["interviewer"]) & ~study.pilot
    for field in ABOUT_INTERVIEW[2:]:
        yield Trait(Oddity.EMPTY, field, None, judged, pd.isna(study.about[field]))


def _empty_in_tasks(study: Snapshot) -> Iterator[Trait]:
    in_fieldwork = pd.notna(study.about["interviewer"]) & ~study.pilot
    for kind, fields in _IN_EVERY_TASK.items():
        tasks = study.sum(kind, "tasks")
        yield Trait(Oddity.EMPTY, "task", kind, in_fieldwork, tasks == 0)
        for field in fields:
            yield Trait(Oddity.EMPTY, field, kind, tasks > 0, study.sum(kind, field) < tasks)
    for kind, fields in _IN_SOME_TASKS.items():
        tasks = study.sum(kind, "tasks")
        for field in fields:
            filled = study.sum(kind, field)
            # The lead-time screen has no time if nobody saw it. And where a form writes only its
            # marks, an interview without any has lost nothing.
            could_have = study.sum(kind, "entered") if field.startswith("wtd") else tasks
            judged = (could_have > 0) & ((filled == 0) | (filled >= could_have))
            yield Trait(Oddity.EMPTY, field, kind, judged, filled == 0)


def _times(kind: str, ratio: Numbers, study: Snapshot) -> Iterator[Trait]:
    judged, several = ~np.isnan(ratio), study.sum(kind, "timed") >= 5
    long, short = ratio > _ANOTHER_UNIT, (ratio < 1 / _ANOTHER_UNIT) & (kind == "ctto")
    yield Trait(Oddity.LONG, "seconds", kind, judged, ratio > _TOO_LONG, several & long)
    yield Trait(Oddity.SHORT, "seconds", kind, judged, ratio < _TOO_SHORT, several & short)


def _answers(study: Snapshot) -> Iterator[Trait]:
    valued, severity, values, products = (
        study.sum("ctto", name) for name in ("valued", "severity", "values", "severity_by_value")
    )
    slope = valued * products - severity * values
    yield Trait(Oddity.RISING, "value", "ctto", slope != 0, slope > 0)
    choices, chose_a, milder = (study.sum("dce", name) for name in ("choice", "chose_a", "milder"))
    yield Trait(Oddity.SEVERE, "choice", "dce", milder != 0, milder < 0)
    one_side = (chose_a == 0) | (chose_a == choices)
    yield Trait(Oddity.ONE_SIDED, "choice", "dce", choices >= 5, one_side)
