"""Whether alerts are fair to teams as they really work: in regions, in clusters, and in threes."""

from functools import cache, partial

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork
from tests.benchmarks.alerts import ALTERATIONS, DRAWS, variation, whose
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
from tests.builders import day

TO_0 = "negative values become 0"
BELOW_0 = "values of 0 to 0.3 fall by 0.35"
HABITS = ALTERATIONS | {BELOW_0: lambda value: value.mask(value.between(0, 6), value - 7)}
CLUSTER, CORRELATION = 10, 0.05


@cache
def respondent_means():
    return norway().ctto.groupby("interview")["value"].mean() / 20


def with_values_moved(rng, offsets):
    """Draws a respondent for each offset, and adds it to their values. That also moves the heaps,
    which no real region does."""
    source = norway()
    chosen = rng.choice(source.interviews.index, len(offsets), replace=False)
    tasks = source.tasks[source.tasks["interview"].isin(chosen)]
    steps = tasks["interview"].map(pd.Series(np.round(20 * offsets), chosen))
    tasks = tasks.assign(value=(tasks["value"] + steps).clip(-20, 20))
    return source.interviews.loc[chosen], tasks


def with_other_respondents(rng, offsets):
    """Draws a respondent for each offset, with replacement, favouring those whose values lie that
    way. No answer is changed."""
    source, means = norway(), respondent_means()
    tilts = np.linspace(-8, 8, 161)
    odds = np.exp(np.outer(tilts, means - means.mean()))
    chances = odds / odds.sum(axis=1, keepdims=True)
    nearest = np.abs(np.subtract.outer(offsets, chances @ means - means.mean())).argmin(axis=1)
    drawn = [rng.choice(len(means), p=chances[tilt]) for tilt in nearest]
    ids = pd.DataFrame(
        {"interview": means.index[drawn], "new": [f"R{n}" for n in range(len(drawn))]}
    )
    tasks = ids.merge(source.tasks).drop(columns="interview").rename(columns={"new": "interview"})
    return source.interviews.loc[ids["interview"]].set_axis(ids["new"]), tasks


def team(draw, rng, each, offsets, steerers=(), alteration=TO_0, since=1, **columns):
    """I0, I1 and so on hold `each` interviews, one a day. The offsets and the columns have a place
    for each interview. The steerers begin on day `since`."""
    interviews, tasks = draw(rng, offsets)
    size = len(offsets) // each
    interviews = interviews.assign(
        interviewer=np.repeat([f"I{n}" for n in range(size)], each),
        started=np.tile([np.datetime64(day(n)) for n in range(1, each + 1)], size),
        **columns,
    )
    begun = interviews["started"] >= np.datetime64(day(since))
    steered = tasks["interview"].map(interviews["interviewer"].isin(steerers) & begun)
    values = tasks["value"].mask(steered, HABITS[alteration](tasks["value"]))
    fieldwork = Fieldwork.of(interviews, tasks.assign(value=values), norway().instrument)
    table = variation(fieldwork, NORWAY_SETTINGS)
    return whose(table, "established"), whose(table)


def two_regions(draw, seed, each, steerers=()):
    low = np.repeat(np.arange(8) < 3, each)
    region = np.where(low, "Low", "High")
    return team(draw, np.random.default_rng(seed), each, -0.2 * low, steerers, region=region)


def own_regions(draw, seed, each, steerers=()):
    rng = np.random.default_rng(seed)
    offsets, region = np.repeat(rng.normal(0, 0.1, 8), each), np.repeat(list("ABCDEFGH"), each)
    return team(draw, rng, each, offsets, steerers, region=region)


def one_moves(draw, seed, steerers=()):
    """I0 holds the last 30 of 60 interviews in a lower region, where nobody else works."""
    there = np.isin(np.arange(8 * 60), range(30, 60))
    region, rng = np.where(there, "Low", "High"), np.random.default_rng(seed)
    return team(draw, rng, 60, -0.2 * there, steerers, since=31, region=region)


def clusters(draw, seed, each=50):
    rng, count = np.random.default_rng(seed), 12 * each // CLUSTER
    sd = respondent_means().std() * np.sqrt(CORRELATION / (1 - CORRELATION))
    offsets, places = (np.repeat(x, CLUSTER) for x in (rng.normal(0, sd, count), range(count)))
    return team(draw, rng, each, offsets, cluster=places.astype(str))


def regional_teams(draw, seed):
    steerer = f"I{seed % 8}"
    established, alerted = two_regions(draw, seed, 120)
    return (
        bool(established),
        bool(alerted),
        steerer in two_regions(draw, seed, 50, [steerer])[0],
        bool(own_regions(draw, seed, 120)[0]),
        steerer in own_regions(draw, seed, 50, [steerer])[0],
        bool(clusters(draw, seed)[1]),
        bool(one_moves(draw, seed)[0]),
        "I0" in one_moves(draw, seed, ["I0"])[0],
    )


def team_of_3(alteration, seed):
    def established(steerers):
        rng = np.random.default_rng(seed)
        return team(with_values_moved, rng, 50, np.zeros(150), steerers, alteration)[0]

    of_two = established(["I0", "I1"])
    return "I2" in of_two, "I0" in of_two, "I0" in established(["I0"])


def beside_those_who_push(seed):
    def any_honest_established(size, steerers):
        rng, offsets = np.random.default_rng(seed), np.zeros(50 * size)
        return bool(team(with_values_moved, rng, 50, offsets, steerers, BELOW_0)[0] - steerers)

    return [any_honest_established(*each) for each in ((3, {"I0", "I1"}), (3, {"I0"}), (8, {"I0"}))]


REGIONAL = {
    "8 honest, 120 interviews each, 3 of them in a region 0.2 lower: any established": ("≤", 0.05),
    "the same: any alert": ("≤", 0.1),
    "the same team with 50 each, and one turns negative values into 0: established": ("≥", 0.9),
    "8 honest, 120 each, each alone in a region (SD 0.1): any established": ("≤", 0.05),
    "the same with 50 each, and one turns negative values into 0: established": ("≥", 0.8),
    "12 honest, 50 each, in clusters of 10 that correlate 0.05: any alert": ("≤", 0.07),
    "8 honest, 60 each, one moves after 30 to be alone in a region 0.2 lower: any established": (
        "≤",
        0.05,
    ),
    "the same, and there that one turns negative values into 0: established": ("≥", 0.8),
}
OF_3 = {
    "two steer: the honest one established": ("≤", 0.05),
    "two steer: a given steerer established": ("≥", 0.8),
    "one steers: established": ("≥", 0.9),
}
PUSHING = {
    f"{team}: an honest one established": ("≤", 0.05)
    for team in ("two of 3 push", "one of 3 pushes", "one of 8 pushes")
}


def table(title, aims, trials):
    header(title, "Aim", *trials)
    columns = [list(zip(*draws(trial, 2 * DRAWS), strict=True)) for trial in trials.values()]
    for (name, (way, aim)), *cells in zip(aims.items(), *columns, strict=True):
        missed = [np.mean(cell) > aim if way == "≤" else np.mean(cell) < aim for cell in cells]
        shown = (
            rate(cell) + ", **missed**" * bool(miss)
            for cell, miss in zip(cells, missed, strict=True)
        )
        row(name, f"{way} {aim:.0%}", *shown)


def run():
    if not NORWAY:
        print(WITHOUT_NORWAY)
        return
    ways = {"Values moved": with_values_moved, "Other respondents": with_other_respondents}
    regional = {name: partial(regional_teams, draw) for name, draw in ways.items()}
    table(f"Regions and clusters, {2 * DRAWS} draws", REGIONAL, regional)
    of_3 = {name.capitalize(): partial(team_of_3, name) for name in list(ALTERATIONS)[:3]}
    table(f"Team of 3 with 50 each, {2 * DRAWS} draws", OF_3, of_3)
    pushing = {BELOW_0.capitalize(): beside_those_who_push}
    table(f"Answers pushed below 0, 50 interviews each, {2 * DRAWS} draws", PUSHING, pushing)
