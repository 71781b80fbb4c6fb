from pathlib import Path

import pytest

from qc import Study
from tests.interface.surface import surface

pytestmark = pytest.mark.slow


@pytest.mark.usefixtures("no_pages")
def test_no_name_of_a_release_has_gone(tmp_path):
    released = (Path(__file__).parent / "released.txt").read_text("utf-8").splitlines()
    assert set(released) - surface(Study.demo(tmp_path / "demo"), tmp_path) == set()
