"""The earlier releases, taken from this repository's history and run beside today's code."""

import os
import shutil
import subprocess

from tests.builders import ROOT, qc

COMMITS = {"1.0.0": "bd32dff", "1.1.0": "499a03b", "1.2.0": "ef6b77d"}


def unpacked(scratch, release):
    """A folder with its source."""
    folder, archive = scratch / release, scratch / "source.zip"
    if not folder.exists():
        subprocess.run(["git", "archive", "-o", archive, COMMITS[release]], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, folder)
    return folder


def run(source, *arguments):
    """A command of the release whose source is in that folder. It must succeed."""
    result = qc(*arguments, cwd=source, env=os.environ | {"PYTHONPATH": str(source)})
    assert result.returncode == 0, result.stdout + result.stderr
