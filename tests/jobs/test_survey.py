"""A separate DCE survey through a study's life: imported, moved, taken back and erased."""

import shutil

import pandas as pd
import pytest

from qc import QcError, Study
from qc.domain.instrument import EQ_5D_Y_3L
from qc.simulate.designs import design_for
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.simulate.survey import simulate_survey
from tests.builders import (
    day,
    export,
    interview,
    load,
    qc_in_process,
    respondent,
    snapshot,
    survey_of,
)
from tests.intake.asking import checks

IDS = range(1, 26)
INTERVIEWS = [row for n in (1, 2, 3) for row in interview(str(n), started=day(n))]
AS_INTERVIEWS = survey_of(range(101, 126), interviewer="online")


def in_survey(study):
    return (
        study.tables().get("survey_respondents", {"respondent": pd.Series()})["respondent"].tolist()
    )


def interviews(study):
    return study.tables()["interviews"]["interview"].tolist()


def test_its_ids_may_be_the_interviews_too(any_study):
    load(any_study, INTERVIEWS)
    before = snapshot(any_study)
    summary = load(any_study, survey_of(IDS), survey=True)
    assert (summary.new, summary.new_in_survey, summary.warnings) == (25, 25, [])
    assert summary.consequences == ["25 survey respondents join the sample."]
    assert in_survey(any_study) == list(map(str, IDS))
    assert snapshot(any_study)["interviews"] == before["interviews"]
    assert any_study.imports()["survey"].tolist() == [False, True]
    assert "25 survey respondents leave the study." in any_study.unimport(2)
    assert snapshot(any_study) == before


def test_a_later_export_extends_and_corrects_it_and_can_be_taken_back(any_study):
    load(any_study, [*survey_of("abc"), *respondent("d", pairs=3)], survey=True)
    before, later = snapshot(any_study), [*survey_of("abde"), *respondent("c", seconds=10)]
    with pytest.raises(QcError, match=r"survey respondent c: “30” → “10” would change"):
        load(any_study, later, survey=True)
    summary = load(any_study, later, survey=True, replace=True)
    assert (summary.new, summary.extended, summary.corrected, summary.unchanged) == (1, 1, 1, 2)
    assert len(any_study.explain("c", survey=True)[0].tables["Corrections"]) == 7
    any_study.unimport(2)
    assert snapshot(any_study) == before


def test_one_file_may_hold_interviews_and_the_survey(study, tmp_path):
    broke_off = {"interview": "4", "interviewer": "A"}
    file = export(tmp_path, [*INTERVIEWS, broke_off, *survey_of("abc")])
    result = qc_in_process("import", "--survey", file, "--study", study.folder)
    assert "Imported: 3 new survey respondents, 4 new interviews." in result.stdout
    assert (interviews(study), in_survey(study)) == (list("1234"), list("abc"))
    with pytest.raises(
        QcError, match="holds 3 respondents of these files as part of its DCE survey"
    ):
        study.review(file)


def test_files_that_cannot_be_told_apart_are_refused(study, tmp_path):
    with pytest.raises(QcError, match="every respondent in these files has cTTO tasks"):
        load(study, INTERVIEWS, survey=True)
    files = export(tmp_path, INTERVIEWS), export(tmp_path, survey_of(IDS), "web.csv")
    with pytest.raises(QcError, match=r"web.csv has choices alone, under ids that interviews"):
        study.import_files(*files, survey=True)
    with pytest.raises(QcError, match="which the study keeps for its own use"):
        load(study, interview("survey respondent 1"))
    assert study.imports().empty


def test_an_ordinary_import_says_that_they_look_like_a_survey(study):
    load(study, INTERVIEWS)
    with pytest.raises(QcError, match=r"looks like a separate DCE survey(?s:.*)add --survey"):
        load(study, survey_of(IDS))
    with pytest.raises(QcError, match=r"add --survey(?s:.*)--accept empty"):
        load(study, AS_INTERVIEWS)
    load(study, AS_INTERVIEWS, accept="empty")
    assert "175 DCE choices are not used" in " ".join(study.status().notes)


def test_the_choices_of_stored_interviews_do_not_look_like_a_survey(study):
    load(study, [row for n in IDS for row in interview(str(n), started=day(n), choices="")])
    assert "survey" not in " ".join(load(study, survey_of(IDS)).warnings)


def test_a_survey_does_not_join_the_interviews_that_have_its_ids(study):
    load(study, INTERVIEWS)
    load(study, survey_of([1, 2]), survey=True)
    with pytest.raises(QcError, match="as part of its DCE survey"):
        load(study, survey_of([1, 2]))


@pytest.mark.usefixtures("no_pages")
def test_those_stored_as_incomplete_interviews_are_moved_and_moved_back(any_study):
    study, nobody = any_study, {"interview": "200", "interviewer": "online"}
    load(study, [*INTERVIEWS, *AS_INTERVIEWS, nobody], accept="empty")
    study.review(date=day(9))
    before = snapshot(study)
    study.decide("void-interview", "101", reason="Not an interview")
    summary = load(study, [*AS_INTERVIEWS, nobody, *survey_of([1])], survey=True)
    assert (summary.new, summary.moved, summary.extended, summary.unchanged) == (1, 26, 0, 0)
    assert "decision 1" in summary.warnings[-1]
    assert (interviews(study), len(in_survey(study))) == (list("123"), 27)
    assert study.status().interviewers["interviewer"].tolist() == ["A"]
    assert study.review(date=day(10), draft=True).number == 2
    with pytest.raises(QcError, match="Take back import 2 first"):
        study.unimport(1)

    load(study, interview("102", started=day(11)))
    with pytest.raises(QcError, match=r"have since got their ids \(102\)"):
        study.unimport(2)
    study.unimport(3)
    assert "26 survey respondents go back among the incomplete interviews." in study.unimport(2)
    after = snapshot(study)
    assert after.keys() == before.keys()
    assert [name for name in after if after[name] != before[name]] == ["decisions"]


def test_someone_who_was_erased_stays_out_when_the_survey_is_moved(study, tmp_path):
    file = export(tmp_path, AS_INTERVIEWS)
    study.import_files(file, accept="empty")
    study.forget("103")
    summary = study.import_files(file, survey=True)
    assert (summary.moved, summary.new, interviews(study)) == (24, 0, [])
    assert "103" not in in_survey(study)
    assert "Left out because consent was withdrawn: survey respondent 103." in summary.warnings


def test_an_interview_that_broke_off_is_not_moved_for_its_id_alone(study):
    other_pair = respondent("2", interviewer="A")[0] | {"state": "12345", "state_b": "54321"}
    load(study, [*interview("9"), {"interview": "1", "interviewer": "A"}, other_pair])
    assert load(study, survey_of([1, 2]), survey=True).moved == 0
    assert interviews(study) == list("129")


def test_those_skipped_for_want_of_an_interviewer_no_longer_wait(study, tmp_path):
    file = export(tmp_path, [*INTERVIEWS, *survey_of("abc")])
    load(study, [*interview("7"), *interview("a", age=300)], skip_invalid=True)
    study.import_files(
        export(tmp_path, [*INTERVIEWS, *survey_of("bc")], "all.csv"),
        skip_invalid=True,
        accept="missing",
    )
    study.import_files(shutil.copy(file, tmp_path / "all.csv"), survey=True, accept="missing")
    assert "not yet mended: 1 interview (a)." in " ".join(study.status().notes)


def test_an_invalid_respondent_is_named_as_one(study):
    rows = [*survey_of("ab"), *respondent("c", age=300)]
    with pytest.raises(QcError, match="survey respondent c: “300"):
        load(study, rows, survey=True)
    load(study, rows, survey=True, skip_invalid=True)
    assert "mended: 1 survey respondent" in " ".join(study.status().notes)
    with pytest.raises(QcError, match="Survey respondent “c” was left out until it is mended"):
        study.explain("c", survey=True)
    load(study, survey_of("c"), survey=True)
    assert "mended" not in " ".join(study.status().notes)


def test_an_erasure_takes_the_respondent_and_not_their_namesake(any_study):
    study = any_study
    load(study, INTERVIEWS)
    load(study, survey_of(IDS, person_id=None), survey=True)
    study.export(study.folder / "out")
    assert "Interview 2 has the same id, and is not erased." in study.forget(
        "2", survey=True, dry_run=True
    )
    assert "survey_respondents.csv" in [file.name for file in study.forget("2", survey=True)]
    study.forget("3")
    load(study, [*survey_of(IDS)], survey=True)
    assert (interviews(study), in_survey(study)[:3]) == (list("12"), list("134"))
    assert load(study, INTERVIEWS).unchanged == 2
    with pytest.raises(QcError, match="Survey respondent “2” was erased"):
        study.explain("2", survey=True)
    for job in (study.forget, study.explain):
        with pytest.raises(QcError, match="its DCE survey has that respondent"):
            job("20")
    study.export(study.folder / "out")
    methods = (study.folder / "out" / "methods.txt").read_text("utf-8")
    assert "leaves out 1 erased" in methods
    assert "1 more survey respondent was erased" in methods


def test_an_erased_respondent_stays_away_whatever_happens(study):
    load(study, [*survey_of("ab"), *respondent("c", person_id="P-secret")], survey=True)
    backup, older = study.backup(), (study.folder / "study.db").read_bytes()
    assert study.forget("c", survey=True) == [backup]
    assert b"P-secret" not in (study.folder / "study.db").read_bytes()

    assert "survey respondent c" in " ".join(Study.restore(study.folder, backup))
    (study.folder / "study.db").write_bytes(older)
    assert "the erasure of survey respondent c" in study.warnings()[0]
    study.recover()
    assert in_survey(study) == list("ab")
    study.unimport(1)
    load(study, survey_of("bc", interviewer="online"))
    assert interviews(study) == ["b"]


def test_explain_shows_the_checks_and_the_reason(study):
    load(study, [*survey_of("ab"), *respondent("c", failed=2)], survey=True)
    text = qc_in_process("explain", "c", "--survey", "--study", study.folder).stdout
    assert "Survey respondent c\nMade 7 choices; the usual number is 7.\nTook 3 min 30 s" in text
    assert "Failed 2 of 3 checks" in text
    assert "Out of the sample: failed the checks." in text


def test_the_survey_has_a_mapping_of_its_own(study, tmp_path):
    def renamed(rows, **headers):
        return export(tmp_path, pd.DataFrame(rows).rename(columns=headers))

    study.draft_mapping(renamed(INTERVIEWS, interview="id", value="utility"))
    study.import_files(renamed(INTERVIEWS, interview="id", value="utility"))
    file = renamed(survey_of(IDS), interview="ResponseId", choice="answer")
    assert "separate DCE survey" in " ".join(study.draft_mapping(file, out=tmp_path / "m").doubts)
    draft = study.draft_mapping(file, survey=True)
    assert (draft.path.name, draft.doubts) == ("survey-mapping.toml", [])
    assert draft.rules["can be checked in"].tolist() == [25, 25]
    assert study.import_files(file, survey=True).warnings == []
    with pytest.raises(QcError, match=r"the DCE survey's layout(?s:.*)add --survey"):
        study.import_files(file)
    later = renamed(interview("4", started=day(4)), interview="id", value="utility")
    assert study.import_files(later).warnings == []


def test_a_review_reports_it_up_to_its_date(study):
    load(study, INTERVIEWS)
    rows = [*survey_of("ab", started=day(2)), *respondent("c", seconds=2, started=day(2))]
    load(study, [*rows, *respondent("d", started=day(20))], survey=True)
    folder = study.review(date=day(9), pdf=False).folder
    pack = " ".join((folder / "meeting.html").read_text("utf-8").split())
    headline = (
        "The DCE survey has 2 valid respondents of 1,000 wanted. Of the 3 who took part, 1 (33%) "
        "is excluded: 1 for speed."
    )
    assert pack.count(headline) == 2
    assert "left for a later one: 1 survey respondent." in pack
    assert "survey" not in (folder / "feedback" / "A.html").read_text("utf-8")
    load(study, survey_of("e", started=day(3)), survey=True)
    with pytest.raises(QcError, match="have changed since"):
        study.review(date=day(9), pdf=False)


@pytest.mark.parametrize("rows", [survey_of("a", seconds=None), [{"interview": "a", "age": 30}]])
def test_a_study_that_has_only_the_start_of_a_survey_can_be_reviewed(study, rows, tmp_path):
    load(study, rows, survey=True, accept="empty")
    assert "The DCE survey" in (study.review(pdf=False).folder / "meeting.html").read_text("utf-8")
    assert "survey_flow.svg" in [
        f.name for f in study.export(tmp_path / "out", xlsx=True, stata=True)
    ]
    study.unimport(1)
    study.export(tmp_path / "out")
    assert not list((tmp_path / "out").glob("survey*"))


def test_the_app_imports_shows_and_erases_it(study, manager, tmp_path):
    load(study, INTERVIEWS)
    manager.upload(export(tmp_path, survey_of(IDS)))
    assert "looks like a separate DCE survey" in manager.text
    manager.press("Read them as a DCE survey").press("Import")
    assert "Imported: 25 new survey respondents." in manager.text
    assert "The DCE survey has 25 valid respondents" in manager.go("/results").text
    assert "Failed 0 of 3 checks" in manager.go("/results/respondent?id=2").text
    manager.follow("Erase them: consent was withdrawn").press("Erase survey respondent 2 for good")
    assert "Erased survey respondent 2." in manager.text
    assert (interviews(study), len(in_survey(study))) == (list("123"), 24)
    assert "Did you mean" in manager.go("/results/respondent?id=211").text


def test_no_backup_from_either_side_of_a_move_brings_back_someone_who_has_withdrawn(study):
    load(study, AS_INTERVIEWS, accept="empty")
    before_the_move = study.backup()
    load(study, AS_INTERVIEWS, survey=True)
    after_the_move = study.backup()
    study.forget("101", survey=True)
    Study.restore(study.folder, before_the_move)
    assert interviews(study)[:2] == ["102", "103"]
    study.forget("102")
    Study.restore(study.folder, after_the_move)
    assert in_survey(study)[:2] == ["103", "104"]


@pytest.fixture
def youth(tmp_path):
    return Study.init(tmp_path / "youth", instrument=EQ_5D_Y_3L.name)


SIMULATED = simulate_survey(120, 1, EQ_5D_Y_3L, day(1), day(9))
FIRST, LATEST = (SIMULATED[(SIMULATED["interview"] > "S0090") == late] for late in (False, True))


@pytest.mark.parametrize("stored_as_survey", [True, False])
@pytest.mark.parametrize("respelt", [str.lower, lambda name: f"panel-{name[::-1]}"])
def test_a_survey_that_returns_under_other_ids_is_asked_about(youth, respelt, stored_as_survey):
    load(youth, FIRST.assign(interviewer="web"), survey=stored_as_survey, accept="empty")
    with pytest.raises(QcError, match=r"come again under other ids.* \d\d survey respondents"):
        load(youth, FIRST.assign(interview=FIRST["interview"].map(respelt)), survey=True)


def test_an_erased_id_stays_barred_in_another_spelling(study):
    load(study, survey_of(["007", "008"]), survey=True)
    study.forget("007", survey=True)
    assert load(study, survey_of(["7"]), survey=True).new == 0
    assert load(study, survey_of(["7", "007"]), survey=True).new == 1


def test_choices_that_joined_interviews_in_error_are_not_stored_twice(youth):
    load(youth, simulate([Interviewer("A", 5)], 1, design_for(EQ_5D_Y_3L)))
    own = FIRST[FIRST["interview"] <= "S0005"].drop(columns=["started", "age", "sex", "region"])
    own = own.assign(interview=own["interview"].str.replace("S", "R"))
    with pytest.raises(QcError, match="looks like a separate DCE survey"):
        load(youth, pd.concat([own, FIRST[FIRST["interview"] == "S0009"]]), skip_invalid=True)
    with pytest.raises(QcError, match="would be added to 5 interviews"):
        load(youth, own)
    load(youth, own, accept="empty")
    with pytest.raises(QcError, match="come again under other ids"):
        load(youth, own, survey=True)
    youth.unimport(2)
    load(youth, own, survey=True)
    youth.forget("R0002", survey=True)
    youth.unimport(3)
    assert load(youth, own, accept="empty").extended == 4


def test_a_fault_in_the_latest_batch_alone_is_noticed(youth):
    def with_latest(rows):
        return checks(youth, pd.concat([FIRST, rows]), survey=True)

    load(youth, FIRST, survey=True)
    assert with_latest(LATEST) == []
    turned = LATEST["choice"].map({"A": "B", "B": "A"})
    in_part = turned.where(LATEST["interview"] > "S0108", LATEST["choice"])
    for choices in (turned, in_part):
        assert with_latest(LATEST.assign(choice=choices)) == ["answers: severe_choices"]
    assert with_latest(LATEST.assign(seconds=1000 * LATEST["seconds"])) == ["times: another_scale"]
    assert with_latest(LATEST[LATEST["order"] <= 15]) == ["empty: empty dce choice"]
    in_future = LATEST.assign(started=pd.Timestamp.now().normalize() + pd.Timedelta(days=9))
    assert with_latest(in_future) == ["dates: future"]
