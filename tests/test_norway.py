"""Real data: the Norwegian valuation study of Garratt et al., which is not part of the project."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from qc import Study
from qc.domain.models import PRESETS, Model
from qc.jobs.fit import basis_of
from qc.valueset.fit import fit
from qc.valueset.valuation import fit_sample
from qc.workspace import Workspace
from tests.builders import configure, documented, pages
from tests.valueset import independent


@pytest.fixture(scope="module", params=["documented", "drafted"])
def study(request, norway, tmp_path_factory):
    study = Study.init(tmp_path_factory.mktemp("norway"))
    configure(study, "[protocol]\nmin_tasks = 4")
    mapping = study.folder / "mapping.toml"
    if request.param == "drafted":
        assert '"timing"' not in study.draft_mapping(norway).text
    else:
        mapping.write_text(documented("mappings.md", "A worked example", "toml")[0], "utf-8")
    study.import_files(norway, mapping=mapping)
    return study


def test_the_published_figures_are_reproduced(study):
    tables = study.tables()
    interviews = tables["interviews"]
    assert (len(interviews), len(tables["interviewers"])) == (1237, 29)
    assert interviews["worst_inconsistent"].value_counts().to_dict() == {
        "pass": 1122,
        "unknown": 100,
        "flag": 15,
    }
    assert (interviews[["wtd_not_explained", "wheelchair_short", "ctto_short"]] == "unknown").all(
        axis=None
    )
    assert tables["flow"]["removed"].tail(3).tolist() == [3, 11, 1]
    assert tables["flow"]["remaining"].iloc[-1] == 1222
    shares = tables["variation"].groupby("indicator")["value"].agg(["min", "max"]).round(3)
    assert shares.loc[["wtd", "at_minus_1"]].to_numpy().tolist() == [[0.010, 0.294], [0, 0.251]]

    configure(study, '[protocol]\nmin_tasks = 4\n[sample]\nprofile = "eqvt"')
    everything = study.tables()
    configure(study, "[protocol]\nmin_tasks = 4")
    values = everything["ctto"]["value"]
    assert (len(values), len(everything["dce"]), (values < 0).sum()) == (11220, 8533, 2022)
    assert [(values == spike).sum() for spike in (-1, -0.5, 0, 0.5, 1)] == [
        1026,
        192,
        407,
        1111,
        1693,
    ]

    answers = (
        everything["ctto"]
        .groupby("interview")[["state", "value"]]
        .apply(lambda t: str(t.to_numpy()))
    )
    twins = {tuple(ids) for ids in answers.groupby(answers).groups.values() if len(ids) > 1}
    findings = tables["findings"].query("kind == 'same_answers'")
    found = set(zip(findings["interview"], findings["other_interview"], strict=True))
    assert len(twins) == 19
    assert twins <= found
    assert len(found) <= 22


@pytest.mark.parametrize("study", ["documented"], indirect=True)
@pytest.mark.slow("fit")
def test_add20_and_its_standard_errors_agree_with_statsmodels(study):
    tables = study.tables()
    values, ours = tables["ctto"], tables["monitoring_fit"].query("model == 'ADD20'")
    design = np.column_stack([values[term[:2]] == int(term[2]) for term in ours["term"]]).astype(
        float
    )
    theirs = sm.WLS(1 - values["value"], design, weights=values["weight"]).fit(
        cov_type="cluster", cov_kwds={"groups": values["interview"].factorize()[0]}
    )
    assert ours["coefficient"].to_numpy() == pytest.approx(theirs.params.to_numpy(), abs=1e-7)
    assert ours["standard_error"].to_numpy() == pytest.approx(theirs.bse.to_numpy(), abs=1e-7)


@pytest.mark.parametrize("study", ["documented"], indirect=True)
def test_the_pack_says_once_that_three_rules_could_not_be_checked(study, norway):
    summary = study.review(norway)
    text = pages(summary.folder / "meeting.pdf")
    assert summary.warnings == []
    assert "Three of the four rules could not be checked" in text[0]
    assert " ".join(text).count("rules could not be checked") == 1
    # The limit of 12 is on what comes before the interviewers' own pages.
    own = [page for page in text if re.match(r"Interviewer \d+ ", page)]
    assert len(own) == summary.actions["interviewer"].nunique() == 5
    assert len(text) - len(own) <= 12
    assert max(len(pages(letter)) for letter in (summary.folder / "feedback").iterdir()) <= 2


@pytest.mark.parametrize("study", ["documented"], indirect=True)
@pytest.mark.slow("fit")
def test_belgiums_model_gives_the_figures_of_an_independent_fit(study):
    configure(study, '[protocol]\nmin_tasks = 4\n[sample]\nprofile = "eqvt"')
    basis = basis_of(Workspace(study.folder).today().assessment)
    configure(study, "[protocol]\nmin_tasks = 4")
    found, _ = fit_sample(PRESETS["belgium"], basis, is_preset=True)
    *terms, scale = list(found.parameters.reported(found.vector).values())[:10]
    # The intercept, the five dimensions, and levels 2 to 4.
    expected = [0.0114, 0.1944, 0.1909, 0.1706, 0.3661, 0.4384, 0.1557, 0.3379, 0.7948]
    assert [round(term, 4) for term in terms] == expected
    assert (round(scale, 3), round(found.log_likelihood, 2)) == (6.334, -9334.50)
    assert round(found.tariff.worst, 4) == -0.3717

    censored, _ = fit_sample(PRESETS["netherlands"], basis, is_preset=True)
    finest = replace(censored, likelihood=replace(censored.likelihood, nodes=96))
    assert finest.refit(censored.answers) == pytest.approx(censored.vector, abs=1e-5)


@pytest.fixture
def with_all_of_it(study):
    configure(study, '[protocol]\nmin_tasks = 4\n[sample]\nprofile = "eqvt"')
    yield study
    configure(study, "[protocol]\nmin_tasks = 4")


@pytest.mark.parametrize("study", ["documented"], indirect=True)
@pytest.mark.slow("fit")
def test_allowing_for_interviewers_more_than_doubles_the_error(with_all_of_it, tmp_path):
    summary = with_all_of_it.fit(tmp_path)
    figures = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    errors = figures[["worst_se", "worst_se_interviewers"]].astype(float).round(3).tolist()
    assert (*errors, figures["effective_respondents"]) == (0.019, 0.043, 1237)
    first_page = pages(summary.report)[0]
    assert "95% interval −0.409 to −0.335" in first_page
    refits = pd.read_csv(tmp_path / "sensitivity.csv")
    without = refits.loc[refits["fit"].str.startswith("Without"), "worst"]
    margin = stats.t(28).ppf(0.975) * np.sqrt(28 / 29 * ((without - without.mean()) ** 2).sum())
    interval = f"{figures['worst'] - margin:.3f} to {figures['worst'] + margin:.3f}".replace(
        "-", "−"
    )
    assert f"Allowing for the 29 interviewers, the interval for 55555 is {interval}" in first_page


@pytest.mark.parametrize("study", ["documented"], indirect=True)
@pytest.mark.slow("fit")
def test_englands_fit_is_the_maximum_of_an_independent_likelihood(with_all_of_it, norway, tmp_path):
    summary = with_all_of_it.fit(tmp_path, model="england")
    terms, data = summary.coefficients.set_index("term"), independent.Norway(norway)
    ours = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    assert data.england(terms["estimate"]) == pytest.approx(ours["log_likelihood"], abs=0.01)
    highest, worst = data.climb_england()
    assert highest == pytest.approx(ours["log_likelihood"], abs=0.01)
    assert worst == pytest.approx(ours["worst"], abs=0.001)

    assert re.search(
        r"55555 at −0.63, far from its observed mean of −0.33. Without censoring", summary.notes[0]
    )
    decrement = summary.decrements.set_index(["dimension", "level"]).loc[("mo", 2), "decrement"]
    assert decrement == pytest.approx(terms.loc[["mo2", "mean_slope"], "estimate"].prod(), abs=1e-5)
    assert "not a decrement" in terms.loc["mo2", "meaning"]


@pytest.mark.parametrize("study", ["documented"], indirect=True)
@pytest.mark.slow("fit")
def test_a_declared_model_comes_near_to_norways_published_value_set(with_all_of_it, norway):
    basis, data = (
        basis_of(Workspace(with_all_of_it.folder).today().assessment),
        independent.Norway(norway),
    )
    model = Model(
        data="hybrid",
        form="mult8",
        intercept=False,
        random_intercept=True,
        unequal_variances=True,
        censored=True,
    )
    weights = data.weights.rename(index=str)[basis.interviews.sample.respondents]
    found = fit(model, basis.answers(model).with_weights((weights / weights.mean()).to_numpy()))
    assert round(independent.furthest_from_published(found.vector[:8]), 3) == 0.018
