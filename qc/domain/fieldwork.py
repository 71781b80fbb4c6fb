"""Fieldwork as two data frames: the interviews, and their cTTO and DCE tasks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from qc.domain.columns import INTERVIEW_COLUMNS, MOMENT, TASK_COLUMNS
from qc.domain.instrument import Instrument
from qc.domain.messages import Message
from qc.domain.remedies import LIST_THE_IMPORTS, Setting
from qc.domain.states import UNCONSCIOUS, Array, severity_of
from qc.domain.survey_ids import PREFIX, with_noun
from qc.domain.traits import column_for, unpacked
from qc.errors import QcError

INTERVIEW_FIELDS = {column.name: column.dtype for column in INTERVIEW_COLUMNS}
# What the store knows about an interview beyond its export.
INTERVIEW_HISTORY = {
    "imported": MOMENT,
    "first_import": "float64",
    "first_review": "float64",  # The first review that saw it complete.
}
# All that is kept of an erased interview, besides its id and its place in a block.
ERASED_FIELDS = {"interviewer": "str", "started": MOMENT, "phase": "str", "flagged": "str"}

MANY_RESPONDENTS = 5
"""A person id on this many interviews is taken as a marker for missing."""

TASK_KINDS = ("wheelchair", "practice", "ctto", "dce")
# A slot numbers an interview's tasks of one kind as they arrived, and never changes.
TASK_KEY = {"interview": "str", "task": "str", "slot": "int64"}
TASK_FIELDS = {column.name: column.dtype for column in TASK_COLUMNS}

Figures = TypeVar("Figures", pd.Series, pd.DataFrame)


# pandas takes longer to look up a type's name than to convert a short column.
_dtype_named = cache(pd.api.types.pandas_dtype)


def conform(frame: pd.DataFrame, dtypes: Mapping[str, Any]) -> pd.DataFrame:
    """The frame with exactly these columns and types. A column that it lacks is left empty."""
    wanted = {name: _dtype_named(dtype) for name, dtype in dtypes.items()}
    if list(wanted) == list(frame.columns) and list(wanted.values()) == list(frame.dtypes):
        return frame.copy(deep=False)
    columns = {}
    for name, dtype in wanted.items():
        column = frame[name] if name in frame else pd.Series(index=frame.index, dtype=dtype)
        columns[name] = column if column.dtype == dtype else column.astype(dtype)
    return pd.DataFrame(columns)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts ids with their digits as numbers: R2 before R10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def in_natural_order(names: Iterable[str]) -> list[str]:
    return sorted(set(names), key=natural_key)


def is_yes(answers: pd.Series) -> pd.Series:
    """True where a yes-or-no column says yes; not where it says no or nothing."""
    return answers.fillna(False).astype(bool)


def in_survey(keys: pd.Index | pd.Series) -> Array:
    """For each, whether it is a survey respondent's key."""
    return pd.Series(keys, dtype="str").str.startswith(PREFIX).to_numpy(bool, na_value=False)


def with_a_person(interviews: pd.DataFrame) -> pd.DataFrame:
    """The interviews whose person id names someone. An id that many respondents share stands for a
    missing one."""
    uses = interviews["person_id"].map(interviews["person_id"].value_counts())
    return interviews[uses < MANY_RESPONDENTS]


@dataclass(frozen=True, eq=False)
class Fieldwork:
    """`interviews` is indexed by id in natural order; `tasks` follows it, in the order asked."""

    interviews: pd.DataFrame
    tasks: pd.DataFrame
    instrument: Instrument

    @classmethod
    def of(
        cls, interviews: pd.DataFrame, tasks: pd.DataFrame, instrument: Instrument
    ) -> "Fieldwork":
        """Builds fieldwork with the declared column types and a fixed order of rows, whatever order
        they came in."""
        ids = pd.Index(in_natural_order(interviews.index), dtype="str", name="interview")
        interviews = conform(interviews.reindex(ids), INTERVIEW_FIELDS | INTERVIEW_HISTORY)
        tasks = conform(tasks, TASK_KEY | TASK_FIELDS).reset_index(drop=True)
        places = pd.DataFrame(
            {
                "interview": ids.get_indexer(pd.Index(tasks["interview"])),
                "task": pd.Index(TASK_KINDS).get_indexer(pd.Index(tasks["task"])),
                "order": tasks["order"].fillna(tasks["slot"]),
                "slot": tasks["slot"],
            }
        )
        ordered = tasks.loc[places.sort_values(list(places.columns)).index]
        return cls(interviews, ordered.reset_index(drop=True), instrument)

    def check_instrument(self) -> None:
        """Refuses an instrument that a stored state contradicts."""
        asked = self.tasks[self.tasks["task"].isin(["ctto", "dce"])]
        for column in ("state", "state_b"):
            for state in asked[column].dropna().unique():
                if state != UNCONSCIOUS and not self.instrument.has(state):
                    key = asked.loc[asked[column] == state, "interview"].iloc[0]
                    raise QcError(self._not_a_state(state, key))

    def _not_a_state(self, state: str, key: str) -> str:
        instrument = self.instrument
        seen = (
            f"{instrument.name} has {instrument.digits} digits from 1 to {instrument.levels}, but "
            f"the stored {with_noun(key)} has the state {state}. Put the instrument back as it was"
        )
        return Message(
            f"{seen}. To change it, first take back the imports, or make a new study.",
            Setting("study.instrument"),
            LIST_THE_IMPORTS,
        )

    def only(self, chosen: pd.Series) -> "Fieldwork":
        """The interviews for which `chosen` is true, with their tasks."""
        if chosen.all():
            return self
        interviews = self.interviews.loc[chosen]
        tasks = self.tasks[self.tasks["interview"].isin(interviews.index)]
        return Fieldwork(interviews, tasks, self.instrument)

    def joined_with(self, other: "Fieldwork") -> "Fieldwork":
        interviews = pd.concat([self.interviews, other.interviews])
        tasks = pd.concat([self.tasks, other.tasks], ignore_index=True)
        return Fieldwork(interviews, tasks, self.instrument)

    @cached_property
    def interviewed(self) -> pd.Index:
        """Those who have a cTTO task, or an example of one."""
        owners = self.tasks.loc[self.tasks["task"] != "dce", "interview"]
        return self.interviews.index.intersection(pd.Index(owners.unique()))

    @cached_property
    def wheelchair(self) -> pd.DataFrame:
        return self.tasks[self.tasks["task"].isin(["wheelchair"])]

    @cached_property
    def unconscious(self) -> pd.DataFrame:
        return self._valued[self._valued["state"].isin([UNCONSCIOUS])]

    @cached_property
    def ctto(self) -> pd.DataFrame:
        """The real cTTO tasks that have a value, with each state's severity."""
        real = self._valued[~self._valued["state"].isin([UNCONSCIOUS])]
        return real.assign(severity=severity_of(real["state"]))

    @cached_property
    def dce(self) -> pd.DataFrame:
        """The DCE tasks that were answered."""
        return self.tasks[self.tasks["task"].isin(["dce"]) & self.tasks["choice"].notna()]

    @cached_property
    def answers(self) -> pd.DataFrame:
        """For each interview: how many values and how many distinct ones it has, its lowest value,
        and its value for the worst state."""
        values = self.ctto["value"].groupby(self.owners(self.ctto))
        worst = self.ctto.loc[self.ctto["state"].isin([self.instrument.worst]), "value"]
        answers = pd.DataFrame(
            {
                "values": values.size(),
                "distinct": values.nunique(),
                "lowest": values.min(),
                "worst": worst.groupby(self.owners(worst)).max(),
            }
        )
        return self.by_id(answers).fillna({"values": 0, "distinct": 0})

    @cached_property
    def least_severe(self) -> pd.DataFrame:
        """For each interview, the `severity` and `value` of its least severe state. Among equally
        mild states the highest value counts, which excludes the fewest respondents."""
        is_worst = self.ctto["state"].isin([self.instrument.worst])
        others = self.ctto.loc[~is_worst, ["severity", "value"]]
        lowest = others["severity"].groupby(self.owners(others)).transform("min")
        mildest = others[others["severity"] == lowest]
        return self.by_id(mildest.groupby(self.owners(mildest)).max())

    def traits(self, names: Sequence[str]) -> pd.DataFrame:
        """For each interview, a column for each of these traits."""
        return unpacked(self.interviews, [column_for(name) for name in names]).set_axis(
            list(names), axis=1
        )

    def respondents(self, traits: Sequence[str]) -> pd.DataFrame:
        """For each interview, the respondent's age, sex and region, and these traits."""
        return self.interviews[["age", "sex", "region"]].join(self.traits(traits))

    def count(self, holds: pd.Series) -> pd.Series:
        """Per interview, the number of its tasks for which something holds."""
        ids = self.interviews.index
        return pd.Series(np.bincount(self.owners(holds)[is_yes(holds)], minlength=len(ids)), ids)

    def owners(self, tasks: pd.DataFrame | pd.Series) -> Array:
        """For each of these tasks, the place of its interview in `interviews`. Grouping by place is
        several times quicker than grouping by id."""
        return np.asarray(self._owner_by_label[tasks.index])

    def by_id(self, by_place: Figures) -> Figures:
        """Figures that were grouped by `owners`, with a row for every interview under its id."""
        ids = self.interviews.index
        return by_place.reindex(range(len(ids))).set_axis(ids)

    def interviewer_of(self, tasks: pd.DataFrame) -> pd.Series:
        return self.interviews["interviewer"].iloc[self.owners(tasks)].set_axis(tasks.index)

    @cached_property
    def _valued(self) -> pd.DataFrame:
        return self.tasks[self.tasks["task"].isin(["ctto"]) & self.tasks["value"].notna()]

    @cached_property
    def _owner_by_label(self) -> Array:
        labels = self.tasks.index.to_numpy()
        places = np.full(labels.max(initial=-1) + 1, -1)
        places[labels] = self.interviews.index.get_indexer(pd.Index(self.tasks["interview"]))
        return places
