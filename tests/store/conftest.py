import os
import signal
import subprocess
import sys

import pytest

from tests.builders import ROOT

PRELUDE = "import os, qc.domain.release; from pathlib import Path; from qc import Study\n"


@pytest.fixture
def run_in():
    """Runs Python in a process of its own, in a study's folder."""

    def run(code, study):
        env = os.environ | {"PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-c", PRELUDE + code]
        return subprocess.run(command, cwd=study.folder, env=env, capture_output=True, text=True)

    return run


@pytest.fixture
def killed(run_in):
    if os.name != "posix":
        pytest.skip("needs SIGKILL")

    def run(code, study):
        result = run_in(code, study)
        assert result.returncode == -signal.SIGKILL, result.stderr

    return run
