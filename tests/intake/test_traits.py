"""The study's own traits, the cluster, and the times of a whole interview."""

import pandas as pd
import pytest

from qc import QcError, Study
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import configure, day, export, interview, load
from tests.intake.asking import checks

TRAITS = 'traits = ["education", "urban"]'
NEW = ["cluster", "interview_seconds", "feedback_seconds", "education", "urban"]


def stored(study, *columns):
    rows = Study(study.folder).tables()["interviews"][list(columns)]
    return rows.astype(object).fillna("").to_numpy().tolist()


def test_traits_arrive_one_by_one_are_corrected_on_request_and_are_taken_back(any_study):
    study = any_study
    configure(study, TRAITS)
    first = load(study, interview("R1", Education="École"))
    assert "No column was read for the trait urban." in " ".join(first.warnings)
    assert load(study, [{"interview": "R1", "urban": "yes"}]).extended == 1
    assert load(study, interview("R1", education="École", urban="yes")).unchanged == 1
    with pytest.raises(QcError, match=r"education.*“École” → “Lycée”"):
        load(study, interview("R1", education="Lycée"))
    load(study, interview("R1", education="Lycée"), replace=True)
    assert stored(study, "education", "urban") == [["Lycée", "yes"]]
    study.unimport(4)
    assert stored(study, "education", "urban") == [["École", "yes"]]


def test_none_is_an_answer_to_a_trait(study):
    configure(study, TRAITS)
    (study.folder / "quotas.csv").write_text(
        "trait,group,share\neducation,None,1\neducation,Some,3\n"
    )
    load(study, interview("R1", education="None") + interview("R2", education="N/A"))
    assert study.tables()["quota_progress"]["interviews"].tolist() == [1, 0]


def test_rows_that_disagree_on_a_trait_are_refused(study):
    configure(study, TRAITS)
    rows = interview("R1", education="low")
    rows[3]["education"] = "high"
    with pytest.raises(QcError, match=r"row 5, column “trait education”.*conflicts"):
        load(study, rows)


def test_a_trait_that_is_named_later_is_filled_by_importing_again(study):
    assert "“education”" in " ".join(load(study, interview("R1", education="low")).warnings)
    configure(study, TRAITS)
    assert stored(study, "education") == [[""]]
    load(study, interview("R1", education="low"))
    assert stored(study, "education") == [["low"]]


def test_no_letter_shows_a_trait_and_an_erasure_removes_it(study):
    configure(study, TRAITS)
    load(study, interview("R1", education="first-secret", cluster="place-secret"))
    load(study, interview("R1", education="second-secret"), replace=True)
    letter = study.review(date=day(1), pdf=False).folder / "feedback" / "A.html"
    assert "-secret" not in letter.read_text("utf-8")
    configure(study, "")  # What the study no longer lists is erased too.
    study.forget("R1")
    assert b"-secret" not in (study.folder / "study.db").read_bytes()


def test_a_remembered_mapping_outlives_a_trait_that_it_names(study, tmp_path):
    configure(study, TRAITS)
    (mapping := tmp_path / "mapping.toml").write_text('[columns]\neducation = "Q7"\n')
    load(study, interview("R1", Q7="low"), mapping=mapping)
    assert stored(study, "education") == [["low"]]
    configure(study, "")
    assert load(study, interview("R2")).new == 1
    with pytest.raises(QcError, match="“education” is not a field"):
        load(study, interview("R3", Q7="low"), mapping=mapping)


@pytest.mark.parametrize("name", ["Region", "value", "age group", "a.b", "=x", "", "EDUCATION"])
def test_a_trait_needs_a_plain_name_of_its_own(study, name):
    with pytest.raises(QcError, match=r"study\.traits"):
        study.configure({"study.traits": ["education", name]})


def test_a_trait_does_not_take_the_place_of_a_result_column(study, tmp_path):
    configure(study, 'traits = ["block", "Level of schooling"]')
    load(study, interview("R1", block="B7", level_of_schooling="low"))
    study.export(tmp_path / "out", stata=True)
    assert stored(study, "block", "block_trait", "Level of schooling") == [[1, "B7", "low"]]
    assert study.export(tmp_path / "out")  # It knows its own Stata files again.


@pytest.fixture
def renamed(study, tmp_path):
    """An export under a team's own names, with each time in another unit; and its truth."""
    configure(study, TRAITS)
    rows = simulate([Interviewer("A", 12)], seed=1, varied=True)
    own = rows.assign(
        interview_seconds=rows["interview_seconds"] / 60,
        feedback_seconds=rows["feedback_seconds"] * 1000,
    )
    names = ["Municipality", "InterviewDuration", "fm_time", "Q7_education_level", "Q8"]
    truth = rows.groupby("interview")[NEW].first().astype(object).to_numpy().tolist()
    return export(tmp_path, own.rename(columns=dict(zip(NEW, names, strict=True)))), truth


def test_the_draft_finds_the_new_columns_and_their_units(study, renamed):
    file, truth = renamed
    draft = study.draft_mapping(file)
    assert not draft.unsettled
    assert "No column was read for the trait urban" in " ".join(draft.doubts)
    study.import_files(file)
    assert stored(study, *NEW[:-1]) == [row[:-1] for row in truth]


def test_the_apps_form_has_a_place_for_each(study, renamed, manager):
    file, truth = renamed
    manager.upload(file).press("Check the layout")
    for label in ("Place sampled", "whole interview’s time is in", "feedback module", "Urban"):
        assert label in manager.text
    manager.press("Read it again", {"0.columns.urban": "Q8"}).press("This is right").press("Import")
    assert stored(study, *NEW) == truth


def test_an_examples_time_is_not_drafted_as_the_whole_interviews(study, tmp_path):
    rows = pd.DataFrame({"interview": ["R1", "R2"], "interviewer": "A", "example_duration": 400})
    assert "interview_seconds" not in study.draft_mapping(export(tmp_path, rows)).text


def test_a_whole_interview_in_minutes_is_not_stored_as_seconds_in_silence(study):
    rows = [row for n in range(3) for row in interview(f"R{n}", interview_seconds=41)]
    assert checks(study, rows) == ["times: unit of interview_seconds"]


def test_a_unit_that_contradicts_the_columns_name_is_asked_about(study, tmp_path):
    rows = [row for n in range(3) for row in interview(f"R{n}", feedback_seconds=3)]
    assert [d.entry for d in study.draft_mapping(export(tmp_path, rows)).unsettled] == [
        "read.feedback_time"
    ]


def test_an_interview_of_no_time_is_not_averaged(study):
    rows = interview("R1", interview_seconds=0) + interview("R2", interview_seconds=2400)
    load(study, rows)
    found = study.tables()["effort"].query("measure == 'interview_seconds'")
    assert found[["n", "mean"]].to_numpy().tolist() == [[1, 2400]] * 2
