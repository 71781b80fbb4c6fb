"""Fits against statsmodels, against known truth, and against the papers' printed values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from qc.domain.instrument import EQ_5D_5L, INSTRUMENTS
from qc.domain.models import PRESETS, Model
from qc.valueset import uncertainty
from qc.valueset.fit import fit
from qc.valueset.forms import dummies, forms_for
from qc.valueset.identification import NoFitError
from qc.valueset.parameters import AgeBands, Parameters
from qc.valueset.tariff import Tariff, all_states, standard_errors
from qc.valueset.uncertainty import Estimate
from tests.valueset.truth import TRUTHS, simulated_answers

FORMS = forms_for(EQ_5D_5L)


@pytest.fixture(scope="module")
def answers():
    return simulated_answers("belgium", seed=1, people=250)


def table(model, answers):
    return Estimate.by_sandwich(fit(model, answers)).coefficients.set_index("term")


def regressors(answers):
    return sm.add_constant(answers.design[answers.values.state])


@pytest.mark.slow("fit")
def test_independent_errors_give_weighted_least_squares():
    answers = simulated_answers("belgium", seed=1, people=250, weighted=True)
    owner, _, loss, _ = answers.values
    theirs = sm.WLS(loss, regressors(answers), answers.weights[owner]).fit(
        cov_type="cluster", cov_kwds={"groups": owner, "use_correction": False}
    )
    ours = table(Model(), answers)[:21]
    assert ours["estimate"].to_numpy() == pytest.approx(theirs.params, abs=1e-5)
    assert ours["se"].to_numpy() == pytest.approx(theirs.bse * np.sqrt(250 / 249), rel=1e-4)


@pytest.mark.slow("fit")
def test_a_random_intercept_gives_the_mixed_model(answers):
    owner, _, loss, _ = answers.values
    theirs = sm.MixedLM(loss, regressors(answers), owner).fit(reml=False)
    found = fit(Model(random_intercept=True), answers)
    *coefficients, respondent_sd, log_sd = found.parameters.reported(found.vector).values()
    assert found.log_likelihood == pytest.approx(theirs.llf, abs=1e-4)
    assert coefficients == pytest.approx(theirs.fe_params, abs=1e-5)
    assert [respondent_sd**2, np.exp(2 * log_sd)] == pytest.approx(
        [theirs.cov_re[0, 0], theirs.scale], rel=1e-3
    )


@pytest.mark.slow("fit")
def test_the_dce_alone_gives_the_logit_and_values_on_the_hybrids_scale(answers):
    owner, pair, chose_a = answers.choices
    theirs = sm.Logit(
        chose_a, sm.add_constant(answers.contrasts(FORMS["additive"])[pair], prepend=False)
    ).fit(disp=False, cov_type="cluster", cov_kwds={"groups": owner, "use_correction": False})
    model = Model(data="dce", dce_constant=True)
    ours, scale = table(model, answers), table(model.but(data="hybrid"), answers)["estimate"]
    ours = ours.drop(index="anchor_slope")
    assert ours["estimate"].to_numpy() == pytest.approx(theirs.params, abs=1e-4)
    assert ours["se"].to_numpy() == pytest.approx(theirs.bse * np.sqrt(250 / 249), rel=1e-3)
    worst = 1 - theirs.params[3:20:4].sum() / scale["dce_scale"]
    assert fit(model, answers).tariff.worst == pytest.approx(worst, abs=1e-4)


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.slow("fit")
def test_a_preset_recovers_the_coefficients_of_its_own_model(name):
    estimate = Estimate.by_sandwich(fit(PRESETS[name], simulated_answers(name, seed=0)))
    truth = pd.Series(TRUTHS[name].terms)
    found = estimate.coefficients.set_index("term").loc[truth.index]
    assert ((found["estimate"] - truth).abs() < 3.5 * found["se"]).all()
    values = estimate.values[1:]
    errors = values["value"] - TRUTHS[name].values(values["state"].to_numpy().astype(str))
    assert errors.abs().mean() < 0.03
    assert 0.005 < values["se"].mean() < 0.03


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("belgium", {55555: -0.532, 15342: 0.309, 54321: 0.491, 12111: 0.939}),
        ("netherlands", {55555: -0.446, 21111: 0.918}),
        ("england", {55555: -0.285, 11211: 0.950}),
    ],
)
def test_the_printed_coefficients_give_the_published_values(name, printed):
    parameters = Parameters(PRESETS[name], FORMS[PRESETS[name].form], AgeBands())
    vector = np.array([TRUTHS[name].terms.get(term, 0) for term in parameters.terms], float)
    if name == "england":  # As printed, its first slope is 0.992 and its shares add up to 1.001.
        parts = parameters.split(vector)
        parts.form[:] *= 0.992 * 1.001
        parts.log_slopes[:] = np.log(np.array([2.091, 3.625]) / 0.992)
        parts.log_odds[:] = np.log(np.array([0.388, 0.281]) / 0.332)
    values = pd.Series(parameters.tariff(vector).values(), all_states(EQ_5D_5L))
    assert values[11111] == 1
    assert values[list(printed)].tolist() == pytest.approx(list(printed.values()), abs=0.00101)


@pytest.mark.slow("fit")
def test_an_enforced_order_ties_the_levels_that_would_cross():
    answers, model = simulated_answers("netherlands", seed=0, people=300), PRESETS["netherlands"]
    free, enforced = fit(model.but(order="checked"), answers), fit(model, answers)
    assert free.tariff.out_of_order
    assert enforced.tariff.in_order
    assert enforced.log_likelihood < free.log_likelihood
    assert enforced.free_parameters < free.free_parameters
    found = Estimate.by_sandwich(enforced).coefficients[1:21]
    tied = found["estimate"].diff().abs() < 1e-7
    assert tied.any()
    assert (found["se"].diff()[tied].abs() < 1e-7).all()


@pytest.mark.parametrize("name", FORMS)
def test_a_forms_order_is_that_of_its_decrements(name):
    form, rng = FORMS[name], np.random.default_rng(0)
    trials = form.even(1.5) * rng.normal(1, 0.25, (300, len(form.terms)))
    by_rows = [(form.order.rows @ trial >= form.order.least).all() for trial in trials]
    assert by_rows == [Tariff(EQ_5D_5L, 0, form.decrements(trial)).in_order for trial in trials]
    assert 0 < sum(by_rows) < 300


def test_mult9_and_mult11_are_kces_equations_4_and_5():
    weights, state = [1, 10, 100, 1000, 10000], dummies(np.array([[2, 5, 4, 3, 5]]), EQ_5D_5L)
    mult9 = FORMS["mult9"].decrements(np.array([*weights, 0.2, 0.3, 0.4, 0.9]))
    mult11 = FORMS["mult11"].decrements(np.array([*weights, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]))
    assert state @ mult9 == pytest.approx(0.2 + 10 + 40 + 300 + 9000)
    assert state @ mult11 == pytest.approx(0.2 + 10 + 40 + 600 + 10000)


def test_every_states_error_follows_from_the_covariance():
    instrument, root = INSTRUMENTS["EQ-5D-3L"], np.random.default_rng(0).normal(size=(11, 11))
    states = pd.Series(all_states(instrument).astype(str))
    design = dummies(instrument.levels_of(states), instrument)
    slopes = np.column_stack([design.any(axis=1), design])
    expected = np.linalg.norm(slopes @ root, axis=1)
    assert standard_errors(instrument, root @ root.T) == pytest.approx(expected)


@pytest.mark.slow("fit")
def test_extra_terms_are_dummies_like_any_other():
    answers = simulated_answers("belgium", seed=1, people=250)
    owner, state, loss, _ = answers.values
    at_worst = np.char.count(answers.states.astype(str), "5")[state]
    loss = loss + 0.1 * (at_worst > 0) + 0.2 * (at_worst == 5)
    answers = replace(answers, values=answers.values._replace(disutility=loss))
    theirs = sm.OLS(loss, np.column_stack([regressors(answers), at_worst > 0, at_worst == 5])).fit(
        cov_type="cluster", cov_kwds={"groups": owner, "use_correction": False}
    )
    ours = Estimate.by_sandwich(fit(Model(extra_terms=("any_worst", "all_worst")), answers))
    assert ours.decrements["decrement"].to_numpy() == pytest.approx(theirs.params, abs=1e-5)
    assert ours.decrements["dimension"].tolist()[-3:] == ["ad", "any_worst", "all_worst"]

    states = ours.values["state"].astype(str)[1:]
    fives, design = states.str.count("5"), dummies(EQ_5D_5L.levels_of(states), EQ_5D_5L)
    predicted = theirs.get_prediction(np.column_stack([fives >= 0, design, fives > 0, fives == 5]))
    assert ours.values["value"][1:].tolist() == pytest.approx(1 - predicted.predicted, abs=1e-4)
    errors = predicted.se_mean * np.sqrt(250 / 249)
    assert ours.values["se"][1:].tolist() == pytest.approx(errors, rel=1e-3)
    assert ours.fit.tariff.worst == pytest.approx(ours.values["value"].iloc[-1])


def test_a_negative_extra_term_is_out_of_order_only_if_it_outweighs_a_step():
    decrements = FORMS["additive"].even(1)
    assert Tariff(EQ_5D_5L, 0, decrements, {"any_worst": -0.04}).in_order
    assert not Tariff(EQ_5D_5L, 0, decrements, {"any_worst": -0.06}).in_order


@pytest.mark.slow("fit")
def test_a_refit_finds_what_a_fresh_fit_finds(answers):
    fewer = answers.with_weights(np.arange(250) % 5 / 2)
    found = fit(PRESETS["belgium"], answers)
    refitted = found.parameters.tariff(found.refit(fewer))
    assert refitted.values() == pytest.approx(fit(found.model, fewer).tariff.values(), abs=1e-4)


@pytest.mark.slow("fit")
def test_what_cannot_be_fitted_is_refused_with_the_cause(answers, monkeypatch):
    with pytest.raises(NoFitError, match=r"too small: its 20 parameters .* there are 12"):
        fit(PRESETS["belgium"], answers.with_weights(1.0 * (np.arange(250) < 12)))
    with pytest.raises(NoFitError, match=r"too few, or too alike, to identify mo5$"):
        fit(Model(), answers.without_values(answers.design[answers.values.state, 3] == 1))
    _, pair, _ = answers.choices
    never_wrong = answers.choices._replace(
        chose_a=answers.contrasts(FORMS["additive"])[pair] @ FORMS["additive"].even(1) > 0
    )
    with pytest.raises(NoFitError, match="did not converge"):
        fit(Model(data="dce", form="mult8"), replace(answers, choices=never_wrong))
    with pytest.raises(NoFitError, match="did not converge"):
        fit(Model(data="dce"), answers).refit(replace(answers, choices=never_wrong))
    alike = answers.values._replace(disutility=np.full(2500, 0.5))
    with pytest.raises(NoFitError, match="did not converge"):
        fit(Model(form="mult8"), replace(answers, values=alike))
    monkeypatch.setattr("qc.valueset.optimise._MOST_STEPS", 1)
    with pytest.raises(NoFitError, match="did not converge"):
        fit(PRESETS["england"], answers)


def test_thin_age_bands_merge_and_unknown_ages_get_their_own():
    ages = np.repeat([20, 35, 45, 65, 95, np.nan], [70, 20, 50, 80, 3, 60])
    bands = AgeBands.among(ages)
    assert bands.names == ["_under_30", "_30_to_49", "_from_50", "_age_unknown"]
    assert np.bincount(bands.of(ages)).tolist() == [70, 70, 83, 60]
    assert np.bincount(AgeBands.among(ages[:-1]).of(ages[:-1])).tolist() == [70, 70, 142]
    assert AgeBands.among(np.full(100, np.nan)).names == [""]


def test_bootstrap_strata_merge_until_each_has_fifteen():
    cells = {("a", 18): 9, ("a", 40): 9, ("a", 60): 16, ("a", 80): 2, ("b", 18): 8, ("c", 18): 7}
    strata = pd.DataFrame(list(cells), columns=["cell", "age_from"])
    merged = uncertainty.merged_strata(strata.loc[strata.index.repeat(list(cells.values()))])
    assert merged.tolist() == [0] * 18 + [1] * 18 + [2] * 15


@pytest.mark.slow("random trial")
def test_the_rao_wu_bootstrap_gives_the_variance_of_a_stratified_total():
    rng, strata = np.random.default_rng(0), np.tile([0, 1, 1, 2, 2, 2], 2)
    figures = pd.Series(rng.normal(10 * strata))
    totals = [figures @ uncertainty.rao_wu_factors(strata, rng) for _ in range(4000)]
    within = figures.groupby(strata)
    assert np.var(totals) == pytest.approx((within.size() * within.var()).sum(), rel=0.08)
