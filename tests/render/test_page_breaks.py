"""What belongs together stays on one page, and no page is left nearly empty."""

import base64
import re

import pytest

from qc import Study
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import day, load, need_pdfs, pages, record

pytestmark = pytest.mark.xdist_group("page breaks")
ARABIC = "محمد"
TEAM = [
    *(Interviewer(f"I{n:02}", 30, pilots=5) for n in range(1, 10)),
    Interviewer("I10", 30, pilots=5, habit="skips_lead_time", habit_share=0.7),
    Interviewer(ARABIC, 30, pilots=5, habit="pushes_to_0"),
]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    need_pdfs()
    study = Study.init(tmp_path_factory.mktemp("team") / "study")
    load(study, simulate(TEAM, seed=1))
    return study.review(date=day(150)).folder


def test_an_interviewer_with_a_hard_choice_and_alerts_has_one_page(reports):
    (page,) = [page for page in pages(reports / "meeting.pdf") if "Interviewer I10 Excl" in page]
    assert "choose whether to exclude or to retrain" in page
    assert "A small number looks uneven by chance" in page


def test_an_id_is_set_by_the_page_and_never_inside_a_drawing(reports):
    html = (reports / "meeting.html").read_text("utf-8")
    files = re.findall(r'svg\+xml;base64,([^"]*)', html)
    drawings = [base64.b64decode(file).decode() for file in files]
    drawings += re.findall(r"<svg.*?</svg>", html, re.DOTALL)
    assert len(drawings) > len(TEAM)
    assert not any(ARABIC in drawing for drawing in drawings)
    assert ARABIC in html.partition("Against chance")[2].partition("From block to block")[0]


def test_the_funnel_plots_move_to_the_next_page_together(study):
    need_pdfs()
    load(study, simulate(TEAM[:6], seed=1))
    (study.folder / "templates").mkdir(exist_ok=True)
    # On so short a page, only one row of funnels would fit under the table before them.
    (study.folder / "templates" / "own.css").write_text("@page { size: 210mm 160mm }")
    pack = pages(study.review(date=day(150)).folder / "meeting.pdf")
    (page,) = [page for page in pack if "Against chance" in page]
    assert "Each dot is an interviewer" in page


@pytest.mark.parametrize("language", ["en", "nl", "fr"])
def test_a_letter_with_eleven_interviews_is_one_page(study, language):
    need_pdfs()
    load(study, record("FFFFF......") + record("." * 11, "B") + record("." * 11, "C"))
    study.set_member("A", language=language)
    assert len(pages(study.review(date=day(14)).folder / "feedback" / "A.pdf")) == 1
