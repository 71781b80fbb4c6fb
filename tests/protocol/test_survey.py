"""Who is excluded from a separate DCE survey."""

from itertools import chain

import pandas as pd
import pytest

from tests.builders import configure, load, record, respondent, survey_of


def table(study, *respondents):
    load(study, [*survey_of(["U1", "U2", "U3"]), *chain(*respondents)], survey=True)
    return study.tables()["survey_respondents"].set_index("respondent").fillna({"excluded": ""})


def test_a_respondent_is_counted_under_the_first_reason_that_applies(study):
    found = table(
        study,
        respondent("short", pairs=6, seconds=1, failed=3),
        respondent("quick", seconds=[21] * 6 + [23.9], failed=3),
        respondent("at the limit", seconds=[21] * 6 + [24]),
        respondent("one slip", failed=1),
        respondent("two slips", failed=2),
    )
    assert found.loc[found["excluded"] != "", "excluded"].to_dict() == {
        "quick": "speeder",
        "short": "incomplete",
        "two slips": "failed_checks",
    }
    assert found.loc["at the limit", ["choices", "seconds", "checks"]].tolist() == [7, 150, 3]
    assert found.loc[["U1", "one slip", "quick"], "failed_checks"].tolist() == [0, 1, 3]
    assert study.tables()["survey_flow"]["remaining"].tolist() == [7, 6, 5]


def test_with_a_time_missing_they_stay_in_and_count_as_unchecked(study):
    found = table(study, respondent("gap", seconds=[5] * 6 + [None]))
    assert found.loc["gap", ["excluded", "speed"]].tolist() == ["", "unknown"]
    assert pd.isna(found.loc["gap", "seconds"])
    assert any("Not checked for speed" in n and "1 survey resp" in n for n in study.status().notes)


def test_a_survey_without_checks_says_so(study):
    load(study, [row for row in survey_of("abc", seconds=60) if row["order"] > 3], survey=True)
    assert "Asked too few checks to fail two: 3 survey respondents" in " ".join(
        study.status().notes
    )


def test_those_who_were_turned_away_or_soon_left_do_not_set_the_usual_number_of_choices(study):
    turned_away = [{"interview": f"T{number}", "age": 30} for number in range(9)]
    found = table(study, turned_away, survey_of("abcd", pairs=1), respondent("short", pairs=4))
    assert found["excluded"].value_counts().to_dict() == {"incomplete": 14, "": 3}


def test_the_limits_are_settings_and_a_change_shows_its_effect(study):
    table(study, respondent("one slip", failed=1), respondent("quick", seconds=20))
    effect = study.configure({"survey.failed_checks": 1, "survey.min_seconds": 140})
    assert {
        "1 survey respondent leaves the sample.",
        "1 survey respondent joins the sample.",
    } <= set(effect)


def test_checks_and_the_excluded_are_not_among_the_choices_for_a_model(study):
    load(study, record("..", choices=""))
    table(study, respondent("two slips", failed=2))
    choices = study.tables()["dce"]
    assert choices["respondent"].value_counts().to_dict() == {"U1": 4, "U2": 4, "U3": 4}
    assert set(choices["source"]) == {"survey"}
    assert choices[["interview", "interviewer", "mild_inconsistent"]].isna().all(axis=None)
    assert (study.status().stored, len(study.status().interviewers)) == (2, 1)


def test_the_survey_is_weighted_by_itself_from_the_same_tables(study):
    (study.folder / "population.csv").write_text("sex,population\nfemale,60\nmale,40\n")
    (study.folder / "quotas.csv").write_text("trait,group,share\nsex,female,1\nsex,male,1\n")
    configure(study, "[survey]\ntarget = 10")
    load(study, [*record("...", sex="female"), *record(".", first=9, sex="male")])
    load(study, [*survey_of("a", sex="female"), *survey_of("bcde", sex="male")], survey=True)
    tables = study.tables()
    assert tables["survey_respondents"]["weight"].tolist() == pytest.approx([0.6, *[0.1] * 4])
    assert sorted(set(tables["ctto"]["weight"])) == pytest.approx([0.2, 0.4])
    assert tables["survey_quota_progress"]["needed"].tolist() == [4, 1]
