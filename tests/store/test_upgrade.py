"""A study that release 1.0.0 stored, with reviews, decisions and three erased interviews.

Its last review said what `SAID` lists. After that, 1.0.0 erased A2 and G1 (flagged) and C1.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from qc import QcError, Study
from qc.meeting.round import Round
from qc.wording.changes import word_changes
from qc.workspace import Workspace
from tests.builders import day
from tests.history import blocks_of, letter_text
from tests.store.old_formats import move_to_postgres

STORED = Path(__file__).parent / "upgrades"
SAID = {
    "A": ["fail 4/10", "pass 0/10"],
    "B": ["fail 4/10", "pass 3/3"],
    "C": ["pass 3/10", "fail 4/10", "open 1/1"],
    "D": ["fail 4/10"],
    "E": ["pass 0/10", "failing 4/5"],
    "G": ["failing 4/5"],
    "H": ["failing 4/8"],
}
CORRECTED = {"B": ["fail 4/10", "fail 3/3"], "E": ["pass 0/10", "fail 4/5"]}


@pytest.fixture(params=["sqlite", "postgres"])
def upgraded(request, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "study")
    if request.param == "postgres":
        move_to_postgres(folder, request.getfixturevalue("postgres_url"))
    return Study(folder)


def next_round(study):
    folder = Workspace(study.folder)
    facts = folder.facts()
    return Round(folder.assess(facts), facts, day(90))


def test_its_blocks_stand_with_their_erased_members_under_the_new_rules(upgraded):
    assessment = next_round(upgraded).assessment
    assert {who: blocks_of(assessment, who) for who in SAID} == SAID | CORRECTED
    erased = upgraded.tables()["blocks"].query("erased > 0")
    assert erased[["interviewer", "block"]].to_numpy().tolist() == [["A", 1], ["C", 1], ["G", 1]]


def test_nothing_that_it_stored_is_lost(upgraded):
    with closing(sqlite3.connect(f"file:{STORED / 'study.db'}?immutable=1", uri=True)) as old:
        stored = {
            table: old.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
            for table in ("interviews", "reviews", "decisions", "imports")
        }
    tables = upgraded.tables()
    found = (tables["interviews"], upgraded.reviews(), upgraded.decisions(), upgraded.imports())
    assert list(map(len, found)) == list(stored.values())
    assert (tables["findings"]["checked"] == "yes").sum() == 1


def test_the_first_pack_and_letters_name_each_difference(upgraded):
    round_ = next_round(upgraded)
    changes = " ".join(word_changes(round_))
    assert "B’s block 2 from passed to failed, because this release corrects" in changes
    assert "1 failed (E)" in changes
    assert [letter.interviewer for letter in round_.letters] == ["B", "E"]
    assert "from “passed” to “failed”. The software" in letter_text(upgraded, round_, "B")


def test_its_strikes_are_on_the_blocks_that_had_them(upgraded):
    before = upgraded.overview().round.facts.last_verdicts
    strikes = before.blocks.query("strike")[["interviewer", "block"]].to_numpy().tolist()
    assert strikes == [["A", 1], ["B", 1], ["C", 2], ["D", 1]]


def test_an_import_that_it_cannot_take_back_exactly_is_refused(upgraded):
    with pytest.raises(QcError, match="cannot be taken back exactly"):
        upgraded.unimport(3)


@pytest.mark.usefixtures("no_pages")
def test_its_last_review_can_be_redone_and_followed(upgraded):
    upgraded.review(redo=True)
    upgraded.review(date=day(90))
    assessment = next_round(upgraded).assessment
    assert {who: blocks_of(assessment, who) for who in SAID} == SAID | CORRECTED
