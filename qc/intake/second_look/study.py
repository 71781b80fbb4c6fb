"""The study before and after an import, summed up as a few numbers for each interview.

These are plain arrays, with one place for each interview. Grouping data frames for every field
would take longer than the rest of a small import.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt
import pandas as pd

from qc.domain.fieldwork import (
    INTERVIEW_FIELDS,
    TASK_FIELDS,
    TASK_KEY,
    TASK_KINDS,
    Fieldwork,
    is_yes,
)
from qc.domain.instrument import Instrument
from qc.domain.records import Update

Mask = npt.NDArray[np.bool_]
Numbers = npt.NDArray[np.float64]
Places = npt.NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Snapshot:
    about: dict[str, npt.NDArray[np.generic]]
    """Each field of the interviews."""
    sums: dict[str, Numbers]
    """Each measure of `_measures`, with a row for each interview and a column for each kind."""

    def sum(self, kind: str, measure: str) -> Numbers:
        return self.sums[measure][:, TASK_KINDS.index(kind)]

    @cached_property
    def started(self) -> npt.NDArray[np.datetime64]:
        return self.about["started"].astype("datetime64[s]")

    @cached_property
    def days(self) -> npt.NDArray[np.datetime64]:
        return self.started.astype("datetime64[D]")

    @cached_property
    def has_time_of_day(self) -> Mask:
        return self.started > self.days

    @cached_property
    def pilot(self) -> Mask:
        return np.asarray(self.about["phase"] == "pilot")

    def typical_seconds(self, kind: str) -> Numbers:
        """The geometric mean, which one timer left running hardly moves."""
        timed = self.sum(kind, "seconds")
        return np.exp(self.sum(kind, "log_seconds") / np.where(timed > 0, timed, np.nan))


@dataclass(frozen=True, eq=False)
class StudyChange:
    ids: pd.Index
    """The stored interviews, and then the new ones."""
    stored: Mask
    before: Snapshot
    after: Snapshot
    warned: pd.DataFrame
    """The warnings of earlier imports that have not been mended."""
    instrument: Instrument

    @classmethod
    def of(cls, stored: Fieldwork, update: Update, warned: pd.DataFrame) -> "StudyChange":
        new, changed = update.new_interviews, update.changed_interviews
        ids = stored.interviews.index.append(pd.Index(new["interview"]))
        is_stored = np.arange(len(ids)) < len(stored.interviews)
        was, now = {}, {}
        for field in INTERVIEW_FIELDS:
            old, arriving = _array(stored.interviews[field]), _array(new[field])
            now[field] = np.concatenate([old, arriving])
            was[field] = np.concatenate([old, np.full_like(arriving, _nothing(arriving))])
            if len(changed):
                now[field][ids.get_indexer(pd.Index(changed["interview"]))] = _array(changed[field])
        before = _sums(stored.tasks, ids)
        parts = [before, _sums(update.new_tasks, ids)]
        if len(update.changed_tasks):
            key = list(TASK_KEY)
            overwritten = _sums(stored.tasks.merge(update.changed_tasks[key], on=key), ids)
            parts += [_sums(update.changed_tasks, ids), {m: -overwritten[m] for m in before}]
        after = {measure: np.sum([part[measure] for part in parts], axis=0) for measure in before}
        return cls(
            ids, is_stored, Snapshot(was, before), Snapshot(now, after), warned, stored.instrument
        )

    @cached_property
    def interviewers(self) -> Places:
        return pd.factorize(self.after.about["interviewer"])[0]

    @cached_property
    def in_order(self) -> Places:
        """The stored interviews by their start, and then the new ones by theirs."""
        return np.lexsort((self.after.started, ~self.stored))

    @cached_property
    def by_interviewer(self) -> Places:
        return self.in_order[np.argsort(self.interviewers[self.in_order], kind="stable")]

    def warned_of(self, topic: str) -> Mask:
        if self.warned.empty:
            return np.zeros(len(self.ids), bool)
        return self.ids.isin(self.warned.loc[self.warned["topic"] == topic, "interview"])


def _array(column: pd.Series) -> npt.NDArray[np.generic]:
    if column.dtype.kind in "fM":
        return column.to_numpy()
    return column.to_numpy(dtype=object, na_value=np.nan)


def _nothing(like: npt.NDArray[np.generic]) -> object:
    return np.datetime64("NaT", "s") if like.dtype.kind == "M" else np.nan


def _sums(tasks: pd.DataFrame, ids: pd.Index) -> dict[str, Numbers]:
    rows, kinds = _places(tasks["interview"], ids), _places(tasks["task"], pd.Index(TASK_KINDS))
    cell, shape = rows * len(TASK_KINDS) + kinds, (len(ids), len(TASK_KINDS))
    return {
        name: np.bincount(cell, values, shape[0] * shape[1]).reshape(shape).astype(float)
        for name, values in _measures(tasks).items()
    }


def _places(names: pd.Series, among: pd.Index) -> Places:
    codes, distinct = pd.factorize(names)
    return among.get_indexer(distinct)[codes]


def _measures(tasks: pd.DataFrame) -> dict[str, Numbers | Mask]:
    """What each task adds to its interview's sums. A field's own name counts its filled cells."""
    seconds, value = tasks["seconds"].to_numpy(), tasks["value"].to_numpy()
    state, severity = _states(tasks["state"])
    state_b, severity_b = _states(tasks["state_b"])
    side = _coded(tasks["choice"], {"A": 1, "B": -1})
    milder = side * (severity_b - severity)
    valued = ~np.isnan(value) & (severity > 0)
    value = np.where(valued, value, 0)
    entered = is_yes(tasks["lead_time"]).to_numpy()
    # A sum of hashes stands for the answers in any order. Forty bits add up exactly in a float.
    answer = pd.util.hash_array((state * 1e7 + state_b) * 100 + value + side) >> np.uint64(24)
    return {
        **{f: tasks[f].notna().to_numpy() for f in TASK_FIELDS if not f.startswith("state")},
        "yes lead_time": entered,
        "yes feedback_marked": is_yes(tasks["feedback_marked"]).to_numpy(),
        "entered_above_0": entered & (value > 0),
        "entered_below_0": entered & (value < 0),
        "tasks": np.ones(len(tasks)),
        # A timer that has failed writes 0, which has no logarithm.
        "log_seconds": np.nan_to_num(np.log(np.maximum(seconds, 0.01))),
        "chose_a": side > 0,
        "milder": milder,
        "milder_squared": milder**2,
        "valued": valued,
        "negative": value < 0,
        "severity": severity * valued,
        "values": value,
        "severity_by_value": severity * value,
        "answers": answer * (valued | (side != 0)),
    }


def _states(column: pd.Series) -> tuple[Numbers, Numbers]:
    """Each state as a number, and its severity. Both are 0 where there is no state of digits."""
    codes, distinct = pd.factorize(column)
    digits = [*(state if state.isdigit() else "0" for state in distinct), "0"]
    numbers, severities = [float(d) for d in digits], [float(sum(map(int, d))) for d in digits]
    return np.array(numbers)[codes], np.array(severities)[codes]


def _coded(column: pd.Series, meanings: dict[str, int]) -> Numbers:
    codes, distinct = pd.factorize(column)
    return np.array([*(meanings[text] for text in distinct), 0], dtype=float)[codes]
