"""The indicators on which interviewers are compared.

Each is declared once, here: the alerts, the result tables, the pack and the letters follow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork, is_yes
from qc.domain.instrument import Instrument
from qc.domain.settings import Variation
from qc.domain.states import FULL_HEALTH, Array, twentieths
from qc.protocol import marks


@dataclass(frozen=True, eq=False)
class Evidence:
    """The complete field interviews, over which the indicators are taken."""

    fieldwork: Fieldwork
    implausible: pd.Series
    effort: pd.DataFrame
    """Time and moves, of the interviews that keep to the time limits."""
    settings: Variation

    @property
    def value(self) -> pd.Series:
        return self.fieldwork.ctto["value"]

    @cached_property
    def dominance(self) -> pd.DataFrame:
        return marks.dominance(self.fieldwork)

    @cached_property
    def observed(self) -> dict[str, pd.Series]:
        """Per indicator, a number for each value or interview that it applies to."""
        return {name: i.observe(self).dropna().astype(float) for name, i in INDICATORS.items()}

    def owners(self, name: str) -> Array:
        """For each number that is observed of an indicator, the place of its interview."""
        seen = self.observed[name]
        if INDICATORS[name].per_interview:
            return self.fieldwork.interviews.index.get_indexer(seen.index)
        return self.fieldwork.owners(seen)


class Unit(StrEnum):
    SHARE = "share"
    VALUE = "value"
    SECONDS = "seconds"
    MOVES = "moves"


@dataclass(frozen=True)
class Indicator:
    title: str
    """Follows the figure in a sentence. Here and in the heading, {worst} is the worst state."""
    heading: str
    observe: Callable[[Evidence], pd.Series]
    advice: str
    """What the letter of an interviewer with this alert says. It is translated as the letter is."""
    per_interview: bool = False
    low_matters: bool = False
    """Whether a figure below the team's can alert. One above it always can, except for time and
    moves."""
    steering: bool = False
    """Whether it is a known way of steering answers. Such an indicator gets a larger part of the
    false-alert rate, and so alerts sooner."""
    habit: int = 0
    """The side, −1 for below and 1 for above, on which it shows that answers are being moved to or
    from some part of the scale. That changes most other indicators too."""
    usual: tuple[float, float] | None = None
    """Its range in published studies with quality control. It raises no alert by itself."""
    unit: Unit = Unit.SHARE

    @property
    def is_effort(self) -> bool:
        """Time and moves are skewed, so they are observed and compared as logarithms."""
        return self.unit in (Unit.SECONDS, Unit.MOVES)

    @property
    def sides(self) -> list[int]:
        """Where it can alert: below the team (−1), above it (1), or both."""
        return [side for side, can in ((-1, self.low_matters), (1, not self.is_effort)) if can]

    def least_difference(self, settings: Variation) -> float:
        return -math.log(1 - settings.min_hurry) if self.is_effort else settings.min_difference

    def on_own_scale(self, scores: Array) -> Array:
        if self.is_effort:
            return np.asarray(np.exp(scores))
        return scores.clip(-1 if self.unit is Unit.VALUE else 0, 1)

    def beyond_the_usual(self, low: Array, high: Array) -> Array:
        """How far each interval of scores lies above the usual range or, if negative, below it. 0
        where the two overlap, or there is no such range."""
        least, most = self.usual or (-np.inf, np.inf)
        above, below = self.on_own_scale(low) - most, self.on_own_scale(high) - least
        return np.asarray(np.maximum(above, 0) + np.minimum(below, 0))


# Advice for the letters. An alert says what the answers look like, but a letter may only say how
# to run the interview: told which answers to get, an interviewer would steer respondents to them.
_BOTH_SCREENS = (
    "Explain both screens with the same care, and in the same neutral tone. Let the respondent "
    "decide which one applies."
)
_LET_THEM_FINISH = (
    "Put each choice in turn, until the respondent says that the two lives are about the same. "
    "Do not suggest where to stop or to go on."
)
_STAY_NEUTRAL = "Use the words of the script, and give no opinion on a state or on giving up time."
_READ_EACH_STATE = (
    "Check that the respondent has read and pictured each state before the first choice."
)
_TAKE_TIME = (
    "Your interviews keep to the time limits, but are shorter than most. Let the respondent try "
    "the examples, and wait for their choice at every step."
)
_FEEDBACK_MODULE = (
    "Introduce the feedback module as the script does, and leave it to the respondent whether to "
    "mark anything."
)
_READ_BOTH_OPTIONS = (
    "In the paired choices, have the respondent read both options in full before choosing."
)


def _at(twentieths: int) -> Callable[[Evidence], pd.Series]:
    return lambda evidence: evidence.value == twentieths


def _low_mild(evidence: Evidence) -> pd.Series:
    fieldwork = evidence.fieldwork
    mild = evidence.value[fieldwork.ctto["severity"] == fieldwork.instrument.mild_severity]
    return mild <= twentieths(evidence.settings.low_mild)


def _marked(evidence: Evidence) -> pd.Series:
    marked = evidence.fieldwork.ctto["feedback_marked"]
    # An export that only ever says yes lists the marked values and leaves the rest blank.
    return is_yes(marked) if marked.any() and marked.all() else marked


def _inconsistent_after(evidence: Evidence) -> pd.Series:
    fieldwork, marked = evidence.fieldwork, _marked(evidence)
    had_the_module = fieldwork.count(marked.notna()) > 0
    return marks.dominance(fieldwork, without=is_yes(marked)).loc[had_the_module, "inconsistent"]


def _effort(
    column: str, title: str, heading: str, unit: Unit, usual: tuple[float, float] | None = None
) -> Indicator:
    def observe(evidence: Evidence) -> pd.Series:
        return evidence.effort[column].clip(lower=1).transform(np.log)

    return Indicator(
        title,
        heading,
        observe,
        _TAKE_TIME,
        per_interview=True,
        low_matters=True,
        usual=usual,
        unit=unit,
    )


def _worst_not_lowest(evidence: Evidence) -> pd.Series:
    answers = evidence.fieldwork.answers.dropna(subset="worst")
    return answers["worst"] > answers["lowest"]


INDICATORS = {
    "wtd": Indicator(
        "of values below 0",
        "Below 0",
        lambda e: e.value < 0,
        _BOTH_SCREENS,
        low_matters=True,
        steering=True,
        habit=-1,
        usual=(0.12, 0.41),
    ),
    # Not a habit by itself: whoever has more negative values also has more at −1.
    "at_minus_1": Indicator(
        "of values at −1", "At −1", _at(-20), _LET_THEM_FINISH, steering=True, usual=(0.02, 0.13)
    ),
    "at_minus_0_5": Indicator(
        "of values at −0.5", "At −0.5", _at(-10), _LET_THEM_FINISH, habit=1, usual=(0.01, 0.05)
    ),
    "at_0": Indicator(
        "of values at 0", "At 0", _at(0), _BOTH_SCREENS, steering=True, habit=1, usual=(0.01, 0.06)
    ),
    "at_0_5": Indicator(
        "of values at 0.5",
        "At 0.5",
        _at(10),
        _LET_THEM_FINISH,
        steering=True,
        habit=1,
        usual=(0.05, 0.09),
    ),
    "at_1": Indicator(
        "of values at 1", "At 1", _at(20), _STAY_NEUTRAL, low_matters=True, usual=(0.08, 0.14)
    ),
    "minus_1_of_wtd": Indicator(
        "of negative values at −1",
        "−1 among negatives",
        lambda e: e.value[e.value < 0] == -20,
        _LET_THEM_FINISH,
        steering=True,
        habit=1,
        # No range is published. Belgium has 36% and Norway 51%; this leaves wide room around them.
        usual=(0.05, 0.75),
    ),
    "at_0_95_or_1": Indicator(
        "of values at 0.95 or 1",
        "At 0.95 or\N{NBSP}1",
        lambda e: e.value >= 19,
        _STAY_NEUTRAL,
        low_matters=True,
    ),
    "whole_years": Indicator(
        "of values in whole years", "Whole years", lambda e: e.value % 2 == 0, _LET_THEM_FINISH
    ),
    "low_mild": Indicator(
        "of mild states valued low", "Mild states low", _low_mild, _READ_EACH_STATE
    ),
    "feedback_marked": Indicator(
        "of values marked in the feedback module",
        "Marked in feedback",
        _marked,
        _FEEDBACK_MODULE,
        low_matters=True,
    ),
    "worst_not_lowest": Indicator(
        "of interviews with {worst} above another state",
        "{worst} not lowest",
        _worst_not_lowest,
        _READ_EACH_STATE,
        per_interview=True,
    ),
    "inconsistent": Indicator(
        "of interviews with a worse state valued higher",
        "Inconsistent",
        lambda e: e.dominance["inconsistent"],
        _READ_EACH_STATE,
        per_interview=True,
    ),
    "inconsistent_after": Indicator(
        "of interviews still inconsistent after the feedback module",
        "Still so after feedback",
        _inconsistent_after,
        _FEEDBACK_MODULE,
        per_interview=True,
    ),
    "few_values": Indicator(
        "of interviews with few distinct values",
        "Few values",
        lambda e: e.fieldwork.answers["distinct"] < e.settings.few_values,
        _STAY_NEUTRAL,
        per_interview=True,
    ),
    "non_trader": Indicator(
        "of interviews with every value at 1",
        "No time traded",
        lambda e: e.fieldwork.answers["lowest"] == FULL_HEALTH,
        _STAY_NEUTRAL,
        per_interview=True,
    ),
    "implausible": Indicator(
        "of interviews with an implausible pattern",
        "Implausible",
        lambda e: e.implausible,
        _READ_EACH_STATE,
        per_interview=True,
    ),
    "dce_pattern": Indicator(
        "of interviews with patterned DCE choices",
        "DCE pattern",
        lambda e: marks.dce_pattern(e.fieldwork),
        _READ_BOTH_OPTIONS,
        per_interview=True,
    ),
    "mean_value": Indicator(
        "as the mean value",
        "Mean value",
        lambda e: e.value / FULL_HEALTH,
        _STAY_NEUTRAL,
        low_matters=True,
        unit=Unit.VALUE,
    ),
    "example_time": _effort(
        "wheelchair_seconds", "for the examples", "Time for examples", Unit.SECONDS
    ),
    "example_moves": _effort(
        "wheelchair_moves", "in the examples", "Moves in examples", Unit.MOVES
    ),
    "task_time": _effort("ctto_seconds", "a task", "Time per task", Unit.SECONDS, (60, 115)),
    "task_moves": _effort("ctto_moves", "a task", "Moves per task", Unit.MOVES, (6.6, 8.6)),
}

SPIKES = ["wtd", "at_minus_1", "at_minus_0_5", "at_0", "at_0_5", "at_1"]
"""The shares that the pack and the annex show first."""


def indicators_for(instrument: Instrument) -> dict[str, Indicator]:
    """The indicators, with the instrument's worst state filled into their titles."""
    worst = instrument.worst
    return {
        name: replace(i, title=i.title.format(worst=worst), heading=i.heading.format(worst=worst))
        for name, i in INDICATORS.items()
    }


def unadjusted(evidence: Evidence, groups: pd.Series) -> pd.DataFrame:
    """Each indicator's plain mean for each group of interviews; for effort, the geometric one."""
    fieldwork = evidence.fieldwork
    codes, names = pd.factorize(groups.reindex(fieldwork.interviews.index), sort=True)
    means = {}
    for name, seen in evidence.observed.items():
        means[name] = seen.groupby(codes[evidence.owners(name)]).mean()
        if INDICATORS[name].is_effort:
            means[name] = means[name].transform(np.exp)
    return pd.DataFrame(means, index=range(len(names))).set_axis(names)
