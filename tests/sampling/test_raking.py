"""Quotas on traits, raking, and the warnings about weights."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from qc import QcError
from qc.sampling.composition import composition
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import configure, day, interview, load, qc_in_process

QUOTAS = """\
trait,group,share
education,primary,30%
education,secondary,45%
education,higher,25%
Sex,F,1020
Sex,M,980
age group,18-49,0.55
age group,50+,0.45
"""
SHARES = {
    "education": {"primary": 0.3, "secondary": 0.45, "higher": 0.25},
    "sex": {"female": 0.51, "male": 0.49},
    "age_group": {"18-49": 0.55, "50+": 0.45},
}
RAKING = 'traits = ["education"]\ntarget = 200\n[sample]\nrake = true'


def write(study, name, text):
    (study.folder / name).write_text(text, "utf-8")


def respondents(study):
    """The valid ones, with their groups and weights."""
    weights = study.tables()["ctto"].groupby("interview")["weight"].first()
    people = study.tables()["interviews"].set_index("interview").loc[weights.index]
    return people.assign(weight=weights, age_group=np.where(people["age"] < 50, "18-49", "50+"))


def people(*educations, **about):
    return [
        row
        for n, education in enumerate(educations, start=1)
        for row in interview(f"R{n}", education=education, **about)
    ]


@pytest.fixture
def fielded(study):
    configure(study, RAKING)
    write(study, "quotas.csv", QUOTAS)
    load(study, simulate([Interviewer("A", 80)], seed=1, varied=True).drop(columns="urban"))
    return study


@pytest.mark.parametrize("population", [None, "region,population\nNorth,5\nCentre,3\nSouth,2\n"])
def test_raking_agrees_with_a_log_linear_model(fielded, population):
    """Raked weights are the fitted values of a Poisson model that has the first weights as its
    offset, for any data with the quotas as its margins. statsmodels fits that by another method."""
    if population:
        write(fielded, "population.csv", population)
    found = respondents(fielded)
    first = pd.Series(1.0, found.index)
    if population:
        sizes = found.groupby("region")["region"].transform("size")
        first = found["region"].map({"North": 5, "Centre": 3, "South": 2}) / sizes
    cells = found.groupby(list(SHARES))
    assert cells.ngroups == 3 * 2 * 2
    with_those_margins = np.prod([found[t].map(shares) for t, shares in SHARES.items()], axis=0)
    with_those_margins /= cells["weight"].transform("size")
    terms = sm.add_constant(pd.get_dummies(found[list(SHARES)], drop_first=True, dtype=float))
    model = sm.GLM(with_those_margins, terms, sm.families.Poisson(), offset=np.log(first))
    assert found["weight"].to_numpy() == pytest.approx(model.fit(tol=1e-13).mu, rel=1e-7)


def test_quotas_are_tracked_without_raking_and_change_no_weight(fielded):
    configure(fielded, 'traits = ["education"]\ntarget = 200')
    found, progress = respondents(fielded), fielded.tables()["quota_progress"]
    assert found["weight"].nunique() == 1
    assert progress["target"].tolist() == [60, 90, 50, 102, 98, 110, 90]
    counts = [(found[trait] == group).sum() for trait in SHARES for group in SHARES[trait]]
    assert progress["interviews"].tolist() == counts
    assert (progress["needed"] == progress["target"] - counts).all()


TWO_GROUPS = "trait,group,share\neducation,low,1\neducation,high,3\n"


def test_a_blank_or_unlisted_trait_is_left_out_of_that_margin(study, manager):
    configure(study, RAKING)
    write(study, "quotas.csv", TWO_GROUPS)
    load(study, people("low", "LOW", "high", None, "other"))
    assert respondents(study)["weight"].tolist() == pytest.approx([0.075, 0.075, 0.45, 0.2, 0.2])
    page = manager.go("/results").text
    assert "In no group of education: 2 interviews; the quotas do not list “other”." in page
    assert "the weights run from 0.38 to 2.25" in page


@pytest.mark.parametrize(
    ("quotas", "named"),
    [
        (TWO_GROUPS + "education,middle,2\n", "No valid interview is in education “middle”."),
        (TWO_GROUPS + "sex,female,1\nsex,male,1\n", "No weights meet all the quotas at once"),
        (None, "the study has no table of quotas"),
    ],
)
@pytest.mark.slow("fit")
def test_while_raking_is_impossible_only_the_fit_refuses(study, tmp_path, quotas, named):
    configure(study, RAKING)
    if quotas:
        write(study, "quotas.csv", quotas)
    load(study, people("low", "low", sex="female") + interview("R3", education="high", sex="male"))
    assert respondents(study)["weight"].tolist() == pytest.approx([1 / 3] * 3)
    review = study.review(date=day(1), pdf=False)
    assert named in " ".join(review.warnings)
    assert named in (review.folder / "meeting.html").read_text("utf-8")
    assert named in qc_in_process("export", tmp_path / "out", "--study", study.folder).stderr
    with pytest.raises(QcError, match=named):
        study.fit(tmp_path / "fit")


def test_an_erasure_or_an_exclusion_leaves_the_quota_and_an_undo_brings_it_back(study):
    configure(study, RAKING)
    write(study, "quotas.csv", TWO_GROUPS)
    load(study, people("low", "low", "high", "high"))
    study.decide("exclude-interview", "R1", reason="Drunk")
    study.forget("R3")
    assert study.tables()["quota_progress"]["interviews"].tolist() == [1, 1]
    study.decide("undo", 1, reason="Sober")
    assert respondents(study)["weight"].tolist() == pytest.approx([0.125, 0.125, 0.75])


def test_a_study_without_interviews_shows_its_quotas(study):
    configure(study, RAKING)
    write(study, "quotas.csv", QUOTAS)
    assert study.tables()["quota_progress"]["needed"].sum() == 3 * 200
    assert not [note for note in study.status().notes if "weights" in note]


def test_a_changed_table_of_quotas_makes_another_review(study):
    configure(study, RAKING)
    write(study, "quotas.csv", TWO_GROUPS)
    load(study, people("low", "high"))
    study.review(date=day(1), pdf=False)
    write(study, "quotas.csv", TWO_GROUPS.replace("3", "4"))
    with pytest.raises(QcError, match="add --redo"):
        study.review(date=day(1), pdf=False)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("educaton,low,1", "row 2, column “trait”: “educaton” is not one of .* “education”"),
        ("occupation,none,1", r"“occupation” is not one of [^?]*\. To keep another column"),
        ("education,low,1", "“low” is the only group of education"),
        ("education,low,1\neducation,Low,2", "row 3, column “group”: “Low” repeats"),
        ("education,low,1\neducation,high,many", "row 3, column “share”: “many” is not a number"),
        ("education,low,1\neducation,high,0", "“0” is not above 0"),
        (
            "education,low,#DIV/0!\neducation,high,1\nsex,F,1\nsex,M,1\nregion,N,1",
            "row 2, column “share”",
        ),
        ("education,,1", "column “group”: “” is empty"),
        ("age_group,18-40,1\nage_group,40+,1", "“40\\+” overlaps"),
        ("age_group,young,1\nage_group,old,1", "“young” is not an age group"),
        ("", "needs rows with a trait, a group and a share"),
    ],
)
def test_a_bad_table_of_quotas_is_refused_and_not_kept(study, tmp_path, rows, message):
    configure(study, RAKING)
    (tmp_path / "given.csv").write_text(f"trait,group,share\n{rows}\n")
    with pytest.raises(QcError, match=message):
        study.set_quotas(tmp_path / "given.csv")
    assert not (study.folder / "quotas.csv").exists()


@pytest.mark.parametrize(
    ("shares", "said"),
    [
        ("43% 35%", "78, and not 100"),
        ("0.22 78", "78.22, and not 100"),
        ("0.3 0.5", "0.8, and not 1"),
        ("49.5 50", ""),
        ("1 3", ""),
        ("1200 800", ""),
    ],
)
def test_shares_that_look_like_percentages_should_add_up(study, tmp_path, shares, said):
    (tmp_path / "given.csv").write_text(
        "trait,group,share\nsex,F,{}\nsex,M,{}\n".format(*shares.split())
    )
    lines = " ".join(study.set_quotas(tmp_path / "given.csv"))
    assert f"add up to {said}" in lines if said else "add up" not in lines


def test_quotas_are_uploaded_in_the_app(study, manager):
    configure(study, RAKING)
    load(study, people("low", "high", "high"))
    manager.go("/results").follow("give its quotas")
    manager.press("Show the consequence", files=(io.BytesIO(TWO_GROUPS.encode()), "ours.csv"))
    assert "Education low 1 50 49 33% 25%" in manager.press("Save").text


AGES = {
    "population.csv": "age_group,population\n0-17,500\n18-49,100\n50+,100\n",
    "quotas.csv": "trait,group,share\nage_group,0-17,500\nage_group,18-49,100\nage_group,50+,100\n",
}


@pytest.mark.parametrize("table", AGES)
def test_children_do_not_hand_their_weight_to_the_youngest_adults(study, table):
    configure(study, f"[sample]\nrake = {str(table == 'quotas.csv').lower()}")
    write(study, table, AGES[table])
    load(study, interview("R1", age=20) + interview("R2", age=60))
    assert respondents(study)["weight"].tolist() == [0.5, 0.5]
    assert "is interviewed: rows of age group 0-17." in " ".join(study.status().notes)

    load(study, interview("R3", age=16))
    assert respondents(study)["weight"].tolist() == pytest.approx([1 / 7, 1 / 7, 5 / 7])
    assert "children of the population: interview R3." in " ".join(study.status().notes)


def test_a_study_among_the_young_keeps_its_table(study):
    write(study, "population.csv", "age_group,population\n12-14,100\n15-17,100\n")
    assert study.tables()["strata"]["quota"].tolist() == [500, 500]


def test_the_draw_plans_no_interviews_with_children(study):
    write(study, "population.csv", AGES["population.csv"])
    write(study, "municipalities.csv", "municipality,region,population\nTown,North,700\n")
    assert "age group 0-17" in " ".join(study.plan(seed=1).warnings)
    assert set(pd.read_csv(study.folder / "plan.csv")["age_group"]) == {"18-49", "50+"}
    assert study.tables()["strata"]["quota"].tolist() == [500, 500]


@pytest.mark.parametrize(
    ("weights", "warning"),
    [
        ([1] * 9 + [2], None),
        ([1] * 7 + [10] * 1, "they make 8 interviews worth only 3."),
        ([0.1] * 6 + [1] * 4 + [1.1], "interview R11 weighs over 10 times the median"),
    ],
)
def test_extreme_weights_are_warned_of_wherever_weights_are_used(
    study, manager, tmp_path, weights, warning
):
    load(study, [r for n, w in enumerate(weights, 1) for r in interview(f"R{n}", sample_weight=w)])
    pack = study.review(date=day(1), pdf=False).folder / "meeting.html"
    exported = qc_in_process("export", tmp_path / "out", "--study", study.folder).stderr
    for text in (pack.read_text("utf-8"), manager.go("/results").text, exported):
        assert warning in text if warning else "are extreme" not in text
    methods = (tmp_path / "out" / "methods.txt").read_text("utf-8")
    assert "effective sample size" in methods
    assert ("are extreme" in methods) == bool(warning)


@pytest.mark.slow("fit")
def test_the_fit_uses_the_raked_weights_and_warns_of_extreme_ones(fielded, tmp_path):
    write(fielded, "quotas.csv", QUOTAS.replace("30%", "3000%"))
    summary = fielded.fit(tmp_path / "fit")
    assert "The weights are extreme" in " ".join(summary.notes)
    observed = pd.read_csv(tmp_path / "fit" / "observed.csv", dtype={"state": str})
    worst = fielded.tables()["ctto"].query("state == '55555'")
    assert observed.set_index("state")["mean"]["55555"] == pytest.approx(
        np.average(worst["value"], weights=worst["weight"])
    )


@pytest.mark.parametrize("shares", ["50 33.333 16.667", "50% 33,333% 16,667%", "3.000 2.000 1.000"])
def test_shares_with_three_decimals_are_not_read_as_thousands(study, tmp_path, shares):
    rows = "trait;group;share\nregion;A;{}\nregion;B;{}\nregion;C;{}\n".format(*shares.split())
    (tmp_path / "given.csv").write_text(rows)
    load(study, interview("R1", region="A"))
    study.set_quotas(tmp_path / "given.csv")
    assert study.tables()["quota_progress"]["share"].round(2).tolist() == [0.5, 0.33, 0.17]


def test_groups_that_differ_only_in_case_are_one_in_the_table_of_respondents(study):
    configure(study, 'traits = ["education"]')
    rows = [interview(f"R{n}", education=text) for n, text in enumerate(["Low", "low", "high"])]
    load(study, [row for own in rows for row in own])
    table = composition(study.overview().round.assessment.representation)
    counts = table[table["trait"] == "education"].set_index("group")["respondents"]
    assert counts.to_dict() == {"high": 1, "Low": 2}
