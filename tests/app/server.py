"""`qc app` in a process of its own."""

import subprocess
import sys
from contextlib import contextmanager

from tests.builders import ROOT


@contextmanager
def serving(folder):
    """Gives the address that it prints."""
    command = [sys.executable, "-m", "qc", "app", "--no-browser", "--study", str(folder)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line.strip() for line in process.stdout if line.startswith("http://"))
        finally:
            process.terminate()
