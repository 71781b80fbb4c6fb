"""The first page says what comes next, and the meeting follows its pack."""

import datetime as dt
import email
import html
import re
import threading

import pytest
from aiosmtpd.smtp import AuthResult

from qc.render import reports
from tests.builders import day, load, need_pdfs, record
from tests.jobs.mail import Server
from tests.manager import text_of

TODAY = dt.date.today()


def recently(flags, who="A", *, days_ago):
    """The first is held that many days ago."""
    return record(flags, who, (TODAY - day(1)).days + 1 - days_ago)


def review(study, *, days_ago):
    study.review(date=TODAY - dt.timedelta(days_ago), pdf=False)


def next_step(manager):
    return manager.go("/").main_button


def under(heading, manager):
    return text_of(re.search(rf"(?s)<h2>{heading}</h2>(.*?)(<h2|</main)", manager.response.text)[1])


def test_the_main_button_is_always_the_next_step(manager, study):
    assert next_step(manager) == "Import an export"
    load(study, recently("FFFF......", days_ago=20))
    assert next_step(manager) == "Issue review 1"
    review(study, days_ago=1)
    assert next_step(manager) == "Run the meeting"
    manager.go_on().follow("Record a retraining").press("Record", reason="Block 1")
    assert next_step(manager) == "Go to the letters"
    while manager.go_on().response.request.path != "/":
        pass
    assert "Round 1 is done." in manager.text
    assert manager.main_button == "Import the next export"


def test_an_undo_opens_the_meeting_again(manager, study):
    load(study, recently("FFFF......", days_ago=20))
    review(study, days_ago=1)
    study.decide("retrained", "A", on=TODAY, reason="Block 1")
    study.decide("undo", 1, reason="Too soon")
    assert next_step(manager) == "Run the meeting"


def test_a_late_upload_does_not_skip_the_meeting(manager, study):
    load(study, recently("FFFF......", days_ago=20))
    review(study, days_ago=1)
    load(study, recently("..", "B", days_ago=5))
    assert next_step(manager) == "Run the meeting"


def test_a_redone_review_has_its_letters_to_send_again(manager, study):
    load(study, recently("..", days_ago=20))
    review(study, days_ago=1)
    manager.go("/letters").go_on()
    assert next_step(manager) == "Import the next export"
    study.review(redo=True, pdf=False)
    assert next_step(manager) == "Go to the letters"


def test_an_overdue_review_is_said_to_be(manager, study):
    load(study, recently("..", days_ago=30))
    review(study, days_ago=17)
    assert "The next review is 3 days overdue." in manager.go("/").text
    load(study, recently("..", "B", days_ago=5))
    assert next_step(manager) == "Issue review 2"
    assert "1 letter of review 1 not yet out" in manager.text


@pytest.mark.slow("fit")
def test_after_the_close_it_leads_to_the_final_report_the_export_and_the_value_set(manager, study):
    load(study, recently("..", days_ago=30))
    review(study, days_ago=17)
    study.decide("close", reason="Done")
    assert next_step(manager) == "Issue the final report"
    assert "next review" not in manager.text
    review(study, days_ago=0)
    while next_step(manager) != "Make the export":
        manager.go_on().go_on()
    manager.go_on().go_on()
    assert next_step(manager) == "Fit the value set"
    study.configure({"protocol.drop_flagged": True})
    assert next_step(manager) == "Make the export"


def test_what_came_up_since_the_pack_is_set_apart_and_marked(manager, study):
    load(study, record("FFFF......") + record("FFFF......", "B"))
    study.review(date=day(14), pdf=False)
    load(study, record("FFFF......", "C"))
    study.decide("retrained", "B", on=day(15), reason="Went through the examples")
    manager.go("/meeting")
    assert "has 2 items: 1 is still open. 1 more has come up since." in manager.text
    assert under("On the pack’s agenda", manager).startswith("A Retrain Block 1 failed")
    assert "Went through the examples" in under("Settled since the pack", manager)
    assert under("New since the pack", manager).count("C Retrain New") == 1


def test_the_two_ways_after_a_second_strike_stand_side_by_side(manager, study):
    load(study, record("FFFF...... FFFF...... ..."))
    page = manager.go("/meeting").response.text
    exclude, retrain = map(text_of, re.findall(r"(?s)<div><h4>(.*?)</div>", page))
    assert "For A They stop interviewing for good. For the sample 23 interviews leave" in exclude
    assert "For A They carry on" in retrain
    assert "The 20 interviews in the failed blocks leave the sample; 3 stay" in retrain
    assert exclude.endswith("Exclude the interviewer")
    assert retrain.endswith("Record a retraining")


@pytest.mark.parametrize(
    ("button", "fields"), [("A colleague used this login", {"to": "B"}), ("A is back", {})]
)
def test_new_interviews_of_someone_who_has_left_have_buttons(manager, study, button, fields):
    load(study, record("..") + record("..", "B"))
    study.decide("left", "A", reason="Moved")
    load(study, record("...", first=3))
    assert "Has left, yet has 3 new interviews" in manager.go("/meeting").text
    manager.follow(button)
    if fields:
        manager.press("Show", fields)
    assert "Has left, yet" not in manager.press("Record", reason="Asked them").text
    assert study.status().actions.empty


def test_the_letters_show_each_persons_name_address_and_verdict(manager, study):
    load(study, record("FFFF......") + record("..", "B"))
    study.set_member("A", name="First interviewer", email="a@example.org")
    study.review(date=day(14), pdf=False)
    first, second = re.findall(
        r'(?s)"letter-row">(.*?)Address<', manager.go("/letters").response.text
    )
    assert "A First interviewer Retrain first a@example.org Read" in text_of(first)
    assert "Has no address" in text_of(second)
    assert "First interviewer" in manager.follow("Read").response.text
    (draft,) = manager.go("/letters").go_on().follow("Download them again").files.values()
    assert email.message_from_bytes(draft)["To"] == "a@example.org"


def test_drafts_that_a_later_decision_overturned_are_not_downloaded_again(manager, study):
    load(study, record("FFFF......"))
    study.set_member("A", email="a@example.org")
    study.review(date=day(14), pdf=False)
    page = manager.go("/letters").go_on().response.text
    download = html.unescape(re.search(r'href="([^"]*)" data-download', page)[1])
    study.decide("waive-flag", "A1", reason="The timer")
    assert "have changed since" in manager.go(download).text
    assert manager.go_on().go_on().main_button == "Write the new letter"


@pytest.mark.filterwarnings("ignore:Requiring AUTH")
def test_the_mail_servers_password_is_typed_on_the_page_and_kept_nowhere(manager, study, request):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == b"s3cret word", handled=False)

    load(study, record(".."))
    study.set_member("A", email="a@example.org")
    server = Server(study, authenticator=check, auth_required=True, auth_require_tls=False)
    server.controller.start()
    request.addfinalizer(server.controller.stop)
    study.review(date=day(14), pdf=False)
    assert "refused the login" in manager.go("/letters").press("Send them", password="no").text
    assert "1 of 1 letter sent" in manager.press("Send them", password="s3cret word").text
    assert server.recipients == ["a@example.org"]
    files = [file for file in study.folder.parent.rglob("*") if file.is_file()]
    assert [file for file in files if b"s3cret" in file.read_bytes()] == []


def test_the_pack_can_be_read_before_the_review_has_ended(manager, study, monkeypatch):
    need_pdfs()
    load(study, record("FFFF......"))
    go_on, write = threading.Event(), reports._workbook
    monkeypatch.setattr(reports, "_workbook", lambda *given: go_on.wait(60) and write(*given))
    address, data = manager.go("/review").go_on().filled("Issue the review")
    job = manager.client.post(address, data=data).location
    try:
        while not (progress := manager.client.get(f"{job}/progress").json)["pack"]:
            assert not progress["ended"]
        assert "Block 1 failed" in text_of(manager.client.get(f"{job}/pack").text)
    finally:
        go_on.set()
    assert "is recorded" in manager.go(job).text


def test_the_final_report_on_the_day_of_the_last_review_goes_by_its_name(manager, study):
    load(study, record(".."))
    study.review(pdf=False)
    study.decide("close", reason="Done")
    manager.go("/")
    for _ in range(3):
        assert manager.main_button.startswith("Issue the final report")
        manager.go_on()
    assert "Read the final report" in manager.text
    assert "former version 1" in manager.go("/review").text


def test_the_meeting_lists_a_decision_that_was_not_on_its_agenda(manager, study):
    load(study, record(".."))
    study.review(date=day(14), pdf=False)
    study.decide("exclude-interviewer", "A", reason="Made up answers")
    assert "Also decided since the pack 1. Excluded" in manager.go("/meeting").text
    manager.follow("Undo 1").go_on(reason="A mistake")
    assert "Also decided" not in manager.text
