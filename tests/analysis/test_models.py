import numpy as np
import pandas as pd
import pytest

from qc.domain.instrument import EQ_5D_5L
from qc.simulate import people
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.valueset.forms import Additive, Multiplicative
from qc.valueset.least_squares import LeastSquares
from tests.builders import assessed, record

MULT8 = LeastSquares(Multiplicative(EQ_5D_5L), intercept=True)
ADD20 = LeastSquares(Additive(EQ_5D_5L), intercept=False)
TRUTH = np.array([people.INTERCEPT, *people.DIMENSION_WEIGHTS, *people.LEVEL_WEIGHTS[1:4]])


def unbounded_answers(rng, respondents=300):
    states = people.draw_sets(rng, respondents)
    noise = rng.normal(0, 0.2, (respondents, 1)) + rng.normal(0, 0.25, states.shape)
    return pd.DataFrame(
        {
            "interview": np.repeat(np.arange(respondents), 10),
            "state": states.ravel(),
            "disutility": (people.disutility(people.levels_of(states)) + noise).ravel(),
            "weight": np.repeat(rng.uniform(0.5, 2, respondents), 10),
        }
    )


@pytest.mark.slow("fit")
def test_mult8_recovers_known_coefficients_with_95_percent_intervals():
    rng = np.random.default_rng(1)
    errors, covered = [], []
    for _ in range(200):
        values = unbounded_answers(rng)
        found = MULT8.fit(values)
        errors.append(found - TRUTH)
        covered.append(np.abs(found - TRUTH) < 1.96 * MULT8.standard_errors(found, values))
    assert np.abs(np.mean(errors, axis=0)).max() < 0.005
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)
    assert np.mean(covered, axis=0).min() > 0.9


def test_a_step_that_is_out_of_logical_order_is_named():
    assert MULT8.tariff(TRUTH).out_of_order == []
    coefficients = np.tile([0.1, 0.2, 0.3, 0.4], 5)
    coefficients[13] = 0.05
    assert ADD20.tariff(coefficients).out_of_order == [("pain/discomfort", 2, 3)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow("fit")
def test_a_biased_interviewer_has_the_largest_effect(seed):
    rows = simulate([Interviewer(f"I{n}", 60) for n in range(10)], seed)
    biased = rows["interviewer"] == "I3"
    rows.loc[biased, "value"] = (rows["value"] - 0.3).clip(lower=-1)
    impact = assessed(rows).impact
    assert impact.left_out["fit"][0] == "I3"
    assert impact.left_out["worst_shift"][0] > 0


@pytest.mark.slow("fit")
def test_each_refit_changes_the_sample_as_it_says():
    team = [Interviewer(f"I{n}", 60) for n in range(4)] + [Interviewer("X", 30, habit="rushes")]
    result = assessed(simulate(team, seed=4))
    refits, valid = result.impact.refits.set_index("fit"), len(result.sample.valid)
    flagged = (result.interviews.loc[result.sample.valid, "flagged"] == "yes").sum()
    implausible = result.sample.flow["removed"].tail(3).sum()
    assert refits["interviews"].tolist()[:4] == [valid, valid + implausible, valid, valid - flagged]
    assert refits.loc["QC’s removals put back", "interviews"] >= valid + 28
    assert (refits["mean_shift"][1:] > 0).all()


def test_thin_data_is_too_early_to_fit():
    assert assessed(simulate([Interviewer("A", 90)], seed=1)).impact is None
    two_states = record("." * 120, states=["11112", "55555"], values=[0.9, 0])
    assert assessed(two_states, protocol={"min_tasks": 2}).impact is None


def test_the_monitoring_fit_weighs_respondents_as_the_population_does():
    rows = simulate([Interviewer(f"I{n}", 60) for n in range(4)], seed=2)
    rows["region"] = np.where(rows["interviewer"] == "I0", "Low", "High")
    rows.loc[rows["region"] == "Low", "value"] = (rows["value"] - 0.4).clip(lower=-1)

    def mild(low, high):
        population = pd.DataFrame({"region": ["Low", "High"], "population": [low, high]})
        return assessed(rows, population=population).impact.refits["mild"][0]

    assert mild(low=999, high=1) == pytest.approx(mild(low=1, high=999) - 0.4, abs=0.08)
