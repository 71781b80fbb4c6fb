"""Real data: the Norwegian valuation study of Garratt et al., which is not part of the project."""

import re
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from qc import Study
from qc.domain.models import PRESETS
from qc.jobs.fit import basis_of
from qc.valueset.valuation import fit_sample
from qc.workspace import Workspace
from tests.builders import configure, documented, pages


@pytest.fixture(scope="module", params=["documented", "drafted"])
def study(request, norway, tmp_path_factory):
    study = Study.init(tmp_path_factory.mktemp("norway"))
    configure(study, "[protocol]\nmin_tasks = 4")
    mapping = study.folder / "mapping.toml"
    if request.param == "drafted":
        assert '"timing"' not in study.draft_mapping(norway).text
    else:
        mapping.write_text(documented("input.md", "A worked example", "toml")[0], "utf-8")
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
def test_belgiums_model_gives_the_figures_of_an_independent_fit(study):
    configure(study, '[protocol]\nmin_tasks = 4\n[sample]\nprofile = "eqvt"')
    basis = basis_of(Workspace(study.folder).today().assessment)
    configure(study, "[protocol]\nmin_tasks = 4")
    found, _ = fit_sample("belgium", PRESETS["belgium"], basis)
    *terms, scale = list(found.parameters.reported(found.vector).values())[:10]
    # The intercept, the five dimensions, and levels 2 to 4.
    expected = [0.0114, 0.1944, 0.1909, 0.1706, 0.3661, 0.4384, 0.1557, 0.3379, 0.7948]
    assert [round(term, 4) for term in terms] == expected
    assert (round(scale, 3), round(found.log_likelihood, 2)) == (6.334, -9334.50)
    assert round(found.tariff.worst, 4) == -0.3717

    censored, _ = fit_sample("netherlands", PRESETS["netherlands"], basis)
    finest = replace(censored, likelihood=replace(censored.likelihood, nodes=96))
    assert finest.refit(censored.answers) == pytest.approx(censored.vector, abs=1e-5)
