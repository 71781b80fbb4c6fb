from concurrent.futures import ThreadPoolExecutor

import matplotlib

from qc import Study
from tests.builders import day, load, record


def test_two_threads_render_at_once_and_leave_the_callers_matplotlib_alone(tmp_path):
    studies = [Study.init(tmp_path / name) for name in "abc"]
    for study in studies:
        load(study, record("F..") + record("..", "B"))

    def pack(study):
        return (study.review(date=day(14), pdf=False).folder / "meeting.html").read_text("utf-8")

    with matplotlib.rc_context({"backend": "pdf", "font.size": 31}):
        mine = dict(matplotlib.rcParams)
        with ThreadPoolExecutor() as pool:
            together = list(pool.map(pack, studies[:2]))
        assert dict(matplotlib.rcParams) == mine
    assert together == [pack(studies[2])] * 2
