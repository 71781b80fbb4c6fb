"""Things for the manager to check. Each has innocent explanations, and none removes anything."""

import hashlib
from collections.abc import Hashable
from enum import StrEnum
from typing import Any

import pandas as pd
import scipy

from qc.analysis import effort
from qc.analysis.repeats import find_repeats
from qc.domain.columns import MOMENT
from qc.domain.fieldwork import Fieldwork, conform, natural_key, with_a_person
from qc.domain.settings import Settings
from qc.protocol import marks


class Finding(StrEnum):
    IMPORT_WARNING = "import_warning"
    SAME_ANSWERS = "same_answers"
    SAME_PERSON = "same_person"
    OVERLAP = "overlap"
    FUTURE_DATE = "future_date"
    BEFORE_FIELDWORK = "before_fieldwork"
    TIMER_RUNNING = "timer_running"
    DCE_PATTERNS = "dce_patterns"
    SPEEDING = "speeding"
    BUNCHING = "bunching"


# First the columns that say whom a finding is about. Then the figures, of which each kind fills
# only a few.
_COLUMNS = {
    **dict.fromkeys(("kind", "interview", "other_interview", "interviewer", "task"), "str"),
    **dict.fromkeys(("code", "detail"), "str"),
    **dict.fromkeys(("count", "of", "chance", "seconds"), "float64"),
    **dict.fromkeys(("started", "began"), MOMENT),
    "same_order": "boolean",
}
_FALSE_FINDING_RATE = 0.01
"""The chance of any false finding in the whole team, for each kind that rests on a count."""
_CLOCK_SLACK = pd.Timedelta(minutes=1)
_BUNCHING_CHANCE = 0.45
"""The share of times that chance puts just above a limit. Of three adjacent bands the middle one
holds a third, or somewhat more where the distribution peaks."""


def find_things_to_check(
    fieldwork: Fieldwork,
    judged: pd.DataFrame,
    later: pd.DataFrame,
    questions: pd.DataFrame | None,
    settings: Settings,
) -> pd.DataFrame:
    """`later` holds the interviews that are dated after the review. They are checked for future
    dates, since a wrong date would otherwise keep them out of sight."""
    fieldwork, judged = fieldwork.only(~judged["void"]), judged[~judged["void"]]
    field = fieldwork.only(judged["in_block"])
    owners = pd.concat([judged["interviewer"], later["interviewer"]])
    found = {
        Finding.IMPORT_WARNING: _of_imports(questions, owners),
        Finding.SAME_ANSWERS: _same_answers(fieldwork),
        Finding.SAME_PERSON: _same_person(judged),
        Finding.OVERLAP: _overlaps(fieldwork, settings.checks.long_task_seconds),
        Finding.FUTURE_DATE: _future_dates(pd.concat([fieldwork.interviews, later])),
        Finding.BEFORE_FIELDWORK: _early_dates(judged, settings),
        Finding.TIMER_RUNNING: _timers(fieldwork, settings.checks.long_task_seconds),
        Finding.DCE_PATTERNS: _patterns(field),
        Finding.SPEEDING: _speeding(field, settings.checks.quick_dce_seconds),
        Finding.BUNCHING: _bunching(judged[judged["in_block"]]),
    }
    parts = [rows.assign(kind=kind.value) for kind, rows in found.items() if len(rows)]
    parts = [conform(part, _COLUMNS) for part in parts or [pd.DataFrame()]]
    findings = pd.concat(parts, ignore_index=True)
    # A fault in a file is not set down to whoever held the first of its interviews.
    of_several = (findings["kind"] == Finding.IMPORT_WARNING) & (findings["of"] > 1)
    whose = findings["interview"].map(owners).mask(of_several)
    findings["interviewer"] = findings["interviewer"].fillna(whose)
    codes = pd.Series(map(_code, findings.to_dict("records")), dtype="str")
    return findings.assign(code=findings["code"].fillna(codes))


def _of_imports(questions: pd.DataFrame | None, owners: pd.Series) -> pd.DataFrame:
    """One for each question that nobody has answered, under the first of its interviews that still
    count."""
    if questions is None or questions["accepted"].all():
        return pd.DataFrame()
    standing = questions[~questions["accepted"] & questions["interview"].isin(owners.index)]
    standing = standing.assign(interviewer=standing["interview"].map(owners), code=standing["key"])
    return standing.groupby("code", as_index=False).agg(
        interview=("interview", lambda names: min(names, key=natural_key)),
        count=("interview", "nunique"),
        of=("interviewer", "nunique"),
        detail=("seen", "first"),
    )


def _same_answers(fieldwork: Fieldwork) -> pd.DataFrame:
    return find_repeats(fieldwork).rename(columns={"matching": "count", "tasks": "of"})


def _same_person(interviews: pd.DataFrame) -> pd.DataFrame:
    named = with_a_person(interviews).sort_values("started", kind="stable")
    named = named.reset_index()
    first = named.groupby("person_id")["interview"].transform("first")
    pairs = pd.DataFrame({"interview": first, "other_interview": named["interview"]})
    return pairs[first != named["interview"]]


def _overlaps(fieldwork: Fieldwork, longest: float) -> pd.DataFrame:
    """Pairs of one interviewer's interviews that overlap in time. An interview is taken to last the
    sum of its task times, which is the least that it can have lasted."""
    tasks, started = fieldwork.tasks, fieldwork.interviews["started"]
    seconds = tasks["seconds"].where(tasks["seconds"] <= longest)
    total = fieldwork.by_id(seconds.groupby(fieldwork.owners(tasks)).sum())
    lasted = pd.to_timedelta(total.fillna(0), unit="s")
    timed = fieldwork.interviews.assign(ended=started + lasted)[started > started.dt.normalize()]
    timed = timed.sort_values("started", kind="stable").reset_index()
    own = timed["interviewer"]
    busy_until = timed["ended"].groupby(own).cummax()
    busy_with = timed["interview"].where(timed["ended"] == busy_until).groupby(own).ffill()
    overlap = busy_until.groupby(own).shift() - timed["started"]
    found = (overlap > _CLOCK_SLACK) | timed.duplicated(["interviewer", "started"])
    pairs = {"interview": busy_with.groupby(own).shift(), "other_interview": timed["interview"]}
    return pd.DataFrame(pairs, index=timed.index[found]).assign(
        seconds=overlap[found].dt.total_seconds()
    )


def _future_dates(interviews: pd.DataFrame) -> pd.DataFrame:
    # A day's grace, for an interviewer's clock in another time zone.
    ahead = interviews["started"] - interviews["imported"] > pd.Timedelta(days=1)
    return interviews.loc[ahead, ["started"]].reset_index()


def _early_dates(judged: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    start = settings.study.fieldwork_start
    if start is None:
        return pd.DataFrame()
    early = ~judged["pilot"] & (judged["started"] < pd.Timestamp(start))
    return judged.loc[early, ["started"]].assign(began=pd.Timestamp(start)).reset_index()


def _timers(fieldwork: Fieldwork, longest: float) -> pd.DataFrame:
    long = fieldwork.tasks[fieldwork.tasks["seconds"] > longest]
    return long.groupby("interview", sort=False)["seconds"].max().reset_index()


def _patterns(field: Fieldwork) -> pd.DataFrame:
    owners = field.interviews["interviewer"]
    return _beyond_chance(marks.dce_pattern(field), owners, marks.dce_pattern_chance(field))


def _speeding(field: Fieldwork, least: float) -> pd.DataFrame:
    typical = field.by_id(field.dce["seconds"].groupby(field.owners(field.dce)).median())
    quick = typical.dropna() < least
    owners = field.interviews["interviewer"]
    # Compare with the typical interviewer's share. It is capped, so that speeding also shows when
    # the whole team does it.
    usual = quick.groupby(owners).mean().clip(0.02, 0.2).median()
    return _beyond_chance(quick, owners, usual)


def _bunching(judged: pd.DataFrame) -> pd.DataFrame:
    found = []
    for task in effort.TIMED_RULES:
        band = effort.band(judged, task)
        just_above = band[band.abs() <= 1] == 0
        bunched = _beyond_chance(just_above, judged["interviewer"], _BUNCHING_CHANCE)
        found.append(bunched.assign(task=task))
    return pd.concat(found)


def _beyond_chance(hits: pd.Series, owners: pd.Series, chance: float) -> pd.DataFrame:
    tally = hits.dropna().astype(int).groupby(owners).agg(count="sum", of="size")
    # The chance of at least that count. `scipy.stats` has the same, and takes far longer to load.
    tail = scipy.special.bdtrc(tally["count"] - 1, tally["of"], chance)
    found = tally[tail * len(tally) < _FALSE_FINDING_RATE]
    return pd.DataFrame(found).assign(chance=chance).rename_axis("interviewer").reset_index()


def _code(found: dict[Hashable, Any]) -> str:
    """By which a manager marks a finding as checked. Decisions store it, so a change to what goes
    into it needs a migration."""
    about = [found["interview"], found["other_interview"]]
    if pd.isna(found["interview"]):  # With the count, so that a checked one returns when it grows.
        about = [found["interviewer"], found["task"], f"{found['count']:.0f}"]
    key = "\n".join([found["kind"], *(part if pd.notna(part) else "" for part in about)])
    return f"F{hashlib.sha256(key.encode()).hexdigest()[:7]}"
