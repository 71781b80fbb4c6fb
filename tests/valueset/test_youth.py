"""The mixed logit and its anchors, against Germany's printed figures and independent fits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from qc.domain.instrument import EQ_5D_Y_3L
from qc.domain.models import PRESETS, Model
from qc.valueset import anchoring
from qc.valueset.answers import Choices, Values
from qc.valueset.fit import fit, parameters_of
from qc.valueset.identification import NoFitError
from qc.valueset.likelihood import Likelihood
from qc.valueset.mixed_logit import Panel
from qc.valueset.tariff import all_states
from qc.valueset.uncertainty import Estimate
from tests.valueset import truth
from tests.valueset.independent import by_xlogit

GERMAN_TOBIT_MEANS = {
    "21111": 0.97,
    "11112": 0.9485,
    "11121": 0.9325,
    "22232": 0.4594,
    "22223": 0.4081,
    "32223": 0.2499,
    "31133": 0.0584,
    "33323": -0.0756,
    "33233": -0.1584,
    "33333": -0.3497,
}
LOGIT = Model(data="dce", anchor="mapping")


@pytest.fixture(scope="module")
def answers():
    return truth.youth_answers(seed=0, people=400)


def with_losses(answers, losses):
    return replace(answers, values=answers.values._replace(disutility=losses))


@pytest.mark.parametrize(
    ("anchor", "slope", "printed"),
    [("mapping", 0.1362, {33333: -0.283, 22233: 0.052}), ("worst", 0.1433, {33333: -0.35})],
)
def test_germanys_printed_tables_give_its_slope_and_values(answers, anchor, slope, printed):
    means = pd.Series(GERMAN_TOBIT_MEANS)[answers.states].to_numpy()
    found = fit(LOGIT.but(anchor=anchor), with_losses(answers, 1 - means[answers.values.state]))
    german = replace(found, vector=truth.GERMAN_MEANS)
    values = pd.Series(german.tariff.values(), all_states(EQ_5D_Y_3L))
    assert round(german.estimates[-1], 4) == slope
    assert values[list(printed)].round(3).to_dict() == printed


def test_a_states_mean_is_a_weighted_tobits(answers):
    answers = answers.with_weights(np.random.default_rng(0).uniform(0.5, 1.5, 600))
    own = answers.states[answers.values.state] == "33333"
    losses, weights = answers.values.disutility[own], answers.weights[answers.values.owner[own]]

    def deviance(point):
        normal = stats.norm(point[0], np.exp(point[1]))
        return -weights @ np.where(losses == 2, normal.logsf(2), normal.logpdf(losses))

    means = anchoring.tobit_means(answers).losses
    assert means[-1] == pytest.approx(optimize.minimize(deviance, [1, 0]).x[0], abs=1e-5)
    assert means[-1] > answers.state_means[-1] + 0.02
    assert means[0] == answers.state_means[0]


@pytest.mark.parametrize("anchor", ["mapping", "worst", "hybrid"])
@pytest.mark.slow("fit")
def test_the_error_has_the_influence_of_both_samples(answers, anchor):
    found = fit(Model(data="dce", anchor=anchor, intercept=False), answers)
    correction = np.sqrt(600 / 599)
    for who in (3, 300):  # An interview, and a survey respondent.
        more, less = (
            found.refit(answers.with_weights(1 + step * (np.arange(600) == who)))[-1]
            for step in (0.5, -0.5)
        )
        assert abs(more - less) > 1e-5
        assert found.influence[who, -1] / correction == pytest.approx(more - less, rel=0.03)


def test_the_simulated_likelihood_is_the_integral():
    """Two random coefficients and a fixed one, for respondents with three choices and with one."""
    contrasts = np.array([[1.0, -1, 1], [2, 0, 1], [-1, 1, 1]])
    choices = Choices(np.array([0, 0, 0, 2]), np.array([0, 1, 2, 1]), np.array([1, 0, 1, 1], bool))
    means, sds = np.array([0.5, 1.0, 0.2]), np.array([1.5, -0.7])
    points, shares = np.polynomial.hermite_e.hermegauss(60)
    own = means + np.stack([*np.meshgrid(points, points), np.zeros((60, 60))], -1) * [*sds, 0]
    of_a, grid = special.expit(own @ contrasts.T), np.outer(shares, shares) / shares.sum() ** 2
    chances = [of_a[..., 0] * (1 - of_a[..., 1]) * of_a[..., 2], of_a[..., 1]]
    simulated = Panel.of(choices, contrasts).simulate(means, sds, 16_384)
    assert simulated.log == pytest.approx([np.log((grid * c).sum()) for c in chances], abs=2e-4)


@pytest.mark.slow("fit")
def test_youth_recovers_germanys_value_set_with_draws_that_have_settled(answers):
    found = fit(PRESETS["youth"], answers)
    terms = Estimate.by_sandwich(found).coefficients
    expected = [*truth.GERMAN_MEANS, *truth.GERMAN_SDS, truth.GERMAN_SLOPE]
    assert ((terms["estimate"] - expected).abs() < 3.5 * terms["se"]).all()
    assert terms["se"].iloc[-1] < 0.01
    finer = Likelihood(found.parameters, answers, 2 * found.likelihood.nodes)
    moved = found.parameters.tariff(replace(found, vector=found._search_nearby(finer)).estimates)
    assert np.abs(moved.values() - found.tariff.values()).max() < 0.002


@pytest.mark.slow("fit")
def test_too_few_draws_are_doubled_or_refused(answers, monkeypatch):
    monkeypatch.setattr("qc.valueset.fit.DRAWS", 8)
    assert fit(PRESETS["youth"], answers).likelihood.nodes > 8
    monkeypatch.setattr("qc.valueset.fit._MOST_DRAWS", 16)
    with pytest.raises(NoFitError, match="had not settled with 16 draws"):
        fit(PRESETS["youth"], answers)


def test_the_number_of_cores_changes_no_digit(answers, monkeypatch):
    likelihood = Likelihood(parameters_of(PRESETS["youth"], answers), answers, 64)
    vector, results = np.append(truth.GERMAN_MEANS, truth.GERMAN_SDS), []
    for cores in (1, 5):
        monkeypatch.setattr("qc.valueset.mixed_logit._cores", lambda cores=cores: cores)
        results.append(likelihood.scores(vector))
    assert (results[0] == results[1]).all()


@pytest.mark.slow("fit")
def test_the_mixed_logit_agrees_with_xlogit(answers):
    pairs, chose_a = truth.youth_choices(seed=0, people=400)
    means, sds, log_likelihood = by_xlogit(truth.youth_dummies(pairs), chose_a, draws=500)
    ours = Estimate.by_sandwich(fit(PRESETS["youth"], answers))
    terms = ours.coefficients["estimate"].to_numpy()
    # The two have different draws, and so differ by their errors of simulation.
    assert terms[:10] == pytest.approx(means, abs=0.03)
    assert terms[10:20][sds > 0.5] == pytest.approx(sds[sds > 0.5], abs=0.05)
    assert ours.fit.log_likelihood == pytest.approx(log_likelihood, abs=2)


def test_an_anchor_that_cannot_be_had_is_refused(answers):
    is_worst = answers.states[answers.values.state] == "33333"
    with pytest.raises(NoFitError, match="nobody in the sample valued 33333"):
        fit(LOGIT.but(anchor="worst"), answers.without_values(is_worst))
    with pytest.raises(NoFitError, match="every value of 33333 is −1"):
        fit(LOGIT, with_losses(answers, np.where(is_worst, 2, answers.values.disutility)))
    with pytest.raises(NoFitError, match="do not agree that worse states are worse"):
        fit(
            LOGIT,
            replace(answers, choices=answers.choices._replace(chose_a=~answers.choices.chose_a)),
        )
    with pytest.raises(
        NoFitError, match=r"the DCE pairs, without any checks, are too few, .* identify all_worst"
    ):
        fit(LOGIT.but(extra_terms=("all_worst",)), answers)


@pytest.mark.slow("fit")
def test_the_jackknife_adds_the_surveys_own_error(answers):
    found = fit(LOGIT, answers)
    alike = Estimate.by_jackknife(found, [found.estimates] * 5)
    sandwich = Estimate.by_sandwich(found)
    assert alike.coefficients["se"][:10].tolist() == pytest.approx(sandwich.coefficients["se"][:10])
    assert 0 < alike.worst["se"] < sandwich.worst["se"]
    assert (alike.worst["high"] - alike.worst["value"]) / alike.worst["se"] == pytest.approx(
        2.776, abs=1e-3
    )


@pytest.mark.slow("fit")
def test_a_mistyped_state_does_not_pull_the_anchor(answers):
    owner, state, loss, at_floor = answers.values
    worse = answers.design[-1].copy()
    worse[-2:] = 1, 0
    mistyped = replace(
        answers,
        values=Values(
            owner, np.append(len(answers.states), state[1:]), np.append(0, loss[1:]), at_floor
        ),
        states=np.append(answers.states, "33332"),
        design=np.vstack([answers.design, worse]),
    )
    found = fit(LOGIT, mistyped)
    assert found.tariff.worst == pytest.approx(fit(LOGIT, answers).tariff.worst, abs=0.003)
    assert found.size.ctto_values == len(loss) - 1


@pytest.mark.parametrize("model", [LOGIT, Model(data="hybrid", intercept=False)])
def test_a_survey_does_not_make_up_for_too_few_interviews(answers, model):
    with pytest.raises(NoFitError, match="rest on the values of 9 interviews"):
        fit(model, answers.without_values(answers.values.owner >= 9))
