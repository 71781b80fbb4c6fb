"""The likelihood is the papers', its gradient is exact, and its quadrature has settled."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from qc.domain.models import PRESETS, Model
from qc.valueset.fit import _settled, fit, parameters_of
from qc.valueset.likelihood import Likelihood
from qc.valueset.optimise import derivatives, starts
from tests.valueset.truth import simulated_answers

EVERYTHING = PRESETS["england"].but(
    form="mult9",
    intercept=True,
    random_intercept=True,
    unequal_variances=True,
    groups=2,
    extra_terms=("any_worst", "all_worst"),
)
MODELS = PRESETS | {
    "mixed": PRESETS["youth"].but(dce_constant=True, extra_terms=("any_worst",)),
    "plain": Model(),
    "independent": Model(form="mult11", unequal_variances=True, censored=True, censored_at_1=True),
    "dce": Model(data="dce", form="mult8", dce_constant=True),
    "everything": EVERYTHING,
}


@pytest.fixture(scope="module")
def answers():
    return simulated_answers("england", seed=1, people=150, weighted=True)


def somewhere(model, answers):
    likelihood = Likelihood(parameters_of(model, answers), answers, nodes=24)
    start = next(starts(likelihood.parameters, answers))
    return likelihood, start + np.random.default_rng(0).normal(0, 0.02, len(start))


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_agrees_with_finite_differences(answers, name):
    likelihood, vector = somewhere(MODELS[name], answers)
    (numeric,) = derivatives(lambda near: np.array([likelihood(near)[0]]), vector)
    assert likelihood(vector)[1] == pytest.approx(numeric, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_a_respondents_score_is_the_gradient_with_only_them(answers, name):
    likelihood, vector = somewhere(MODELS[name], answers)
    scores = likelihood.scores(vector)
    alone = answers.with_weights(answers.weights * (np.arange(150) == 7))
    assert scores.sum(axis=0) == pytest.approx(likelihood(vector)[1], abs=1e-6)
    assert scores[7] == pytest.approx(replace(likelihood, answers=alone)(vector)[1], abs=1e-6)


def written_out(likelihood, vector, who):
    """One respondent's log-likelihood from the reported terms, straight from the papers."""
    answers, parameters = likelihood.answers, likelihood.parameters
    model, terms, form = parameters.model, parameters.reported(vector), parameters.form.base

    def decrements(prefix):
        return form.decrements(np.array([terms.get(prefix + term, 0) for term in form.terms]))

    def loss_of(dummies):
        at_worst = dummies[:, 3::4].sum(axis=1)
        extra = terms.get("any_worst", 0) * (at_worst > 0) + terms.get("all_worst", 0) * (
            at_worst == 5
        )
        return dummies @ decrements("") + extra

    _, state, loss, at_floor = (own[answers.values.owner == who] for own in answers.values)
    design, margin = answers.design[state], 0.025 if model.intervals else 0
    low = np.where((loss == 0) & model.censored_at_1, -np.inf, loss - margin)
    high = np.where((loss == 2) & model.censored, np.inf, loss + margin)
    floor = at_floor & model.censored_at_0
    low, high = np.where(floor, 1, low), np.where(floor, np.inf, high)
    band = parameters.bands.names[parameters.bands.of(answers.ages)[who]]
    z, total = np.linspace(-9, 9, 1201), 0
    for group in [f"_group{n + 1}" for n in range(model.groups)] if model.groups > 1 else [""]:
        mean = terms.get("intercept", 0) + terms.get(f"slope{group}", 1) * loss_of(design)
        sd = np.exp(terms[f"log_sd{group}{band}"] + design @ decrements("log_sd_"))
        error = stats.norm(mean + terms.get("respondent_sd", 0) * z[:, None], sd)
        chances = np.where(low == high, error.pdf(loss), error.cdf(high) - error.cdf(low))
        own = integrate.simpson(chances.prod(axis=1) * stats.norm.pdf(z), x=z)
        total += terms.get(f"share{group}", 1) * own
    _, pair, chose_a = (own[answers.choices.owner == who] for own in answers.choices)
    a, b = (loss_of(states[pair]) for states in answers.pairs)
    advantage = terms.get("dce_scale", 0) * (b - a)
    of_a = special.expit(terms.get("dce_constant", 0) + advantage)
    return np.log(total) + model.uses_choices * np.log(np.where(chose_a, of_a, 1 - of_a)).sum()


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if model.uses_values])
def test_the_likelihood_is_the_one_that_the_papers_write_out(answers, name):
    likelihood, vector = somewhere(MODELS[name], answers)
    most_censored = np.bincount(answers.values.owner, answers.values.disutility == 2).argmax()
    chosen = {0, 1, most_censored, answers.values.owner[answers.values.at_floor][0]}
    few = answers.with_weights(answers.weights * np.isin(np.arange(150), list(chosen)))
    expected = sum(few.weights[who] * written_out(likelihood, vector, who) for who in chosen)
    assert replace(likelihood, answers=few)(vector)[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow("fit")
def test_the_quadrature_has_settled():
    answers = simulated_answers("netherlands", seed=2, people=300)
    found = fit(PRESETS["netherlands"], answers)
    finest = replace(found, likelihood=replace(found.likelihood, nodes=96))
    assert finest.likelihood(found.vector)[0] == pytest.approx(found.log_likelihood, abs=1e-4)
    assert finest.refit(answers) == pytest.approx(found.vector, abs=1e-5)


@pytest.mark.slow("fit")
def test_too_few_nodes_are_doubled_until_they_settle():
    answers = simulated_answers("netherlands", seed=2, people=300)
    found = fit(PRESETS["netherlands"], answers)
    coarse = replace(found.likelihood, nodes=1)
    settled = _settled(replace(found, likelihood=coarse, vector=found.vector * 1.01), 1e-4, 96)
    assert settled.likelihood.nodes > 1
    assert settled.tariff.values() == pytest.approx(found.tariff.values(), abs=2e-4)
