"""Belgium's selection among candidates (KCE 3.3)."""

import numpy as np
import pytest

from qc.domain.instrument import EQ_5D_5L, EQ_5D_Y_3L
from qc.domain.models import Model
from qc.domain.progress import silent
from qc.valueset.comparison import candidates, compare, folds_of
from tests.valueset.truth import simulated_answers


@pytest.fixture(scope="module")
def answers():
    return simulated_answers("netherlands", seed=0, people=200, weighted=True)


def test_there_are_64_candidates_and_32_where_mult9_and_mult11_do_not_apply():
    assert [len(set(candidates(own))) for own in (EQ_5D_5L, EQ_5D_Y_3L)] == [64, 32]


def test_the_folds_are_those_of_the_report_even_where_values_are_missing(answers):
    answers = answers.without_values(np.arange(2000) % 23 == 0)
    folds, (owner, state, *_) = folds_of(answers), answers.values
    assert {name: len(own) for name, own in folds.items()} == {
        "state_out": 86,
        "set_out": 10,
        "random_out": 100,
    }
    for fold in folds["set_out"]:
        assert not np.isin(np.delete(owner, fold), owner[fold]).any()
    for fold in folds["random_out"]:
        severities = [sum(map(int, name)) for name in answers.states[np.unique(state[fold])]]
        assert (len(severities), severities.count(25), severities.count(6)) == (10, 1, 1)
        assert np.bincount(owner[fold]).max() == 1
    assert sorted(np.concatenate(folds["random_out"][:10])) == list(range(len(owner)))


@pytest.mark.slow("fit")
def test_candidates_are_judged_and_ranked_as_in_the_report(answers, monkeypatch):
    monkeypatch.setattr("qc.valueset.comparison._LATIN_SQUARES", 1)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    plain = Model(form="mult8", intercept=False)
    models = [plain, plain.but(censored=True), Model(intercept=False)]
    table = compare(answers, models, silent).set_index("model")
    assert table["order"].to_dict() == {
        "MULT8": "in_order",
        "MULT8+censored": "in_order",
        "ADD20": "enforced",
    }
    assert table["rank"].tolist() == [1, 2, 3]
    assert table["mae_sum"].is_monotonic_increasing
    assert (table["mae_state_out"] > table["mae"]).all()
    # The censored likelihood is of other data, and so is first among its own kind.
    assert table.loc[["MULT8", "MULT8+censored", "ADD20"], "bic_rank"].tolist() == [1, 1, 2]
    row = table.loc["MULT8"]
    assert row["bic"] == pytest.approx(-2 * row["log_likelihood"] + 9 * np.log(2000))
    assert 0 < row["dce_fit"] < 0.1
