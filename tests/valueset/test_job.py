"""`qc fit`, from a study's folder to its files."""

import re
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from qc import QcError, Study
from qc.domain.instrument import INSTRUMENTS
from qc.domain.models import Model
from qc.render.pages import PrintingError
from qc.simulate import demo_team
from qc.simulate.designs import design_for
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import configure, day, documented, load, pages, record
from tests.shortcuts import qc_in_process, result_table

TEAM = [Interviewer(name, 50) for name in ("A", "<b>B", "C")] + [
    Interviewer("X", 20, habit="rushes")
]
OWN = '[models.plain]\nform = "mult8"\n'


@pytest.fixture
def no_pdf(monkeypatch):
    def no_engine():
        raise PrintingError("There is no engine.")

    monkeypatch.setattr("qc.render.fit_report.first_that_works", no_engine)


@pytest.fixture(scope="module")
def rows():
    rows = simulate(TEAM, seed=1)
    asked = rows[rows["task"] == "ctto"].drop_duplicates("interview").query("interviewer == 'A'")
    return pd.concat([rows, asked.assign(state="unconscious", order=11, value=-0.25)])


@pytest.mark.slow
def test_the_report_and_the_files_tell_one_story(study, rows, tmp_path, monkeypatch):
    monkeypatch.setattr("qc.valueset.uncertainty.REPLICATES", 30)
    configure(study, "simulated = true")
    demo_team.population().to_csv(study.folder / "population.csv", index=False)
    load(study, rows)
    steps = []
    watched = Study(study.folder, progress=lambda *step: steps.append(step))
    with ThreadPoolExecutor() as pool:
        summary = pool.submit(watched.fit, tmp_path / "out").result()
    tables = {file.stem: pd.read_csv(file) for file in summary.files if file.suffix == ".csv"}
    values, terms = tables["values"].set_index("state"), tables["coefficients"].set_index("term")
    assert (len(values), *values.loc[11111]) == (3125, 1, 0)
    worst = 1 - terms.loc[["intercept", "mo", "sc", "ua", "pd", "ad"], "estimate"].sum()
    assert values.loc[55555, "value"] == pytest.approx(worst, abs=1e-5)
    assert tables["summary"].loc[0, ["bootstrap_replicates", "unconscious"]].tolist() == [30, -0.25]
    assert ("Bootstrapping", 30, 30) in steps

    refits = tables["sensitivity"].set_index("fit")
    size = refits["respondents"] - refits.loc["The modelling sample", "respondents"]
    interviews = result_table(study, "interviews")
    by_qc = interviews["excluded"].isin(["interviewer_excluded", "block_failed"]).sum()
    of_a = (interviews["excluded"].isna() & (interviews["interviewer"] == "A")).sum()
    assert (size["QC’s removals put back"], size["Without A"]) == (by_qc, -of_a)
    assert refits.loc["Censored at −1", "worst_shift"] < 0 < refits.loc["Unweighted", "mean_shift"]

    text = pages(summary.report)
    assert summary.warnings == []
    assert all("Simulated data" in page for page in text)
    assert all(sentence in text[0] for sentence in summary.headlines + summary.notes)
    assert f"{worst:.3f}".replace("-", "−") in text[0]
    assert "<b>B" in " ".join(text)
    assert not re.search(r"\b(nan|None)\b|log_sd", " ".join(text))


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow
def test_an_own_model_follows_decisions_and_troubles_no_review(study, rows, tmp_path, no_pages):
    load(study, rows)
    study.review(date=day(300))
    configure(study, documented("valueset.md", "A study's own model", "toml")[0] + OWN)
    assert study.models() == ["belgium", "netherlands", "england", "censored-hybrid", "plain"]
    assert study.review(date=day(300)).outcome == "unchanged"

    out = tmp_path / "out"
    summary = study.fit(out, model="plain")
    assert summary.report == out / "value-set.html"
    assert "&lt;b&gt;B" in summary.report.read_text("utf-8")
    without = pd.read_csv(out / "sensitivity.csv").set_index("fit").loc["Without C", "worst"]
    study.decide("exclude-interviewer", "C", reason="Test")
    (out / "comparison.csv").touch()
    assert "comparison.csv" in study.fit(out, model="plain").warnings[-1]
    assert pd.read_csv(out / "values.csv")["value"].iloc[-1] == pytest.approx(without, abs=1e-4)


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow
def test_a_preset_drops_what_one_set_and_no_dce_cannot_carry(tmp_path, monkeypatch):
    few = [Model(form="mult8", intercept=False), Model()]
    monkeypatch.setattr("qc.valueset.comparison.candidates", lambda _: few)
    study = Study.init(tmp_path / "study", instrument="EQ-5D-Y-3L")
    load(study, simulate(TEAM[:3], 1, design_for(INSTRUMENTS["EQ-5D-Y-3L"])))
    summary = study.fit(tmp_path / "out", model="england", compare=True)
    assert "a cTTO MULT6" in summary.headlines[0]
    assert "no DCE choices" in summary.notes[1]
    assert "multiplicative form takes its place" in summary.notes[2]
    assert len(pd.read_csv(tmp_path / "out" / "values.csv")) == 243
    fitted, refused = pd.read_csv(tmp_path / "out" / "comparison.csv").to_dict("records")
    assert (fitted["rank"], pd.isna(fitted["mae_set_out"])) == (1, True)
    assert "10 states that were valued are too few" in refused["cause"]

    configure(study, 'instrument = "EQ-5D-Y-3L"\n[models.own]\ndata = "hybrid"')
    with pytest.raises(QcError, match="the sample has no DCE choices"):
        study.fit(tmp_path / "out", model="own")


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow
def test_an_export_may_bring_its_own_weights(study, rows, tmp_path):
    configure(study, OWN)
    weights = rows["interviewer"].map({"A": "300,5", "<b>B": "601", "C": "0", "X": "1"})
    first = rows.loc[rows["interviewer"] == "A", "interview"].iloc[0]
    with pytest.raises(QcError, match="“-2” is not a weight"):
        load(study, record(".", sample_weight=-2))
    load(study, rows.assign(sample_weight=weights.mask(rows["interview"] == first)))
    exported = result_table(study, "ctto").drop_duplicates("interview")
    by_interviewer = exported.groupby("interviewer")["weight"].max()
    assert exported["weight"].sum() == pytest.approx(1)
    assert (by_interviewer / by_interviewer["A"])[["<b>B", "C"]].tolist() == pytest.approx([2, 0])

    summary = study.fit(tmp_path / "out", model="plain")
    shifts = pd.read_csv(tmp_path / "out" / "sensitivity.csv").set_index("fit")["mean_shift"]
    assert shifts["Without C"] == 0 < shifts["Unweighted"]
    assert "1 respondent got the average weight" in " ".join(summary.notes)
    demo_team.population().to_csv(study.folder / "population.csv", index=False)
    assert (result_table(study, "ctto")["weight"] > 0).all()


def test_a_fit_that_is_refused_writes_nothing(study, tmp_path):
    result = qc_in_process("fit", tmp_path / "out", "--study", study.folder)
    assert (result.returncode, result.stdout) == (1, "")
    assert "the modelling sample is empty" in result.stderr
    load(study, record("....."))
    with pytest.raises(QcError, match="the sample is too small"):
        study.fit(tmp_path / "out")
    with pytest.raises(QcError, match="Did you mean “netherlands”"):
        study.fit(tmp_path / "out", model="netherland")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[models.belgium]", "belgium is a published model"),
        ('[models.own]\nform = "mult7"', "models.own.form: 'mult7' is not allowed"),
        ("[models.own]\ncensord = true", "unknown key. Did you mean “models.own.censored”?"),
        ("[models.own]\ndce_constant = true", 'dce_constant needs data = "hybrid"'),
    ],
)
def test_a_bad_declaration_is_refused_by_name(study, text, message):
    configure(study, text)
    with pytest.raises(QcError, match=re.escape(message)):
        study.models()
