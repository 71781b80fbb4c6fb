"""Answers like no real study's, and answers that change for several interviewers at once.

An interviewer who steers, or a team that has done so from the start, passes: the review shows them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork, is_yes
from qc.domain.instrument import Instrument
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry, Setting
from qc.domain.states import FULL_HEALTH, severity_of
from qc.domain.topics import Topic
from qc.intake.checks.comparison import A_FEW, Comparison, latest_run, signatures
from qc.intake.observations import Observation
from qc.wording.formats import listed

_SEVERAL, _MANY = 8, 20
"""Numbers of interviews that a check needs. `_MANY` is also the number of states at which one
respondent's habits cannot explain a pattern."""
_THE_ANSWERS = "Check that the column holds the respondents’ own answers."
_THE_SCALE = Message("The values may be on another scale.", MappingEntry("read.scale"))
_THE_SIDES = Message("A and B may be reversed.", MappingEntry("codes.choice"))
_THE_SIGNS = "The minus signs may have been lost."
_OUT_OF_LINE = "One column may have been sorted or shifted by itself."
_YES_AND_NO = "The codes for yes and no may have changed."


@dataclass(frozen=True)
class Oddity:
    check: str
    field: str
    seen: str
    details: str
    beside: str = ""
    """Another field, which may as well be the one at fault."""


_NO_NEGATIVES = Oddity("no_negatives", "value", "no value is below 0", _THE_SIGNS)
_RISING = Oddity("rising_values", "value", "worse states have higher values", _THE_SCALE)
_ONE_SIDED = Oddity("one_sided_choices", "choice", "the choices are all on one side", _THE_ANSWERS)
_SEVERE = Oddity("severe_choices", "choice", "the more severe state is mostly chosen", _THE_SIDES)
_CONTRARY = Oddity(
    "contrary",
    "value",
    "tasks that reached the lead-time screen have values above 0",
    f"That screen gives values below 0. {_THE_SIGNS} Or the codes for yes and no are reversed.",
    beside="lead_time",
)
_NOT_ENTERED = Oddity(
    "not_entered",
    "lead_time",
    "tasks with values below 0 did not reach the lead-time screen",
    "Only that screen gives such values. The codes for yes and no may be wrong.",
    beside="value",
)
_CHANGES = [
    _RISING,
    Oddity("unrelated_values", "value", "the values no longer follow the states", _OUT_OF_LINE),
    _NO_NEGATIVES,
    _ONE_SIDED,
    Oddity("never_entered", "lead_time", "no example reaches the lead-time screen", _YES_AND_NO),
    Oddity("mostly_entered", "lead_time", "most tasks reach the lead-time screen", _YES_AND_NO),
    Oddity("mostly_marked", "feedback_marked", "most values are marked as wrong", _YES_AND_NO),
]


def look_at_answers(comparison: Comparison) -> Iterator[Observation]:
    """One fault shows in several ways, so there is one question for a field at most."""
    asked, answered = set(), comparison.measures(signatures)
    ids = comparison.after.interviews.index.to_series()
    valued, chose = (comparison.after.only(ids.isin(own.fresh.index)) for own in answered.values())
    is_first = all(own.settled.empty for own in answered.values())
    found = [
        *((each, which, is_first) for each, which in _no_real_study(comparison, valued, chose)),
        *((each, which, is_first) for each, which in _contradictions(comparison, valued)),
        *((each, which, False) for each, which in _changed_at_once(comparison, chose)),
    ]
    reads = [layout.table.read for layout in comparison.batch.layouts]
    for oddity, which, holds_for_the_layout in found:
        if oddity.field not in asked and not any(getattr(r, oddity.check, False) for r in reads):
            asked.update({oddity.field, oddity.beside})
            yield comparison.question(
                Topic.ANSWERS,
                oddity.check,
                which,
                [*comparison.headers(oddity.field), *comparison.headers(oddity.beside)],
                oddity.seen,
                oddity.details,
                holds_for_the_layout=holds_for_the_layout,
            )


# What no real study looks like


def _no_real_study(
    comparison: Comparison, valued: Fieldwork, chose: Fieldwork
) -> Iterator[tuple[Oddity, pd.Index]]:
    ctto, dce, ids = valued.ctto, chose.dce, valued.interviews.index
    if len(ids) >= A_FEW and not comparison.by_one_of_many(ids):
        if computed := computed_values(ctto):
            yield computed, ids
        if beyond_chance(severity_correlation(ctto["state"], ctto["value"]), len(ctto)):
            yield _RISING, ids
    same = dce[dce["state"] == dce["state_b"]]
    if same["interview"].nunique() >= A_FEW:
        details = Message(
            "Check that the columns for states A and B hold the two options.",
            MappingEntry("columns.dce.state_b"),
        )
        seen = "DCE tasks set a state against itself"
        yield Oddity("same_states", "state_b", seen, details), pd.Index(same["interview"].unique())
    choosers = chose.interviews.index
    is_enough = len(choosers) >= A_FEW and len(dce) >= _MANY
    is_one_sided = is_enough and dce["choice"].value_counts(normalize=True).max() >= 0.97
    if is_one_sided and not comparison.by_one_of_many(choosers):
        yield _ONE_SIDED, choosers
    states = {*ctto["state"].unique(), *dce["state"].unique(), *dce["state_b"].unique()}
    everyone = ids.union(choosers)
    if len(everyone) >= A_FEW and _has_three_levels(states, valued.instrument):
        details = Message(
            f"{valued.instrument.name} has {valued.instrument.levels} levels. The settings may "
            "name the wrong instrument.",
            Setting("study.instrument"),
        )
        yield Oddity("fewer_levels", "state", "no state has a level above 3", details), everyone


def computed_values(ctto: pd.DataFrame) -> Oddity | None:
    """For values like a dummy's or a model's. It takes a whole design to be sure: with fewer states
    they may be copied interviews, or non-traders."""
    interviews, distinct = ctto["interview"].nunique(), sorted(ctto["value"].unique())
    if interviews < _SEVERAL:
        return None
    whole_design = ctto["state"].nunique() >= _MANY
    repeats = repeats_if_fixed(ctto["value"], ctto["state"])
    is_a_dummy = distinct == [0, FULL_HEALTH] and repeats >= _MANY / 2
    if is_a_dummy or (whole_design and interviews >= _MANY and len(distinct) <= 3):
        values = listed(f"{value / FULL_HEALTH:g}" for value in distinct)
        return Oddity("few_values", "value", f"the only values are {values}", _THE_ANSWERS)
    if whole_design and len(distinct) > 1 and repeats >= _MANY:
        return Oddity("fixed_values", "value", "each state always has the same value", _THE_ANSWERS)
    return None


def repeats_if_fixed(answers: pd.Series, question: pd.Series) -> int:
    """The number of repeated questions, if each always has the same answer; otherwise 0."""
    alike = answers.groupby(question).nunique().max() == 1
    return int(question.duplicated().sum()) if alike else 0


def severity_correlation(states: pd.Series, values: pd.Series) -> float:
    known = states.str.isdigit().fillna(False).astype(bool) & values.notna()
    severity, values = severity_of(states[known]), values[known]
    return severity.corr(values) if min(severity.nunique(), values.nunique()) > 1 else 0.0


def beyond_chance(correlation: float, values: int) -> bool:
    return bool(correlation > max(0.2, 3.5 / np.sqrt(max(values, 1))))


def _has_three_levels(states: set[str], instrument: Instrument) -> bool:
    return instrument.levels > 3 and len(states) >= _SEVERAL and max(map(max, states)) <= "3"


def _contradictions(comparison: Comparison, valued: Fieldwork) -> Iterator[tuple[Oddity, pd.Index]]:
    """From some interview on, no value agrees with whether the lead-time screen was reached."""
    above, below = comparison.measures(_against_the_lead_time).values()
    ctto = valued.ctto
    for own in (above.fresh, *comparison.by_device(above.fresh)):
        latest = latest_run(own)
        values = ctto.loc[is_yes(ctto["lead_time"]) & ctto["interview"].isin(latest), "value"]
        # Someone who talks people out of a negative value leaves a heap, and not a spread.
        if len(latest) >= A_FEW and len(values) >= 2 * A_FEW and values.nunique() > A_FEW:
            theirs = comparison.interviewer[valued.interviews.index]
            is_alone = comparison.by_one_of_many(latest)
            yield (
                _CONTRARY,
                theirs.index[(theirs == comparison.interviewer[latest[0]]) | (not is_alone)],
            )
    latest = latest_run(below.fresh)
    if len(latest) >= A_FEW and not comparison.by_one_of_many(latest):
        yield _NOT_ENTERED, comparison.in_order.intersection(list(comparison.touched))


def _against_the_lead_time(fieldwork: Fieldwork) -> pd.DataFrame:
    """1 where all tasks that reached that screen are above 0, and where none below 0 reached it."""
    ctto, count = fieldwork.ctto, fieldwork.count
    entered, is_negative = ctto["lead_time"], ctto["value"] < 0
    agreeing = count(entered & is_negative)
    against = {
        "above": count(entered & (ctto["value"] > 0)),
        "below": count(~entered & is_negative),
    }
    found = {name: (agreeing == 0).where(agreeing + own > 0) for name, own in against.items()}
    return pd.DataFrame(found).astype(float)


# What changes at once


def _changed_at_once(comparison: Comparison, chose: Fieldwork) -> Iterator[tuple[Oddity, pd.Index]]:
    habits, asked = comparison.measures(_habits), comparison.study.facts.questions
    for oddity in _CHANGES:
        habit = habits[oddity.check]
        # Once such a change has been accepted, what is usual is what has come since.
        accepted = habit.settled.index.isin(asked.loc[asked["key"] == oddity.check, "interview"])
        usual = habit.settled.iloc[int(np.argmax([*accepted, False])) :]
        habit = replace(habit, settled=usual if len(usual) >= A_FEW else habit.replaced)
        if len(which := comparison.beyond_chance(habit, of_several=True)):
            details = Message(
                "That has changed for several interviewers at once.",
                oddity.details,
                "If the interviews were really held so, accept it, and the review will show it.",
            )
            yield replace(oddity, details=details), which
    if len(chose.interviews) and _have_turned(comparison, chose.interviews.index):
        yield _SEVERE, chose.interviews.index


def _habits(fieldwork: Fieldwork) -> pd.DataFrame:
    """For each oddity, 1 for an interview that has it. Any honest interview may."""
    ctto, dce, count = fieldwork.ctto, fieldwork.dce, fieldwork.count
    values, choices = fieldwork.answers["values"], count(dce["choice"].notna())
    examples = fieldwork.wheelchair["lead_time"]
    owners = fieldwork.owners(ctto)
    x, y = (
        ctto[name] - ctto[name].groupby(owners).transform("mean") for name in ("severity", "value")
    )
    xy, xx, yy = (fieldwork.by_id(each.groupby(owners).sum()) for each in (x * y, x * x, y * y))
    correlation = (xy / np.sqrt(xx * yy))[(values >= 5) & (xx * yy > 0)]
    habits = {
        "rising_values": correlation > 0,
        "unrelated_values": correlation > -0.5,
        "no_negatives": (count(ctto["value"] < 0) == 0)[values >= 5],
        "one_sided_choices": (count(dce["choice"] == "A") % choices == 0)[choices >= 5],
        "never_entered": (count(examples) == 0)[
            (count(examples.notna()) > 0) & (count(examples.isna()) == 0)
        ],
    }
    # Only values above 0 tell, since someone who gives many below it rightly goes there often.
    entered, marked = ctto.loc[ctto["value"] > 0, "lead_time"], ctto["feedback_marked"]
    told = count(entered.notna())
    habits["mostly_entered"] = (count(entered) > 0.6 * told)[told >= 2]
    habits["mostly_marked"] = (count(marked) > 0.6 * values)[count(marked.notna()) >= 5]
    ids = fieldwork.interviews.index
    return pd.DataFrame({name: own.astype(float) for name, own in habits.items()}, index=ids)


def _have_turned(comparison: Comparison, fresh: pd.Index) -> bool:
    """Whether a stretch of the fresh interviews leans to the more severe state. One respondent's
    few choices say too little for such interviews to form an unbroken run."""
    valued = comparison.study.facts.fieldwork if comparison.is_survey else comparison.after
    leaning = _leaning_to_milder(comparison.after, valued)[comparison.in_order].dropna()
    if leaning[leaning.index.isin(fresh)].nunique() < 5:  # Copies of one interview show nothing.
        return False
    leaning = leaning.clip(-1.5, 1.5)
    own = leaning[leaning.index.isin(fresh)]
    so_far = np.concatenate([[0], own.cumsum()])
    end = int(np.argmin(so_far - np.maximum.accumulate(so_far)))
    stretch = own.iloc[int(np.argmax(so_far[: end + 1])) : end]
    # A few respondents may have misunderstood throughout, and a panel may list those together.
    least = max(10, len(own) / 4) if comparison.is_survey else 5

    def is_turned(part: pd.Series) -> bool:
        if len(part) < least or comparison.by_one_of_many(part.index):
            return False
        others, in_standard_errors = leaning.drop(part.index), part.sum() / np.sqrt(len(part))
        # The logarithm of how much likelier these choices are if they lean as the others do, but
        # the other way.
        likelier = -2 * others.mean() * part.sum() if len(others) >= least else 0
        # A stretch is the worst of many, and so needs more.
        needed = 6 if part is own else 7 + np.log(len(own))
        against_the_others = likelier > needed and in_standard_errors < -1.5
        return bool(against_the_others or (part is own and in_standard_errors < -3))

    return is_turned(own) or is_turned(stretch)


def _leaning_to_milder(fieldwork: Fieldwork, valued: Fieldwork) -> pd.Series:
    """For each interview, in standard errors. The states of a pair have about the same sum of
    levels, so each dimension is weighted by how much the cTTO values show it to matter."""
    instrument, ctto, dce = fieldwork.instrument, valued.ctto, fieldwork.dce
    weights = np.ones(instrument.digits)
    if len(ctto) >= 10 * _SEVERAL:
        levels = instrument.levels_of(ctto["state"]).astype(float)
        losses = np.linalg.lstsq(levels - levels.mean(axis=0), -ctto["value"].to_numpy())[0]
        weights = np.clip(losses, 0.1, None)
    a, b = (instrument.levels_of(dce[side]).astype(float) for side in ("state", "state_b"))
    gain = pd.Series((b - a) @ weights * np.where(dce["choice"] == "A", 1, -1), dce.index)
    owners = fieldwork.owners(dce)
    leaning: pd.Series = gain.groupby(owners).sum() / np.sqrt((gain**2).groupby(owners).sum())
    return fieldwork.by_id(leaning)
