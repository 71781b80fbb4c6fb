"""The studies that each release stored; `released/make.py` tells what happened in them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

from qc import QcError, Study
from qc.cli.commands import app
from qc.workspace import Workspace
from tests.app.server import Visitor, serving
from tests.builders import day, export, qc_in_process, record
from tests.jobs.mail import fates
from tests.releases import COMMITS
from tests.store.old_formats import move_to_postgres
from tests.store.released.make import ODD_ID, ROSTER

TEAM = [*"ABCDE", ODD_ID, "G"]


def unpack(release, folder):
    shutil.unpack_archive(Path(__file__).parent / "released" / f"{release}.zip", folder)
    (folder / "study" / "roster.csv").write_text(ROSTER, "utf-8")  # 1.0.0 had no addresses.
    return folder / "study"


@pytest.fixture(params=COMMITS)
def release(request):
    return request.param


@pytest.fixture
def folder(release, tmp_path):
    return unpack(release, tmp_path)


@pytest.fixture(params=["sqlite", "postgres"])
def study(request, folder):
    if request.param == "postgres":
        move_to_postgres(folder, request.getfixturevalue("postgres_url"))
    return Study(folder)


def letters_of(study, number):
    workspace = Workspace(study.folder)
    return workspace.letters_of(workspace.facts().reviews[number - 1]).current


def test_it_has_the_tables_that_its_release_exported(study, release, tmp_path):
    study.export(tmp_path / "out")
    for name in ("interviews", "interviewers", "blocks", "ctto", "dce", "flow", "decisions"):
        then, now = (
            pd.read_csv(tmp_path / folder / f"{name}.csv", dtype=str)
            for folder in ("expected", "out")
        )
        if name == "decisions":  # Tests below are about the two that the upgrade rewrites.
            kept = (then["kind"] != "check-finding") & ~then["subject"].str.contains(
                "U+", regex=False
            )
            assert list(now["kind"]) == list(then["kind"])
            then, now = then[kept], now[kept]
        if release == "1.0.0" and name in ("interviews", "interviewers", "blocks"):
            # Its erasure of E-15 moved E's later interviews between blocks.
            then, now = then[then["interviewer"] != "E"], now[now["interviewer"] != "E"]
        pd.testing.assert_frame_equal(now[then.columns], then, obj=name)
    assert study.tables()["blocks"].query("interviewer == 'E'")["erased"].tolist() == [0, 1, 0]
    assert study.reviews()["number"].tolist() == [1, 2, 2]
    assert study.warnings() == []


def test_its_checked_findings_stay_checked_until_that_is_undone(study):
    def checked():
        return study.tables()["findings"].set_index("kind")["checked"].to_dict()

    assert checked() == {"same_answers": "yes", "dce_patterns": "yes", "speeding": "yes"}
    study.decide("undo", *study.decisions().query("kind == 'check-finding'")["number"], reason="x")
    assert set(checked().values()) == {"no"}


def test_its_letters_are_on_record_with_what_they_hold(study):
    first, second = letters_of(study, 1), letters_of(study, 2)
    assert list(first) == list(second) == TEAM
    assert all(letter.file.exists() for letter in (*first.values(), *second.values()))
    assert sorted(second["E"].written.names) == [f"E-{number}" for number in range(11, 25)]
    assert {who: own.written.notes for who, own in second.items() if own.written.notes} == {
        "B": [2]
    }
    assert [letters["A"].written.replaces for letters in (first, second)] == [False, True]
    assert [letters["A"].told.standing for letters in (first, second)] == ["retrain", "active"]


def test_a_letter_that_has_gone_stays_gone(study, release):
    had_mail = release != "1.0.0"
    sent = fates(study.send(day(14), dry_run=True))
    assert sent == dict.fromkeys(TEAM, "sent_before" if had_mail else "ready")
    assert {own.has_gone_out for own in letters_of(study, 2).values()} == {had_mail}


def test_only_the_letter_that_names_an_erased_interview_is_held_back(study):
    assert fates(study.send()) == dict.fromkeys(TEAM, "drafted") | {"E": "mentions_erased"}
    study.forget("C-20")
    assert list(study.letters().written) == ["C", "E"]
    assert letters_of(study, 2)["E"].written.replaces  # As its former letter said, after the redo.


def test_a_decision_outdates_one_of_its_letters(study):
    study.decide("waive-flag", "A-01", reason="The timer")
    assert fates(study.send(dry_run=True))["A"] == "outdated"


def test_its_note_is_not_repeated_and_its_review_needs_a_redo(study):
    assert not any(letter.notes for letter in study.overview().round.letters)
    study.unimport(3)
    with pytest.raises(QcError, match="--redo"):
        study.review(date=day(28))


@pytest.mark.parametrize("has_its_workbook", [True, False])
def test_an_alert_of_its_last_review_is_missed_when_it_lapses(folder, release, has_its_workbook):
    if not has_its_workbook:
        (folder / "reports" / str(day(28)) / "tables.xlsx").unlink()
    study = Study(folder)
    assert study.overview().round.lapsed_alerts == {}
    study.decide("void-interview", *(f"G-{number:02}" for number in range(2, 25)), reason="Fakes")
    (indicators,) = study.overview().round.lapsed_alerts.values()
    assert indicators == (["at_0", "wtd"] if has_its_workbook or release == "1.2.0" else [""])


def test_without_its_reports_it_still_knows_who_had_a_letter(folder):
    shutil.rmtree(folder / "reports")
    assert list(letters_of(Study(folder), 2)) == TEAM


def test_a_backup_in_its_format_can_be_put_back_before_it_was_ever_opened(folder, tmp_path):
    backup = shutil.copy(folder / "study.db", tmp_path / "backup.db")
    Study.restore(folder, backup)
    study = Study(folder)
    assert (study.status().stored, study.status().to_check, study.warnings()) == (171, 0, [])
    assert fates(study.send())["E"] == "mentions_erased"


def test_an_erasure_that_release_1_1_0_only_said_it_had_made_can_be_made(tmp_path):
    study = Study(unpack("1.1.0", tmp_path))
    study.forget("HU+0024-30")
    assert study.status().stored == 170
    assert b"Lives alone" not in (study.folder / "study.db").read_bytes()


COMMANDS = """
status
status --json
imports
reviews
decisions
explain A
explain B-03
send --dry-run
letters
send
backup copy.db
unimport 3
map ../new.csv --out ../drafted.toml
import ../new.csv --accept empty --accept times
note A Thanks
decide waive-flag A-01 --reason Timer
review --redo --no-pdf
review --date 2026-02-20 --no-pdf
translate de
plan --seed 1
export out --xlsx --stata
forget B-03
recover
restore copy.db
"""


def test_every_command_works_on_it(folder):
    export(folder.parent, record("...", "A", first=41), "new.csv")
    (folder / "population.csv").write_text("region,sex,age_group,population\nNorth,male,18+,900\n")
    (folder / "municipalities.csv").write_text("municipality,region,population\nX,North,900\n")
    commands = [line.split() for line in COMMANDS.strip().splitlines()]
    for command in commands:
        result = qc_in_process(*command, cwd=folder)
        assert result.returncode == 0, (command, result.stderr)
    assert Study(folder).status().stored == 170  # As in the copy, but B-03 stays erased.

    with serving(folder) as address:
        (visitor := Visitor(address)).enter()
        pages = ("/", "/import", "/review", "/meeting", "/team", "/results", "/study")
        assert {page: visitor.ask(page).status for page in pages} == dict.fromkeys(pages, 200)
    make_a_study = {"init", "demo"}
    tried = {command[0] for command in commands} | {"app", "fit"}
    assert tried == get_command(app).commands.keys() - make_a_study


@pytest.mark.slow("fit")
def test_so_does_the_fit(folder):
    assert qc_in_process("fit", "fitted", cwd=folder).returncode == 0
    assert len(pd.read_csv(folder / "fitted" / "values.csv")) == 5**5
