"""A pack spells $ in an id as U+0024, so every command must take an id in that form."""

import sqlite3
from contextlib import closing

import pytest

from qc import QcError
from tests.builders import day, record
from tests.shortcuts import result_table, start_with

WHO, SPELT = "A$", "AU+0024"


@pytest.fixture
def study(study):
    start_with(study, record("F..", WHO) + record(".", "B"))
    return study


def stored(study):
    return result_table(study, "interviews")["interview"].tolist()


def test_forgetting_erases_the_interview_that_is_meant(study):
    assert "1 interview leaves the sample." in study.forget(f"{SPELT}2", dry_run=True)
    backup = study.backup()
    assert study.forget(f"{SPELT}2") == [backup]
    assert stored(study) == ["A$1", "A$3", "B1"]
    assert study.forget(f"{SPELT}2", dry_run=True)[1:] == ["A$2 is erased already."]
    with pytest.raises(QcError, match=r"“A\$2” was erased"):
        study.decide("void-interview", f"{SPELT}2", reason="x")


def test_forgetting_again_erases_what_release_1_1_0_only_said_it_had(study):
    with closing(sqlite3.connect(study.folder / "study.db")) as database, database:
        database.execute("INSERT INTO forgotten VALUES (?)", [f"{SPELT}2"])
    study.forget(f"{SPELT}2")
    assert stored(study) == ["A$1", "A$3", "B1"]


@pytest.mark.parametrize(
    "kind", ["exclude-interview", "keep-interview", "void-interview", "waive-flag", "relabel-pilot"]
)
def test_a_decision_is_about_the_interview_that_is_meant(study, kind):
    study.decide(kind, f"{SPELT}1", reason="x")
    assert study.decisions()["subject"].tolist() == ["A$1"]


@pytest.mark.slow
@pytest.mark.parametrize(("to", "meant"), [(SPELT, WHO), ("CU+0025", "C%"), ("cU+0021", "C%")])
def test_a_reassignment_goes_to_the_interviewer_who_is_meant(study, to, meant):
    study.set_member("C%", aliases=["c!"])
    study.decide("reassign", "B1", to=to, reason="x")
    assert result_table(study, "interviews")["interviewer"].iloc[-1] == meant


def test_another_login_may_be_spelt_out_too(study):
    study.set_member("B", aliases=["b$"])
    study.decide("left", "bU+0024", reason="x")
    assert study.decisions()["subject"].tolist() == ["B"]


def test_explaining_finds_the_interview_and_the_interviewer(study):
    titles = [study.explain(name)[0].title for name in (f"{SPELT}1", SPELT)]
    assert titles == ["Interview A$1", "Interviewer A$"]


@pytest.mark.usefixtures("no_pages")
def test_a_shared_address_is_allowed_as_the_advice_spells_it(study):
    for who in (WHO, "B"):
        study.set_member(who, email="team!@example.org")
    (study.review(date=day(14)).folder / "feedback" / "B.html").write_text("Dear B", "utf-8")
    (letter,) = study.send(dry_run=True, allow_shared=["teamU+0021@example.org"]).letters
    assert letter.fate == "ready"


def test_forgetting_erases_the_reason_that_release_1_1_0_stored_under_the_spelling(study):
    study.decide("exclude-interview", "A$2", reason="She lives alone")
    with closing(sqlite3.connect(study.folder / "study.db")) as database, database:
        database.execute("UPDATE decisions SET subject = ?", [f"{SPELT}2"])
    study.forget("A$2")
    assert b"lives alone" not in (study.folder / "study.db").read_bytes()


def test_a_row_of_the_roster_is_for_the_interviewer_who_is_meant(study):
    study.set_member(SPELT, name="Named")
    assert result_table(study, "interviewers").set_index("interviewer")["name"][WHO] == "Named"
