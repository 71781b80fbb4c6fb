from contextlib import closing

import psutil
import pytest

from qc.render.pdf_engines import VARIABLE
from qc.render.pdf_pool import PdfPool
from tests.builders import load, need_pdfs, qc, record

PAGES = 12
LONG_ENOUGH_TO_INTERRUPT = '<html lang="en">' + "<p>x</p>" * 500


@pytest.fixture(autouse=True)
def one_helper(monkeypatch):
    monkeypatch.setenv(VARIABLE, "weasyprint")
    need_pdfs()
    monkeypatch.setattr("loky.cpu_count", lambda: 2)


def hand_in_all(pool, folder):
    for page in range(PAGES):
        pool.submit(folder / str(page), LONG_ENOUGH_TO_INTERRUPT)


def helpers():
    return [p for p in psutil.Process().children() if "LokyProcess" in " ".join(p.cmdline())]


def test_giving_up_halfway_is_quiet_and_leaves_no_helper(tmp_path, caplog):
    with closing(PdfPool(PAGES, tmp_path)) as pool:
        hand_in_all(pool, tmp_path)
        next(pool.finish())
    assert (caplog.messages, helpers()) == ([], [])


@pytest.mark.slow("kill")
def test_the_pages_of_a_killed_helper_are_still_printed(tmp_path, caplog):
    with closing(PdfPool(PAGES, tmp_path)) as pool:
        hand_in_all(pool, tmp_path)
        printing = pool.finish()
        printed = dict([next(printing)])
        (helper,) = helpers()
        helper.kill()
        printed |= printing
    assert [page.pdf[:4] for page in printed.values()] == [b"%PDF"] * PAGES
    assert caplog.messages == []


def test_a_review_leaves_no_temporary_files(study, tmp_path, monkeypatch):
    load(study, [row for who in "ABCDEFGH" for row in record(".", who)])
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    result = qc("review", cwd=study.folder)
    assert (result.returncode, result.stderr, list(scratch.iterdir())) == (0, "", [])
