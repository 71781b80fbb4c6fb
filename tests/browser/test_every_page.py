"""Every page is accessible, and fits a phone and a desktop, whatever the size of the study.

With QC_TEST_PICTURES set to a folder, a picture of each page is left there to look at.
"""

import datetime as dt
import os
import threading
from pathlib import Path

import pandas as pd
import pytest
from werkzeug.serving import make_server

from qc import Study
from qc.app import create_app
from qc.app.state import Job
from qc.domain.instrument import EQ_5D_Y_3L
from qc.simulate import demo_team
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.app.server import serving
from tests.builders import ROOT, day, export, load, record

EVERY_STUDY = {
    "today": "/",
    "import": "/import",
    "team": "/team",
    "review": "/review",
    "meeting": "/meeting",
    "letters": "/letters",
    "flagged": "/team/flagged",
    "draw": "/results/draw",
    "results": "/results",
    "study": "/study",
    "settings": "/study/settings",
    "roster": "/study/roster",
    "member": "/study/roster/row?id=I03",
    "roster-file": "/study/roster-file",
    "backups": "/study/backups",
    "population": "/study/population",
    "quotas": "/study/quotas",
    "erase": "/study/erase?id=R0100",
    "close": "/decide/close",
    "missing": "/none",
}
WITH_INTERVIEWS = {
    "interviewer": "/team/interviewer?id=I07",
    "block": "/team/block?id=I07&number=1",
    "interview": "/team/interview?id=R0100",
    "found": "/team?find=R01",
    "retrained": "/decide/retrained?subject=I07&on=2026-06-01",
    "reassign": "/decide/reassign?subject=R0100&to=",
    "take-back": "/import/{imports}/take-back",
    "reports": "/review/{date}",
    "kept": "/results/kept/{export}",
    "delete": "/results/kept/{export}/delete",
}

# A page is set in the machine's own font until the app's has arrived, and that font is often wider.
FONTS = {"the fallback font": "sans-serif", "its own font": ""}
WIDTH_IN = """async (family) => {
    document.body.style.fontFamily = family;
    // Laying the page out is what makes the browser fetch the fonts that it needs.
    document.body.getBoundingClientRect();
    await document.fonts.ready;
    return document.documentElement.scrollWidth;
}"""


def sixty(folder):
    habits = {3: "rushes", 7: "skips_lead_time", 11: "pushes_to_0"}
    team = [
        Interviewer(f"I{n:02}", 12 + n % 25, habit=habits.get(n % 20, "careful"), habit_share=0.5)
        for n in range(60)
    ]
    study = Study.init(folder)
    study.review(export(folder.parent, simulate(team, seed=1)), date="2026-06-01", pdf=False)
    return study


def faults_of(tab, name):
    from axe_playwright_python.sync_playwright import Axe

    tab.wait_for_load_state()
    faults = []
    for width in (360, 1400):
        tab.set_viewport_size({"width": width, "height": 900})
        for font, family in FONTS.items():
            if tab.evaluate(WIDTH_IN, family) > width:
                faults.append(f"{name} is wider than {width} in {font}")
        if folder := os.environ.get("QC_TEST_PICTURES"):
            tab.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)
        violations = Axe().run(tab).response["violations"]
        faults += [
            f"{name} at {width}: {found['id']} in {found['nodes'][0]['html']}"
            for found in violations
            if found["impact"] in ("serious", "critical")
        ]
    return faults


@pytest.mark.parametrize("make", [Study.init, Study.demo, sixty], ids=lambda make: make.__name__)
def test_the_pages_of_a_study(tab, tmp_path, make):
    study, faults = make(tmp_path / "study"), []
    pages = EVERY_STUDY | (WITH_INTERVIEWS if study.status().stored else {})
    known = {"date": study.status().last_review, "imports": len(study.imports())}
    if study.status().stored:
        known["export"] = study.export()[0].parent.name
        study.backup()
    with serving(study.folder) as address:
        tab.goto(address)
        for name, path in pages.items():
            status = tab.goto(address.partition("/?")[0] + path.format(**known)).status
            assert status == 200 or name in ("erase", "missing"), path
            faults += faults_of(tab, f"{make.__name__}-{name}")
    assert faults == []


def test_the_pages_after_a_meeting_and_after_an_older_database_is_put_back(tab, tmp_path):
    study = Study.init(tmp_path / "study")
    database = study.folder / "study.db"
    study.import_files(ROOT / "docs" / "example" / "simulated-1.csv")
    older = database.read_bytes()
    study.review(date="2026-01-19", pdf=False)
    for who in ("I01", "I02", "I03"):
        study.set_member(who, name=f"Interviewer {who[1:]}", email=f"{who}@example.org")
    study.decide("exclude-interviewer", "I02", reason="A trial")
    study.forget("R0010")
    with serving(study.folder) as address:
        tab.goto(address)
        root, faults = address.partition("/?")[0], faults_of(tab, "met-today")
        for name, path in (
            ("meeting", "/meeting"),
            ("letters", "/letters"),
            ("study", "/study"),
            ("erased", "/study/erased?id=R0010"),
            ("rounds", "/review"),
        ):
            tab.goto(f"{root}{path}")
            faults += faults_of(tab, f"met-{name}")
        tab.get_by_text("Redo review 1").click()
        tab.get_by_role("button", name="Redo the review").click()
        tab.get_by_role("heading", name="What this does").wait_for()
        faults += faults_of(tab, "met-redo")
        database.rename(database.with_name("study (conflicted copy).db"))
        database.write_bytes(older)
        tab.goto(root)
        tab.get_by_role("link", name="Choose a way on").click()
        tab.get_by_role("heading", name="Put back a newer copy").wait_for()
        faults += faults_of(tab, "older-database")
    assert faults == []


def test_the_pages_that_stand_apart_from_a_study_or_mend_one(tab, tmp_path):
    study, faults = Study.init(tmp_path / "study"), []
    load(study, record("FFFF...... FFFF...... ...") + record("..", "B"))
    study.decide("left", "B", reason="A trial")
    load(study, record("...", "B", first=3))
    study.review(date=day(30), pdf=False)
    with serving(study.folder) as address:
        root = address.partition("/?")[0]
        tab.goto(address)
        for name in ("meeting", "glossary", "start", "start/folders", "letters"):
            tab.goto(f"{root}/{name}")
            faults += faults_of(tab, f"apart-{name.rpartition('/')[2]}")
        tab.get_by_role("button", name="Download the letters to print").click()
        tab.get_by_role("heading", name="Your letters are ready").wait_for()
        faults += faults_of(tab, "letters-ready")
        broken = {"roster.csv": "interviewer,language\nA,Klingon", "study.toml": "target = 0"}
        for name, text in broken.items():
            (study.folder / name).write_text(text)
            tab.goto(root)
            faults += faults_of(tab, f"broken-{name}")
        study.folder.rename(tmp_path / "moved")
        tab.goto(root)
        faults += faults_of(tab, "moved")
    assert faults == []


def test_the_pages_on_the_way_to_a_first_import(tab, tmp_path):
    rows = pd.read_csv(ROOT / "docs" / "example" / "simulated-1.csv", dtype=str)
    rows["started"] = "03/01/2026"
    rows.loc[20, "value"] = "7"
    file = export(tmp_path, rows.rename(columns={"interview": "resp_id", "value": "tto_value"}))

    def press(label, until):
        tab.get_by_role("button", name=label).first.click()
        tab.get_by_role("heading", name=until).wait_for()

    with serving(tmp_path / "study") as address:
        tab.goto(address)
        faults = faults_of(tab, "start")
        press("Make the study", "Round 1")
        tab.get_by_role("link", name="Import an export").click()
        tab.get_by_label("Drop files here").set_input_files(file)
        press("Read the files", "To settle")
        faults += faults_of(tab, "mapping-in-doubt")
        tab.get_by_label("Dates have").select_option("day-first")
        press("Read it again", "One interview")
        faults += faults_of(tab, "mapping")
        press("This is right", "What must be mended")
        faults += faults_of(tab, "preview-refused")
        tab.get_by_role("button", name="Leave these interviews out for now").click()
        tab.get_by_role("button", name="Import", exact=True).wait_for()
        faults += faults_of(tab, "preview")
    assert faults == []


def test_the_page_of_a_job_follows_it_and_moves_on_when_it_ends(tab, tmp_path):
    """The app runs in this process, so that the job lasts for as long as the test needs it."""
    server = make_server("127.0.0.1", 0, None, threaded=True)
    host, folder = f"127.0.0.1:{server.port}", Study.init(tmp_path / "study").folder
    server.app = create_app(folder, tmp_path, home=tmp_path, host=host, token="token")
    job = Job("Reading the files")
    server.app.extensions["state"].jobs[job.id] = job
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        tab.goto(f"http://{host}/?token=token")
        tab.goto(f"http://{host}/jobs/{job.id}")
        job.report("Checking the answers", 1, 3)
        bar = tab.get_by_label("Checking the answers")
        assert (bar.get_attribute("value"), bar.get_attribute("max")) == ("1", "3")
        faults = faults_of(tab, "job")
        job.leads_to = "/"
        tab.get_by_role("heading", name="Round 1").wait_for()
    finally:
        server.shutdown()
    assert faults == []


def test_a_youth_study_goes_from_its_two_imports_to_the_value_set(tab, tmp_path):
    dates = demo_team.review_dates(dt.date.today())
    interviews = export(tmp_path, demo_team.export(dates, EQ_5D_Y_3L))
    survey = export(tmp_path, demo_team.survey(dates, EQ_5D_Y_3L), "survey.csv")
    study = Study.init(tmp_path / "study", instrument=EQ_5D_Y_3L.name)
    demo_team.population().to_csv(study.folder / "population.csv", index=False)

    def press(label, until):
        tab.get_by_role("button", name=label, exact=True).click()
        tab.get_by_text(until).first.wait_for()

    def read(file, until):
        tab.get_by_role("navigation").get_by_role("link", name="Import").click()
        tab.get_by_label("Drop files here").set_input_files(file)
        press("Read the files", until)

    with serving(study.folder) as address:
        tab.goto(address)
        read(interviews, "An import would give")
        press("Import", "Imported:")
        read(survey, "looks like a separate DCE survey")
        faults = faults_of(tab, "survey-refused")
        press("Read them as a DCE survey", "An import would give: 1,150 new survey respondents")
        press("Import", "Imported: 1,150 new survey respondents")
        faults += faults_of(tab, "survey-today")
        tab.get_by_role("link", name="Results", exact=True).click()
        press("Fit the value set", "The model “youth”, a mixed logit")
        faults += faults_of(tab, "survey-fit")
        with tab.expect_download() as download:
            tab.get_by_role("link", name="Download it with").click()
        assert download.value.suggested_filename.endswith("-fit-youth.zip")
        tab.get_by_role("link", name="Back to the results").click()
        tab.get_by_role("link", name="List those who are left out").click()
        faults += faults_of(tab, "survey-left-out")
        tab.get_by_role("link", name="Back to the survey").click()
        faults += faults_of(tab, "survey-results")
        tab.get_by_label("Look up a survey respondent").fill("S0007")
        press("Show the respondent", "Back to the survey")
        faults += faults_of(tab, "survey-respondent")
        tab.get_by_role("link", name="Erase them").click()
        tab.get_by_role("heading", name="What this does").wait_for()
        faults += faults_of(tab, "survey-erase")
    assert faults == []


def test_lines_in_a_text_box_are_saved_and_the_back_button_works(tab, tmp_path):
    study = Study.init(tmp_path / "study")
    with serving(study.folder) as address:
        tab.goto(address)
        tab.goto(f"{address.partition('/?')[0]}/study/settings")
        tab.get_by_label("Traits").fill("education\nurban")
        tab.get_by_role("button", name="Show the consequence").click()
        tab.get_by_role("button", name="Save").click()
        tab.get_by_text("Saved the settings.").wait_for()
        tab.go_back()
        assert tab.get_by_label("Traits").input_value() == "education\nurban"
    assert '["education", "urban"]' in (study.folder / "study.toml").read_text()
