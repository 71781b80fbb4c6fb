"""`qc fit`, from a study's folder to its files."""

import datetime as dt
import re
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from qc import QcError, Study
from qc.domain.instrument import INSTRUMENTS
from qc.domain.models import Model
from qc.render.printed import PrintingError
from qc.simulate import demo_team
from qc.simulate.designs import design_for
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.simulate.survey import simulate_survey
from tests.builders import configure, day, documented, load, pages, qc_in_process, record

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


@pytest.mark.slow("fit")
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
    assert (len(values), *values.loc[11111]) == (3125, 1, 0, 0)
    worst = 1 - terms.loc[["intercept", "mo", "sc", "ua", "pd", "ad"], "estimate"].sum()
    assert values.loc[55555, "value"] == pytest.approx(worst, abs=1e-5)
    assert tables["summary"].loc[0, ["bootstrap_replicates", "unconscious"]].tolist() == [30, -0.25]
    assert ("Bootstrapping", 30, 30) in steps

    refits = tables["sensitivity"].set_index("fit")
    size = refits["respondents"] - refits.loc["The modelling sample", "respondents"]
    interviews = study.tables()["interviews"]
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
@pytest.mark.slow("fit")
def test_an_own_model_follows_decisions_and_troubles_no_review(study, rows, tmp_path, no_pages):
    load(study, rows)
    study.review(date=day(300))
    configure(study, documented("valueset.md", "A study's own model", "toml")[0] + OWN)
    assert study.models() == [
        "belgium",
        "netherlands",
        "england",
        "hybrid",
        "youth",
        "censored-hybrid",
        "plain",
    ]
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
@pytest.mark.slow("fit")
def test_a_preset_drops_what_one_set_and_no_dce_cannot_carry(tmp_path, monkeypatch):
    few = [Model(form="mult8", intercept=False), Model()]
    monkeypatch.setattr("qc.valueset.comparison.candidates", lambda _: few)
    study = Study.init(tmp_path / "study", instrument="EQ-5D-Y-3L")
    load(study, simulate(TEAM[:3], 1, design_for(INSTRUMENTS["EQ-5D-Y-3L"])))
    summary = study.fit(tmp_path / "out", model="england", compare=True)
    assert "a cTTO MULT6" in summary.headlines[0]
    assert "no DCE choices" in " ".join(summary.notes)
    assert "multiplicative form takes its place" in " ".join(summary.notes)
    assert len(pd.read_csv(tmp_path / "out" / "values.csv")) == 243
    fitted, refused = pd.read_csv(tmp_path / "out" / "comparison.csv").to_dict("records")
    assert (fitted["rank"], pd.isna(fitted["mae_set_out"])) == (1, True)
    assert "10 states that were valued are too few" in refused["cause"]

    configure(study, 'instrument = "EQ-5D-Y-3L"\n[models.own]\ndata = "hybrid"')
    with pytest.raises(QcError, match="the sample has no DCE choices"):
        study.fit(tmp_path / "out", model="own")


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow("fit")
def test_an_export_may_bring_its_own_weights(study, rows, tmp_path):
    configure(study, OWN)
    weights = rows["interviewer"].map({"A": "300,5", "<b>B": "601", "C": "0", "X": "1"})
    first = rows.loc[rows["interviewer"] == "A", "interview"].iloc[0]
    with pytest.raises(QcError, match="“-2” is not a weight"):
        load(study, record(".", sample_weight=-2))
    load(study, rows.assign(sample_weight=weights.mask(rows["interview"] == first)))
    exported = study.tables()["ctto"].drop_duplicates("interview")
    by_interviewer = exported.groupby("interviewer")["weight"].max()
    assert exported["weight"].sum() == pytest.approx(1)
    assert (by_interviewer / by_interviewer["A"])[["<b>B", "C"]].tolist() == pytest.approx([2, 0])

    summary = study.fit(tmp_path / "out", model="plain")
    shifts = pd.read_csv(tmp_path / "out" / "sensitivity.csv").set_index("fit")["mean_shift"]
    assert shifts["Without C"] == 0 < shifts["Unweighted"]
    assert "1 respondent got the average weight" in " ".join(summary.notes)
    demo_team.population().to_csv(study.folder / "population.csv", index=False)
    assert (study.tables()["ctto"]["weight"] > 0).all()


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
        ('[models.own]\nform = "mult7"', "models.own.form: “mult7” is not allowed"),
        ("[models.own]\ncensord = true", "unknown key. Did you mean “models.own.censored”?"),
        ("[models.own]\ndce_constant = true", 'dce_constant needs data = "hybrid"'),
        ("[models.own]\nrandom_coefficients = true", 'need data = "dce"'),
        ('[models.own]\ndata = "dce"\nrandom_coefficients = true', 'needs anchor = "mapping" or'),
        ('[models.own]\nextra_terms = "all_worst"', 'write it as a list: ["all_worst"]'),
        ('[models.own]\nextra_terms = ["n3"]', "“n3” is not allowed"),
    ],
)
def test_a_bad_declaration_is_refused_by_name(study, text, message):
    configure(study, text)
    with pytest.raises(QcError, match=re.escape(message)):
        study.models()


def youth_study(folder, respondents=250):
    study, instrument = Study.init(folder, instrument="EQ-5D-Y-3L"), INSTRUMENTS["EQ-5D-Y-3L"]
    load(study, simulate(TEAM[:3], 1, design_for(instrument)))
    return study, simulate_survey(respondents, 1, instrument, day(1), day(30))


def read(out, name):
    return pd.read_csv(out / f"{name}.csv")


@pytest.mark.slow("fit")
def test_a_study_with_a_survey_gets_the_youth_value_set(tmp_path):
    (study, survey), out = youth_study(tmp_path / "study"), tmp_path / "out"
    load(study, survey.assign(interviewer="web"), accept=["empty", "ids"])
    with pytest.raises(QcError, match=r"(?s)no DCE choices.*qc import --survey"):
        study.fit(out, model="youth")
    assert "DCE choices are not used" in " ".join(study.fit(out).notes)
    load(study, survey, survey=True)
    summary, figures = study.fit(out), read(out, "summary").iloc[0]
    valid = study.tables()["survey_respondents"]["excluded"].isna().sum()
    assert (summary.model, figures["dce_choices"]) == ("youth", 15 * valid)
    assert figures["effective_respondents"] == valid + study.status().valid

    decrements = read(out, "decrements").set_index(["dimension", "level"])["decrement"]
    values = read(out, "values").set_index("state")["value"]
    assert values[21131] == pytest.approx(1 - decrements["mo", 2] - decrements["pd", 3], abs=1e-5)
    refits = read(out, "sensitivity").set_index("fit")
    assert refits.loc["Survey’s exclusions put back", "dce_choices"] > figures["dce_choices"]
    tobit_mean = read(out, "observed")["tobit_mean"].iloc[-1]
    assert refits.loc["Anchored on the worst state", "worst"] == pytest.approx(tobit_mean, abs=1e-5)
    assert refits.loc["Not censored at −1", "worst_shift"] > 0

    text = pages(summary.report)
    assert all(sentence in text[0] for sentence in summary.headlines + summary.notes)
    assert "too few for that interval to mean much" in text[0]
    assert dt.date.today().strftime("%B %Y") in text[0]
    whole = " ".join(text)
    assert f"The survey’s sample {valid} {15 * valid:,}" in whole
    assert "cTTO alone, MULT6 DCE alone, ADD10" in whole
    assert not re.search(r"\b(nan|None)\b|sd_|anchor_", whole)


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow("fit")
def test_other_models_take_the_survey_or_say_that_they_do_not(tmp_path, monkeypatch):
    monkeypatch.setattr("qc.valueset.uncertainty.REPLICATES", 10)
    (study, survey), out = youth_study(tmp_path / "study"), tmp_path / "out"
    load(study, survey, survey=True)
    demo_team.population().to_csv(study.folder / "population.csv", index=False)
    study.configure({"survey.min_seconds": 9000})
    with pytest.raises(QcError, match="has 0 valid respondents"):
        study.fit(out)
    assert "No choice of the survey can be used" in " ".join(study.fit(out, model="hybrid").notes)
    study.configure({"survey.min_seconds": None})
    choices = len(study.tables()["dce"])
    assert f"does not use the sample’s {choices:,} DCE" in " ".join(
        study.fit(out, model="netherlands").notes
    )
    assert read(out, "sensitivity").set_index("fit").loc["Weighted", "mean_shift"] > 0
    study.configure({"models.drawn": {"data": "dce", "anchor": "worst", "bootstrap": True}})
    assert "uses the worst state alone" in " ".join(study.fit(out, model="drawn").notes)
    assert read(out, "summary").loc[0, ["dce_choices", "bootstrap_replicates"]].tolist() == [
        choices,
        10,
    ]

    study.configure(
        {"models.youth": {"data": "hybrid", "intercept": False, "extra_terms": ["all_worst"]}}
    )
    summary = study.fit(out)
    assert study.models().count("youth") == 1
    assert "fitted in the place of the published one" in " ".join(summary.notes)
    decrements = read(out, "decrements")
    worst = 1 - decrements.loc[decrements["level"] != 2, "decrement"].sum()
    assert read(out, "summary").loc[0, "worst"] == pytest.approx(worst, abs=1e-5)
    assert "all dimensions at their worst level" in summary.report.read_text("utf-8")


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow("fit")
def test_each_refit_does_the_opposite_of_what_the_sample_did(study, rows, tmp_path):
    configure(study, f'[protocol]\ndrop_flagged = true\n[sample]\nprofile = "eqvt"\n{OWN}')
    load(study, rows)
    summary = study.fit(tmp_path / "out", model="plain")
    refits = read(tmp_path / "out", "sensitivity").set_index("fit")
    more = refits["ctto_values"] - refits["ctto_values"].iloc[0]
    marked = more["Feedback-marked values kept"]
    assert min(marked, more["Flagged interviews kept"]) > 0
    assert f"leaves out {marked} values that respondents marked" in " ".join(summary.notes)
    assert refits.loc["Implausible patterns removed", "same_answers"] == "yes"
    assert refits.loc["Feedback-marked values kept", "same_answers"] == "no"


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow("fit")
def test_a_doubtful_fit_is_warned_of(study, rows, tmp_path):
    configure(study, f"[protocol]\nmin_tasks = 9\n{OWN}")
    own = rows[(rows["interviewer"] == "A") & (rows["state"] != "55555")]
    first = own["interview"].iloc[0]
    own = own.assign(
        sample_weight=own["interview"].map({first: 1234}).fillna(1.234),
        value=own["value"].mask(own["state"] == "11112", -0.9),
    )
    load(study, own)
    notes = study.fit(tmp_path / "out", model="plain").notes
    assert f"interview {first} weighs over 10 times the median" in notes[0]
    assert "standard errors may be far too small" in notes[0]
    assert "Nobody in the sample valued the worst state, 55555" in " ".join(notes)
    figures = read(tmp_path / "out", "summary").iloc[0]
    assert figures["effective_respondents"] < 1.2
    assert pd.isna(figures["worst_se_interviewers"])

    load(study, own.assign(sample_weight=1), replace=True)
    summary = study.fit(tmp_path / "out", model="plain")
    assert re.match(
        r"The model values 11112 at .* observed mean of −0.90. The model is not censored",
        summary.notes[0],
    )
    assert "one interviewer held all the interviews" in summary.headlines[2]
    assert "No refit: this concerns no answer" in summary.report.read_text("utf-8")


@pytest.mark.slow("fit")
def test_the_youth_demo_goes_on_to_its_value_set_in_the_terminal(tmp_path):
    demo = tmp_path / "demo"
    assert qc_in_process("demo", demo, "--instrument", "EQ-5D-Y-3L").returncode == 0
    assert "The DCE survey has" in pages(max(demo.glob("reports/*/meeting.pdf")))[0]
    result = qc_in_process("fit", tmp_path / "out", "--study", demo)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("The model “youth”, a mixed logit ADD10")
