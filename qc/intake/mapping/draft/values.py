"""Finds the columns of the cTTO states and values.

Each combination of a state column, a value column and a scale is called a reading. Only those that
a real study could give are kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from qc.domain.states import FULL_HEALTH
from qc.intake.checks import answers
from qc.intake.mapping.draft.contents import MOSTLY, Headers, Rows
from qc.intake.mapping.draft.headers import without_kind
from qc.intake.mapping.draft.proposal import TableDraft
from qc.intake.parsing import cells
from qc.wording.formats import quoted

_STATE, _VALUE = "columns.ctto.state", "columns.ctto.value"


@dataclass(frozen=True, eq=False)
class _Reading:
    state: Headers
    header: str
    scale: str
    values: pd.Series
    correlation: float
    rank: int | None
    """How surely the header names the value, as `name_rank` gives it."""
    looks_computed: bool
    """Whether it has few distinct values, or always the same one for a state. That is possible,
    but more likely a dummy or a model's prediction."""
    copied: bool
    """Whether the interviews look like copies of one, as a form's trial runs are: one interview has
    as many tasks as there are states, and there are more than two distinct values."""

    @property
    def falls(self) -> bool:
        return answers.beyond_chance(-self.correlation, len(self.values))


def find_values(rows: Rows, draft: TableDraft) -> None:
    possible = [
        r
        for state in rows.states
        for header in rows.headers
        for r in _readings(rows, state, header)
    ]
    plausible = [r for r in possible if not r.looks_computed and (r.falls or r.rank is not None)]
    readings = _distinct(plausible or [r for r in possible if r.copied and r.rank is not None])
    if any(reading.falls for reading in readings):
        strongest = min(reading.correlation for reading in readings)
        readings = [r for r in readings if r.falls and not _is_outdone(r, strongest)]
    readings = [reading for reading in readings if reading.rank == 0] or readings

    states = list(dict.fromkeys(reading.state for reading in readings)) or list(rows.states)
    if len(states) == 1:
        _take_state(rows, states[0], draft)
    else:
        names = [" + ".join(state) for state in states]
        found = f"{quoted(names)} could each be the valued state." if names else _no_states(rows)
        draft.ask(
            _STATE,
            f"{found} Choose its column.",
            names,
        )

    headers = list(dict.fromkeys(reading.header for reading in readings))
    scales = list(dict.fromkeys(reading.scale for reading in readings))
    if len(headers) == 1:
        best = readings[0]
        why = f"read so, the values fall with severity (r = {best.correlation:.2f})"
        draft.take(_VALUE, headers, why if best.falls else "by its name")
    elif headers:
        question = f"{quoted(headers)} could each be the cTTO value. Choose one."
        draft.ask(_VALUE, question, headers)
    elif not rows.named("feedback_marked") or rows.named("value"):
        question = (
            "No column holds cTTO values such as people give. Choose the column, and its scale."
        )
        draft.ask(_VALUE, question, rows.named("value"))
    if len(scales) == 1:
        draft.put("read.scale", scales[0], f"the numbers fit {cells.SCALES[scales[0]][2]}")
    elif scales:
        draft.ask(
            "read.scale",
            "The values fit more than one scale. Choose the right one.",
            scales,
        )


def find_practice_values(
    rows: Rows, kind: str, draft: TableDraft, earlier: Sequence[TableDraft]
) -> None:
    """Finds the state and value of wheelchair examples or practice tasks. Their values cannot be
    recognised from the data, so the column and the scale follow those of the real tasks."""
    if kind == "practice" and rows.states:
        draft.take(f"columns.{kind}.state", next(iter(rows.states)), "the states on these rows")
    entry = f"columns.{kind}.value"
    real = next((table for table in (draft, *earlier) if table.columns(_VALUE)), None)
    real_names = [without_kind(header) for header in real.columns(_VALUE)] if real else []
    found = [h for h in rows.headers if without_kind(h) in real_names] or rows.named("value")
    if not found:
        return
    if any(table.asks(_VALUE) for table in (draft, *earlier)):
        draft.ask(
            entry,
            "Choose the column for the values of these tasks too.",
            found,
        )
        return
    draft.take(entry, found[:1], "as for the real tasks")
    if real and "read.scale" in real.entries:
        draft.entries.setdefault("read.scale", real.entries["read.scale"])
    else:
        draft.ask(
            "read.scale",
            "Choose the scale of the values.",
            list(cells.SCALES),
        )


def _no_states(rows: Rows) -> str:
    instrument = rows.instrument
    return (
        f"No column holds states of {instrument.name} ({instrument.digits} digits from 1 to "
        f"{instrument.levels})."
    )


def _readings(rows: Rows, state: Headers, header: str) -> list[_Reading]:
    if header in state:
        return []
    states, found = rows.states[state], []
    for scale in cells.SCALES:
        values = rows.read(header, "value", scale).astype(float)
        tasks = pd.DataFrame(
            {"interview": rows.interview, "state": states, "value": values}
        ).dropna()
        tasks = tasks[tasks["state"].str.isdigit()]
        # In a real study somebody gives some state a high value. If nobody does, the scale is
        # wrong, as with years that never pass 10.
        if tasks.empty or tasks["value"].max() <= FULL_HEALTH / 4:
            continue
        repeats = tasks.drop_duplicates().duplicated(["interview", "state"]).mean()
        correlation = answers.severity_correlation(tasks["state"], tasks["value"])
        if answers.computed_values(tasks) or correlation > 0.2 or repeats > 1 - MOSTLY:
            continue
        looks_computed = (
            tasks["value"].nunique() <= 5
            or answers.repeats_if_fixed(tasks["value"], tasks["state"]) > 2
        )
        rank = rows.rank(header, "value")
        longest = tasks["interview"].value_counts().max()
        copied = tasks["state"].nunique() == longest and tasks["value"].nunique() > 2
        found.append(
            _Reading(
                state, header, scale, tasks["value"], correlation, rank, looks_computed, copied
            )
        )
    return found


def _distinct(readings: list[_Reading]) -> list[_Reading]:
    """Drops readings that give the same values as a better-named one, such as a disutility column
    beside the value column."""
    kept: list[_Reading] = []
    for reading in sorted(readings, key=lambda r: (r.rank is None, r.rank)):
        if not any(reading.state == k.state and reading.values.equals(k.values) for k in kept):
            kept.append(reading)
    return kept


def _is_outdone(reading: _Reading, strongest: float) -> bool:
    """Whether a column has no telling name and follows severity far less than the strongest reading
    does. It is then a count or a time."""
    return reading.rank is None and reading.correlation > strongest / 2


def _take_state(rows: Rows, headers: Headers, draft: TableDraft) -> None:
    states = rows.states[headers]
    draft.take(_STATE, headers, f"{states.nunique():,} different states")
    practice = [*rows.instrument.practice_states, "wheelchair"]
    if states.isin(practice).any() and not draft.columns("columns.practice.state"):
        draft.put(
            "read.kinds_by_state", True, "practice states or examples are among the cTTO rows"
        )
