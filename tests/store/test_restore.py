import sqlite3
from contextlib import closing

import pytest

from qc import QcError, Study
from qc.workspace import Workspace
from tests.builders import in_a_terminal, load, record, snapshot

CRASH_IN_A_LARGE_WRITE = """
import sqlite3
connection = sqlite3.connect("study.db", isolation_level=None)
connection.execute("PRAGMA cache_size = 1")
connection.execute("BEGIN")
connection.execute("DELETE FROM ctto_tasks WHERE seconds > 0")
os.kill(os.getpid(), 9)
"""


@pytest.mark.slow("kill")
def test_a_journal_that_a_crash_left_is_not_played_into_the_backup(study, killed):
    load(study, record("FF."))
    backup, before = study.backup(), snapshot(study)
    load(study, record("." * 100, "B"))
    killed(CRASH_IN_A_LARGE_WRITE, study)
    (study.folder / "study.db").unlink()
    assert (study.folder / "study.db-journal").exists()
    Study.restore(study.folder, backup)
    assert snapshot(study) == before


def test_a_damaged_database_is_kept_aside(study):
    backup = study.backup()
    (study.folder / "study.db").write_bytes(b"junk" * 999)
    assert "qc forget" in in_a_terminal(Study.restore(study.folder, backup)[-1])
    (kept,) = study.folder.glob("backups/replaced-*.db")
    assert (kept.read_bytes()[:4], study.status().stored) == (b"junk", 0)


def test_restoring_brings_back_nobody_who_withdrew(study):
    load(study, record(".."))
    backup = study.backup()
    load(study, record("..."))
    for interview in ("A1", "A3"):
        study.forget(interview)
    assert Study.restore(study.folder, backup)[-1].endswith("withdrawn: A1 and A3.")
    load(study, record("..."))
    assert study.tables()["interviews"]["interview"].tolist() == ["A2"]


def test_a_file_that_is_no_backup_changes_nothing(study):
    load(study, record("."))
    with pytest.raises(QcError, match="is damaged, or is not a study"):
        Study.restore(study.folder, study.folder / "roster.csv")
    assert study.status().stored == 1


def test_a_restore_waits_for_the_lock_like_any_writer(study, monkeypatch):
    backup = study.backup()
    load(study, record("."))
    monkeypatch.setattr("qc.store.database.WAIT_SECONDS", 0)
    with Workspace(study.folder).database.writing(), pytest.raises(QcError, match="is busy"):
        Study.restore(study.folder, backup)
    assert study.status().stored == 1


def test_a_writer_that_was_waiting_goes_on_with_the_restored_study(study):
    load(study, record("."))
    backup = study.backup()
    load(study, record(".."))
    with closing(sqlite3.connect(study.folder / "study.db")) as waiting:
        Study.restore(study.folder, backup)
        with waiting:
            waiting.execute("INSERT INTO forgotten VALUES ('A2')")
    assert (load(study, record("..")).new, study.status().stored) == (0, 1)
    (kept,) = study.folder.glob("backups/replaced-*")
    assert b"A2" in kept.read_bytes()
