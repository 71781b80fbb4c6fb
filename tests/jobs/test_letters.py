"""Letters are written with the pack and sent after the meeting, which may overturn them."""

import re
import shutil

import pytest

from qc import QcError, Study
from qc.wording.mail import word_dispatch
from tests.builders import (
    configure,
    copy_of,
    day,
    export,
    in_a_terminal,
    interview,
    load,
    pages,
    qc_in_process,
    record,
)
from tests.history import letter_text
from tests.jobs.mail import fates, parsed, roster

pytestmark = pytest.mark.xdist_group("letters")

TEAM = "ABCDEFG"
REPLACES = "replaces any earlier one for review 2"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Blocks of 4, which fail at 2 flags. The letters tell A to stop, B to pause for a retraining
    after a failed block and C after a failing one, D to wait for the manager's choice, and E to
    carry on. F has left. G has no letter."""
    study = Study.init(tmp_path_factory.mktemp("letters") / "study")
    configure(study, "[protocol]\nblock_size = 4\nthreshold = 0.5")
    roster(study, "interviewer,email\n" + "".join(f"{who},{who}@example.org\n" for who in TEAM))
    flags = ["FF.. FF..", "FFF. F", "FF.", "FF.. FF..", ".... F.", ".."]
    load(study, record("..", "G"))
    study.review(date=day(2), pdf=False)
    load(study, [r for who, own in zip("ABCDEF", flags, strict=True) for r in record(own, who)])
    study.decide("retrained", "A", on=day(5), reason="Block 1")
    study.decide("left", "F", reason="Moved")
    study.review(date=day(14), pdf=False)
    return study


@pytest.fixture
def met(original, tmp_path):
    return copy_of(original, tmp_path / "met")


def feedback(study):
    return study.folder / "reports" / "2026-01-14" / "feedback"


def text(study, who):
    html = (feedback(study) / f"{who}.html").read_text("utf-8")
    return " ".join(re.sub(r"<style.*?</style>|<[^>]*>", " ", html, flags=re.S).split())


def outdated(study, **options):
    found = fates(study.send(dry_run=True, **options))
    return "".join(who for who, fate in found.items() if fate == "outdated")


def drafted(study):
    return "".join(sorted(file.stem for file in study.folder.glob("outbox/*/*.eml")))


def decides(kind, *subjects, **options):
    return lambda study: study.decide(kind, *subjects, reason="Because", **options)


def imports(flags, who, first, **options):
    return lambda study: load(study, record(flags, who, first), **options).consequences


MEETINGS = {
    "a dismissal is overturned": (decides("waive-flag", "A5"), "A"),
    "a strike is lifted": (decides("waive-flag", "B1", "B2"), "B"),
    "a failing block is saved": (decides("void-interview", "C1"), "C"),
    "the manager chooses to retrain": (decides("retrained", "D", on=day(15)), "D"),
    "the manager chooses to exclude": (decides("exclude-interviewer", "D"), "D"),
    "someone is excluded": (decides("exclude-interviewer", "E"), "E"),
    "leaving is undone": (decides("undo", 2), "F"),
    "a correction fails a block": (imports("FF", "E", 1, replace=True), "E"),
    "a correction makes a block failing": (imports("F", "E", 6, replace=True), "E"),
    "a threshold is raised": (lambda s: s.configure({"protocol.threshold": 0.75}), "ACD"),
    "all their interviews were another's": (decides("reassign", "F1", "F2", to="G"), "F"),
    "new interviews get someone excluded": (imports("F. FF..", "E", 7), "E"),
    "the retraining closes a short block": (decides("retrained", "B", on=day(15)), ""),
    "the retraining closes a failing block": (decides("retrained", "C", on=day(15)), ""),
    "the exclusion is recorded": (decides("exclude-interviewer", "A"), ""),
    "a waiver leaves the verdict": (decides("waive-flag", "B1"), ""),
    "new interviews fail a block": (imports("F.", "E", 7), ""),
    "new interviews lift a retraining": (imports("... ....", "B", 6), ""),
    "fieldwork is closed": (decides("close"), "D"),
    "an interview is erased": (lambda study: study.forget("A5") and [], ""),
}


@pytest.mark.parametrize(("meeting", "expected"), MEETINGS.values(), ids=MEETINGS)
def test_a_change_names_the_letters_that_it_outdates_and_removes_their_drafts(
    met, meeting, expected
):
    met.send()
    said = " ".join(meeting(met))
    assert "".join(re.findall(r"(\w)’s letter of review 2 is outdated", said)) == expected
    assert drafted(met) == "".join(who for who in "ABCDEF" if who not in expected)
    assert outdated(met) == expected


def test_an_overturned_dismissal_is_not_sent_and_is_written_again(met):
    pack, former = (feedback(met).with_name("meeting.html")).read_bytes(), text(met, "A")
    assert "Please stop interviewing" in former
    met.decide("waive-flag", "A5", reason="The timer")
    load(met, record("F", "A", 9))
    assert (fates(met.send())["A"], drafted(met)) == ("outdated", "BCDEF")

    found = met.letters()
    assert (list(found.written), [file.name for file in found.kept]) == (["A"], ["A-1.html"])
    assert "Please stop" in found.kept[0].read_text("utf-8")
    assert feedback(met).with_name("meeting.html").read_bytes() == pack
    letter = text(met, "A")
    assert "You can carry on" in letter
    assert ("A8" in letter, "A9" in letter) == (True, False)
    assert "replaces" not in letter
    assert "You were asked to stop" not in letter
    assert fates(met.send())["A"] == "drafted"
    assert "corrected" not in parsed((met.send().outbox / "A.eml").read_bytes())["Subject"]
    assert met.letters().written == {}

    met.decide("undo", 3, reason="The timer was right")
    assert (outdated(met), drafted(met)) == ("A", "BCDEF")


def test_a_letter_in_the_place_of_a_drafted_one_says_so_and_what_has_changed(met):
    met.send()
    met.decide("waive-flag", "A5", reason="The timer")
    met.letters()
    letter = text(met, "A")
    assert REPLACES in letter
    assert "You were asked to stop interviewing. That is withdrawn" in letter
    assert "from “failed” to “passed”. The study team has waived a flag." in letter
    assert "corrected" in parsed((met.send().outbox / "A.eml").read_bytes())["Subject"]


def test_the_next_letter_goes_on_from_the_last_one_written(met):
    met.decide("waive-flag", "A5", reason="The timer")
    met.note("A", "Well argued")
    met.letters()
    load(met, record(".", "A", 20))
    round_ = met.overview().round
    letter = letter_text(met, round_, "A")
    assert "A20" in letter
    assert not re.search("Well argued|has changed|You were asked to stop", letter)
    assert [(r.interviewer, r.block) for r in round_.changes.revisions] == [("A", 2)]

    met.decide("undo", 3, reason="The timer was right")
    letter = letter_text(met, met.overview().round, "A")
    assert "from “passed” to “failed”. The study team has withdrawn a waiver." in letter


def test_a_note_an_erasure_and_an_exclusion_each_call_for_a_letter(met):
    met.note("B", "See you on Monday")
    met.forget("C3")
    met.decide("exclude-interviewer", "G", reason="Made up answers")
    assert met.send(dry_run=True).to_write == list(met.letters().written) == ["B", "C", "G"]
    assert "See you on Monday" in text(met, "B")
    assert "C3" not in text(met, "C")
    assert "Please stop interviewing" in text(met, "G")
    assert set(fates(met.send()).values()) == {"drafted"}

    met.decide("undo", 3, reason="It was meant for someone else")
    assert (outdated(met), drafted(met)) == ("B", "ACDEFG")


def test_letters_are_written_by_name_unless_none_can_be_true(met):
    met.decide("waive-flag", "A5", reason="The timer")
    load(met, record("F. FF..", "E", 7))
    assert list(met.letters("B").written) == ["B"]
    assert outdated(met) == "AE"
    with pytest.raises(QcError, match="interviews that came after the review"):
        met.letters("E")
    with pytest.raises(QcError, match="no interviewer “Z”"):
        met.letters("Z")
    assert "No letter for E can be written" in met.letters().warnings[0]


def test_two_logins_that_the_roster_joins_get_one_letter(met):
    roster(met, "interviewer,email,aliases\nE,e@example.org,C\n")
    assert list(met.letters().written) == ["E"]
    assert [who for who in fates(met.send()) if who in "CE"] == ["E"]


def test_only_and_hold_last_for_one_run(met):
    assert fates(met.send(only=["A", "B"], hold="B"))["B"] == "held"
    assert drafted(met) == "A"
    met.send(only="C")
    assert drafted(met) == "AC"
    met.send(hold=["A", "G"])
    assert drafted(met) == "BCDEF"
    with pytest.raises(QcError, match="no interviewer “b”"):
        met.send(hold="b")
    met.set_member("B", email="new@example.org")
    met.send(only="A")
    assert drafted(met) == "ACDEF"


def test_in_the_terminal_an_outdated_letter_leaves_the_exit_status_alone(met):
    def run(*arguments):
        result = qc_in_process(*arguments, cwd=met.folder)
        assert result.returncode == 0, result.stderr
        return result.stdout

    assert "again: qc letters" in run("decide", "waive-flag", "A5", "--reason", "The timer")
    said = run("send", "--hold", "B")
    assert "A: held back as outdated: the exclusion that it speaks of is lifted." in said
    assert "Wrote 1 letter for review 2, for A." in run("letters")
    assert "1 of 6 letters drafted" in run("send", "--only", "A")


def test_an_edit_by_hand_holds_a_letter_back_and_status_names_its_draft(met):
    met.send()
    configure(met, "[protocol]\nblock_size = 4\nthreshold = 0.75")
    assert "an outdated draft for A, C and D" in met.status().notes[-1]
    met.send()
    assert drafted(met) == "BEF"


def test_an_earlier_reviews_outdated_letter_is_only_held_back(met):
    met.send()
    met.decide("retrained", "B", "C", on=day(15), reason="Due")
    load(met, record("....", "B", 15) + record("F.", "E", 15))
    met.review(date=day(28), pdf=False)
    assert outdated(met, date=day(14)) == ""
    met.decide("waive-flag", "A5", reason="The timer")
    assert (outdated(met, date=day(14)), drafted(met)) == ("A", "BCDEF")
    assert "Please stop" in text(met, "A")


def test_a_review_that_imports_a_correction_removes_the_drafts_that_it_outdates(met, tmp_path):
    met.send()
    summary = met.review(
        export(tmp_path, record(".", "A", 5)), date=day(28), pdf=False, replace=True
    )
    assert "A’s block 2 goes from failed to passed." in summary.imported.consequences
    assert "A’s letter of review 2 is outdated" in summary.warnings[-1]
    assert drafted(met) == "BCDEF"


def test_a_restore_leaves_no_letter_that_the_backup_does_not_know(met):
    backup = met.backup()
    met.decide("waive-flag", "A5", reason="The timer")
    met.letters()
    met.send()
    Study.restore(met.folder, backup)
    assert (drafted(met), "A" in fates(met.send())) == ("BCDEF", False)
    assert list(met.letters().written) == ["A"]
    assert "Please stop interviewing" in text(met, "A")


def test_a_study_that_changes_while_letters_are_written_keeps_the_former(met):
    def meanwhile(*_):
        met.note("B", "Meanwhile")

    with pytest.raises(QcError, match="changed while the letters were being written"):
        Study(met.folder, progress=meanwhile).letters("A")
    assert [file.name for file in feedback(met).glob("A*")] == ["A.html"]
    assert not list(feedback(met).glob(".*"))


def test_erasing_interview_10_holds_back_only_the_letter_that_names_it(study):
    load(study, interview("10", "A") + interview("11", "B"))
    roster(study)
    study.review(date=day(14), pdf=False)
    assert [file.name for file in study.forget("10") if file.parent == feedback(study)] == [
        "A.html"
    ]
    assert fates(study.send()) == {"A": "mentions_erased", "B": "drafted"}


def test_a_study_without_a_review_has_no_letters(study):
    with pytest.raises(QcError, match="No review has been recorded"):
        study.letters()


def test_a_letter_is_written_again_as_a_pdf_in_either_database(any_study, engine):
    load(any_study, record("FFFF"))
    any_study.review(date=day(14))
    any_study.decide("waive-flag", "A1", reason="The timer")
    (letter,) = any_study.letters().written.values()
    assert letter == feedback(any_study) / "A.pdf"
    assert "You can carry on" in pages(letter)[0]


def test_in_the_app_an_outdated_letter_is_written_again_and_another_held_back(met, open_in_app):
    manager = open_in_app(met).go("/decide/waive-flag?subject=A5&rule=ctto_short")
    assert "A’s letter of review 2 is outdated" in manager.text
    manager.press("Record", reason="The timer").go("/letters")
    assert "5 of 6 letters can go" in manager.text
    assert "qc " not in manager.text
    seen_before = manager.filled("Download the drafts", send=["C", "D"])
    assert "6 of 6 letters can go" in manager.press("Write the new letter").text
    manager.send(*seen_before)
    assert drafted(met) == "CD"
    manager.follow("Back to the letters").press("Download the drafts", send=["A", "C"])
    assert sorted(manager.follow("Download them again").files) == ["A.eml", "C.eml"]


def test_a_restore_takes_away_every_letter_of_one_rewriting(met):
    backup = met.backup()
    met.decide("exclude-interviewer", "B", "C", "E", reason="A slip")
    met.letters()
    assert "3 rewritten letters" in " ".join(Study.restore(met.folder, backup))
    assert "".join(fates(met.send())) == "ADF"


def test_a_former_letter_or_a_colleagues_under_this_name_does_not_go(met):
    met.decide("waive-flag", "A5", reason="The timer")
    (former,) = met.letters().kept
    shutil.copy(former, feedback(met) / "A.html")
    shutil.copy(feedback(met) / "B.html", feedback(met) / "C.html")
    with (feedback(met) / "E.html").open("a") as signed:
        signed.write("<p>Signed</p>")
    assert outdated(met) == "AC"
    met.letters()
    assert outdated(met) == ""


def test_a_correction_that_has_not_gone_is_named_until_it_has(met, open_in_app):
    met.send()
    met.decide("waive-flag", "A5", reason="The timer")
    met.letters()
    waiting = "A had a letter of review 2 that has been replaced, and the new one has not been"
    manager = open_in_app(met)
    assert waiting in manager.go("/").text
    assert waiting in manager.go("/review").press("Issue the review", date="2026-01-28").text
    assert waiting in " ".join(met.review(date=day(28), pdf=False).warnings)
    assert fates(met.send(day(14), only="A"))["A"] == "drafted"
    assert waiting not in " ".join(met.review(date=day(28), redo=True, pdf=False).warnings)


def test_a_letter_that_holds_but_lags_behind_is_pointed_out(met, open_in_app):
    met.decide("reassign", "E5", to="F", reason="Wrong login")
    met.decide("left", "B", reason="Moved")
    load(met, record("FF", "E", 7))
    said = in_a_terminal(*word_dispatch(met.send(dry_run=True)))
    assert "B: would go to B@example.org. Their work has ended since it was written." in said
    assert "F: would go to F@example.org. Its figures have changed since it was written." in said
    assert "qc letters B E F" in said
    manager = open_in_app(met).go("/review/2026-01-14/send").press("Write the new letters")
    assert "You have left the study" in text(met, "B")
    assert "E5" not in text(met, "E")
    assert "Newer interviews have changed where they stand." in manager.text


@pytest.mark.parametrize("what", ["letter", "address"])
def test_a_page_left_open_sends_nothing_that_it_did_not_show(met, open_in_app, what):
    manager = open_in_app(met).go("/review/2026-01-14/send")
    if what == "letter":
        met.decide("exclude-interviewer", "E", reason="Meanwhile")
        met.letters()
    else:
        (met.folder / "roster.csv").write_text("interviewer,email\nE,other@example.org\n", "utf-8")
    assert (
        "has changed since this page was shown"
        in manager.press("Download the drafts", send=["E"]).text
    )
    assert drafted(met) == ""
    manager.press("Download the drafts")
    assert drafted(met) == "E"


def test_a_corrected_address_takes_the_draft_out_of_the_outbox(met):
    met.send()
    said = met.set_member("B", name="Bea", email="new@example.org")
    assert "B’s draft has the old address, and leaves the outbox." in said
    assert any("keeps the old name or language" in line for line in said)
    assert drafted(met) == "ACDEF"


def test_an_erasure_takes_a_note_about_the_respondent_out_of_the_letter_and_the_log(met):
    met.note("E", "About C3: the secret neighbour complained")
    met.decide("exclude-interviewer", "D", reason="Copied the secret answers of C3.")
    met.note("B", "C30 and AC3 are other ids")
    met.letters()
    met.send()
    said = " ".join(met.forget("C3", dry_run=True))
    assert "The text of decisions 3 and 4 names it, and is erased too." in said
    met.forget("C3")
    assert "E" not in drafted(met)
    met.letters()
    assert not re.search("secret|erased", text(met, "E"))
    assert b"secret" not in (met.folder / "study.db").read_bytes()
    assert "AC3" in met.decisions()["reason"].str.cat()


def test_a_sent_letter_is_named_even_if_its_folder_was_moved(met):
    met.send()
    shutil.rmtree(feedback(met).parent)
    shutil.rmtree(met.folder / "outbox")
    assert "is outdated" in " ".join(met.decide("waive-flag", "A5", reason="The timer"))


def test_a_letter_whose_note_names_the_erased_is_listed_and_held_back(study):
    load(study, interview("10", "A") + interview("11", "B"))
    roster(study)
    study.note("B", "About interview 10")
    study.review(date=day(14), pdf=False)
    assert feedback(study) / "B.html" in study.forget("10")
    assert outdated(study) == "B"
