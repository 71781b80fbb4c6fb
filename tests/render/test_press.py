from contextlib import closing

import psutil
import pytest

from qc.render.press import Press

PAGES = 12
LONG_ENOUGH_TO_INTERRUPT = "<p>x</p>" * 500


@pytest.fixture(autouse=True)
def one_helper(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 2)


def hand_in_all(press, folder):
    for page in range(PAGES):
        press.hand_in(folder / str(page), LONG_ENOUGH_TO_INTERRUPT)


def helpers():
    return [p for p in psutil.Process().children() if "LokyProcess" in " ".join(p.cmdline())]


def test_giving_up_halfway_is_quiet_and_leaves_no_helper(tmp_path, caplog):
    with closing(Press(PAGES, tmp_path)) as press:
        hand_in_all(press, tmp_path)
        next(press.finish())
    assert (caplog.messages, helpers()) == ([], [])


def test_the_pages_of_a_killed_helper_are_still_printed(tmp_path, caplog):
    with closing(Press(PAGES, tmp_path)) as press:
        hand_in_all(press, tmp_path)
        printing = press.finish()
        printed = dict([next(printing)])
        (helper,) = helpers()
        helper.kill()
        printed |= printing
    assert [page.pdf[:4] for page in printed.values()] == [b"%PDF"] * PAGES
    assert caplog.messages == []
