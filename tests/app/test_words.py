"""The app speaks the manager's language: no command, option, setting key or result code."""

import re
import shutil

import pytest

from qc import Study
from qc.domain.instrument import EQ_5D_Y_3L
from qc.domain.settings import Settings
from qc.simulate.designs import design_for
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.simulate.survey import simulate_survey
from qc.wording.glossary import terms
from qc.wording.settings import setting_label
from tests.app.crawler import Crawler, programmers_words
from tests.builders import CASES, day, export, load, record

POPULATION = "region,sex,age_group,population\nNorth,female,18+,500\nNorth,male,18+,500\n"
NOT_FOUND = ["/none", "/team/interviewer?id=Z", "/team/interview?id=Z", "/team/block?id=A&number=9"]
NOT_FOUND += ["/import/gone", "/import/9/take-back", "/review/2020-01-01/send", "/review/x/send"]
NOT_FOUND += ["/results/respondent?id=Z", "/decide/undo?subject=99", "/study/erase?id=Z"]


@pytest.mark.parametrize(
    "text",
    [
        "Run qc import again",
        "give --replace",
        "block_failed",
        "Ctto seconds",
        "set protocol.threshold",
        "under [mail]",
        "as void-interview",
    ],
)
def test_the_search_knows_a_programmers_word(text):
    assert len(programmers_words(text)) == 1


def troubled(study):
    """Has every kind of item on its agenda, and more has come in since its review."""
    about = {"region": "North", "sex": "female", "age": 40}
    teams = {
        "A": "FFFF...... FFFF",
        "B": "?????..... ..",
        "C": "FFFF...... FFFF...... ...",
        "D": "PPp......",
        "E": "....",
    }
    rows = [row for who, flags in teams.items() for row in record(flags, who, **about)]
    load(study, rows, accept="empty")
    study.decide("retrained", "C", on=day(11), reason="Because")
    study.decide("left", "E", reason="Because")
    study.decide("void-interview", "B12", reason="Because")
    study.decide("waive-flag", "A1", reason="Because")
    study.decide("undo", 4, reason="Because")
    study.set_member("A", email="a@example.org")
    (study.folder / "population.csv").write_text(POPULATION)
    (study.folder / "municipalities.csv").write_text("municipality,region,population\nX,North,900")
    study.forget("C23")
    study.backup()


def test_every_page_of_a_troubled_study(manager, study):
    troubled(study)
    crawler = Crawler(manager)
    manager.go("/review").press("Issue the review", date=str(day(30)), annex="yes").go_on()
    load(
        study, record("FFFF...... ..", "F", first=31) + record("...", "E", first=31), accept="empty"
    )
    crawler.crawl("/", "/start", *NOT_FOUND)
    assert crawler.faults() == ""
    assert "Second strike" in crawler.pages[f"/reports/{day(30)}/meeting.html"]
    tried_below = {
        "imports.mapping",
        "imports.mended",
        "imports.store",
        "results.respondent",
        "results.left_out",
    }
    tried_below |= {"study.mend.choose", "study.recover.choose", "study.recover.put_back"}
    tried_below |= {"start.make", "start.open_study", "results.kept.report"}
    lead_to_other_pages = {"start.open_demo", "start.take_off_the_list"}
    of_a_running_job = {"jobs.progress", "jobs.pack"}
    others = tried_below | lead_to_other_pages | of_a_running_job
    assert crawler.all_routes - crawler.routes - others == set()


@pytest.mark.slow("fit")
def test_every_page_of_a_value_set(manager, study):
    load(study, simulate([Interviewer(f"I{n}", 50) for n in range(3)], seed=1))
    manager.go("/results").press("Fit the value set", compare="yes")
    crawler = Crawler(manager)
    crawler.read("the fit", manager)
    crawler.read("its report", manager.go_on())
    assert crawler.faults() == ""


def test_every_page_of_an_empty_study(newcomer):
    crawler = Crawler(newcomer)
    crawler.read("refused", newcomer.press("Make the study", target="-7,x?"))
    crawler.read("no study", newcomer.send("/start/open", newcomer.filled("Make")[1]))
    crawler.read("made", newcomer.go("/").press("Make the study"))
    assert crawler.crawl("/", *NOT_FOUND).faults() == ""


def test_every_page_of_a_youth_study_with_its_survey(tmp_path, open_in_app):
    study = Study.init(tmp_path / "youth", instrument=EQ_5D_Y_3L.name)
    load(study, simulate([Interviewer("A", 3)], seed=1, design=design_for(EQ_5D_Y_3L)))
    adults = simulate_survey(60, 1, EQ_5D_Y_3L, day(1), day(9))
    manager = open_in_app(study)
    crawler = Crawler(manager)
    crawler.read("refused", manager.upload(export(tmp_path, adults)))
    crawler.read("as a survey", manager.go_on())
    manager.go_on()
    manager.go("/review").press("Issue the review").press("Issue the review")
    assert crawler.crawl("/", *NOT_FOUND).faults() == ""
    assert {"results.respondent", "results.left_out"} <= crawler.routes


@pytest.mark.parametrize(
    "case",
    [folder for folder in sorted(CASES.glob("*/*")) if any(folder.glob("export*"))],
    ids=lambda folder: folder.name,
)
def test_every_page_on_the_way_through_an_import_that_goes_wrong(manager, study, case):
    crawler, own = Crawler(manager), set()
    for file in sorted(case.glob("export*")):
        own.add(file.read_bytes().partition(b"\n")[0].decode("latin-1"))
        crawler.read(file.name, manager.upload(file))
        for step in range(4):
            own |= set(re.findall(r'(?:<option value|data-cells)="([^"]*)', manager.response.text))
            if manager.response.request.path == "/" or "primary" not in manager.response.text:
                break
            crawler.read(f"{file.name}, step {step}", manager.go_on())
    crawler.read("the meeting", manager.go("/meeting"))
    assert crawler.faults(own=set(re.findall(r"\w+", " ".join(own)))) == ""


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("roster.csv", "interviewer,language\nA,Klingon\n"),
        ("roster.csv", "name\nA\n"),
        ("population.csv", "region,population\nNorth,x\n"),
        ("population.csv", "age_group,population\nold,5\n"),
        ("population.csv", "one,two\n1,2\n"),
        ("quotas.csv", "trait,group,share\nincome,low,50\n"),
        ("plan.csv", "one,two\n1,2\n"),
        ("study.toml", "[study]\ntarget = 0\nreview_days = 'x'\n[protocol]\nrules = ['x']"),
        ("study.toml", "[study]\nlanguage = 'tlh'"),
        ("study.toml", "[study\n"),
        ("study.db", "Not a database"),
    ],
)
def test_every_page_of_a_study_with_a_broken_file(manager, study, name, text):
    load(study, record(".."))
    (study.folder / "population.csv").write_text(POPULATION)
    (study.folder / name).write_text(text)
    crawler = Crawler(manager).crawl("/")
    assert crawler.faults() == ""
    assert 'class="primary"' in crawler.pages["/"].replace("button primary", "primary")
    assert "Round 1" not in crawler.pages["/"]


def test_every_page_after_an_older_database_has_taken_the_studys_place(manager, study):
    database = study.folder / "study.db"
    load(study, record(".."))
    older = database.read_bytes()
    study.forget("A1")
    shutil.copy(database, database.with_name("study (conflicted copy).db"))
    database.write_bytes(older)
    crawler = Crawler(manager).crawl("/")
    assert crawler.faults() == ""
    assert {"study.recover.choose", "study.recover.put_back"} <= crawler.routes


def test_every_setting_has_a_label_of_its_own():
    labels = [setting_label(key) for key in Settings().editable()]
    assert len(set(labels)) == len(labels)
    assert programmers_words(" ".join(labels)) == []


def test_the_first_use_of_a_term_leads_to_its_explanation(manager, study):
    load(study, record("FFFF......"))
    anchors = re.findall(r'href="/glossary#([^"]*)"', manager.go("/meeting").response.text)
    assert "block" in anchors
    assert len(set(anchors)) == len(anchors)
    glossary = manager.go("/glossary").response.text
    for word in ("ctto", "dce", "block", "strike", "lead time"):
        assert f'id="{terms()[word].anchor}"' in glossary
