"""The team's table, an interviewer's page, and deciding on several interviews at once."""

import io
import re

import pandas as pd
import pytest

from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import day, load, record
from tests.manager import text_of

pytestmark = pytest.mark.usefixtures("no_pages")


def test_the_table_has_each_interviewers_figures(manager, study):
    load(study, record("F........."))
    study.review(date=day(14))
    load(study, record("F.", first=15))
    row = "A Active ✓ 1/10 1/2 0 12 2 17% 16 Jan 2026 3:20 0:40 –"
    assert row in manager.go("/team").text


def test_a_block_that_closed_short_does_not_look_like_a_full_one(manager, study):
    load(study, record(".......... FFFF...... .."))
    study.decide("retrained", "A", on=day(25), reason="Block 2")
    tiles = re.findall(r'<span class="(tile [^"]*)">([^<]*)', manager.go("/team").response.text)
    assert (tiles[0], tiles[2]) == (("tile pass", "✓ 0/10"), ("tile pass short", "✓ 0/2"))


def test_an_interviewers_page_has_their_times_and_moves(manager, study):
    load(study, [row | {"moves": 7} for row in record("FF.") + record("...", "B")])
    manager.go("/team/interviewer?id=A")
    assert "Time for a real cTTO task ▼ 0:10 0:40 0:30" in manager.text
    assert "Moves in a real cTTO task 7.0 7.0" in manager.text
    assert manager.go("/team/interviewer/course.svg?id=A").response.mimetype == "image/svg+xml"


def test_the_flagged_interviews_are_listed_without_the_voided(manager, study):
    load(study, record("F.F") + record(".F", "B"))
    study.decide("void-interview", "A3", reason="A test")
    page = manager.go("/team").follow("List the flagged interviews").response.text
    assert re.findall(r'name="subject" value="(\w+)"', page) == ["B2", "A1"]


def test_ticked_interviews_are_reassigned_with_one_reason_and_one_undo(manager, study):
    load(study, record(".....") + record(".", "B"))
    manager.go("/team/interviewer?id=A").press("Reassign", subject=["A2", "A3", "A4"])
    manager.press("Show", to="B").press("Record", reason="A shared login")
    assert study.tables()["interviewers"]["interviews"].tolist() == [2, 4]
    assert manager.go("/study").text.count("A shared login") == 1
    manager.follow("Undo 1 to 3").press("Record", reason="It was not")
    assert study.tables()["interviewers"]["interviews"].tolist() == [5, 1]


def test_a_button_pressed_with_nothing_ticked_says_so(manager, study):
    load(study, record(".."))
    assert "Nothing was ticked" in manager.go("/team/interviewer?id=A").press("Void").text


def test_the_roster_is_uploaded_as_a_workbook(manager, study):
    load(study, record("FF...") + record("FF...", "tablet2", first=6))
    rows = {"Interviewer": ["A"], "Name": ["=Zoë"], "Language": ["French"], "Aliases": ["tablet2"]}
    pd.DataFrame(rows).to_excel(
        workbook := io.BytesIO(),
        index=False,
        engine="xlsxwriter",
        engine_kwargs={"options": {"strings_to_formulas": False}},
    )
    workbook.seek(0)
    manager.go("/study/roster").go_on().go_on(files=(workbook, "Our team.xlsx"))
    assert "A’s block 1 goes from open to failed." in manager.text
    assert not (study.folder / "backups").exists()
    assert "A =Zoë French tablet2" in text_of(manager.go_on().response.text)
    assert "'=Zoë" in (study.folder / "roster.csv").read_text("utf-8")


@pytest.mark.parametrize(
    ("key", "typed", "stored"),
    [
        ("protocol.threshold", "0,3", "threshold = 0.3"),
        ("study.target", "1.200", "target = 1200"),
        ("study.target", "1 200", "target = 1200"),
    ],
)
def test_a_number_is_read_as_a_manager_types_it(manager, study, key, typed, stored):
    manager.go("/study/settings").press("Show", {key: typed}).press("Save")
    assert f"\n{stored}\n" in (study.folder / "study.toml").read_text("utf-8")


def test_either_of_two_interviews_with_the_same_answers_can_be_voided(manager, study):
    rows = simulate([Interviewer("A", 12)], seed=5)
    twice = rows[rows["interview"] == "R0002"].assign(interview="X", person_id="other")
    load(study, pd.concat([rows, twice]))
    assert "Void R0002" in manager.go("/meeting").text
    manager.follow("Void X").go_on(reason="Uploaded twice")
    assert "Same answers" not in manager.go("/meeting").text


def test_a_search_says_when_it_shows_only_the_first(manager, study):
    load(study, record("." * 52, interviewer="AB"))
    assert "These are the first 50 of 52." in manager.go("/team?find=A").text


def test_someone_who_has_left_is_not_called_active(manager, study):
    load(study, record(".."))
    study.decide("left", "A", reason="Another job")
    assert "Has left, with 0 strikes." in manager.go("/team/interviewer?id=A").text


def test_the_browsers_tab_names_the_interview(study, manager):
    load(study, record("."))
    assert "<title>Interview A1 ·" in manager.go("/team/interview?id=A1").response.text


def test_someone_with_pilots_alone_has_their_values_shown_as_in_the_pack(study, manager):
    load(study, record("ppp") + record("..", "B"))
    assert (
        "The dark bars are this interviewer’s pilots" in manager.go("/team/interviewer?id=A").text
    )
    assert manager.go("/team/interviewer/values.svg?id=A").response.status_code == 200


def test_logins_that_are_typed_with_a_comma_between_them_are_both_joined(study, manager):
    load(study, [row for who in ("A", "B", "C", "D, E") for row in record(".", who)])
    manager.go("/study/roster/row?id=A").go_on({"aliases": "B, C\nD, E"}).go_on()
    assert study.status().interviewers["interviewer"].tolist() == ["A"]


def test_the_team_page_says_why_its_rows_hold_more_than_the_total_after_an_erasure(study, manager):
    load(study, record("..."))
    assert "erased" not in manager.go("/team").text
    study.forget("A1")
    assert "The rows still count 1 erased interview" in manager.go("/team").text
