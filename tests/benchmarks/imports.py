"""How often an import stops honest fieldwork, and how often it misses a mishap."""

import datetime as dt
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from qc import QcError, Study
from qc.domain.topics import IT_IS_RIGHT
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.benchmarks.measuring import NORWAY, WITHOUT_NORWAY, draws, header, rate, row
from tests.builders import configure, documented, export
from tests.intake.mishaps import CAN_BE_UNSEEN, MISHAPS, outcome

START = dt.date(2025, 1, 6)
STUDIES, NORWEGIAN_STUDIES, STEERING_STUDIES, EACH_MISHAP = 60, 20, 20, 20
FIRST_SEED = 70_000
"""The checks were developed on seeds below 1,000. After a change of theirs, take new ones."""
STEERING = ("pushes_to_0", "pushes_to_minus_1", "skips_lead_time", "rushes")


def honest_study(rng, seed):
    """A team that starts with pilots, gains and loses members, and takes holidays."""
    team = []
    for number in range(rng.integers(3, 13)):
        first = 0 if number < 3 else int(rng.choice([0, 0, 30, 60, 90]))
        days = int(rng.integers(50, 140))
        first_day = START + dt.timedelta(first)
        interviews, last_day = int(days * rng.uniform(0.2, 0.8)), first_day + dt.timedelta(days)
        pace = float(rng.lognormal(0, 0.3))
        team.append(Interviewer(f"I{number:02}", interviews, first_day, last_day, 5, pace=pace))
    rows = simulate(team, seed)
    pilot = rows["phase"] == "pilot"

    def pause(who, after, days):
        later = who & (rows["started"] > pd.Timestamp(START + dt.timedelta(int(after))))
        rows.loc[later, "started"] += pd.Timedelta(days=int(days))

    for member in team:
        pause(rows["interviewer"] == member.id, rng.integers(10, 150), rng.integers(0, 29))
    pause(True, rng.integers(30, 120), rng.integers(14, 63))
    founders = rows["interviewer"].isin([each.id for each in team if each.first_day == START])
    rows.loc[pilot & founders, "started"] -= pd.Timedelta(days=int(rng.integers(0, 120)))
    return _with_gaps(rows, pilot, rng)


def _with_gaps(rows, pilot, rng):
    """Pilots without details, questions left open, timers that fail, interviews that break off."""
    ids = rows["interview"].unique()

    def some(share):
        return rows["interview"].isin(ids[rng.random(len(ids)) < share])

    for column in ("age", "sex", "region", "person_id"):
        rows[column] = rows[column].mask(pilot | some(rng.uniform(0, 0.1)))
    rows["seconds"] = rows["seconds"].mask(some(0.02) & (rng.random(len(rows)) < 0.2))
    rows["seconds"] = rows["seconds"].mask(rng.random(len(rows)) < 0.0005, 4_000)
    broke_off = some(0.03) & ((rows["task"] == "dce") | (rows["order"] > 4))
    return rows[~broke_off]


def stops_in(parts, *, cumulative, mapping=None, settings=None):
    """For each import, why it was stopped, or nothing. Whatever it asks is then accepted."""
    with tempfile.TemporaryDirectory() as name:
        study, stops = Study.init(Path(name) / "study"), []
        if mapping:
            (study.folder / "mapping.toml").write_text(mapping, "utf-8")
            configure(study, settings)
        for number, part in enumerate(parts, start=1):
            file = export(Path(name), pd.concat(parts[:number]) if cumulative else part)
            try:
                study.import_files(file)
                stops.append("")
            except QcError as stop:
                stops.append(stop.message.splitlines()[1].strip())
                study.import_files(file, accept=list(IT_IS_RIGHT))
    return stops


def simulated(seed):
    rng = np.random.default_rng(seed)
    rows = honest_study(rng, seed)
    # One interview in twenty is uploaded up to six weeks late.
    ids = rows["interview"].unique()
    delay = pd.Series(rng.integers(0, 43, len(ids)) * (rng.random(len(ids)) < 0.05), ids)
    day = (rows["started"] - pd.Timestamp(START)).dt.days + rows["interview"].map(delay)
    parts = [part for _, part in rows.groupby(day // rng.choice([7, 14, 14, 21]))]
    return stops_in(parts, cumulative=seed % 2 == 0)


def norwegian(seed):
    """The file has no dates. It is cut in its own order, or with interviewers who come and go."""
    rng = np.random.default_rng(seed)
    rows = pd.read_csv(NORWAY, dtype=str, keep_default_na=False)
    owners = rows.groupby("id", sort=False)["interviewer"].first()
    when = pd.Series(np.arange(len(owners)), owners.index)
    if seed % 4 > 1:
        own_rank = when.groupby(owners).rank(pct=True)
        joins = owners.map({who: rng.uniform(0, 2) for who in owners.unique()})
        when = (joins + own_rank).rank(method="first") - 1
    batch = when // rng.integers(30, 100)
    parts = [part for _, part in rows.groupby(rows["id"].map(batch))]
    mapping = documented("mappings.md", "A worked example", "toml")[0]
    settings = "[protocol]\nmin_tasks = 4"
    return stops_in(parts, cumulative=seed % 2 == 0, mapping=mapping, settings=settings)


def steering(seed, *, everybody, from_the_start):
    """Three fortnights of a team of which one or all have a habit, or get it in the second."""
    rng = np.random.default_rng(seed)
    since, last = START + dt.timedelta(0 if from_the_start else 14), START + dt.timedelta(41)
    habit = {"habit": STEERING[seed % len(STEERING)], "habit_from": since}
    team = [
        Interviewer(f"I{n:02}", int(rng.integers(9, 30)), START, last, **(habit if own else {}))
        for n, own in enumerate([True, *[everybody] * rng.integers(2, 8)])
    ]
    rows = simulate(team, seed)
    parts = [
        part for _, part in rows.groupby((rows["started"] - pd.Timestamp(START)).dt.days // 14)
    ]
    return stops_in(parts, cumulative=True)


def run(first=FIRST_SEED):
    header("Fieldwork", "Studies", "Imports", "Stopped", "Share (95% interval)")
    trials = {"Honest, simulated": (simulated, STUDIES)}
    trials |= {"Honest, Norway": (norwegian, NORWEGIAN_STUDIES)} if NORWAY else {}
    for who, everybody in (("One steers", False), ("All steer", True)):
        for when, from_the_start in (("from the start", True), ("from the second export", False)):
            trial = partial(steering, everybody=everybody, from_the_start=from_the_start)
            trials[f"{who}, {when}"] = (trial, STEERING_STUDIES)
    reasons = []
    for name, (trial, count) in trials.items():
        stops = [each for study in draws(trial, count, first) for each in study]
        stopped = [bool(each) for each in stops]
        row(name, count, f"{len(stops):,}", sum(stopped), rate(stopped))
        reasons += [f"{name}: {each}" for each in stops if each]
    print("", *reasons, *([] if NORWAY else [WITHOUT_NORWAY]), sep="\n")

    kinds = ("truth", "nothing", "misnamed", "unseen")
    header("Mishap", *(kind.capitalize() for kind in kinds))
    for name in MISHAPS:
        count = 3 * EACH_MISHAP if name in CAN_BE_UNSEEN else EACH_MISHAP
        found = Counter(draws(partial(outcome, name=name), count, first))
        row(name, *(found[kind] for kind in kinds))
