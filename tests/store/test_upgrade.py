"""A study that release 1.0.0 stored, with reviews, decisions and three erased interviews.

Its last review said what `SAID` lists. After that, 1.0.0 erased A2 and G1 (flagged) and C1.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, create_engine

from qc import QcError, Study
from qc.meeting.round import Round
from qc.wording.changes import word_changes
from qc.workspace import Workspace
from tests.builders import ROOT, day
from tests.history import blocks_of, letter_text
from tests.shortcuts import result_table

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


def copy_in_format_0001(file, url):
    url = url.replace("postgresql:", "postgresql+psycopg:")
    config = Config(ROOT / "alembic.ini")
    config.set_main_option("sqlalchemy.url", url)
    command.upgrade(config, "0001")
    source, target, schema = create_engine(f"sqlite:///{file}"), create_engine(url), MetaData()
    schema.reflect(source, only=lambda name, _: name != "alembic_version")
    with source.connect() as reading, target.begin() as writing:
        for table in schema.sorted_tables:
            if rows := [dict(row) for row in reading.execute(table.select()).mappings()]:
                writing.execute(table.insert(), rows)
    source.dispose()
    target.dispose()


@pytest.fixture(params=["sqlite", "postgres"])
def upgraded(request, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "study")
    if request.param == "postgres":
        url = request.getfixturevalue("postgres_url")
        copy_in_format_0001(folder / "study.db", url)
        settings = folder / "study.toml"
        settings.write_text(settings.read_text().replace("[study]", f'[study]\ndatabase = "{url}"'))
    return Study(folder)


def next_round(study):
    folder = Workspace(study.folder)
    facts = folder.facts()
    return Round(folder.assess(facts), facts, day(90))


def test_its_blocks_stand_with_their_erased_members_under_the_new_rules(upgraded):
    assessment = next_round(upgraded).assessment
    assert {who: blocks_of(assessment, who) for who in SAID} == SAID | CORRECTED
    erased = result_table(upgraded, "blocks").query("erased > 0")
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


def test_an_import_that_it_cannot_take_back_exactly_is_refused(upgraded):
    with pytest.raises(QcError, match="cannot be taken back exactly"):
        upgraded.unimport(3)


@pytest.mark.slow
@pytest.mark.usefixtures("no_pages")
def test_its_last_review_can_be_redone_and_followed(upgraded):
    upgraded.review(redo=True)
    upgraded.review(date=day(90))
    assessment = next_round(upgraded).assessment
    assert {who: blocks_of(assessment, who) for who in SAID} == SAID | CORRECTED
