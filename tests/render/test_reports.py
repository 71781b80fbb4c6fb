import base64
import datetime as dt
import logging
import re

import pypdfium2
import pytest
from babel.messages import extract, pofile

from qc import QcError, Study
from qc.analysis.indicators import INDICATORS
from qc.domain import release
from qc.protocol.rules import RULES
from qc.protocol.sample import PATTERNS
from qc.render.reports import letter_pages
from qc.simulate import demo_team
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import ROOT, configure, day, interview, load, pages, picture, record

pytestmark = pytest.mark.xdist_group("demo")
CODES = re.compile(
    "|".join([*RULES, *PATTERNS, r"\bnan\b", r"\bNone\b", r"<NA>", r"\bNaT\b", r"\binf\b"]), re.I
)
CONFIDENTIAL = re.compile(r"P\d{6}|female|North|same answers|person id|value set", re.I)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    study = Study.demo(tmp_path_factory.mktemp("demo") / "study")
    return study.folder / "reports" / str(dt.date.today())


def letters(folder):
    return {file.stem: pages(file) for file in (folder / "feedback").iterdir()}


def test_the_demos_first_page_can_run_the_meeting(demo):
    first = pages(demo / "meeting.pdf")[0]
    for news in (
        "Second strike: exclude; 32 interviews leave the sample.",
        "Block 4 is already failing",
        "of negative values at −1 (colleagues",
        "3 of 5 pilots done",
        "I03, retrained on",
        "Review 4",
    ):
        assert news in first
    assert "Since your retraining" not in first
    assert "Sinds je bijscholing is elk volledig blok goedgekeurd" in letters(demo)["I03"][0]


def test_every_page_is_marked_numbered_and_free_of_codes(demo):
    for document in (pages(demo / "meeting.pdf"), *letters(demo).values()):
        for number, page in enumerate(document, start=1):
            assert re.search("Simulated data|Gesimuleerde gegevens|Données simulées", page)
            assert f"{number} / {len(document)}" in page
            assert not CODES.search(page.replace("none ", ""))


def test_the_pdfs_are_tagged_and_the_pack_has_bookmarks(demo):
    for file in (demo / "meeting.pdf", demo / "feedback" / "I05.pdf"):
        with pypdfium2.PdfDocument(file.read_bytes()) as document:
            assert document.is_tagged()
    with pypdfium2.PdfDocument((demo / "meeting.pdf").read_bytes()) as document:
        assert {"Compliance", "Interviewer I07"} <= {
            mark.get_title() for mark in document.get_toc()
        }


def page_with(demo, words):
    (page,) = [page for page in pages(demo / "meeting.pdf") if words in page]
    return page


def test_the_compliance_table_of_twelve_is_on_one_page(demo):
    table = page_with(demo, "Blocks, with the number flagged").partition("Compliance")[2]
    assert {f"I{n:02}" for n in range(1, 13)} <= set(table.split())
    assert "A tile is a block" in table


def test_a_piloting_interviewers_page_shows_their_pilots_and_values(demo):
    page = page_with(demo, "Interviewer I12")
    assert "Their pilots Interview Date" in page
    assert "Their pilots, beside the team’s field interviews" in page


def all_text(html):
    """Also what a reader must dig for: attributes, comments and the text of the charts."""
    charts = [
        base64.b64decode(svg).decode() for svg in re.findall(r'svg\+xml;base64,([^"]*)', html)
    ]
    return " ".join([re.sub(r"base64,[\w+/=]*", "", html), *charts])


@pytest.mark.usefixtures("no_pages")
def test_a_letter_names_no_colleague_and_no_respondent(study):
    """The demo's team at its last review, without the wait for the PDFs."""
    dates = demo_team.review_dates(day(70))
    rows = demo_team.export(dates)
    (study.folder / "roster.csv").write_text(demo_team.roster(set(rows["interviewer"])))
    load(study, rows)
    study.review(date=dates[-2])
    written = list(letter_pages(study.overview().round, study.folder, screen=True))
    assert len(written) == 12
    for letter, html in written:
        text = all_text(html)
        assert set(re.findall(r"\bI\d\d\b", text)) == {letter.interviewer}
        assert not CONFIDENTIAL.search(text)


def test_a_letter_is_short_and_about_its_reader_alone(demo):
    for who, letter in letters(demo).items():
        text = " ".join(letter)
        assert len(letter) <= 2
        assert set(re.findall(r"\bI\d\d\b", text)) == {who}
        assert not CONFIDENTIAL.search(text)


def test_an_alert_becomes_advice_on_procedure(demo):
    advice = letters(demo)["I05"][0].partition("What to do differently")[2].partition("Your new")[0]
    assert "Do not suggest where to stop or to go on" in advice
    assert not re.search("−1|negative|%", advice)


def test_the_html_pack_is_self_contained(demo):
    html = (demo / "meeting.html").read_text("utf-8")
    assert set(re.findall(r'(?:src="|href="|url\()(\w+)', html)) == {"data"}


@pytest.mark.parametrize(("who", "code"), [("I03", "nl"), ("I09", "fr")])
def test_no_english_is_left_in_a_translated_letter(demo, who, code):
    sources = [("**.py", "python"), ("**.html", "jinja2")]
    options = {"**.html": {"trimmed": "true", "silent": "false"}}
    wanted = {
        message
        for folder in ("qc", "templates")
        for _, _, message, _, _ in extract.extract_from_dir(ROOT / folder, sources, options)
    }
    wanted |= {indicator.advice for indicator in INDICATORS.values()}
    with (release.TEMPLATES / "translations" / f"{code}.po").open("rb") as stream:
        catalogue = pofile.read_po(stream)
    assert {message.id for message in catalogue if message.id and message.string} == wanted
    assert not list(catalogue.check())
    text = " ".join(letters(demo)[who])
    assert not re.search(
        r"\b(the|you|your|team|interviews?|flagged|value|review|share|and|with)\b|\d\.\d",
        text,
        re.I,
    )
    assert "0,50" in text


def test_the_pack_has_at_most_twelve_pages_for_22_interviewers(study, caplog):
    habits = ["rushes", "skips_lead_time", "pushes_to_0", "pushes_to_minus_1"] * 2 + [
        "careful"
    ] * 14
    team = [
        Interviewer(f"I{n:02}", 46, pilots=5, habit=h, habit_share=0.5)
        for n, h in enumerate(habits)
    ]
    load(study, simulate(team, seed=1))
    demo_team.population().to_csv(study.folder / "population.csv", index=False)
    with caplog.at_level(logging.WARNING):
        summary = study.review(date=day(150))
    pack = pages(summary.folder / "meeting.pdf")
    people = [
        page for page in pack if re.search(r"Interviewer I\d\d (Active|Retrain|Excluded)", page)
    ]
    assert len(pack) - len(people) <= 12
    assert len(people) == summary.actions["interviewer"].nunique()
    assert all("Values, beside the team’s" in page for page in people)
    assert "Compliance" in pack[0] + pack[1][:80]  # The agenda fits on the first page.
    assert (summary.warnings, caplog.records) == ([], [])
    assert max(map(len, letters(summary.folder).values())) <= 2


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        ([], "There are no interviews to review yet"),
        (interview(), "Too early to say"),
        (interview(values=[0.5]), "No complete field interview"),
        (record("pp"), "2 of 5 pilots done"),
        (record("FFFF...... .."), "Block 1 failed"),
        (
            record("...", examples=[], seconds=None, choices="", values=[1] * 10),
            "could not be checked",
        ),
    ],
    ids=["none", "one", "incomplete", "pilots", "one interviewer", "bare"],
)
def test_a_very_small_study_gives_a_sensible_pack(study, rows, says, caplog):
    if rows:
        load(study, rows)
    with caplog.at_level(logging.WARNING):
        summary = study.review(date=day(14), draft=True)
    text = " ".join(pages(summary.folder / "meeting.pdf"))
    assert says in text
    assert "Draft, not recorded" in text
    assert not CODES.search(
        " ".join([text, *(p for own in letters(summary.folder).values() for p in own)]).replace(
            "none ", ""
        )
    )
    assert (summary.warnings, caplog.records) == ([], [])


def test_letters_go_to_those_with_news_and_carry_a_note_once(study):
    load(study, record("FFFF......") + record("..", "B") + record("..", "C") + record("..", "D"))
    study.review(date=day(14), pdf=False)
    study.decide("retrained", "A", on=day(15), reason="Due")
    study.note("B", "Thank you for the evening shifts.")
    load(study, record("F", "C", first=20))
    second = letters(study.review(date=day(28)).folder)
    assert second.keys() == {"A", "B", "C"}
    assert "evening shifts" in second["B"][0]
    assert "1 min 40 s ×" in second["C"][0]
    assert "at least 5 min" in second["C"][0]
    assert not letters(study.review(date=day(42), pdf=False).folder)


def test_a_letter_tells_of_a_strike_that_a_later_pass_overtook(study):
    load(study, record("FFFF...... .........."))
    letter = letters(study.review(date=day(21)).folder)["A"][0]
    assert "Your latest full block passed." in letter
    assert "Block 1 has 4 of 10 flagged. That block did not pass" in letter


def test_a_study_can_have_its_own_templates_language_and_logo(study):
    load(study, record("."))
    own = study.folder / "templates"
    (own / "translations").mkdir(parents=True)
    (own / "translations" / "de.po").write_text('msgid "You can carry on"\nmsgstr "Weiter so"\n')
    (own / "letter.html").write_text(
        '{% extends "qc/letter.html" %}{% block body %}{{ super() }}Our own line{% endblock %}'
    )
    (study.folder / "logo.svg").write_text(picture("Logo text"))
    configure(study, 'language = "de"\nlogo = "logo.svg"')
    (text,) = letters(study.review(date=day(14)).folder)["A"]
    for part in ("Weiter so", "14. Januar 2026", "Our own line", "Logo text"):
        assert part in text
    (own / "letter.html").write_text("{% if %}")
    with pytest.raises(QcError, match=r"letter\.html, line 1"):
        study.review(redo=True)
    assert len(study.reviews()) == 1
