"""Answers simulated under each published model, from its printed coefficients.

Nothing here uses the code that fits them. The parameters that a paper does not print, those of the
errors and the DCE's scale, are made up. So are those of `hybrid`, which is no one paper's.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.instrument import EQ_5D_5L, EQ_5D_Y_3L
from qc.domain.states import state_names
from qc.domain.survey_ids import survey_key
from qc.domain.verdicts import Reason
from qc.protocol.sample import PROFILES, Sample
from qc.simulate.designs import design_for
from qc.simulate.people import draw_choices, draw_sets, levels_of
from qc.simulate.survey import pairs_for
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
    "hybrid": Truth(
        {"dce_scale": 6, "log_sd": -1.6}
        | additive("50 85 163 220 54 92 170 222 28 64 136 181 47 109 281 389 54 133 356 462")
        | {f"log_sd_{code}{level}": 0.05 * level for code in CODES for level in range(2, 6)},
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

    asked = [
        _tasks(ids, "ctto", state=states, value=values),
        _tasks(ids, "dce", state=a, state_b=b, choice=choices),
    ]
    return _all_valid(pd.DataFrame({"age": ages}, ids), pd.concat(asked), EQ_5D_5L)


def _tasks(ids, kind, **columns):
    owner, slot = np.indices(columns["state"].shape).reshape(2, -1)
    columns = {name: cells.ravel() for name, cells in columns.items()}
    return pd.DataFrame({"interview": ids[owner], "task": kind, "slot": slot, **columns})


def _all_valid(respondents, tasks, instrument):
    fieldwork = Fieldwork.of(respondents, tasks, instrument)
    nobody = pd.Series(index=fieldwork.interviews.index, dtype="str")
    return Sample(fieldwork, PROFILES["eqvt"], (Reason.PILOT,), nobody)


def simulated_answers(name, seed, people=1000, *, weighted=False):
    sample = simulated_sample(name, seed, people)
    weights = np.random.default_rng([seed, 1]).uniform(0.5, 1.5, people) if weighted else 1.0
    return Answers.of(sample, pd.Series(weights, sample.respondents))


# Germany's EQ-5D-Y-3L study (doi:10.1007/s40273-022-01143-9), as printed.
GERMAN_MEANS = np.array(
    [0.1778, 0.8627, 0.1401, 1.0652, 0.6145, 1.4636, 0.982, 3.0772, 0.9213, 2.9521]
)
GERMAN_SDS = np.array([0.165, 1.0468, 0.4098, 0.5188, 0.1687, 0.5726, 0.0632, 1.4831, 0.216, 1.649])
GERMAN_SLOPE = 0.1362


def youth_dummies(levels):
    return (levels[..., None] == [2, 3]).reshape(*levels.shape[:-1], 10).astype(float)


def youth_values(states):
    return 1 - GERMAN_SLOPE * youth_dummies(levels_of(states)) @ GERMAN_MEANS


def youth_choices(seed, people=1000):
    """The levels of each respondent's 15 pairs, by side, and whether A was chosen."""
    rng, sets = np.random.default_rng([seed, 2]), pairs_for(EQ_5D_Y_3L)
    pairs = sets[rng.integers(len(sets), size=people)]
    own = rng.normal(GERMAN_MEANS, GERMAN_SDS, (people, 10))
    losses = np.einsum("ntsk,nk->nts", youth_dummies(pairs), own)
    return pairs, losses[..., 1] - losses[..., 0] > rng.logistic(size=losses.shape[:2])


def youth_answers(seed, people=1000, interviews=200):
    """A survey under Germany's mixed logit, and interviews whose values are normal around its value
    set and censored at −1."""
    rng = np.random.default_rng(seed)
    states = draw_sets(rng, interviews, design_for(EQ_5D_Y_3L))
    means = youth_values(states)
    errors = 0.7 * rng.normal(size=(interviews, 1)) + 0.7 * rng.normal(size=states.shape)
    values = 20 * (means + (0.08 + 0.45 * (1 - means)) * errors).clip(min=-1)
    ids = np.array([f"R{n}" for n in range(interviews)])
    sample = _all_valid(
        pd.DataFrame(index=ids), _tasks(ids, "ctto", state=states, value=values), EQ_5D_Y_3L
    )

    pairs, chose_a = youth_choices(seed, people)
    names, keys = state_names(pairs), np.array([survey_key(str(n)) for n in range(people)])
    choices = {
        "state": names[..., 0],
        "state_b": names[..., 1],
        "choice": np.where(chose_a, "A", "B"),
    }
    survey = _all_valid(pd.DataFrame(index=keys), _tasks(keys, "dce", **choices), EQ_5D_Y_3L)
    return Answers.of(sample, pd.Series(1.0, sample.valid.append(survey.valid)), survey)
