import numpy as np
import pytest
import statsmodels.formula.api as smf

from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import assessed, record


@pytest.mark.slow("fit")
def test_the_interviewers_share_of_variance_agrees_with_statsmodels():
    rows = simulate([Interviewer(f"I{n}", 8 + 2 * n) for n in range(8)], seed=2)
    rows["value"] += 0.05 * rows["interviewer"].str[1].astype(int)
    result = assessed(rows)
    tasks = result.field.ctto.assign(interviewer=result.field.interviewer_of(result.field.ctto))
    tasks["left"] = tasks["value"] - tasks.groupby("state")["value"].transform("mean")
    fit = smf.mixedlm(
        "left ~ 1",
        tasks[["left", "interview", "interviewer"]].astype({"interview": object}),
        groups="interviewer",
        re_formula="1",
        vc_formula={"respondent": "0 + C(interview)"},
    ).fit(reml=True)
    between = np.asarray(fit.cov_re)[0, 0]
    assert between > 1
    assert result.variance_share == pytest.approx(
        between / (between + fit.vcomp[0] + fit.scale), abs=1e-3
    )


def test_a_small_study_has_no_share_of_variance():
    assert assessed(record("." * 20)).variance_share is None
