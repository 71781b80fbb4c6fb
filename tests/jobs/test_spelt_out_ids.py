"""A pack spells $ in an id as U+0024, so every command must take an id in that form."""

import pytest

from qc import QcError
from tests.builders import day, load, record

WHO, SPELT = "A$", "AU+0024"


@pytest.fixture
def study(study):
    load(study, record("F..", WHO) + record(".", "B"))
    return study


def stored(study):
    return study.tables()["interviews"]["interview"].tolist()


def test_forgetting_erases_the_interview_that_is_meant(study):
    assert "1 interview leaves the sample." in study.forget(f"{SPELT}2", dry_run=True)
    backup = study.backup()
    assert study.forget(f"{SPELT}2") == [backup]
    assert stored(study) == ["A$1", "A$3", "B1"]
    assert study.forget(f"{SPELT}2", dry_run=True)[1:] == ["A$2 is erased already."]
    with pytest.raises(QcError, match=r"“A\$2” was erased"):
        study.decide("void-interview", f"{SPELT}2", reason="x")


@pytest.mark.parametrize(
    "kind", ["exclude-interview", "keep-interview", "void-interview", "waive-flag", "relabel-pilot"]
)
def test_a_decision_is_about_the_interview_that_is_meant(study, kind):
    study.decide(kind, f"{SPELT}1", reason="x")
    assert study.decisions()["subject"].tolist() == ["A$1"]


@pytest.mark.parametrize(("to", "meant"), [(SPELT, WHO), ("CU+0025", "C%"), ("cU+0021", "C%")])
def test_a_reassignment_goes_to_the_interviewer_who_is_meant(study, to, meant):
    study.set_member("C%", aliases=["c!"])
    study.decide("reassign", "B1", to=to, reason="x")
    assert study.tables()["interviews"]["interviewer"].iloc[-1] == meant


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


def test_a_row_of_the_roster_is_for_the_interviewer_who_is_meant(study):
    study.set_member(SPELT, name="Named")
    assert study.tables()["interviewers"].set_index("interviewer")["name"][WHO] == "Named"
