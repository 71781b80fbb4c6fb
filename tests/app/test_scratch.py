"""Uploads wait in a temporary folder, which must not outlive the app."""

import os
import signal
import subprocess
import sys

import pytest

from tests.app.server import with_home
from tests.builders import ROOT, load, qc, record

pytestmark = [
    pytest.mark.slow("kill"),
    pytest.mark.skipif(os.name != "posix", reason="needs signals"),
]


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def start(study, temporary, request):
    def run():
        command = [sys.executable, "-m", "qc", "app", "--no-browser", "--study", study.folder]
        process = subprocess.Popen(
            command,
            cwd=ROOT,
            env=with_home(study.folder.parent),
            stdout=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # As in a terminal.
        )
        request.addfinalizer(lambda: (process.kill(), process.communicate()))
        next(line for line in process.stdout if line.startswith("http://"))
        return process

    return run


def test_closing_the_terminal_clears_it(start, temporary):
    app = start()
    assert len(list(temporary.iterdir())) == 1
    while app.poll() is None:  # Both the shell and the system signal it.
        app.send_signal(signal.SIGHUP)
    assert list(temporary.iterdir()) == []


@pytest.mark.parametrize("next_", ["app", "forget"])
def test_what_a_killed_app_left_is_swept_and_a_running_ones_is_not(study, start, temporary, next_):
    load(study, record("."))
    start()
    (running,) = temporary.iterdir()
    killed = start()
    (left,) = set(temporary.iterdir()) - {running}
    killed.kill()
    killed.wait()
    start() if next_ == "app" else qc("forget", "A1", cwd=study.folder)
    assert (left.exists(), running.exists()) == (False, True)
