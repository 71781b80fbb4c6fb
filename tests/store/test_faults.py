"""Real kills, a real limit on writing, and real processes at the same time."""

import errno
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from qc import QcError, Study
from qc.render import reports
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.workspace import Workspace
from tests.builders import day, export, load, qc, record, snapshot

KILL_AFTER = """
import {module} as module
original = module.{function}
def then_die(*arguments, **options):
    {call}
    os.kill(os.getpid(), 9)
module.{function} = then_die
"""
AS_AN_ORDINARY_USER = """
from qc import QcError
import shutil
# Another user may be unable to read the checkout, so all that is needed is fetched first.
qc.domain.release.MIGRATIONS = shutil.copytree(qc.domain.release.MIGRATIONS, Path("../migrations"))
qc.domain.release.TEMPLATES = Path("../migrations")
import qc.jobs.decide
Study().status()
if os.geteuid() == 0:  # Permissions do not bind root.
    os.setuid(65534)
study = Study()
print(study.status().stored)
for job in (lambda: study.decide("left", "A", reason="x", by="me"), study.backup):
    try:
        job()
    except QcError as refusal:
        print(refusal)
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and permissions")


def die(where, *, after=True):
    module, _, function = where.rpartition(".")
    call = "original(*arguments, **options)" if after else "pass"
    return KILL_AFTER.format(module=module, function=function, call=call)


def issued(study):
    return sorted(path.name for path in (study.folder / "reports").iterdir())


@pytest.mark.slow("kill")
def test_a_kill_during_an_import_stores_nothing(any_study, tmp_path, killed):
    load(any_study, record(".."))
    before, file = snapshot(any_study), export(tmp_path, record("." * 30))
    killed(die("qc.jobs.import_.save_update") + f"Study().import_files({str(file)!r})", any_study)
    assert snapshot(any_study) == before
    assert any_study.import_files(file).new == 28


@pytest.mark.slow("kill")
def test_a_kill_between_the_parts_of_a_decision_records_none(any_study, killed):
    load(any_study, record(".."))
    killed(
        die("qc.workspace.save_decision")
        + "Study().decide('void-interview', 'A1', 'A2', reason='x')",
        any_study,
    )
    assert any_study.decisions().empty


@pytest.mark.slow("kill")
def test_a_kill_before_a_review_is_recorded_leaves_no_record_and_no_folder(
    any_study, tmp_path, killed
):
    file = export(tmp_path, record(".."))
    review = f"Study().review({str(file)!r}, date='2026-01-14', pdf=False)"
    killed(die("qc.jobs.review.save_review") + review, any_study)
    assert (len(any_study.reviews()), any_study.status().stored) == (0, 0)
    assert "2026-01-14" not in issued(any_study)
    any_study.review(file, date=day(14), pdf=False)
    assert issued(any_study) == ["2026-01-14"]


@pytest.mark.slow("kill")
def test_a_kill_after_a_review_is_recorded_still_gives_its_folder(any_study, killed):
    load(any_study, record(".."))
    review = "Study.review(study, date='2026-01-14', pdf=False)"
    killed(
        "study = Study()\n" + die("qc.report_folders.set_aside", after=False) + review, any_study
    )
    assert len(any_study.reviews()) == 1
    assert issued(any_study) == ["2026-01-14"]
    assert (any_study.folder / "reports" / "2026-01-14" / "meeting.html").exists()


@posix
@pytest.mark.parametrize(
    ("job", "room"),
    [
        (["import", "../big.csv"], 150_000),
        (["decide", "void-interview", "A1", "--reason", "x"], 1_000),
        (["review", "--no-pdf"], 300_000),
        (["export", "out"], 1_000),
        (["backup"], 10_000),
    ],
)
@pytest.mark.slow("kill")
def test_a_full_disk_leaves_the_state_before_and_the_command_can_be_run_again(
    study, tmp_path, job, room
):
    import resource

    load(study, record(".."))
    export(tmp_path, record("." * 300), "big.csv")
    before, files = snapshot(study), set(study.folder.rglob("*.*"))
    result = qc(
        *job,
        cwd=study.folder,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert result.returncode == 1
    assert "Free some space" in result.stderr
    assert "Traceback" not in result.stderr
    assert snapshot(study) == before
    assert set(study.folder.rglob("*.*")) == files
    assert qc(*job, cwd=study.folder).returncode == 0


def test_writers_at_the_same_time_take_turns(any_study, tmp_path):
    shared = simulate([Interviewer("A", 150)], seed=1).to_dict("records")
    files = [
        export(tmp_path, shared + record("..", who, started="2026-01-01 09:00:00")) for who in "BCD"
    ]
    with ThreadPoolExecutor() as pool:
        results = list(
            pool.map(
                lambda file: qc("import", file, "--accept", "missing", "--study", any_study.folder),
                files,
            )
        )
    assert [result.stderr for result in results] == [""] * 3
    assert sorted(result.stdout.split()[1] for result in results) == ["152", "2", "2"]


def test_two_reviews_at_the_same_time_record_one_round(any_study):
    load(any_study, record(".."))
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda _: qc("review", "--no-pdf", cwd=any_study.folder), range(2)))
    assert sorted("is recorded" in result.stdout for result in results) == [False, True]
    assert (len(any_study.reviews()), len(issued(any_study))) == (1, 1)


def test_a_writer_that_cannot_get_its_turn_is_told(any_study, run_in):
    load(any_study, record("."))
    impatient = (
        "import qc.store.database as d; d.WAIT_SECONDS = 1; Study().decide('left', 'A', reason='x')"
    )
    with Workspace(any_study.folder).database.writing():
        assert "is busy with another job" in run_in(impatient, any_study).stderr


@pytest.mark.usefixtures("no_pages")
def test_a_report_that_is_open_elsewhere_stops_a_redo_before_anything_changes(study, monkeypatch):
    pack = study.review(date=day(14)).folder / "meeting.pdf"
    open_file = Path.open

    def as_windows_does(path, mode="r", *arguments, **options):
        if path == pack and mode != "rb":
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return open_file(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", as_windows_does)
    with pytest.raises(QcError, match=r"meeting\.pdf: it is open in another program"):
        study.review(redo=True)
    assert len(study.reviews()) == 1


@posix
def test_a_read_only_folder_gets_a_clear_message_and_can_still_be_read(run_in):
    with tempfile.TemporaryDirectory() as scratch:  # Somewhere that any user can reach.
        study = Study.init(Path(scratch) / "study")
        load(study, record("."))
        Path(scratch).chmod(0o755)
        for path in (*study.folder.rglob("*"), study.folder):
            path.chmod(0o555)
        result = run_in(AS_AN_ORDINARY_USER, study)
    assert result.stdout.startswith("1\n"), result.stderr
    assert result.stdout.count("read-only") == 2


def test_init_refuses_a_study_and_finishes_an_interrupted_one(study):
    load(study, record("."))
    with pytest.raises(QcError, match="a study already"):
        Study.init(study.folder)
    (study.folder / "study.toml").unlink()
    assert Study.init(study.folder).status().stored == 1


@pytest.mark.usefixtures("no_pages")
def test_rendering_holds_no_lock_and_a_review_that_is_overtaken_starts_again(
    any_study, monkeypatch
):
    load(any_study, record("FFFF"))
    monkeypatch.setattr("qc.store.database.WAIT_SECONDS", 1)
    write = reports.write_reports

    def decide_meanwhile(*arguments, **options):
        any_study.decide("waive-flag", "A1", rule="ctto_short", reason="Timer")
        return write(*arguments, **options)

    monkeypatch.setattr(reports, "write_reports", decide_meanwhile)
    assert any_study.review(date=day(14)).actions.empty
    assert issued(any_study) == ["2026-01-14"]


@pytest.mark.usefixtures("no_pages")
def test_a_report_that_cannot_be_moved_aside_holds_up_no_other_command(study, monkeypatch):
    load(study, record("."))
    study.review(date=day(14))

    def as_windows_does(issued):
        raise PermissionError(errno.EACCES, "The file is being used by another process")

    with monkeypatch.context() as patch:
        patch.setattr("qc.report_folders.set_aside", as_windows_does)
        assert "open in another program" in study.review(redo=True).warnings[-1]
        assert study.decide("left", "A", reason="Moved")[0] == "Recorded as decision 1."
    study.status()
    assert issued(study) == ["2026-01-14", "2026-01-14-superseded-1"]
