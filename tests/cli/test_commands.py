import json
import os
import subprocess
import sys

import pytest

from tests.builders import CASES, ROOT, export, load, qc, qc_in_process, record


def test_help_waits_for_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "qc", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pandas", "numpy", "sqlalchemy", "pydantic", "rich", "matplotlib"}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["status", "--study", "elsewhere"], 1, "is not a study"),
        (["import", "missing.csv"], 1, "There is no file missing.csv"),
        (["review", "--date", "31/1/2026"], 1, "Write it as 2026-01-31"),
        (["decide", "retrained", "A"], 2, "--on"),
        (["frobnicate"], 2, "No such command"),
    ],
)
def test_a_refusal_exits_1_and_wrong_usage_2_without_a_traceback(study, arguments, status, message):
    result = qc(*arguments, cwd=study.folder)
    assert (result.returncode, result.stdout) == (status, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_status_as_a_table_and_as_json(study):
    study.import_files(CASES / "export.csv")
    found = json.loads(qc_in_process("status", "--json", "--study", study.folder).stdout)
    statuses = {row["interviewer"]: row["status"] for row in found["interviewers"]}
    assert (found["stored"], found["next_review"], statuses["already-failing"]) == (
        146,
        None,
        "retrain",
    )
    rows = [
        line.split()
        for line in qc_in_process("status", "--study", study.folder).stdout.splitlines()
    ]
    assert ["already-failing", "retrain", "0", "no", "5", "4", "0", "1", "failing"] in rows


def test_the_other_commands_report_what_they_did(study, tmp_path):
    load(study, record("FFFF"))
    file = export(tmp_path, record("FFFF."))
    for arguments, output in (
        (["import", file, "--dry-run"], "An import would give: 1 new interview, 4 unchanged."),
        (["map", file], "Can be checked in"),
        (["decide", "waive-flag", "A1", "--reason", "Timer"], "goes from failing to open"),
        (["decisions"], "Timer"),
        (["explain", "A1"], "waived"),
        (["reviews"], "No review has been recorded."),
        (["backup"], "Copied the database"),
        (["forget", "A2", "--yes"], "backups"),
    ):
        assert output in qc_in_process(*arguments, cwd=study.folder).stdout


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_on_a_terminal(study):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "qc", "import", CASES / "export.csv", "--study", study.folder]
    subprocess.run(command, stderr=theirs, cwd=ROOT, env=os.environ | {"TERM": "xterm"}, check=True)
    assert b"Reading" in os.read(ours, 1 << 16)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, file names are always Unicode")
def test_a_system_without_unicode_gets_its_letters_or_a_remedy(study):
    load(study, record("FFFF", "Zoë"))
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    review = qc("review", "--no-pdf", cwd=study.folder, env=ascii_only)
    assert (review.returncode, review.stderr) == (0, "")
    (letter,) = study.folder.glob("reports/*/feedback/Zo*.html")
    assert "Zoë" in letter.read_text("utf-8")

    typed = qc("explain", "Zoë", cwd=study.folder, env=ascii_only)
    assert typed.returncode == 1
    assert typed.stderr.startswith("“Zo".encode("ascii", "backslashreplace").decode())
    assert "PYTHONUTF8=1" in typed.stderr
