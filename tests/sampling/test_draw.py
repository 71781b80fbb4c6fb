"""The sample draw of KCE Report 342, section 2.2.2."""

import pandas as pd
import pytest

from qc import QcError
from qc.sampling.draw import clusters_by_region, systematic
from tests.builders import configure, day, load, qc_in_process, record

PROVINCES = {
    "Brussels": (917_907, 100),
    "Antwerpen": (1_467_210, 160),
    "Limburg": (706_089, 80),
    "Oost-Vlaanderen": (1_205_461, 130),
    "Vlaams Brabant": (899_110, 100),
    "West-Vlaanderen": (973_765, 110),
    "Brabant Wallon": (315_176, 40),
    "Hainaut": (1_058_246, 120),
    "Liège": (875_791, 100),
    "Luxembourg": (219_354, 20),
    "Namur": (389_340, 40),
}
SIZES = [23_320, 13_805, 13_046, 12_128, 9_236, 8_924, 8_587, 6_772, 6_378, 6_227]
FICTIONAL = pd.Series(SIZES, list("ABCDEFGHIJ"))
POPULATION = """region,sex,age_group,population
North,female,18-49,2600
North,female,50+,1900
North,male,18-49,2400
North,male,50+,1100
South,F,18-49,900
South,M,18-49,1100
"""
MUNICIPALITIES = """municipality,region,population
Big,north,"6,000"
Middle,North,2 000
=Small,North,1000
Only,South,2000
"""


@pytest.fixture
def planned(study):
    configure(study, "target = 100")
    (study.folder / "population.csv").write_text(POPULATION)
    (study.folder / "municipalities.csv").write_text(MUNICIPALITIES)
    return study


def test_the_provinces_get_the_interviews_of_table_2():
    populations, interviews = pd.DataFrame(PROVINCES).to_numpy()
    assert (10 * clusters_by_region(pd.Series(populations), 1000)).tolist() == interviews.tolist()


def test_the_worked_example_draws_a_and_e():
    assert FICTIONAL.sum() == 108_423
    assert systematic(FICTIONAL[::-1], clusters=2, start=15_457) == ["A", "E"]


def test_a_municipality_is_drawn_in_proportion_to_its_size():
    sizes = pd.Series({"large": 70, "small": 9, "middling": 21})
    drawn = pd.Series([name for start in range(25) for name in systematic(sizes, 4, start)])
    assert drawn.value_counts().to_dict() == sizes.to_dict()


def test_every_cluster_has_ten_interviews_and_every_stratum_its_share(planned):
    summary = planned.plan(seed=1)
    plan = pd.read_csv(planned.folder / "plan.csv")
    assert plan.groupby("cluster")["interviews"].sum().tolist() == [10] * 10
    assert (plan["invitations"] == 10 * plan["interviews"]).all()
    strata = plan.groupby(["region", "sex", "age_group"])["interviews"]
    assert strata.sum().tolist() == [26, 19, 24, 11, 9, 11]
    assert (strata.max() - strata.min() <= 1).all()
    assert plan[plan["municipality"] == "Big"]["cluster"].nunique() in (5, 6)
    assert summary.regions["clusters"].tolist() == [8, 2]


def test_the_recorded_seed_repeats_a_draw_and_another_draw_keeps_the_last(planned):
    file, seed = planned.folder / "plan.csv", planned.plan().seed
    first = file.read_bytes()
    assert set(pd.read_csv(file)["seed"]) == {seed}
    result = qc_in_process("plan", "--seed", seed, "--study", planned.folder)
    assert "Drew 10 clusters of 10 interviews" in result.stdout
    assert (file.read_bytes(), list(planned.folder.glob("plan-*"))) == (first, [])
    assert "kept as plan-superseded-1.csv" in planned.plan(seed=seed ^ 1).headlines[-1]
    assert (planned.folder / "plan-superseded-1.csv").read_bytes() == first != file.read_bytes()


def test_the_pack_tracks_the_plans_quotas_for_as_long_as_they_fit(planned):
    configure(planned, "target = 25")
    load(planned, record("..", region="South", sex="male", age=30))
    assert planned.tables()["strata"]["quota"].tolist() == [6, 5, 6, 3, 2, 3]
    assert "round the target of 25 up to 30" in planned.plan(seed=1).headlines[-1]
    assert planned.tables()["strata"]["needed"].tolist() == [6, 5, 6, 3, 5, 3]
    pack = planned.review(date=day(14), pdf=False).folder / "meeting.html"
    assert "those of the sample draw, which planned 30 interviews" in pack.read_text("utf-8")

    (planned.folder / "population.csv").write_text(POPULATION.replace("South", "East"))
    assert "The sample draw does not fit the strata" in planned.status().notes[-1]
    assert planned.tables()["strata"]["quota"].sum() == 25


def test_without_regions_in_the_population_the_municipalities_count_them(planned):
    (planned.folder / "population.csv").write_text("sex,population\nfemale,6\nmale,4\n")
    with (planned.folder / "municipalities.csv").open("a") as file:
        file.write("Rock,Isles,10\n")
    assert planned.plan(seed=1).warnings == [
        "Too small for a cluster, and so left out: region Isles."
    ]
    assert planned.tables()["strata"]["quota"].tolist() == [60, 40]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Only,South", "Only,Suoth", "municipalities.csv lacks the region “South”. Did you mean"),
        ("2000", "many", "row 5, column “population”: “many” is not a count"),
        ("2000", "0", "row 5, column “population”: “0” is not above 0"),
        ("Middle", "BIG", "row 3, column “municipality”: “BIG” is in its region twice"),
        ("Middle", "", "row 3, column “municipality”: “” is empty"),
        ("region", "zone", "needs rows with a municipality, a region and a population"),
    ],
)
def test_a_mistake_in_the_municipalities_is_located(planned, old, new, message):
    (planned.folder / "municipalities.csv").write_text(MUNICIPALITIES.replace(old, new))
    with pytest.raises(QcError, match=message):
        planned.plan()
    assert not (planned.folder / "plan.csv").exists()


def test_a_draw_without_its_tables_says_which_to_add(study):
    with pytest.raises(QcError, match=r"Give the municipalities: municipalities\.csv"):
        study.plan()
