"""The app, used by the words on its pages."""

import io
import zipfile

import pandas as pd
import pytest

from qc import Study
from qc.intake.mapping.mapping_file import Read
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import configure, day, export, interview, load, record

MENU = ["/", "/import", "/review", "/meeting", "/letters", "/team", "/results", "/study"]
MENU += ["/study/settings", "/study/roster", "/study/backups", "/start", "/glossary"]


def test_an_empty_folder_leads_to_making_a_study(newcomer, tmp_path):
    newcomer.press("Make the study", name="Ours <b>", target="many")
    assert "it should be a whole number" in newcomer.text
    assert not (tmp_path / "new").exists()
    newcomer.press("Make the study", instrument="EQ-5D-Y-3L", target="")
    assert "Import an export" in newcomer.text
    status = Study(tmp_path / "new").status()
    assert (status.name, status.target) == ("Ours <b>", 200)
    assert [newcomer.go(page).response.status_code for page in MENU] == [200] * len(MENU)


def test_a_decision_shows_its_consequence_and_asks_for_a_reason(manager, study):
    load(study, record("FFFF...... ..."))
    manager.go("/meeting").follow("Record a retraining")
    assert "A’s status goes from due for retraining to active." in manager.text
    manager.press("Record", reason=" ", by="Me")
    assert "Give a reason" in manager.text
    assert study.decisions().empty
    manager.press("Record", reason="Went through the examples")
    assert "Recorded as decision 1." in manager.text
    assert "Record a retraining" not in manager.text
    assert study.decisions()[["kind", "who"]].to_numpy().tolist() == [["retrained", "Me"]]

    manager.go("/study").follow("Undo 1").press("Record", reason="Too soon")
    assert study.status().actions["kind"].tolist() == ["retrain"]


@pytest.mark.usefixtures("no_pages")
def test_the_meeting_after_a_review_still_has_what_that_review_said_once(manager, study):
    load(study, record("FFFF...... .......... FFFF......"))
    study.review(date=day(40))
    assert study.status().actions.empty
    assert "Second strike: exclude" in manager.go("/meeting").text


def test_a_refused_date_keeps_what_was_typed(manager, study):
    load(study, record("FFFF......"))
    manager.go("/meeting").follow("Record a retraining").press(
        "Record", on="2126-01-01", reason="Long text"
    )
    assert manager.response.status_code == 422
    assert "is in the future" in manager.text
    assert manager.filled("Show the consequence")[1]["reason"] == "Long text"


def test_a_decision_on_a_stale_page_is_shown_again(manager, study):
    load(study, record("..."))
    manager.go("/team/interviewer?id=A").follow("Exclude the interviewer")
    load(study, record("....."))  # On the command line, meanwhile.
    manager.press("Record", reason="Because")
    assert "The consequence has changed" in manager.text
    assert "5 interviews leave the sample." in manager.text
    assert study.decisions().empty
    assert "Recorded as decision 1." in manager.press("Record").text


def test_a_second_click_records_nothing_more(manager, study):
    load(study, record("."))
    form = manager.go("/study/backups").filled("Make a backup")
    manager.send(*form).send(*form)
    assert len(list(study.folder.glob("backups/*"))) == 1


def test_the_team_leads_to_one_interview_and_its_decisions(manager, study):
    load(study, record("F..") + record(".", "B"))
    assert "1 min 40 s ×" in manager.go("/team/block?id=A&number=1").text
    manager.go("/team?find=A1")
    assert "Interview A1" in manager.text
    assert "55555 −0.5 10" in manager.text.replace("-", "−")
    manager.follow("Reassign the interview").press("Show the consequence", to="B")
    manager.press("Record", reason="Wrong login")
    assert "Held by B" in manager.text
    manager.follow("Erase it: consent was withdrawn").press("Erase A1 for good")
    assert "Erased A1." in manager.text
    assert "consent was withdrawn" in manager.go("/team/interview?id=A1").text


def test_users_text_stays_text(manager, study):
    nasty = "<i>x</i>&\"'/../?#"
    load(study, record("FFFF", nasty))
    study.note(nasty, nasty)
    for page in MENU:
        assert "<i>" not in manager.go(page).response.text
    manager.go("/team").follow(nasty)
    assert f"Interviewer {nasty}" in manager.text
    assert "<i>" not in manager.follow("Record a retraining").response.text


def test_an_import_is_shown_before_it_is_stored_and_can_be_taken_back(manager, study, tmp_path):
    manager.upload(export(tmp_path, record("..")), "../../week 1.csv")
    assert "An import would give: 2 new interviews." in manager.text
    assert study.status().stored == 0
    assert "Imported: 2 new interviews." in manager.press("Import").text
    assert study.imports()["file"].tolist() == ["week 1.csv"]

    manager.upload(export(tmp_path, interview("A1", started=str(day(3)))))
    assert "A1 2 started 2026-01-01 2026-01-03" in manager.text
    assert "1 corrected" in manager.press("Let the new values replace").text
    manager.press("Import").go("/import").follow("Take back 2").press("Take it back")
    assert "1 interview goes back to what was stored before." in manager.text


def test_an_unknown_layout_is_settled_in_the_form(manager, study, tmp_path):
    rows = pd.DataFrame(record("...") + record("..", "B"))
    rows["started"] = rows["started"].map(lambda date: f"{date[8:]}/{date[5:7]}/2026")
    rows["stage"] = rows["interviewer"].map({"A": "x1", "B": "x2"})
    rows = rows.rename(columns={"interview": "resp_id", "interviewer": "zz9"})
    manager.upload(export(tmp_path, rows))
    assert "To settle" in manager.text
    assert "go on" not in manager.text

    answers = {
        "0.read.dates": "day-first",
        "0.columns.interviewer": "zz9",
        "0.columns.phase": "stage",
    }
    manager.press("Read it again", answers)
    assert "“x1” means" in manager.text
    manager.press("This is right", {"0.codes.phase.x1": "field", "0.codes.phase.x2": "pilot"})
    assert "as it would be read" in manager.text  # What was changed is shown first.
    manager.press("This is right").press("Import")
    found = study.tables()["interviews"].set_index("interview")
    assert found["pilot"].tolist() == ["no"] * 3 + ["yes"] * 2
    assert found.loc["A2", "started"] == pd.Timestamp(day(2))
    assert "5 unchanged" in manager.upload(export(tmp_path, rows)).text

    rows = rows.assign(interview=rows["resp_id"] + "b").drop(columns="resp_id")
    manager.upload(export(tmp_path, rows.rename(columns={"seconds": "time"})))
    assert "The files leave 2 questions open" in manager.text
    answers = {"0.columns.interview": "interview", "0.columns.seconds": "time"}
    manager.press("Read it again", answers).press("This is right")
    assert "5 new interviews" in manager.text


def test_a_log_is_skipped_in_the_form_and_a_question_follows_it(manager, tmp_path):
    rows = pd.DataFrame(record("...", ".")).rename(columns={"interview": "resp_id"})
    with zipfile.ZipFile(tmp_path / "f.zip", "w") as archive:
        archive.writestr("answers.csv", rows.to_csv(index=False))
        archive.writestr("log.csv", rows[["resp_id", "seconds"]].to_csv(index=False))
    manager.upload(tmp_path / "f.zip")
    assert "Skip it" in manager.text
    manager.press("Read it again", {"1.skip": "True"}).press("This is right")
    assert "seems to mean “nobody”" in manager.text
    assert "3 new interviews" in manager.press("The ids are right").press("Import").text


@pytest.mark.usefixtures("no_pages")
def test_a_refused_review_comes_back_to_its_form(manager, study):
    load(study, record(".."))
    manager.go("/review").press("Issue the review", date="2026-01-14").press("Issue")
    assert "Review 1 of 14 January 2026 is recorded." in manager.text
    manager.go("/review").press("Issue the review", date="2026-01-02")
    assert "cannot be dated 2026-01-02" in manager.text
    manager.press("Redo the review", redo_date="2026-01-02").press("Redo")
    assert "14 January 2026, former version 1" in manager.go("/review").text


def test_a_setting_shows_its_effect_and_keeps_the_files_comments(manager, study):
    load(study, record("FFFF......"))
    manager.go("/study/settings").press("Show", {"protocol.threshold": "forty"})
    assert 'id="protocol.threshold-problem"' in manager.response.text
    manager.press("Show", {"protocol.threshold": "0.5", "protocol.drop_flagged": "yes"})
    assert "A’s block 1 goes from failed to passed." in manager.text
    assert study.status().valid == 0
    study.configure({"study.target": 77})  # Elsewhere, meanwhile.
    manager.press("Save")
    assert (study.status().valid, study.status().target) == (6, 77)
    assert "## Share of flagged" in (study.folder / "study.toml").read_text("utf-8")


def test_settings_that_are_sent_back_untouched_change_nothing(manager, study):
    configure(
        study,
        'fieldwork_start = 2026-01-05\n[protocol]\nrules = ["ctto_short", "wheelchair_short"]',
    )
    assert "Nothing is changed." in manager.go("/study/settings").press("Show").text


def test_the_roster_joins_two_logins_after_showing_what_that_does(manager, study):
    load(study, record("FF...") + record("FF...", "a.login", first=6))
    manager.go("/study/roster").follow("A").press(
        "Show", name="=1+1", aliases="a.login", email="a@example.org"
    )
    assert "A’s block 1 goes from open to failed." in manager.text
    manager.press("Save").go("/study/roster/row").press("Show", id="B", aliases="a.login")
    assert 'id="aliases-problem"' in manager.response.text
    assert study.tables()["interviewers"][["name", "strikes"]].to_numpy().tolist() == [["=1+1", 1]]


def test_a_population_table_is_checked_before_it_is_saved(manager, study):
    load(study, record("..", region="North"))
    for table, saved in (
        (b"region,population\nNorth,x\n", False),
        (b"region,population\nNorth,5\n", True),
    ):
        manager.go("/study/population").press("Show", files=(io.BytesIO(table), "any.csv"))
        assert ("What this does" in manager.text) == saved
    assert "North 2 100% 100%" in manager.press("Save").text


def test_the_export_is_downloaded_as_the_command_line_writes_it(manager, study, tmp_path):
    load(study, record("F.."))
    manager.go("/results").press("Make the export").follow("Download the export")
    assert manager.files == {
        file.name: file.read_bytes() for file in study.export(tmp_path / "out")
    }


def test_an_erasure_clears_the_copies_that_the_app_has_made(manager, study, tmp_path):
    load(study, record(".."))
    manager.upload(export(tmp_path, record("..."))).go("/results").press("Make the export")
    manager.go("/study/erase?id=A1").press("Erase A1")
    assert list((tmp_path / "scratch").iterdir()) == []


@pytest.mark.slow("fit")
def test_the_results_page_fits_a_value_set_or_says_why_not(manager, study):
    load(study, record(".."))
    manager.go("/results").press("Fit the value set")
    assert 'id="model-problem"' in manager.response.text
    load(study, simulate([Interviewer(f"I{n}", 50) for n in range(3)], seed=1))
    study.configure({"models.plain": {"data": "ctto"}})
    manager.go("/results").press("Fit the value set", model="plain")
    assert "55555" in manager.text
    assert manager.follow("Read the report").response.data.startswith(b"%PDF")


def test_the_mail_server_is_set_in_the_form_and_drafts_are_written(manager, study):
    load(study, record(".") + record(".", "B"))
    study.set_member("A", email="a@example.org")
    study.review(date=day(14), pdf=False)
    manager.go("/study/settings").press("Show", {"mail.sender": "office@example.org"}).press("Save")
    manager.go("/review/2026-01-14").follow("Send the letters")
    assert "2 of 2 letters can go, 1 of them by e-mail" in manager.text
    assert "B: has no address" in manager.press("Download the drafts").text
    assert "From: office@example.org" in (study.folder / "outbox/2026-01-14/A.eml").read_text(
        "utf-8"
    )


@pytest.mark.usefixtures("no_pages")
def test_a_pdf_is_served_with_a_policy_under_which_safari_shows_it(manager, study):
    study.review(date=day(14))
    policy = manager.go("/reports/2026-01-14/meeting.pdf").response.headers[
        "Content-Security-Policy"
    ]
    assert ("default-src" in policy, "frame-ancestors 'none'" in policy) == (False, True)


def test_the_style_sheet_is_served_without_its_template_tags(manager):
    style = manager.go("/assets/style.css").response.text
    assert ("{%" in style, ".multiples" in style) == (False, True)


def test_the_layout_form_has_every_switch_that_a_warning_may_point_to(manager, tmp_path):
    rows = pd.DataFrame(record("...")).rename(columns={"interview": "resp_id"})
    form = manager.upload(export(tmp_path, rows)).response.text
    switches = [name for name, field in Read.model_fields.items() if field.annotation is bool]
    assert [name for name in switches if f'name="0.read.{name}"' not in form] == []


def test_a_backup_from_before_a_redone_review_leaves_a_way_to_the_letters(manager, study):
    load(study, record("..."))
    study.review(date=day(14), pdf=False)
    backup = study.backup()
    study.review(redo=True, pdf=False)
    Study.restore(study.folder, backup)
    assert "review 1 is missing" in manager.go("/").follow("The pack of 14 January 2026").text
    assert "review 1 is missing" in manager.go("/letters").text
    manager.follow("Redo the review").press("Redo the review…").go_on()
    assert "1 of 1 letter can go" in manager.go("/letters").text


def test_today_says_when_the_final_report_is_out_of_date(manager, study):
    load(study, record("..."))
    study.decide("close", reason="Done")
    study.review(date=day(14), pdf=False)
    study.decide("exclude-interview", "A1", reason="Unwell")
    assert (
        "the study now has 2. To bring it up to date, redo the review. Redo the review"
        in manager.go("/").text
    )
