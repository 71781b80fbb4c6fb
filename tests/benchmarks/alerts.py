"""How often alerts accuse an innocent team, and how often they catch a planted habit."""

import datetime as dt
import os
from dataclasses import replace
from functools import partial

import numpy as np

from qc.analysis.indicators import INDICATORS
from qc.assessment import assess
from qc.domain.fieldwork import Fieldwork
from qc.domain.settings import Settings
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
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
from tests.builders import day, fieldwork_of

DRAWS = int(os.environ.get("QC_BENCH_DRAWS", "100"))
TEAM, BLOCK = 12, 10
# Values are in twentieths.
ALTERATIONS = {
    "negative values become 0": lambda value: value.mask(value < 0, 0),
    "0.3 to 0.7 becomes 0.5": lambda value: value.mask(value.between(6, 14), 10),
    "negative values become −1": lambda value: value.mask(value < 0, -20),
    "negative values become −0.5": lambda value: value.mask(value < 0, -10),
    "values are rounded to whole years": lambda value: (value / 2).round() * 2,
    "0.75 and above becomes 1": lambda value: value.mask(value >= 15, 20),
}
ON_ANSWERS = [name for name, indicator in INDICATORS.items() if not indicator.is_effort]


def variation(fieldwork, settings, until=None):
    return assess(fieldwork, [], settings, until=until).variation


def whose(table, column="alert"):
    return set(table.loc[table[column] == "yes", "interviewer"])


def shuffled_norway(seed):
    interviews = norway().interviews
    labels = np.random.default_rng(seed).permutation(interviews["interviewer"].to_numpy())
    shuffled = replace(norway(), interviews=interviews.assign(interviewer=labels))
    return bool(whose(variation(shuffled, NORWAY_SETTINGS)))


def careful_team(size, workloads, seed, pace=1):
    rng = np.random.default_rng([size, seed])
    team = [
        Interviewer(f"I{n}", int(rng.integers(*workloads)), mean_age=rng.uniform(32, 68), pace=pace)
        for n in range(size)
    ]
    return fieldwork_of(simulate(team, int(rng.integers(2**32))))


def one_review(size, seed):
    return bool(whose(variation(careful_team(size, (10, 101), seed), Settings())))


def scattered_team(seed, regions=8):
    """Each interviewer has a mix of their own of regions and modes, and many strata are small."""
    fieldwork, rng = careful_team(TEAM, (10, 101), seed), np.random.default_rng(seed)
    interviews = fieldwork.interviews.copy()
    for rows in interviews.groupby("interviewer").groups.values():
        for field, count in (("region", regions), ("mode", 2)):
            chosen = rng.choice(count, len(rows), p=rng.dirichlet(np.full(count, 0.3)))
            interviews.loc[rows, field] = chosen.astype(str)
    return variation(replace(fieldwork, interviews=interviews), Settings())


def one_scattered_review(seed):
    table = scattered_team(seed)
    return bool(whose(table) | whose(table, "team_split"))


def own_paces(seed):
    table = variation(careful_team(TEAM, (10, 101), seed, pace=None), Settings())
    return bool(whose(table[~table["indicator"].isin(ON_ANSWERS)]))


def ever(tables):
    return any(whose(table) for table in tables), any(
        whose(table, "established") for table in tables
    )


def simulated_study(seed):
    fieldwork = careful_team(TEAM, (50, 121), seed)
    dates = (Interviewer.last_day - dt.timedelta(weeks=2 * back) for back in range(10))
    return ever([variation(fieldwork, Settings(), until) for until in dates])


def norwegian_team(seed, each, alteration=None, every=1):
    """Each holds an interview a day. Of I0's, one in `every` is altered."""
    source = norway()
    chosen = np.random.default_rng(seed).choice(source.interviews.index, TEAM * each, replace=False)
    interviews = source.interviews.loc[chosen].assign(
        interviewer=np.repeat([f"I{n}" for n in range(TEAM)], each),
        started=np.tile([np.datetime64(day(n)) for n in range(1, each + 1)], TEAM),
    )
    tasks = source.tasks[source.tasks["interview"].isin(chosen)]
    if alteration:
        altered = tasks["interview"].isin(chosen[:each:every])
        tasks = tasks.assign(
            value=tasks["value"].mask(altered, ALTERATIONS[alteration](tasks["value"]))
        )
    return Fieldwork.of(interviews, tasks, source.instrument)


def norwegian_study(seed):
    team = norwegian_team(seed, 10 * BLOCK)
    return ever([variation(team, NORWAY_SETTINGS, day(n * BLOCK)) for n in range(1, 11)])


def planted(alteration, seed):
    """At the one review named, and not at any before it."""
    always, half = (
        norwegian_team(seed, 30, alteration),
        norwegian_team(seed, 40, alteration, every=2),
    )
    first = whose(variation(always, NORWAY_SETTINGS, day(10)))
    third = whose(variation(always, NORWAY_SETTINGS), "established")
    return (
        "I0" in first,
        "I0" in third,
        "I0" in whose(variation(half, NORWAY_SETTINGS)),
        bool(first - {"I0"}),
    )


def hurrying(seed):
    team = [Interviewer(f"I{n}", 30, pace=None if n else 0.65) for n in range(TEAM)]
    return "I0" in whose(variation(fieldwork_of(simulate(team, seed)), Settings()))


def aimed(outcomes, aim):
    return rate(outcomes) + (", **missed**" if np.mean(outcomes) < aim else "")


def false_alerts():
    header("One review of a team without any real effect", "Draws", "Any false alert")
    teams = {
        f"Simulated, {size} interviewers": (partial(one_review, size), DRAWS)
        for size in (4, 12, 30)
    }
    scattered = "Simulated, 12 spread unevenly over 8 regions and 2 modes (team splits count too)"
    teams[scattered] = (one_scattered_review, 2 * DRAWS)
    if NORWAY:
        teams["Norway, interviewers shuffled"] = (shuffled_norway, 3 * DRAWS)
    for name, (trial, count) in teams.items():
        row(name, count, rate(draws(trial, count)))


def over_a_study():
    header(
        f"Ten reviews of such a team of {TEAM}", "Draws", "Any false alert", "Any false established"
    )
    studies = {"Simulated": (simulated_study, DRAWS // 2)}
    if NORWAY:
        studies["Norway’s answers"] = (norwegian_study, DRAWS)
    for name, (trial, count) in studies.items():
        row(name, count, *map(rate, zip(*draws(trial, count), strict=True)))


def effort():
    print(f"\nA third quicker than usual, at 30 interviews: {rate(draws(hurrying, DRAWS // 2))}.")
    print(
        f"Paces that differ naturally, any alert on effort: {rate(draws(own_paces, DRAWS // 2))}."
    )


def power():
    header(
        "Alteration", "Draws", "Alerted at 10", "Established at 30", "Alerted at 40, half altered"
    )
    bystanders = []
    for place, alteration in enumerate(ALTERATIONS):
        count = DRAWS if place < 3 else DRAWS // 2
        *cells, others = zip(*draws(partial(planted, alteration), count), strict=True)
        row(alteration, count, *map(aimed, cells, (0.7, 0.9, 0.7)))
        bystanders += others
    print(f"\nAt 10 interviews, an unaltered colleague got an alert in {rate(bystanders)}.")


def run():
    false_alerts()
    over_a_study()
    effort()
    if NORWAY:
        power()
    else:
        print(WITHOUT_NORWAY)
