"""Times on another scale than the study's, and times that cannot be each task's own."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.domain.topics import Topic
from qc.intake.checks.comparison import A_FEW, KIND_NAMES, Comparison, Measure, latest_run
from qc.intake.mapping.fields import OWN_UNITS
from qc.intake.observations import Observation
from qc.wording.formats import duration

MEDIAN_SECONDS = {"wheelchair": (3, 1800), "ctto": (3, 1800), "dce": (1, 900)}
USUAL_SECONDS = {"interview_seconds": (300, 15_000), "feedback_seconds": (5, 1_200)}
"""A real study's medians lie well within these two."""
_PUBLISHED = {"wheelchair": 150, "ctto": 70, "dce": 35}
# Interviewers differ in pace by a factor of three or so, and units by ten or more. Hurried tasks
# are for the protocol's rules, so one interviewer's may be shorter still.
_ANY_PACE, _ANOTHER_UNIT, _NO_HURRY, _BEYOND_DOUBT = 4, 7, 20, 30
_QUICKEST_EXAMPLE, _LONGEST_INTERVIEW = 15, 2 * 3600
_SEVERAL_TASKS, _ENOUGH_TASKS = 5, 9
"""Five times rise by chance in one interview of 120, and nine in one of 360,000."""
_ANOTHER_UNIT_REMEDY = MappingEntry("read.time", label="If the whole file has another unit")


def look_at_times(comparison: Comparison) -> Iterator[Observation]:
    """One fault shows in several ways, so only the first is asked about."""
    figures = comparison.measures(_figures, Topic.TIMES)
    for check in (_rising, _all_the_same, _on_another_scale, _impossible, _no_minutes, _one_off):
        if found := list(check(comparison, figures)):
            yield found[0]
            break
    yield from _of_whole_interviews(comparison, figures)


def _figures(fieldwork: Fieldwork) -> pd.DataFrame:
    """`rising` and `same` count an interview's tasks if all their times are so, and are else 0."""
    timed = fieldwork.tasks[["task", "seconds", "seconds_error"]].dropna(subset="seconds")
    figures = dict(fieldwork.interviews[list(USUAL_SECONDS)].items())
    figures["total"] = pd.Series(0.0, fieldwork.interviews.index)
    for kind in KIND_NAMES:
        own = timed[timed["task"].isin([kind])]
        owners = fieldwork.owners(own)
        # A time that has lost its seconds may read 0.
        seconds = own["seconds"].where(own["seconds"] > 0, own["seconds_error"].fillna(0) / 2)
        times, exact = seconds.groupby(owners), ~(own["seconds_error"] > 0)
        count = fieldwork.by_id(times.size())
        figures[kind], figures[f"{kind} count"] = fieldwork.by_id(times.median()), count
        figures["total"] += (figures[kind] * count).fillna(0)  # As if no timer was left running.
        figures[f"{kind} longest"] = fieldwork.by_id(times.max())
        step = times.diff()
        for name, holds in (("rising", step > 0), ("same", exact & (step == 0))):
            figures[f"{kind} {name}"] = count * (fieldwork.count(holds) == count - 1)
    figures["total"] = figures["total"].where(figures["total"] > 0)
    return pd.DataFrame(figures)


def _rising(comparison: Comparison, figures: dict[str, Measure]) -> Iterator[Observation]:
    for kind in ("ctto", "dce"):
        rising = figures[f"{kind} rising"]
        which = comparison.beyond_chance(rising.where(lambda tasks: tasks >= _SEVERAL_TASKS))
        which = which.union(rising.fresh.index[rising.fresh >= _ENOUGH_TASKS])
        if len(rising.fresh) >= A_FEW and (rising.fresh >= _SEVERAL_TASKS).all():
            which = rising.fresh.index
        if len(which):
            yield comparison.question(
                Topic.TIMES,
                "rising_times",
                which,
                comparison.headers("seconds", [kind]),
                f"the times of the {KIND_NAMES[kind]} only ever rise within an interview",
                "That looks like a running clock. The rules need the time that each task took.",
            )


def _all_the_same(comparison: Comparison, figures: dict[str, Measure]) -> Iterator[Observation]:
    kind = "dce" if comparison.is_survey else "ctto"
    same = figures[f"{kind} same"].where(lambda tasks: tasks >= _SEVERAL_TASKS)
    times = figures[kind].fresh.reindex(same.fresh.index[same.fresh]).dropna()
    # Someone who clicks through may take a second or two over every task.
    times = times[times > MEDIAN_SECONDS["ctto"][0]]
    is_a_total = times.nunique() >= max(A_FEW, len(same.fresh) / 2)
    which = times.index[times == figures["wheelchair"].fresh.reindex(times.index)]
    if is_a_total or len(comparison.beyond_chance(same)):
        which = times.index
    if len(which):
        yield comparison.question(
            Topic.TIMES,
            "same_times",
            which,
            comparison.headers("seconds", [kind]),
            f"all {KIND_NAMES[kind]} of an interview have the same time",
            "That looks like a total or an average. The rules need the time that each task took.",
        )


def _on_another_scale(comparison: Comparison, figures: dict[str, Measure]) -> Iterator[Observation]:
    for kind in ("ctto", "wheelchair", "dce"):
        times = figures[kind]
        if not (usual := _usual(times, kind)) > 0:
            continue
        ratio = times.where(partial(pd.Series.div, other=usual))
        which = _far_off(comparison, ratio)
        if kind == "ctto":  # So far off that one interview is enough.
            far = ~ratio.fresh.between(1 / _BEYOND_DOUBT, _BEYOND_DOUBT)
            tasks = comparison.after.answers["values"][far.index]
            which = which.union(far.index[far & (tasks >= _SEVERAL_TASKS)])
        if len(which):
            details = (
                f"Their {KIND_NAMES[kind]} typically take "
                f"{_in_words(times.fresh[which].median())}, against {_in_words(usual)} in the "
                "other interviews. The unit may have changed, or a timer may have failed."
            )
            yield comparison.question(
                Topic.TIMES,
                "another_scale",
                which,
                comparison.headers("seconds", [kind]),
                "the times are on another scale than the study’s",
                Message(details, comparison.whose(which)),
            )


def _usual(times: Measure, kind: str) -> float:
    """Until the study has times to go by, those that are like published ones count as usual."""
    if len(times.settled) >= A_FEW:
        return float(times.settled.median())
    every = pd.concat([times.settled, times.replaced, times.fresh])
    likely = every[(every / _PUBLISHED[kind]).between(1 / _ANY_PACE, _ANY_PACE)]
    return float((likely if len(likely) >= A_FEW else every).median())


def _far_off(comparison: Comparison, ratio: Measure) -> pd.Index:
    for factor, is_long in ((ratio, True), (ratio.where(lambda r: 1 / r), False)):
        odd = factor.where(lambda times: times > _ANY_PACE)
        which = comparison.beyond_chance(odd)
        if len(odd.fresh) >= A_FEW and odd.fresh.all():
            which = odd.fresh.index
        if which.empty:
            continue
        # A colleague's interview that was merely hurried is no part of the fault.
        typical = factor.fresh[which].median()
        which = which.intersection(factor.fresh.index[factor.fresh >= typical / _ANY_PACE])
        holders = comparison.interviewer[which].value_counts(normalize=True)
        may_hurry = not is_long and holders.max() > 0.8 and comparison.interviewer.nunique() > 1
        if typical > (_NO_HURRY if may_hurry else _ANOTHER_UNIT):
            return which
    return ratio.fresh.index[:0]


def _impossible(comparison: Comparison, figures: dict[str, Measure]) -> Iterator[Observation]:
    """Whatever the study's other times are."""

    def question(which: pd.Index, seen: str, details: str) -> Observation:
        return comparison.question(
            Topic.TIMES,
            "unusual_times",
            which,
            comparison.headers("seconds"),
            seen,
            Message(details, "The column may have another unit.", _ANOTHER_UNIT_REMEDY),
            holds_for_the_layout=figures["total"].settled.empty,
        )

    for kind in ("ctto", "wheelchair", "dce"):
        times, (least, most) = figures[kind].fresh, MEDIAN_SECONDS[kind]
        least = _QUICKEST_EXAMPLE if kind == "wheelchair" else least
        may_hurry = comparison.by_one_of_many(times.index) and times.median() < least
        enough = figures[f"{kind} count"].fresh.sum() > _ENOUGH_TASKS and len(times) > 0
        if enough and not (least <= times.median() <= most or may_hurry):
            typical = f"The {KIND_NAMES[kind]} typically take {_in_words(times.median())}."
            yield question(times.index, "the times are like no real study’s", typical)
    totals = figures["total"].fresh
    whole = comparison.after.interviews["interview_seconds"][totals.index]
    too_long = (totals > _LONGEST_INTERVIEW) | (totals > 2 * whole.where(whole > 300))
    if too_long.sum() >= max(A_FEW, len(totals) / 2):
        typical = f"They typically come to {duration(totals[too_long].median())}."
        seen = "the times add up to more than an interview can take"
        yield question(totals.index[too_long], seen, typical)


def _no_minutes(comparison: Comparison, figures: dict[str, Measure]) -> Iterator[Observation]:
    """Times that are spread evenly over the first minute. Those of a hurried interviewer bunch."""
    longest = pd.concat([figures[f"{kind} longest"].fresh for kind in KIND_NAMES], axis=1)
    is_short = (longest.max(axis=1) < 60).reindex(comparison.in_order).dropna()
    tasks = comparison.after.tasks
    for own in map(latest_run, (is_short, *comparison.by_device(is_short))):
        if len(own) < A_FEW:
            continue
        tens = (tasks.loc[tasks["interview"].isin(own), "seconds"] // 10).value_counts()
        if len(tens) == 6 and tens.min() >= max(2 * A_FEW, tens.sum() / 15):
            theirs = comparison.interviewer[is_short.index].isin(comparison.interviewer[own])
            which = is_short.index[is_short & theirs]
            yield comparison.question(
                Topic.TIMES,
                "no_minutes",
                which,
                comparison.headers("seconds"),
                "no task takes more than 59 seconds",
                Message("The minutes of each time may have been lost.", comparison.whose(which)),
            )


def _one_off(comparison: Comparison, figures: dict[str, Measure]) -> Iterator[Observation]:
    """Where each task has a column of its own, a single one may have another unit."""
    for kind in ("wheelchair", "ctto"):
        places = comparison.measures(partial(_beside_the_others, kind=kind), Topic.TIMES)
        headers = comparison.headers("seconds", [kind])
        for place, factor in enumerate(places.values()):
            odd = factor.where(lambda times: times > _ANOTHER_UNIT)
            which = comparison.beyond_chance(odd)
            if odd.fresh.sum() >= max(A_FEW, 0.8 * len(odd.fresh)):
                which = odd.fresh.index
            if factor.fresh[which].median() > _NO_HURRY:
                yield comparison.question(
                    Topic.TIMES,
                    f"{kind} {place + 1} on another scale",
                    which,
                    [headers[place]] if len(headers) == len(places) else headers,
                    f"number {place + 1} of the {KIND_NAMES[kind]} is timed on another scale",
                    Message(
                        "It may have another unit, or its timer may have failed.",
                        comparison.whose(which),
                    ),
                    holds_for_the_layout=figures["total"].settled.empty,
                )


def _beside_the_others(fieldwork: Fieldwork, kind: str) -> pd.DataFrame:
    """For each place among the tasks of this kind, how many times longer or shorter the task is
    than its interview's middle one. Of two examples, that is the longer."""
    own = fieldwork.tasks[fieldwork.tasks["task"].isin([kind])]
    owners = fieldwork.owners(own)
    seconds = own["seconds"].mask((own["seconds"] == 0) & (own["seconds_error"] > 0))
    times = seconds.groupby(owners)
    ratio = seconds / times.transform("quantile", 0.5, interpolation="higher")
    factor = ratio.where(ratio > 1, 1 / ratio).set_axis([owners, times.cumcount()])
    return fieldwork.by_id(factor.unstack())


def _of_whole_interviews(
    comparison: Comparison, figures: dict[str, Measure]
) -> Iterator[Observation]:
    for field, (least, most) in USUAL_SECONDS.items():
        times = figures[field].fresh[figures[field].fresh > 0]
        least = 60 if comparison.is_survey and field == "interview_seconds" else least
        if len(times) >= A_FEW and not least <= times.median() <= most:
            yield comparison.question(
                Topic.TIMES,
                f"unit of {field}",
                times.index,
                comparison.headers(field),
                "the times seem to be in another unit",
                Message(
                    f"They are typically {_in_words(times.median())}.",
                    MappingEntry(f"read.{OWN_UNITS[field]}", label="Choose their unit"),
                ),
                holds_for_the_layout=True,
            )


def _in_words(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
