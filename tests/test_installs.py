"""Each way of installing gives a `qc demo` that works away from the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.builders import ROOT, pages

pytestmark = [
    pytest.mark.slow("install"),
    pytest.mark.skipif(not os.environ.get("QC_TEST_INSTALLS"), reason="set QC_TEST_INSTALLS"),
    pytest.mark.xdist_group("installs"),
]


def run(*command, cwd):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    run(sys.executable, "-m", "build", "--outdir", folder, cwd=ROOT)
    # A fresh repository, so that work which is not yet committed is tried too.
    shutil.unpack_archive(sdist := next(folder.glob("*.tar.gz")), folder / "unpacked")
    (tree,) = (folder / "unpacked").iterdir()
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@localhost")
    for step in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*git, *step, cwd=tree)
    return {"wheel": next(folder.glob("*.whl")), "sdist": sdist, "git": f"git+{tree.as_uri()}"}


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """Of a virtual environment that holds no extra, and none of the tests' own libraries."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / ("Scripts" if os.name == "nt" else "bin")


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_the_demo_works_when_installed(source, sources, programs, tmp_path):
    run(programs / "pip", "uninstall", "--yes", "eqvt-qc", cwd=tmp_path)
    run(programs / "pip", "install", "-c", ROOT / "constraints.txt", sources[source], cwd=tmp_path)
    result = run(programs / "qc", "demo", cwd=tmp_path)
    (pack,) = tmp_path.glob("demo/reports/*/meeting.pdf")
    assert str(pack.relative_to(tmp_path)) in result.stdout
    assert result.stderr == ""
    assert pages(pack)[0].startswith("Today’s decisions")
