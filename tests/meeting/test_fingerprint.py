"""Running a review again is recognised, whichever process or release first ran it."""

import hashlib
import json
import os
import sqlite3
from contextlib import closing

import pytest

from qc import QcError
from tests.builders import day, qc, record
from tests.shortcuts import start_with

pytestmark = pytest.mark.usefixtures("no_pages")

ALIASES = {"A": ["a3", "a1", "é'", "a2"], "B": ["b2", "b3", "b1"]}
MANY = {who: [f"{who}-{n}" for n in (3, 1, 2)] for who in "ABCDEFGHIJ"}


def reviewed(study, aliases):
    start_with(study, record(".."))
    rows = "".join(f"{who},Zoë,nl,{'|'.join(own)},x@example.org\n" for who, own in aliases.items())
    (study.folder / "roster.csv").write_text(
        f"interviewer,name,language,aliases,email\n{rows}", "utf-8"
    )
    study.review(date=day(14))


def as_release_1_1_0_left_it(study, aliases):
    """It took the repr of its own classes, with the aliases in any order: here, as listed."""
    members = ", ".join(f"{who!r}: Member(name='Zoë', language='nl', team='')" for who in aliases)
    logins = {alias: who for who, own in aliases.items() for alias in own}
    with closing(sqlite3.connect(study.folder / "study.db")) as database, database:
        settings = json.loads(database.execute("SELECT settings FROM reviews").fetchone()[0])
        text = f"(1, 0, [], {settings}, Roster(members={{{members}}}, aliases={logins}))"
        digest = hashlib.sha256(text.encode()).hexdigest()
        database.execute("UPDATE reviews SET fingerprint = ?", [digest])


@pytest.mark.slow
def test_an_unchanged_review_is_recognised_by_any_process(study):
    reviewed(study, ALIASES)
    for seed in "12":
        again = ("review", "--date", day(14), "--study", study.folder)
        result = qc(*again, env=os.environ | {"PYTHONHASHSEED": seed})
        assert "nothing has changed" in result.stdout, result.stderr


def test_a_review_by_release_1_1_0_is_recognised_whatever_order_it_gave_the_aliases(study):
    reviewed(study, ALIASES)
    as_release_1_1_0_left_it(study, ALIASES)
    again = study.review(date=day(14))
    assert (again.outcome, again.warnings) == ("unchanged", [])


@pytest.mark.slow
@pytest.mark.parametrize("by_1_1_0", [False, True])
@pytest.mark.parametrize(("was", "now"), [("b1", "b9"), ("Zoë", "Zoe"), ("nl", "fr")])
def test_an_edit_of_the_roster_is_a_change(study, by_1_1_0, was, now):
    reviewed(study, ALIASES)
    if by_1_1_0:
        as_release_1_1_0_left_it(study, ALIASES)
    roster = study.folder / "roster.csv"
    roster.write_text(roster.read_text("utf-8").replace(was, now), "utf-8")
    with pytest.raises(QcError, match="have changed since"):
        study.review(date=day(14))


@pytest.mark.slow
def test_with_too_many_orders_to_try_it_says_what_it_could_not_compare(study):
    reviewed(study, MANY)
    assert study.review(date=day(14)).warnings == []
    as_release_1_1_0_left_it(study, MANY)
    again = study.review(date=day(14))
    assert again.outcome == "unchanged"
    assert "roster and the population table could not be compared" in again.warnings[0]
    study.decide("void-interview", "A1", reason="x")
    with pytest.raises(QcError, match="have changed since"):
        study.review(date=day(14))
