"""A sync program puts an older database back, and may keep the newer as a conflicted copy."""

import shutil
import sys

import pytest

from qc import QcError, Study
from tests.builders import copy_of, day, load, qc_in_process, record
from tests.jobs.mail import fates, roster

pytestmark = pytest.mark.xdist_group("older")

COPY = "study (conflicted copy).db"
LACKS = (
    "It lacks the erasure of interviews A2 and A3; the review of 2026-01-14; decision 1; import 2."
)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    study = Study.init(tmp_path_factory.mktemp("older") / "study")
    database = study.folder / "study.db"
    load(study, record(".."))
    older = database.read_bytes()
    load(study, record("...."))
    study.forget("A2")
    study.forget("A3")
    roster(study)
    study.review(date=day(14), pdf=False)
    study.note("A", "Well done")
    study.send()
    shutil.copy(database, study.folder / COPY)
    database.write_bytes(older)
    return study


@pytest.fixture
def synced(original, tmp_path):
    return copy_of(original, tmp_path / "synced")


@pytest.mark.parametrize(
    "command", ["status", "imports", "reviews", "decisions", "explain A", "backup", "translate de"]
)
def test_every_command_says_what_is_lost_and_the_ways_on(synced, command):
    result = qc_in_process(*command.split(), cwd=synced.folder)
    said = result.stdout + result.stderr
    assert (result.returncode, said.count(LACKS)) == (0, 1)
    assert COPY in said
    assert "qc recover" in said


def test_nothing_leaves_or_comes_in_meanwhile(synced, tmp_path):
    jobs = [synced.send, synced.letters, synced.review, synced.tables]
    jobs += [lambda: synced.export(tmp_path), lambda: synced.fit(tmp_path)]
    for job in [*jobs, lambda: load(synced, record("..."))]:
        with pytest.raises(QcError, match="older than its folder"):
            job()


def test_going_on_erases_again_and_gives_up_the_rest(synced):
    said = " ".join(synced.recover())
    assert "Erased again, as consent was withdrawn: A2 and A3." in said
    assert "No longer on record: the review of 2026-01-14; decision 1; import 2." in said
    assert "Decision 1 was: Add a personal note (A)." in said
    assert "This database has never held A3" in said
    assert str(synced.folder / COPY) in said.partition("still mention")[2]
    assert (synced.warnings(), list(synced.folder.glob("outbox/*/*"))) == ([], [])
    load(synced, record("...."))
    assert synced.status().stored == 2
    again = synced.review(date=day(14), pdf=False).folder / "feedback" / "A.html"
    assert "replaces any earlier one" in again.read_text("utf-8")
    assert synced.recover() == ["The database has lost nothing. Nothing was changed."]


def test_the_newer_copy_can_be_put_back(synced):
    Study.restore(synced.folder, synced.folder / COPY)
    assert (synced.warnings(), synced.status().stored) == ([], 2)
    assert fates(synced.send()) == {"A": "drafted"}


def test_the_app_says_so_on_every_page_and_leads_to_both_ways(synced, open_in_app):
    manager = open_in_app(synced)
    for page in ("/", "/import", "/team", "/review", "/results", "/study", "/none"):
        assert LACKS in manager.go(page).text
    assert (
        "was issued, but the study’s database has no record"
        in manager.go("/review/2026-01-14").text
    )
    manager.follow("Choose a way on")
    assert "Erased again, as consent was withdrawn: A2 and A3." in manager.text
    manager.follow("See what this copy would change").press("Put it back")
    assert "older than its folder" not in manager.text


@pytest.mark.usefixtures("no_pages")
def test_erasing_and_reviewing_again_by_hand_end_the_warning(study):
    load(study, record(".."))
    older = (study.folder / "study.db").read_bytes()
    study.forget("A1")
    study.review(date=day(14))
    (study.folder / "study.db").write_bytes(older)
    study.forget("A1")
    assert "It lacks the review of 2026-01-14." in study.warnings()[0]
    study.review(date=day(14))
    assert study.warnings() == []


def test_the_letters_of_a_lost_redo_do_not_pass_for_the_first(study):
    load(study, record("FFFF"))
    roster(study)
    study.review(date=day(14), pdf=False)
    older = (study.folder / "study.db").read_bytes()
    study.decide("waive-flag", "A1", reason="The timer")
    study.review(redo=True, pdf=False)
    (study.folder / "study.db").write_bytes(older)
    study.recover()
    with pytest.raises(QcError, match="is missing"):
        study.send()


def test_a_restore_over_a_damaged_database_still_erases_again(study):
    load(study, record(".."))
    backup = study.backup()
    study.forget("A1")
    (study.folder / "study.db").write_bytes(b"junk" * 999)
    Study.restore(study.folder, backup)
    assert (study.status().stored, study.warnings()) == (1, [])


@pytest.mark.parametrize("name", [COPY, "study.db.bak", "study-LAPTOP"])
def test_an_erasure_names_a_copy_beside_the_database(study, name):
    load(study, record(".."))
    shutil.copy(study.folder / "study.db", study.folder / name)
    assert study.forget("A1") == [study.folder / name]


@pytest.mark.parametrize(
    ("place", "named"),
    [
        ("OneDrive - Ministry of Health", "OneDrive"),
        ("Dropbox", "Dropbox"),
        ("Library/Mobile Documents", "a cloud folder"),
        ("Driveway", None),
    ],
)
def test_making_a_study_in_a_synchronised_folder_is_warned_of(tmp_path, place, named):
    result = qc_in_process("init", tmp_path / place / "study")
    assert result.returncode == 0
    assert (
        f"seems to be in {named}, which is no place" in result.stderr
        if named
        else not result.stderr
    )


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's list of mounts")
def test_so_is_a_network_share(tmp_path, monkeypatch):
    mounts = tmp_path / "mounts"
    mounts.write_text(f"/dev/a / ext4 rw\n//files/team {tmp_path}/our\\040share cifs rw\n", "utf-8")
    monkeypatch.setattr("qc.store.places._MOUNTS", mounts)
    assert "a network share" in Study.init(tmp_path / "our share" / "study").warnings()[0]
