"""Whatever is broken, the app leads to where it can be mended."""

import io
import shutil

import pytest

from qc import Study
from tests.builders import export, load, record
from tests.manager import Manager

pytestmark = pytest.mark.usefixtures("no_pages")


@pytest.fixture
def with_file(study):
    load(study, record("..", region="North"))
    return lambda name, text: (study.folder / name).write_text(text, "utf-8")


def is_open(manager):
    return "Round 1" in manager.go("/").text


def test_unknown_languages_in_the_roster_are_corrected_one_by_one(manager, study, with_file):
    with_file("roster.csv", "interviewer,language,phone\nA,Klingon,0123\nB,Elvish,\n")
    assert "row 2, column “language”: “Klingon”" in manager.go("/team").text
    assert "row 3, column “language”: “Elvish”" in manager.go_on(text="fr").text
    assert is_open(manager.go_on(text=""))
    assert "A,fr,0123" in (study.folder / "roster.csv").read_text("utf-8")


def test_a_correction_that_is_wrong_too_changes_nothing(manager, study, with_file):
    with_file("population.csv", text := "region,population\nNorth,many\n")
    assert "“more” is not" in manager.go("/").go_on(text="more").text
    assert (study.folder / "population.csv").read_text("utf-8") == text


@pytest.mark.parametrize("name", ["roster.csv", "population.csv", "quotas.csv"])
def test_a_broken_table_can_be_taken_out_and_is_kept(manager, study, with_file, name):
    with_file(name, "one,two\n1,2\n")
    assert is_open(manager.go("/").follow("Go on without it").go_on())
    assert [file.read_text() for file in study.folder.glob("backups/*")] == ["one,two\n1,2\n"]


def test_a_broken_population_table_can_be_replaced(manager, with_file):
    with_file("population.csv", "one,two\n1,2\n")
    sound = io.BytesIO(b"region,population\nNorth,5\n"), "new.csv"
    assert "North 2 100% 100%" in manager.go("/").go_on().go_on(files=sound).go_on().text


def test_two_broken_tables_are_mended_in_turn(manager, with_file):
    with_file("roster.csv", "interviewer,language\nA,Klingon\n")
    with_file("population.csv", "region,population\nNorth,many\n")
    assert is_open(manager.go("/").go_on(text="nl").go_on(text="500"))


@pytest.mark.parametrize("fault", ["target = 0", "target = many", "language = 'tlh'", "tagret = 5"])
def test_broken_settings_lose_only_what_is_at_fault(manager, study, with_file, fault):
    with_file("study.toml", f"[study]\nname = 'Ours'\n{fault}\n[protocol]\nblock_size = 2\n")
    assert manager.go("/").main_button == "Mend the settings"
    assert is_open(manager.go_on())
    mended = Study(study.folder)
    assert (mended.status().name, mended.status().target) == ("Ours", 1000)
    assert mended.tables()["blocks"]["verdict"].tolist() == ["pass"]


def test_a_damaged_database_leads_to_its_backup(manager, study, with_file):
    manager.go("/study/backups").go_on()
    with_file("study.db", "Not a database")
    manager.go("/").go_on().follow("See what it would change").go_on()
    assert "2 interviews not yet reviewed" in manager.text


def test_a_backup_is_put_back_after_showing_what_that_changes(manager, study, with_file):
    backup = study.backup().read_bytes()
    load(study, record("...", "B"))
    manager.go("/study/backups").press("Show", files=(io.BytesIO(backup), "copy.db"))
    assert "3 interviews leave the sample" in manager.text
    manager.go_on()
    assert study.status().stored == 2


def test_a_folder_that_was_moved_is_said_to_be_and_can_be_found(manager, study, tmp_path):
    assert is_open(manager)
    moved = shutil.move(study.folder, tmp_path / "elsewhere")
    assert "has been moved or renamed" in manager.go("/team").text
    assert "no study" not in manager.text
    manager.go_on().go(f"/start/folders?folder={tmp_path}").press("Open elsewhere")
    assert is_open(manager)
    assert (str(moved) in manager.go("/start").text, "Moved" in manager.text) == (True, False)
    assert not study.folder.exists()


def test_the_start_page_remembers_the_studies_and_makes_new_ones_apart(tmp_path):
    first = Manager(None, tmp_path / "one")
    for _ in range(2):
        first.go("/start").press("Make the study", name="Ours")
    made = sorted((tmp_path / "home" / "eqvt-qc studies").iterdir())
    assert [folder.name for folder in made] == ["Ours", "Ours 2"]
    later = Manager(None, tmp_path / "two").go("/")
    assert (later.main_button, "Ours 2" in later.go_on().go("/study").text) == ("Open", True)


def test_a_form_of_one_study_does_nothing_to_the_next(manager, study, with_file):
    form = manager.go("/decide/close").filled("Record", reason="Done")
    manager.go("/start").press("Make the study", name="Another")
    assert "no longer the open one" in manager.send(*form).text
    assert "No decision has been recorded" in manager.go("/study").text
    assert study.decisions().empty


def test_the_sample_is_drawn_from_two_uploaded_tables(manager, study):
    tables = {
        "Give the population table": b"region,population\nNorth,90000\n",
        "Give the table of municipalities": b"municipality,region,population\nX,North,90000\n",
    }
    for button, table in tables.items():
        manager.go("/results/draw").follow(button).go_on(files=(io.BytesIO(table), "t.csv")).go_on()
    assert "is no seed" in manager.go("/results/draw").go_on(seed="x").text
    assert manager.go_on(seed="7").go_on().response.data == (study.folder / "plan.csv").read_bytes()


def test_lines_typed_in_a_browser_survive_being_shown_again(manager, study):
    manager.go("/study/settings").go_on({"study.traits": "education\r\nurban"}).go_on()
    assert 'traits = ["education", "urban"]' in (study.folder / "study.toml").read_text()
    load(study, record(".."))
    manager.go("/decide/reassign?subject=A1").go_on(to="A", reason="One\r\ntwo")
    assert ">One\ntwo</textarea>" in manager.response.text


def test_a_share_may_be_typed_as_a_percentage_and_a_time_is_shown_with_its_unit(manager):
    typed = {"protocol.threshold": "37,5 %", "protocol.wheelchair_seconds": "3"}
    shown = manager.go("/study/settings").go_on(typed).text
    assert "from 0.4 to 0.375" in shown
    assert "from 180 seconds to 3 seconds" in shown


def test_a_form_that_is_gone_back_to_and_changed_is_no_double_click(manager):
    manager.go("/study/settings").go_on({"study.target": "500"})
    assert "no-store" not in manager.response.headers["Cache-Control"]
    first, second = (manager.filled("Save", {"study.target": n}) for n in ("500", "600"))
    manager.send(*first)
    assert "from 500 to 600" in manager.send(*second).text


def test_a_population_table_that_leaves_respondents_out_says_so(manager, study):
    load(study, record("..", region="North") + record("...", "B", region="South"))
    table = io.BytesIO(b"region,population\nNorth,100\nSud,100\n")
    warning = "3 of 5 valid interviews fit no row of the population table"
    shown = manager.go("/study/population").go_on(files=(table, "t.csv")).text
    assert warning in shown
    assert "It has no region “South”." in shown
    manager.go_on()
    assert warning in manager.go("/results").text


def test_a_new_interviewer_is_no_question_whether_or_not_the_roster_has_them(
    manager, study, tmp_path
):
    assert "has one already" not in manager.go("/study/roster-file").text
    study.set_member("A", aliases=["tablet1"])
    load(study, record(".."))
    rows = record("..", "tablet1", first=3) + record("..", "tablet2", first=5)
    assert "4 new interviews" in manager.upload(export(tmp_path, rows)).go_on().text
    assert load(study, record("..", "C", first=7)).warnings == []


def test_a_person_id_leads_to_their_interview_and_not_to_a_similar_id(manager, study):
    load(study, record(".", person_id="A22") + record(".", first=2, person_id="P9"))
    refused = manager.go("/study/erase").go_on(id="A22").text
    assert "“A22” is the id of a person, who gave interview A1." in refused
    assert "Did you mean" not in refused
    assert (
        "A1 was held by A, on 1 January 2026. The respondent: person id A22"
        in manager.go_on(id="A1").text
    )
    assert manager.response.headers["Cache-Control"] == "no-store"


def test_the_files_that_still_name_an_erased_interview_can_be_looked_up_again(manager, study):
    load(study, record(".."))
    backup = study.backup()
    assert backup.name in manager.go("/study/erase?id=A1").go_on().text
    assert backup.name in manager.go("/study").follow("A1").text
    backup.unlink()
    assert "No file in the study’s folder mentions it" in manager.follow("Look again").text
