"""Two functions are written out so that `qc status` need not load SciPy. They agree with it."""

import pytest
from scipy import stats

from qc.analysis.adjustment import chi_squared_95
from qc.analysis.findings import binomial_tail


@pytest.mark.parametrize(("count", "of"), [(0, 1), (1, 1), (4, 10), (10, 10), (90, 2000)])
@pytest.mark.parametrize("chance", [0.02, 0.45])
def test_the_binomial_tail_is_exact(count, of, chance):
    assert binomial_tail(count, of, chance) == pytest.approx(stats.binom.sf(count - 1, of, chance))


@pytest.mark.parametrize(("freedom", "within"), [(1, 0.025), (2, 0.01), (11, 0.001), (300, 0.001)])
def test_the_chi_squared_percentile_is_close(freedom, within):
    assert chi_squared_95(freedom) == pytest.approx(stats.chi2.ppf(0.95, freedom), rel=within)
