"""How often alerts accuse an innocent team, and how often they catch a planted habit."""

import datetime as dt
from functools import partial

import numpy as np

from qc.assessment import assess
from qc.domain.fieldwork import Fieldwork
from qc.domain.settings import Settings
from qc.simulate.export import simulate
from qc.simulate.interviewers import Interviewer
from tests.benchmarks.measuring import (
    NORWAY,
    NORWAY_SETTINGS,
    WITHOUT_NORWAY,
    draws,
    header,
    norway,
    rate,
    row,
)
from tests.builders import fieldwork_of

NULL_DRAWS, STUDIES, POWER_DRAWS = 500, 200, 200
TEAM = 12
# Values are in twentieths.
ALTERATIONS = {
    "negative values become 0": lambda value: value.mask(value < 0, 0),
    "0.3 to 0.7 becomes 0.5": lambda value: value.mask(value.between(6, 14), 10),
    "negative values become −1": lambda value: value.mask(value < 0, -20),
}
DESIGNS = {"20 interviews": (20, 20), "20, half altered": (20, 10), "10 interviews": (10, 10)}


def alerted(fieldwork, settings, until=None):
    variation = assess(fieldwork, [], settings, until=until).variation
    return set(variation.loc[variation["alert"] == "yes", "interviewer"])


def shuffled_norway(seed):
    interviews = norway().interviews
    labels = np.random.default_rng(seed).permutation(interviews["interviewer"].to_numpy())
    shuffled = Fieldwork(interviews.assign(interviewer=labels), norway().tasks)
    return bool(alerted(shuffled, NORWAY_SETTINGS))


def careful_team(size, workloads, seed):
    rng = np.random.default_rng([size, seed])
    team = [
        Interviewer(f"I{n}", int(rng.integers(*workloads)), mean_age=rng.uniform(32, 68))
        for n in range(size)
    ]
    return fieldwork_of(simulate(team, int(rng.integers(2**32))))


def one_review(size, seed):
    return bool(alerted(careful_team(size, (10, 101), seed), Settings()))


def ten_reviews(seed):
    fieldwork = careful_team(TEAM, (50, 121), seed)
    dates = (Interviewer.last_day - dt.timedelta(weeks=2 * back) for back in range(10))
    return any(alerted(fieldwork, Settings(), until) for until in dates)


def planted(alteration, each, altered, seed):
    """Whether the altered interviewer gets an alert, and whether anybody else does."""
    source = norway()
    chosen = np.random.default_rng(seed).choice(source.interviews.index, TEAM * each, replace=False)
    owners = np.repeat([f"I{n}" for n in range(TEAM)], each)
    tasks = source.tasks[source.tasks["interview"].isin(chosen)]
    changed = ALTERATIONS[alteration](tasks["value"])
    values = tasks["value"].mask(tasks["interview"].isin(chosen[:altered]), changed)
    team = Fieldwork.of(
        source.interviews.loc[chosen].assign(interviewer=owners), tasks.assign(value=values)
    )
    found = alerted(team, NORWAY_SETTINGS)
    return "I0" in found, bool(found - {"I0"})


def run():
    header("Team without any real effect", "Draws", "Any false alert")
    if NORWAY:
        row("Norway, interviewers shuffled", NULL_DRAWS, rate(draws(shuffled_norway, NULL_DRAWS)))
    for size in (4, 12, 30):
        outcomes = draws(partial(one_review, size), NULL_DRAWS)
        row(f"Simulated, {size} interviewers", NULL_DRAWS, rate(outcomes))
    row(f"Simulated, {TEAM} interviewers, ten reviews", STUDIES, rate(draws(ten_reviews, STUDIES)))
    if not NORWAY:
        print(WITHOUT_NORWAY)
        return
    header("Alteration", *DESIGNS)
    bystanders = []
    for alteration in ALTERATIONS:
        cells = [draws(partial(planted, alteration, *d), POWER_DRAWS) for d in DESIGNS.values()]
        row(alteration, *(rate([caught for caught, _ in cell]) for cell in cells))
        bystanders += [other for cell in cells for _, other in cell]
    print(f"\nAn unaltered colleague got an alert in {rate(bystanders)} of these teams.")
