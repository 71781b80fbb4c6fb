import datetime as dt

import pandas as pd
import pytest

from qc.domain.settings import General
from qc.intake.side_tables import read_population
from qc.results.tables import dce
from qc.sampling.pace import measure_pace
from tests.builders import assessed, day, interview

POPULATION = """\
region,sex,age_group,population
North,female,18-39,100
North,female,40-64,200
North,female,65+,100
South,female,18-39,300
South,female,40-64,200
South,female,65+,100
"""


def quotas(tmp_path, people, table=POPULATION):
    return weighed(tmp_path, people, table).quotas


def weighed(tmp_path, people, table=POPULATION):
    (tmp_path / "population.csv").write_text(table)
    rows = [
        row
        for n, (region, age) in enumerate(people, start=1)
        for row in interview(f"R{n}", region=region, sex="female", age=age)
    ]
    population = read_population(tmp_path / "population.csv", print)
    return assessed(rows, population=population, study={"target": 20})


def test_weights_sum_to_one_and_reproduce_the_population_with_empty_strata(tmp_path):
    # North 65+ merges down into 40-64; South 18-39, the youngest, merges up.
    people = [
        ("North", 20),
        ("north", 39.5),
        ("North", 50),
        ("South", 40),
        ("South", 64),
        ("South", 90),
    ]
    found = quotas(tmp_path, people)
    assert found.weights.tolist() == pytest.approx([0.05, 0.05, 0.3, 0.25, 0.25, 0.1])
    assert found.weights.sum() == pytest.approx(1)
    assert found.strata["merged_into"].fillna("").tolist() == ["", "", "40-64", "40-64", "", ""]
    assert found.strata["needed"].tolist() == [0, 3, 2, 6, 2, 1]
    assert weighed(tmp_path, people).representation.weighting.effective_size == pytest.approx(
        1 / 0.23
    )


def test_respondents_who_fit_no_stratum_are_listed(tmp_path):
    found = quotas(
        tmp_path, [("North", 20), ("West", 30), ("North", 17), ("North", None), (None, 30)]
    )
    assert found.unfit.tolist() == ["R2", "R3", "R4", "R5"]
    assert found.weights.to_dict() == {"R1": 1}
    assert found.uncovered == pytest.approx(0.6)


def test_a_population_table_may_have_fewer_keys(tmp_path):
    found = quotas(
        tmp_path, [("North", 20), ("South", None)], "region,population\nNorth,1\nSouth,3\n"
    )
    assert found.weights.tolist() == [0.25, 0.75]


def test_the_finish_follows_the_recent_pace_and_loss():
    days = [1] * 50 + [n for n in range(73, 101) for _ in range(2)]
    field = pd.DataFrame({"started": pd.to_datetime([day(n) for n in days])})
    field["valid"] = [True] * 50 + [True, False] * 28
    pace = measure_pace(field, day(100), General(target=100))
    assert (pace.per_week, pace.loss) == (14, 0.5)
    assert pace.finish == day(100) + dt.timedelta(days=22)
    assert measure_pace(field, day(200), General(target=100)).finish is None


def test_dce_choices_that_the_dutch_profile_keeps_have_a_weight():
    rows = interview("R1", region="North") + interview("R2", region="North", values=[0.5] * 10)
    population = pd.DataFrame({"region": ["North"], "population": [1]})
    for table in (population, None):
        found = dce(assessed(rows, population=table, sample={"profile": "netherlands"}))
        assert found.groupby("interview")["weight"].first().to_dict() == {"R1": 1, "R2": 1}
