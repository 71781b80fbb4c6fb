"""Things for the manager to check. Each has innocent explanations, and none removes anything."""

import hashlib
from collections.abc import Iterable

import pandas as pd
import scipy

from qc.analysis import timing
from qc.analysis.repeats import find_repeats
from qc.domain.fieldwork import Fieldwork, conform
from qc.domain.settings import Settings
from qc.protocol import marks
from qc.wording.formats import day, duration, percent

FINDINGS = {
    "same_answers": "Same answers under two ids",
    "same_person": "One person id twice",
    "overlap": "Interviews that overlap",
    "future_date": "Dated in the future",
    "before_fieldwork": "Dated before fieldwork",
    "timer_running": "Timer left running",
    "dce_patterns": "Many patterned DCE choices",
    "speeding": "Many very quick DCE choices",
    "bunching": "Times bunch just above a limit",
}
_COLUMNS = dict.fromkeys(
    ("kind", "interview", "other_interview", "detail", "interviewer", "tally"), "str"
)
_FALSE_FINDING_RATE = 0.01
"""For each kind of finding that rests on a count, over the whole team."""
_CLOCK_SLACK = pd.Timedelta(minutes=1)
_BUNCHING_CHANCE = 0.45
"""Of three adjacent bands the middle one holds a third, or somewhat more at a peak."""


def check_integrity(
    fieldwork: Fieldwork, judged: pd.DataFrame, later: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """`later` holds the interviews dated after the review, in which a wrong date would hide."""
    fieldwork, judged = fieldwork.only(~judged["void"]), judged[~judged["void"]]
    field = fieldwork.only(judged["in_block"])
    found = {
        "same_answers": _same_answers(fieldwork),
        "same_person": _same_person(judged),
        "overlap": _overlaps(fieldwork, settings.checks.long_task_seconds),
        "future_date": _future_dates(pd.concat([fieldwork.interviews, later])),
        "before_fieldwork": _early_dates(judged, settings),
        "timer_running": _timers(fieldwork, settings.checks.long_task_seconds),
        "dce_patterns": _patterns(field),
        "speeding": _speeding(field, settings.checks.quick_dce_seconds),
        "bunching": _bunching(judged[judged["in_block"]]),
    }
    parts = [conform(rows.assign(kind=kind), _COLUMNS) for kind, rows in found.items()]
    findings = pd.concat(parts, ignore_index=True)
    owners = pd.concat([judged["interviewer"], later["interviewer"]])
    findings["interviewer"] = findings["interviewer"].fillna(findings["interview"].map(owners))
    about = findings["interview"].fillna(findings.pop("tally"))
    keys = findings["kind"] + "\n" + about + "\n" + findings["other_interview"].fillna("")
    codes = [f"F{hashlib.sha256(key.encode()).hexdigest()[:7]}" for key in keys]
    return findings.assign(code=pd.Series(codes, dtype="str"))


def _about(interviews: Iterable[str], details: Iterable[str], **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"interview": list(interviews), "detail": list(details), **columns})


def _same_answers(fieldwork: Fieldwork) -> pd.DataFrame:
    pairs = find_repeats(fieldwork)
    details = [
        f"{matching} of {tasks} values are the same" + ", in the same task order" * same_order
        for matching, tasks, same_order in pairs[["matching", "tasks", "same_order"]].to_numpy()
    ]
    return pairs.assign(detail=details)


def _same_person(interviews: pd.DataFrame) -> pd.DataFrame:
    named = interviews.dropna(subset="person_id").sort_values("started", kind="stable")
    named = named.reset_index()
    first = named.groupby("person_id")["interview"].transform("first")
    pairs = pd.DataFrame({"interview": first, "other_interview": named["interview"]})
    return pairs[first != named["interview"]].assign(detail="Both carry the same person id")


def _overlaps(fieldwork: Fieldwork, longest: float) -> pd.DataFrame:
    """The task times add up to the least that an interview can have lasted."""
    tasks, started = fieldwork.tasks, fieldwork.interviews["started"]
    seconds = tasks["seconds"].where(tasks["seconds"] <= longest).groupby(tasks["interview"]).sum()
    lasted = pd.to_timedelta(seconds.reindex(started.index, fill_value=0), unit="s")
    timed = fieldwork.interviews.assign(ended=started + lasted)[started > started.dt.normalize()]
    timed = timed.sort_values("started", kind="stable").reset_index()
    own = timed["interviewer"]
    busy_until = timed["ended"].groupby(own).cummax()
    busy_with = timed["interview"].where(timed["ended"] == busy_until).groupby(own).ffill()
    overlap = busy_until.groupby(own).shift() - timed["started"]
    found = (overlap > _CLOCK_SLACK) | timed.duplicated(["interviewer", "started"])
    details = (
        f"The second began {duration(seconds)} before the first can have ended"
        if seconds > 0
        else "Both began at the same moment"
        for seconds in overlap[found].dt.total_seconds()
    )
    first = busy_with.groupby(own).shift()[found]
    return _about(first, details, other_interview=list(timed.loc[found, "interview"]))


def _future_dates(interviews: pd.DataFrame) -> pd.DataFrame:
    # A day's grace, for an interviewer's clock in another time zone.
    ahead = interviews["started"] - interviews["imported"] > pd.Timedelta(days=1)
    dates = interviews.loc[ahead, "started"]
    return _about(dates.index, (f"Dated {day(date)}, after its own import" for date in dates))


def _early_dates(judged: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    start = settings.study.fieldwork_start
    if start is None:
        return pd.DataFrame()
    dates = judged.loc[~judged["pilot"] & (judged["started"] < pd.Timestamp(start)), "started"]
    return _about(dates.index, (f"Dated {day(d)}; fieldwork began {day(start)}" for d in dates))


def _timers(fieldwork: Fieldwork, longest: float) -> pd.DataFrame:
    long = fieldwork.tasks[fieldwork.tasks["seconds"] > longest]
    seconds = long.groupby("interview", sort=False)["seconds"].max()
    return _about(seconds.index, (f"One task took {duration(time)}" for time in seconds))


def _patterns(field: Fieldwork) -> pd.DataFrame:
    chance = marks.DCE_PATTERN_CHANCE
    what = f"interviews have patterned DCE choices; chance gives {percent(chance)}"
    return _beyond_chance(marks.dce_pattern(field), field.interviews["interviewer"], chance, what)


def _speeding(field: Fieldwork, least: float) -> pd.DataFrame:
    quick = field.dce.groupby("interview")["seconds"].median().dropna() < least
    owners = field.interviews["interviewer"]
    # The typical interviewer's share, within bounds that let a whole team's speeding show too.
    usual = quick.groupby(owners).mean().clip(0.02, 0.2).median()
    what = f"interviews have DCE choices typically made in under {duration(least)}"
    return _beyond_chance(quick, owners, usual, what)


def _bunching(judged: pd.DataFrame) -> pd.DataFrame:
    found = []
    for kind, tasks in (("wheelchair", "the wheelchair examples"), ("ctto", "the real tasks")):
        band = timing.band(judged, kind)
        what = f"times near the limit for {tasks} lie just above it"
        near = band[band.abs() <= 1]
        found.append(_beyond_chance(near == 0, judged["interviewer"], _BUNCHING_CHANCE, what))
    return pd.concat(found)


def _beyond_chance(hits: pd.Series, owners: pd.Series, chance: float, what: str) -> pd.DataFrame:
    tally = hits.dropna().astype(int).groupby(owners).agg(["sum", "size"])
    tail = scipy.special.bdtrc(tally["sum"] - 1, tally["size"], chance)
    found = tally[tail * len(tally) < _FALSE_FINDING_RATE]
    details = [f"{count:,} of {size:,} {what}" for count, size in found.to_numpy()]
    # The count is part of the finding's code, so that a checked one returns when it grows.
    tallies = [f"{interviewer} {what} {count}" for interviewer, count in found["sum"].items()]
    return pd.DataFrame({"interviewer": found.index, "detail": details, "tally": tallies})
