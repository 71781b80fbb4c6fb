"""What the agenda and the letters say when things have gone wrong."""

import re

import pytest

from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import configure, day, export, interview, load, record

RETRAINED_AND_FAILED_AGAIN = "FFFF...... FFFF......"


def test_an_exclusion_is_recorded_as_one_and_not_as_leaving(history):
    study = history(RETRAINED_AND_FAILED_AGAIN).retrain(on_day=11)
    (action,) = study.agenda
    assert action["command"] == 'qc decide exclude-interviewer A --reason "Second strike"'
    assert action["alternative"] == ""
    assert "Please stop interviewing" in study.letter
    assert study.review().agenda == []


def test_leaving_does_not_hide_an_exclusion(history):
    study = history(".......... FFFF...... FFFF").decide("left", "A")
    assert [action["kind"] for action in study.agenda] == ["exclude"]


@pytest.mark.parametrize("login", ["A", "second.login"])
@pytest.mark.parametrize(
    ("decision", "kind"), [("left", "left"), ("exclude-interviewer", "exclude")]
)
@pytest.mark.parametrize("reviewed", [False, True])
def test_new_interviews_by_someone_who_has_gone_reach_the_agenda(
    history, login, decision, kind, reviewed
):
    study = history("...").decide(decision, "A")
    (study.study.folder / "roster.csv").write_text("interviewer,aliases\nA,second.login\n")
    if reviewed:
        assert study.review().agenda == []
    (action,) = study.holds("..", from_day=20, who=login).agenda
    assert action["kind"] == kind
    assert "2 new interviews" in action["evidence"]


def test_they_do_also_when_the_alias_is_found_after_a_review(history):
    study = history("...").decide("left", "A").holds("..", from_day=20, who="other").review()
    (study.study.folder / "roster.csv").write_text("interviewer,aliases\nA,other\n")
    assert [action["kind"] for action in study.agenda] == ["left"]


def test_what_a_leaver_held_before_leaving_is_no_news(history):
    assert history("...").decide("left", "A").agenda == []


def test_a_last_strike_that_no_retraining_can_prevent_does_not_say_retrain(history):
    study = history("FFFF...... FFFF").retrain(on_day=11)
    (action,) = study.agenda
    assert action["kind"] == "pause"
    assert "retrain" not in (action["proposal"] + action["command"]).lower()
    assert "retraining" not in study.letter


def test_one_that_a_retraining_would_prevent_does(history):
    (action,) = history("FFFF...... FFFF").agenda
    assert action["command"].startswith("qc decide retrained A")


def test_a_second_strike_that_a_retraining_would_remove_is_the_managers_choice(history):
    study = history("FFFF...... FFFF...... ...")
    assert "Please pause until your manager has decided" in study.letter
    assert "stop interviewing" not in study.letter
    (action,) = study.review().agenda
    assert action["command"].startswith("qc decide exclude-interviewer A")
    assert action["alternative"].startswith("qc decide retrained A")
    assert "Exclude: 23 interviews leave the sample" in action["proposal"]
    assert (
        "Retrain: the 20 interviews in the failed blocks leave the sample; 3 stay"
        in action["proposal"]
    )
    assert study.standing == (2, "excluded")

    assert "You are not excluded" in study.retrain(on_day=30).letter
    assert (study.standing, study.agenda) == ((1, "active"), [])
    assert "Please stop interviewing" in study.undo().decide("exclude-interviewer", "A").letter
    assert study.agenda == []


def test_the_cost_of_a_retraining_includes_the_short_block_that_it_closes(history):
    study = history("FFFF...... FF.")
    assert "closes block 2 at 2 of 3 flagged" in study.agenda[0]["proposal"]
    (choice,) = study.holds("FF..... F.", from_day=14).agenda
    assert "Retrain: the 22 interviews in the failed blocks leave the sample" in choice["proposal"]


def test_there_is_no_such_choice_where_a_pass_lay_between_the_strikes(history):
    study = history("FFFF...... .......... FFFF......")
    assert [action["alternative"] for action in study.agenda] == [""]
    assert "Please stop interviewing" in study.letter


def correct_day_1(study):
    load(study.study, interview("A1", started=str(day(1))), replace=True)


def raise_the_threshold(study):
    configure(study.study, "[protocol]\nthreshold = 0.5")


@pytest.mark.parametrize(
    ("event", "in_the_letter", "in_the_pack"),
    [
        (lambda study: study.waive(day=1), "has waived a flag", "a flag was waived"),
        (lambda study: study.void(day=1), "no longer count in it", "were taken out of it"),
        (correct_day_1, "was corrected or completed", "its data was corrected"),
        (raise_the_threshold, "has changed its rules or limits", "Every block has been judged"),
    ],
)
def test_a_reversed_verdict_is_told_with_its_cause(history, event, in_the_letter, in_the_pack):
    study = history("FFFF...... ..........").review()
    assert study.letter is None
    event(study)
    assert "The verdict on block 1 has changed from “failed” to “passed”." in study.letter
    assert in_the_letter in study.letter
    pack = (study.review().summary.folder / "meeting.html").read_text("utf-8")
    assert "Revised: A’s block 1 from failed to passed, because" in pack
    assert in_the_pack in pack
    assert study.letter is None


def test_a_block_that_could_no_longer_pass_and_now_can_is_told(history):
    letter = history("FFFF").review().waive(day=1).letter
    assert "from “can no longer pass” to “still open”" in letter


def test_a_withdrawn_exclusion_is_told(history):
    study = history(RETRAINED_AND_FAILED_AGAIN).retrain(on_day=11).review().waive(day=11)
    assert "You were asked to stop interviewing. That is withdrawn" in study.letter


def test_a_short_block_is_not_called_full(history):
    letter = history("FFFF...... ..").retrain(on_day=13).letter
    assert "Block 2 has 0 of 2 flagged. That block passed." in letter
    assert "full block" not in letter


def test_a_failed_late_block_is_told_as_no_strike(history):
    study = history("FFFF...... FF ..", not_uploaded=[11, 12]).retrain(on_day=13).review()
    (action,) = study.late_upload().agenda
    assert action["proposal"] == "It is no strike; 2 interviews leave the sample."
    assert "It does not count towards" in study.letter


def test_relabelling_an_interview_starts_no_pilot_gate(history):
    study = history("...").holds("..", from_day=1, who="B").decide("relabel-pilot", "A1")
    assert study.study.status().actions.empty


def test_accepted_early_fieldwork_leaves_the_agenda_and_stays_in_the_sample(history):
    study = history("pp...")
    assert study.agenda[0]["alternative"].startswith("qc decide accept-early A")
    assert study.decide("accept-early", "A").agenda == []
    assert study.study.status().valid == 3
    assert "carry on with pilot" not in study.letter


def test_the_final_report_lists_what_is_unresolved(history):
    study = history(".......... FF...").holds("FFF?...... F....", from_day=1, who="B")
    assert study.review().summary.unresolved == []
    assert study.decide("close").review().summary.unresolved == [
        "A’s unfinished block 2 has 2 of 5 flagged (40%). It never closed, so it stays in the "
        "sample unless you exclude it.",
        "Never judged, for lack of data, and still in the sample: B’s block 1.",
        "2 things in the data that nobody has checked.",  # All these interviews answer alike.
    ]
    assert study.study.status().next_review is None


def test_a_block_whose_interviews_were_all_excluded_is_no_longer_unresolved(history):
    study = history("F.").holds("FFF?......", from_day=1, who="B").decide("close").review()
    assert sum("in the sample" in point for point in study.summary.unresolved) == 2
    study.decide("exclude-interview", "A1", "A2", *(f"B{n}" for n in range(1, 11)))
    assert not any("in the sample" in point for point in study.review().summary.unresolved)


def test_a_final_report_that_a_decision_has_overtaken_is_pointed_out(history):
    study = history("...").decide("close").review()
    warning = "The final report counts 3 valid interviews, and the study now has 2."
    assert not any("The final report" in note for note in study.study.status().notes)
    study.decide("exclude-interview", "A1")
    assert any(note.startswith(warning) for note in study.study.status().notes)
    study.study.review(redo=True)
    assert not any("The final report" in note for note in study.study.status().notes)


def test_the_methods_paragraph_is_true_of_this_study(history, tmp_path):
    study = history("FFFF...... FF.").holds(".", from_day=1, who="test").review()
    study.waive(day=1).decide("void-interview", "test1").erase(day=13)
    configure(study.study, "[protocol]\nwheelchair_seconds = 150")
    study.study.export(tmp_path / "out")
    text = (tmp_path / "out" / "methods.txt").read_text("utf-8")
    for sentence in (
        "1 interviewer held 12 interviews.",
        "That leaves out 1 erased after consent was withdrawn and 1 voided as a test",
        "“Least time for the wheelchair examples” from 180 seconds to 150 seconds",
        "Of 12 complete field interviews, 5 (41.7%) were flagged.",
        "waived a rule in 1 interview.",
        "1 erased interview still counted",
    ):
        assert sentence in text
    for untrue in ("removed by a decision", "feedback module", "DCE choices of"):
        assert untrue not in text


def test_an_empty_study_can_be_closed_and_described(study, tmp_path):
    study.decide("close", reason="Called off")
    assert "Final report" in (study.review(pdf=False).folder / "meeting.html").read_text("utf-8")
    study.export(tmp_path / "out")
    assert "0 interviewers held 0" in (tmp_path / "out" / "methods.txt").read_text("utf-8")


def test_explain_credits_a_correction_to_the_file_that_made_it(study, tmp_path):
    load(study, record(".."))
    files = [
        export(tmp_path, record(".", "B"), "other.csv"),
        export(tmp_path, record(".", started=str(day(5))), "mended.csv"),
    ]
    study.import_files(*files, replace=True)
    assert study.explain("A1")[0].tables["Corrections"]["file"].tolist() == ["mended.csv"]


def test_alerts_are_ranked_by_what_they_do_and_the_lesser_share_a_line(study):
    rows = simulate([Interviewer(f"I{n:02}", 60, pace=1) for n in range(16)], seed=1)
    for number in range(5):
        own = rows["interviewer"] == f"I{number:02}"
        rows.loc[own, "value"] = (rows["value"] - 0.25 - 0.1 * number).clip(lower=-1).round(2)
    load(study, rows)
    actions = study.status().actions.query("kind == 'alert'")
    assert actions["interviewer"].tolist()[:5] == ["I04", "I03", "I02", "I01", "I00"]
    assert actions["label"].iloc[0] == "Talk"
    assert "Talk" not in actions["label"].tolist()[5:]
    pack = (study.review(date=day(200), pdf=False).folder / "meeting.html").read_text("utf-8")
    assert re.search(r"Lesser alerts, the largest first\. \w+: I01.* I00", pack)
