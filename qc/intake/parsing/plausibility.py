"""Plausibility checks: signs that a file is being read wrongly, since no real study looks like
that. `qc map` and `qc import` both run them.

A check reports only when there are enough interviews to rule out chance. It refuses data that must
be wrong, and only warns of data that may be right. Copied interviews or a team of non-traders
should be imported, so that the review can show them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain.instrument import Instrument
from qc.domain.messages import Message, remedies_of
from qc.domain.remedies import MappingEntry, Setting
from qc.domain.states import FULL_HEALTH, chose_the_milder, severity_gap, severity_of
from qc.intake.mapping.mapping_file import Read
from qc.intake.parsing.cells import SECONDS_PER
from qc.wording.formats import listed
from qc.wording.questions import TASK_NAMES

HANDFUL = 5
MEDIAN_SECONDS = {"wheelchair": (3, 1800), "ctto": (3, 1800), "dce": (1, 900)}
_ENOUGH_TASKS = 10
_NEARLY_ALL = 0.97
_A_FEW, _SEVERAL, _MANY = 3, 8, 20
"""Numbers of interviews that a check needs. `_MANY` is also the number of states or pairs at which
one respondent's habits cannot explain a pattern."""
_FIELDS = {
    "values": "value",
    "states": "state",
    "levels": "state",
    "choices": "choice",
    "times": "seconds",
}


@dataclass(frozen=True)
class Concern:
    key: str
    """The key under [read] in a mapping that switches this check off."""
    seen: str
    remedy: str
    refuses: bool
    column: str = ""
    """The file's column for `field`, as a message names it."""

    @property
    def field(self) -> str:
        """The field that the check looks at, which is the last word of its key."""
        return _FIELDS[self.key.rpartition("_")[2]]

    def message(self, label: str) -> str:
        return Message(
            f"{label}, {self.column}: {self.seen}. {self.remedy}, or say in the layout that the "
            "data is right as it is.",
            *remedies_of(self.remedy),
            MappingEntry(f"read.{self.key}", (True,), "If it is right"),
        )


@dataclass(frozen=True, eq=False)
class _ParsedTasks:
    tasks: pd.DataFrame
    ctto: pd.DataFrame
    dce: pd.DataFrame
    read: Read
    instrument: Instrument


def concerns(tasks: pd.DataFrame, read: Read, instrument: Instrument) -> list[Concern]:
    """Runs the checks that `read` does not switch off. `tasks` has each task's interview, kind,
    states, value, choice and time."""
    real = tasks["state"].isin(
        [state for state in tasks["state"].dropna().unique() if state.isdigit()]
    )
    ctto = tasks.loc[real & (tasks["task"] == "ctto"), ["interview", "state", "value"]].dropna()
    dce = tasks.loc[real & (tasks["task"] == "dce"), ["interview", "state", "state_b", "choice"]]
    reading = _ParsedTasks(tasks, ctto, dce[dce["state_b"].str.isdigit()], read, instrument)
    return [each for check in _CHECKS for each in check(reading) if not getattr(read, each.key)]


def severity_correlation(states: pd.Series, values: pd.Series) -> float:
    known = states.str.isdigit().fillna(False).astype(bool) & values.notna()
    severity, values = severity_of(states[known]), values[known]
    return severity.corr(values) if min(severity.nunique(), values.nunique()) > 1 else 0.0


def beyond_chance(correlation: float, values: int) -> bool:
    return bool(correlation > max(0.2, 3.5 / np.sqrt(max(values, 1))))


def repeats_if_fixed(answers: pd.Series, question: pd.Series) -> int:
    """The number of repeated questions, if each always has the same answer; otherwise 0."""
    alike = answers.groupby(question).nunique().max() == 1
    return int(question.duplicated().sum()) if alike else 0


def leaning_to_milder(dce: pd.DataFrame) -> float:
    """By how many standard errors the milder state is chosen more often than the other. Each pair
    is weighted by the difference in severity between its states."""
    gap = -severity_gap(dce)
    spread = np.sqrt((gap**2).sum())
    return float(gap.where(dce["choice"] == "A", -gap).sum() / spread) if spread else 0.0


def _rising_values(reading: _ParsedTasks) -> Iterator[Concern]:
    ctto, scale = reading.ctto, reading.read.scale
    rising = beyond_chance(severity_correlation(ctto["state"], ctto["value"]), len(ctto))
    if rising and ctto["interview"].nunique() >= _A_FEW:
        yield Concern(
            "rising_values",
            f"read on the scale “{scale}”, the values rise with severity, so that worse states "
            "seem better",
            Message(
                "Choose another scale for the values",
                MappingEntry("read.scale", ("value" if scale == "disutility" else "disutility",)),
            ),
            refuses=True,
        )


def _few_or_fixed_values(reading: _ParsedTasks) -> Iterator[Concern]:
    ctto = reading.ctto
    interviews, distinct = ctto["interview"].nunique(), sorted(ctto["value"].unique())
    if interviews < _SEVERAL:
        return
    whole_design = ctto["state"].nunique() >= _MANY
    repeats = repeats_if_fixed(ctto["value"], ctto["state"])
    remedy = "Check that the column named as value holds the respondents' answers"
    if len(distinct) <= HANDFUL and len(ctto) >= 5 * _SEVERAL:
        dummy = distinct == [0, FULL_HEALTH] and repeats >= _MANY / 2
        yield Concern(
            "few_values",
            f"in {interviews:,} interviews the only cTTO values are "
            + listed(f"{value / FULL_HEALTH:g}" for value in distinct),
            remedy,
            refuses=dummy or (whole_design and interviews >= _MANY and len(distinct) <= 3),
        )
    if len(distinct) > 1 and repeats >= _MANY:
        yield Concern(
            "fixed_values",
            f"in {interviews:,} interviews each state always has the same value, as a model's "
            "prediction or a dummy has",
            remedy,
            refuses=whole_design,
        )


def _same_states(reading: _ParsedTasks) -> Iterator[Concern]:
    dce = reading.dce
    same = dce["state"] == dce["state_b"]
    if dce.loc[same, "interview"].nunique() >= _A_FEW:
        yield Concern(
            "same_states",
            f"{same.sum():,} of {len(dce):,} DCE tasks set a state against itself",
            Message(
                "Check that the columns for states A and B hold the two options",
                MappingEntry("columns.dce.state"),
                MappingEntry("columns.dce.state_b"),
            ),
            refuses=bool(same.mean() > 0.5),
        )


def _severe_choices(reading: _ParsedTasks) -> Iterator[Concern]:
    dce = reading.dce.dropna()
    milder = chose_the_milder(dce)
    # Count interviews and not choices, since one respondent may have misunderstood throughout.
    share_milder = milder.groupby(dce["interview"]).mean()
    against, towards = (share_milder < 0.5).sum(), (share_milder > 0.5).sum()
    evidence = (against - towards) / np.sqrt(max(against + towards, 1))
    if evidence > 2.8 and milder.mean() < 0.45:
        pairs = (dce["state"] + dce["state_b"]).nunique()
        yield Concern(
            "severe_choices",
            f"the milder state was chosen in only {milder.mean():.0%} of DCE tasks",
            Message(
                "Check that A and B are not reversed in what the codes mean",
                MappingEntry("codes.choice"),
            ),
            refuses=bool(evidence > 4 and pairs >= _MANY),
        )


def _one_sided_choices(reading: _ParsedTasks) -> Iterator[Concern]:
    dce = reading.dce.dropna()
    interviews, shares = dce["interview"].nunique(), dce["choice"].value_counts(normalize=True)
    if interviews >= _A_FEW and len(dce) >= _MANY and shares.iloc[0] >= _NEARLY_ALL:
        yield Concern(
            "one_sided_choices",
            f"{shares.iloc[0]:.0%} of {len(dce):,} DCE choices are {shares.index[0]}",
            "Check that the column named as choice or chosen holds the respondents' answers, and "
            "that the options stand in the order shown and not the chosen one first",
            refuses=interviews >= _SEVERAL,
        )


def _fewer_levels(reading: _ParsedTasks) -> Iterator[Concern]:
    ctto, dce, instrument = reading.ctto, reading.dce, reading.instrument
    states = {*ctto["state"].unique(), *dce["state"].unique(), *dce["state_b"].unique()}
    if instrument.levels <= 3 or len(states) < _SEVERAL or max(map(max, states)) > "3":
        return
    if len({*ctto["interview"].unique(), *dce["interview"].unique()}) >= _A_FEW:
        yield Concern(
            "fewer_levels",
            f"no state has a level above 3, but {instrument.name} has {instrument.levels} levels",
            Message("Choose the right instrument in the settings", Setting("study.instrument")),
            refuses="3" * instrument.digits in states or len(states) >= _MANY,
        )


def _unusual_times(reading: _ParsedTasks) -> Iterator[Concern]:
    timed = reading.tasks[["task", "seconds", "seconds_error"]].dropna(subset="seconds")
    for kind, (least, most) in MEDIAN_SECONDS.items():
        of_kind = timed[timed["task"] == kind]
        median = of_kind["seconds"].median()
        at_most = (of_kind["seconds"] + of_kind["seconds_error"].fillna(0)).median()
        if len(of_kind) >= _ENOUGH_TASKS and (at_most < least or median > most):
            stated = SECONDS_PER[reading.read.time]
            fitting = [
                u for u, per in SECONDS_PER.items() if least <= median / stated * per <= most
            ]
            fitting += ["m:ss"] if least <= median / 60 <= most else []
            units = tuple(dict.fromkeys(fitting))
            task = "wheelchair" if kind == "wheelchair" else TASK_NAMES[kind]
            yield Concern(
                "unusual_times",
                f"read as {reading.read.time}, the median {task} task took {median:,.10g} seconds",
                Message("Choose another unit for the times", MappingEntry("read.time", units))
                if units
                else "Check that the column holds the tasks' times",
                refuses=True,
            )
            return


_CHECKS: tuple[Callable[[_ParsedTasks], Iterator[Concern]], ...] = (
    _few_or_fixed_values,
    _rising_values,
    _same_states,
    _severe_choices,
    _one_sided_choices,
    _fewer_levels,
    _unusual_times,
)
