"""What differs on Windows. `make windows` runs this there; the rest of it runs anywhere."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from qc import Study
from qc.domain import decision_kinds as kinds
from qc.render.inline_assets import own_file
from qc.wording.commands import Offer, command, path_word, spelt_out
from tests.builders import ROOT, day, export, load, qc, qc_in_process, record

on_windows = pytest.mark.skipif(os.name != "nt", reason="only on Windows")
IDS = ["Jan Peeters", "d'Arc", "a&b|c^(d)", "UNI\\jan", "-x", "a,b;c", "@home", "*", "~"]
IDS += ["$HOME", "%PATH%", "`id`", 'say "hi"', "“hi”", "hi!!", "end\\", "/root", "two  gaps"]


def test_a_reason_and_an_id_are_stored_as_typed(study):
    load(study, record(".", "*"), accept="ids")
    for reason in ("~10 minutes lost", "%PATH% and $PATH", "*"):
        qc_in_process("decide", "left", "*", "--reason", reason, cwd=study.folder)
        assert study.decisions()[["subject", "reason"]].iloc[-1].tolist() == ["*", reason]
        study.decide("undo", len(study.decisions()), reason="Next")


@on_windows
def test_file_arguments_are_expanded(study, tmp_path):
    for who, name in (("A", "week 1.csv"), ("B", "week 2.csv"), ("C", "~copy[1].csv")):
        export(tmp_path, record(".", who), name)
    env = os.environ | {"USERPROFILE": str(tmp_path), "OURS": str(study.folder)}
    result = qc("import", r"~\week*.csv", "~copy[1]*", "--study", "%OURS%", cwd=tmp_path, env=env)
    assert "Imported: 3 new interviews" in result.stdout


@pytest.mark.parametrize("shell", ["sh", "bash", "cmd", "powershell", "pwsh"])
def test_an_offered_command_reaches_the_program_whole_from_each_shell(shell, tmp_path):
    if not (program := shutil.which(shell)):
        pytest.skip(f"needs {shell}")
    (tmp_path / "echo.py").write_text("import sys; print(ascii(sys.argv[1:]))")
    python = f'{"& " if shell.startswith("p") else ""}"{Path(sys.executable).as_posix()}" echo.py'
    lines = [command(Offer(kinds.LEFT, who, "Block 1")).replace("qc", python, 1) for who in IDS]
    name, options = {
        "cmd": ("lines.bat", ["/d", "/q", "/c"]),
        "powershell": ("lines.ps1", ["-NoProfile", "-ExecutionPolicy", "Bypass", "-File"]),
        "pwsh": ("lines.ps1", ["-NoProfile", "-File"]),
    }.get(shell, ("lines.sh", []))
    (tmp_path / name).write_text("\n".join([*lines, ""]))
    result = subprocess.run([program, *options, name], cwd=tmp_path, capture_output=True, text=True)
    if not result.stdout and shell == "powershell":
        pytest.skip("Wine's PowerShell runs nothing")
    for who, arguments in zip(IDS, result.stdout.splitlines(), strict=True):
        expected = ["decide", "left", spelt_out(who), "--reason", "Block 1"]
        if who.startswith("-"):
            expected = ["decide", "left", "--reason", "Block 1", "--", who]
        assert arguments == ascii(expected)


def test_an_id_that_no_quotes_protect_is_spelt_out_and_understood(study):
    team = ["$HOME", 'say "hi"', "Jan Peeters"]
    load(study, [row for who in team for row in record("FFFF", who)])
    offered = [shlex.split(text)[3] for text in study.status().actions["command"]]
    assert sorted(offered) == ["Jan Peeters", "U+0024HOME", "say U+0022hiU+0022"]
    study.decide("left", *offered, reason="Moved")
    assert set(study.decisions()["subject"]) == set(team)


def test_an_offered_path_is_one_argument():
    assert shlex.split(path_word(Path("our study", "week (1).csv"))) == ["our study/week (1).csv"]


def test_nothing_is_written_in_a_folder_that_is_its_owners_alone(study, tmp_path, monkeypatch):
    """On Windows a file takes its permissions from the folder in which it was made, and keeps them
    when it is moved."""
    modes, make = {}, os.mkdir

    def noting(path, mode=0o777):
        modes[Path(path)] = mode
        make(path, mode)

    load(study, record("."))
    (study.folder / "roster.csv").write_text("interviewer,email\nA,a@example.org")
    monkeypatch.setattr("os.mkdir", noting)
    study.review(date=day(14), pdf=False)
    study.export(tmp_path / "out", xlsx=True)
    study.send()
    study.backup()
    assert {mode for path, mode in modes.items() if path.is_relative_to(tmp_path)} == {0o777}


@on_windows
@pytest.mark.parametrize(
    ("name", "asked"), [("msys-1888ae32e00d56aa-pty0-from-master", True), ("msys-1-pipe-0", False)]
)
def test_git_bash_is_asked_before_an_erasure_and_its_pipes_are_not(study, name, asked):
    import _winapi

    load(study, record("."))
    pipe = rf"\\.\pipe\{name}"
    window = _winapi.CreateNamedPipe(pipe, _winapi.PIPE_ACCESS_DUPLEX, 0, 1, 99, 99, 0, 0)
    with open(pipe, "rb") as keyboard:  # noqa: PTH123
        _winapi.WriteFile(window, b"n\n")
        result = qc("forget", "A1", cwd=study.folder, stdin=keyboard)
    _winapi.CloseHandle(window)
    assert ("cannot be undone" in result.stdout, study.status().stored) == (asked, int(asked))


def test_a_scheduled_task_is_not_asked(study):
    load(study, record("."))
    assert "Erased A1" in qc("forget", "A1", cwd=study.folder, stdin=subprocess.DEVNULL).stdout


@pytest.fixture
def share(tmp_path):
    """A folder by its network path: on this computer's own administrative share."""
    path = Path(rf"\\localhost\{tmp_path.drive[0]}$", *tmp_path.parts[1:])
    if not path.is_dir():
        pytest.skip(f"needs {path.anchor}")
    return path


@on_windows
def test_a_study_works_by_its_network_path(share):
    study = Study.init(share / "our study")
    (own := study.folder / "templates").mkdir()
    (own / "logo.png").touch()
    assert own_file("logo.png", own).samefile(own / "logo.png")
    file = export(share, record("FFFF"))
    for arguments in (["review", file], ["send"], ["export", share / "out"], ["backup"]):
        result = qc(*arguments, "--study", path_word(study.folder).strip('"'), cwd=ROOT)
        assert result.returncode == 0, result.stderr
    assert study.folder / "backups" in [file.parent for file in study.forget("A1")]
