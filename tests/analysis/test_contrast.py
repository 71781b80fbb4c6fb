"""The comparison within strata, against calculations that share no code with it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from qc.analysis.contrast import LEAST_CORRELATION, cluster_correlation, contrast
from qc.analysis.groups import Members

FIRST_40 = Members.of_spans(np.array([0]), np.array([40]))


def interviews(seed, count=300):
    rng = np.random.default_rng(seed)
    own = np.arange(count) < 40
    stratum = np.where(own, rng.choice(2, count), rng.choice(3, count))
    score = 2.0 * stratum + 0.4 * own + rng.normal(size=count)
    cluster = 4 * stratum + np.where(own, rng.choice(2, count), rng.choice(4, count))
    return pd.DataFrame({"own": own * 1, "stratum": stratum, "cluster": cluster, "score": score})


@pytest.mark.parametrize("seed", range(3))
def test_the_gap_and_its_test_are_those_of_a_regression_with_strata(seed):
    rows = interviews(seed)
    rows.loc[::7, "score"] = np.nan
    found = contrast(rows["score"].to_numpy(), FIRST_40, rows["stratum"].to_numpy())
    fit = smf.ols("score ~ own + C(stratum)", rows).fit()
    assert found.gap[0] == pytest.approx(fit.params["own"])
    assert np.sqrt(2 * found.surprise()[0]) == pytest.approx(abs(fit.tvalues["own"]), rel=0.1)


def test_the_design_effect_is_the_gaps_variance_with_clusters_over_that_without():
    rows = interviews(0)
    arguments = rows["score"].to_numpy(), FIRST_40, rows["stratum"].to_numpy()
    weights = (rows["own"] - rows.groupby("stratum")["own"].transform("mean")).to_numpy()
    same_cluster = np.equal.outer(*[rows["cluster"].to_numpy()] * 2)
    covariance = 0.2 * same_cluster + 0.8 * np.eye(len(rows))
    clustered = contrast(*arguments, rows["cluster"].to_numpy(), 0.2).design_effect
    assert clustered / contrast(*arguments).design_effect == pytest.approx(
        weights @ covariance @ weights / (weights @ weights)
    )


@pytest.mark.parametrize(("true", "expected"), [(0.3, 0.3), (0, LEAST_CORRELATION)])
def test_the_correlation_in_clusters_is_recovered_whatever_the_interviewers_do(true, expected):
    rng, row = np.random.default_rng(0), np.arange(20_000)
    cluster, interviewer = row // 10, row // 100
    scores = rng.normal(0, 5, 200)[interviewer] + rng.normal(0, np.sqrt(true), 2000)[cluster]
    scores += rng.normal(0, np.sqrt(1 - true), len(row))
    found = cluster_correlation(scores, interviewer, row * 0, cluster)
    assert found == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("seed", range(5))
def test_one_rare_answer_is_no_surprise_however_the_group_lies_across_strata(seed):
    """Adjusting for age leaves the other scores a shade off 0, as here."""
    rng = np.random.default_rng(seed)
    stratum = np.repeat([0, 1, 0, 1], [3, 37, 160, 100])
    scores = rng.normal(0, 0.002, 300)
    scores[0] = 1
    exact = -np.log(3 / 163)  # It is the group's with this probability.
    assert contrast(scores, FIRST_40, stratum).surprise()[0] < 1.2 * exact
