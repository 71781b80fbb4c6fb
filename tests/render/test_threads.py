import threading
import time
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pypdfium2

from qc import Study
from qc.render.mentions import mentions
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


def test_no_two_threads_are_ever_inside_pdfium(tmp_path, monkeypatch):
    with pypdfium2.PdfDocument.new() as document:
        document.new_page(100, 100).close()
        document.save(file := tmp_path / "empty.pdf")
    inside, most, read = set(), [], pypdfium2.PdfTextPage.get_text_range

    def slowly(page):
        inside.add(threading.get_ident())
        time.sleep(0.02)
        most.append(len(inside))
        inside.remove(threading.get_ident())
        return read(page)

    monkeypatch.setattr(pypdfium2.PdfTextPage, "get_text_range", slowly)
    with ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(lambda _: mentions(file, "A1"), range(4)))
    assert most == [1] * 4
