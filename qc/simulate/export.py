"""A simulated team's interviews, as an ordinary export in the standard layout."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qc.domain.instrument import Instrument
from qc.domain.states import FULL_HEALTH, Array
from qc.simulate import people, variety
from qc.simulate.designs import STANDARD, Design
from qc.simulate.people import Interviewer, draw_interviews

_HIDDEN = ["habit", "pace", "willingness", "example_detours"]
_WHOLE_NUMBERS = dict.fromkeys(("seconds", "moves", "wtd_seconds", "wtd_moves"), "Int64")


def simulate(
    team: Sequence[Interviewer], seed: int, design: Design = STANDARD, *, varied: bool = False
) -> pd.DataFrame:
    """Unless it is `varied`, careful interviewers differ in nothing but their pace, so that any
    alert on their answers is a false one. A varied study also has the optional columns."""
    rng = np.random.default_rng(seed)
    interviews = pd.concat([draw_interviews(rng, interviewer) for interviewer in team])
    interviews = interviews.sort_values("started", kind="stable", ignore_index=True)
    count = len(interviews)
    interviews.insert(0, "interview", [f"R{number:04}" for number in range(1, count + 1)])
    interviews["person_id"] = [f"P{number}" for number in 100_000 + rng.permutation(count)]
    interviews = interviews.assign(willingness=1.0, example_detours=5.0)
    if varied:
        interviews = variety.vary(rng, interviews)

    instrument = design.instrument
    parts = [_wheelchair(rng, interviews)]
    if instrument.practice_states:
        practice = np.tile(instrument.practice_states, (count, 1))
        parts.append(_valuations(rng, interviews, "practice", practice, instrument))
    sets = people.draw_sets(rng, count, design)
    parts.append(_valuations(rng, interviews, "ctto", sets, instrument))
    if design.dce_pairs:
        parts.append(_choices(rng, interviews, design))
    tasks = pd.concat(parts)
    if varied:
        interviews = interviews.join(variety.whole_times(rng, interviews, tasks))
    export = interviews.drop(columns=_HIDDEN).join(tasks.sort_index(kind="stable"))
    return export.astype(_WHOLE_NUMBERS).reset_index(drop=True)


def _has(interviews: pd.DataFrame, habit: str) -> Array:
    return np.asarray(interviews["habit"] == habit)[:, None]


def _pace(interviews: pd.DataFrame) -> Array:
    return interviews["pace"].to_numpy()[:, None] * np.where(_has(interviews, "rushes"), 0.33, 1)


def _wheelchair(rng: np.random.Generator, interviews: pd.DataFrame) -> pd.DataFrame:
    shape = (len(interviews), 2)
    forgets = _has(interviews, "skips_lead_time") | (rng.random((shape[0], 1)) < 0.01)
    entered = np.array([False, True]) & ~forgets
    values = np.where(entered, -1, 1) * rng.integers(2, 17, shape)
    seconds = rng.lognormal(np.log([190, 130]), 0.22, shape) * _pace(interviews)
    detours = rng.poisson(interviews[["example_detours"]].to_numpy(), shape)
    return _ctto_rows("wheelchair", values, entered, seconds, detours)


def _valuations(
    rng: np.random.Generator,
    interviews: pd.DataFrame,
    task: str,
    states: Array,
    instrument: Instrument,
) -> pd.DataFrame:
    ages, willingness = (interviews[name].to_numpy() for name in ("age", "willingness"))
    values = people.draw_values(rng, states, ages, instrument, willingness)
    entered = (values < 0) & ~_has(interviews, "skips_lead_time")
    to_zero = _has(interviews, "pushes_to_0") | _has(interviews, "skips_lead_time")
    values = np.where((values < 0) & to_zero, 0, values)
    values = np.where((values < 0) & _has(interviews, "pushes_to_minus_1"), -20, values)
    detours = rng.poisson(np.where(_has(interviews, "rushes"), 0.2, 1.3), states.shape)
    typical = 30 + 5.5 * (people.fewest_moves(values) + detours)
    seconds = typical * rng.lognormal(0, 0.4, states.shape) * _pace(interviews)
    rows = _ctto_rows(task, values, entered, seconds, detours).assign(state=states.ravel())
    if task == "ctto":
        rows["feedback_marked"] = _yes_no(people.draw_marks(rng, states.shape)).ravel()
    return rows


def _ctto_rows(
    task: str, values: Array, entered: Array, seconds: Array, detours: Array
) -> pd.DataFrame:
    moves = people.fewest_moves(values) + detours + (entered & (values == 0))
    wtd_moves = np.where(entered, moves - 2, 0)
    return _rows(
        task,
        value=values / FULL_HEALTH,
        seconds=np.ceil(seconds),
        moves=moves,
        wtd_seconds=np.ceil(0.8 * seconds * wtd_moves / moves),
        wtd_moves=wtd_moves,
        lead_time=_yes_no(entered),
    )


def _choices(rng: np.random.Generator, interviews: pd.DataFrame, design: Design) -> pd.DataFrame:
    left, right, chose_a = people.draw_choices(rng, len(interviews), design)
    seconds = np.ceil(rng.lognormal(np.log(34), 0.62, left.shape) * _pace(interviews))
    return _rows(
        "dce", state=left, state_b=right, choice=np.where(chose_a, "A", "B"), seconds=seconds
    )


def _rows(task: str, **fields: Array) -> pd.DataFrame:
    """Turns arrays of shape (interviews, tasks) into a row for each task, indexed by the position
    of its interview."""
    interview, order = np.indices(fields["seconds"].shape).reshape(2, -1)
    columns = {name: values.ravel() for name, values in fields.items()}
    return pd.DataFrame({"task": task, "order": order + 1, **columns}, index=interview)


def _yes_no(answers: Array) -> Array:
    return np.where(answers, "yes", "no")
