"""Answers simulated under each published model, from its printed coefficients.

Nothing here uses the code that fits them. The parameters that a paper does not print, those of the
errors and the DCE's scale, are made up.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.instrument import EQ_5D_5L
from qc.domain.verdicts import Reason
from qc.protocol.sample import PROFILES, Sample
from qc.simulate.people import draw_choices, draw_sets, levels_of
from qc.valueset.answers import Answers

CODES = ("mo", "sc", "ua", "pd", "ad")
STEPS = ("level2", "level3", "level4")


def additive(text):
    names = [f"{code}{level}" for code in CODES for level in range(2, 6)]
    return dict(zip(names, np.array(text.split(), float) / 1000, strict=True))


def multiplicative(weights, steps, prefix=""):
    return {prefix + name: x for name, x in zip(CODES + STEPS, weights + steps, strict=True)}


@dataclass(frozen=True)
class Truth:
    terms: dict
    lowest: float = -np.inf
    highest: float = np.inf
    step: float | None = None
    """What an answer can be. Belgium's model knows no bounds, and only England's knows steps."""
    group_sds: tuple = field(default=())

    def losses(self, states, prefix=""):
        levels, terms = levels_of(states), self.terms
        if f"{prefix}mo" in terms:
            steps = [0, *(terms[prefix + step] for step in STEPS), 1]
            table = np.outer([terms[prefix + code] for code in CODES], steps)
        else:
            table = np.array(
                [[terms.get(f"{prefix}{c}{n}", 0) for n in range(1, 6)] for c in CODES]
            )
        return table[np.arange(5), levels - 1].sum(axis=-1)

    def values(self, states):
        terms = self.terms
        return 1 - terms.get("intercept", 0) - terms.get("mean_slope", 1) * self.losses(states)


TRUTHS = {
    "belgium": Truth(
        {"intercept": 0.038, "dce_scale": 5, "respondent_sd": 0.2, "log_sd": -1.6}
        | multiplicative((0.227, 0.166, 0.181, 0.482, 0.439), (0.139, 0.258, 0.788))
        | multiplicative((0.15, 0.1, 0.1, 0.25, 0.25), (0.2, 0.4, 0.9), "log_sd_")
    ),
    "netherlands": Truth(
        {"intercept": 0.047, "respondent_sd": 0.35, "log_sd": -1}
        | additive("35 57 166 203 38 61 168 168 39 87 192 192 66 92 360 415 70 145 356 421"),
        lowest=-1,
    ),
    "england": Truth(
        {"dce_scale": 11, "dce_constant": 0.1}
        | additive("27 35 96 127 23 37 76 94 23 29 75 85 29 39 128 155 36 48 132 134")
        | {"slope_group2": 2.091, "slope_group3": 3.625, "mean_slope": 2.158135}
        | {"share_group1": 0.332, "share_group2": 0.387, "share_group3": 0.281},
        lowest=-1,
        highest=1,
        step=0.05,
        group_sds=(0.13, 0.25, 0.45),
    ),
}


def simulated_sample(name, seed, people=1000):
    truth, rng = TRUTHS[name], np.random.default_rng(seed)
    terms, ids = truth.terms, np.array([f"R{n}" for n in range(people)])
    states, ages = draw_sets(rng, people), rng.integers(18, 80, people)
    if truth.group_sds:
        group = rng.choice(3, (people, 1), p=[terms[f"share_group{n}"] for n in (1, 2, 3)])
        slope = np.array([1, terms["slope_group2"], terms["slope_group3"]])[group]
        sd = np.array(truth.group_sds)[group] * np.where(ages[:, None] < 50, 0.9, 1.1)
    else:
        slope, sd = 1, np.exp(terms["log_sd"] + truth.losses(states, "log_sd_"))
    own = terms.get("intercept", 0) + rng.normal(0, terms.get("respondent_sd", 0), (people, 1))
    values = 1 - own - slope * truth.losses(states) - sd * rng.normal(size=states.shape)
    values = 20 * values.clip(truth.lowest, truth.highest)
    values = values.round() if truth.step else values

    a, b, _ = draw_choices(rng, people)
    odds = terms.get("dce_constant", 0) + terms.get("dce_scale", 5) * (
        truth.losses(b) - truth.losses(a)
    )
    choices = np.where(odds > rng.logistic(size=a.shape), "A", "B")

    def tasks(kind, **columns):
        owner, slot = np.indices(columns["state"].shape).reshape(2, -1)
        columns = {name: cells.ravel() for name, cells in columns.items()}
        return pd.DataFrame({"interview": ids[owner], "task": kind, "slot": slot, **columns})

    asked = [
        tasks("ctto", state=states, value=values),
        tasks("dce", state=a, state_b=b, choice=choices),
    ]
    fieldwork = Fieldwork.of(pd.DataFrame({"age": ages}, ids), pd.concat(asked), EQ_5D_5L)
    nobody = pd.Series(index=fieldwork.interviews.index, dtype="str")
    return Sample(fieldwork, PROFILES["eqvt"], (Reason.PILOT,), nobody)


def simulated_answers(name, seed, people=1000, *, weighted=False):
    sample = simulated_sample(name, seed, people)
    weights = np.random.default_rng([seed, 1]).uniform(0.5, 1.5, people) if weighted else 1.0
    return Answers.of(sample, pd.Series(weights, sample.respondents))
