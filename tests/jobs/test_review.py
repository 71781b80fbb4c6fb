import datetime as dt

import pytest

from qc import QcError
from tests.builders import configure, day, export, in_a_terminal, interview, load, record

pytestmark = pytest.mark.usefixtures("no_pages")


def said(summary):
    return (summary.folder / "meeting.html").read_text("utf-8")


def folders(study):
    return sorted(path.name for path in (study.folder / "reports").iterdir())


def test_a_review_sees_interviews_up_to_its_date_and_the_undated(any_study):
    load(
        any_study,
        record("....") + interview("late", started="2026-01-02 23:59") + interview("none"),
    )
    summary = any_study.review(date=day(2))
    assert any_study.reviews()["interviews"].tolist() == [4]
    undated, later = summary.gaps
    assert undated.startswith("1 field interview has no date (none).")
    assert later == "Dated after this review, and left for a later one: 2 interviews."
    assert any_study.status().next_review == day(16)


def test_the_cadence_is_a_setting(study):
    configure(study, "review_days = 7")
    study.review(date=day(1))
    assert study.status().next_review == day(8)


def test_a_draft_records_and_stores_nothing(any_study, tmp_path):
    for _ in range(2):
        summary = any_study.review(export(tmp_path, record("FFFF")), date=day(14), draft=True)
    assert "pause" in said(summary)
    assert folders(any_study) == ["2026-01-14-draft"]
    assert (len(any_study.reviews()), any_study.status().stored) == (0, 0)


def test_running_again_unchanged_is_harmless(any_study, tmp_path):
    file = export(tmp_path, record("FFFF"))
    pack = any_study.review(file, date=day(14)).folder / "meeting.pdf"
    issued = pack.stat().st_mtime_ns
    assert any_study.review(file, date=day(14)).outcome == "unchanged"
    assert (pack.stat().st_mtime_ns, len(any_study.reviews())) == (issued, 1)
    pack.unlink()
    any_study.review(date=day(14))
    assert pack.exists()


def test_redoing_a_round_is_explicit_and_keeps_what_was_issued(any_study, tmp_path):
    first = said(any_study.review(export(tmp_path, record("FFF")), date=day(14)))
    more = export(tmp_path, record("FFFF"))
    with pytest.raises(QcError, match="--redo"):
        any_study.review(more, date=day(14))
    assert any_study.status().stored == 3
    assert "pause" in said(any_study.review(more, redo=True))
    assert folders(any_study) == ["2026-01-14", "2026-01-14-superseded-1"]
    assert (
        any_study.folder / "reports" / folders(any_study)[1] / "meeting.html"
    ).read_text() == first
    assert any_study.reviews()["superseded"].notna().tolist() == [True, False]


def test_a_redo_left_over_from_the_last_meeting_does_not_replace_it(study, tmp_path):
    study.review(export(tmp_path, record("..")), date=day(14))
    with pytest.raises(QcError, match="would replace the review of 2026-01-14"):
        study.review(export(tmp_path, record("....")), date=day(28), redo=True)
    assert (folders(study), study.status().stored) == (["2026-01-14"], 2)
    assert "It replaces the review of 2026-01-14." in study.review(date=day(15), redo=True).warnings


def test_a_strike_that_a_later_pass_overtook_is_told_once(study):
    load(study, record("FFFF...... .........."))
    (action,) = study.review(date=day(21)).actions.to_dict("records")
    assert action["proposal"] == "Tell them that the strike stands; 10 interviews leave the sample."
    assert study.review(date=day(35)).actions.empty


def test_a_strike_with_its_retraining_on_record_needs_no_action(study):
    load(study, record("FFFF...... .........."))
    study.decide("retrained", "A", on=day(11), reason="Due")
    assert study.status().actions.empty


def test_a_date_before_the_latest_is_refused_unless_it_mends_that_round(any_study):
    any_study.review(date=day(14))
    any_study.review(date=day(300))
    with pytest.raises(QcError, match="cannot be dated 2026-01-28"):
        any_study.review(date=day(28))
    any_study.review(date=day(28), redo=True)
    assert folders(any_study) == ["2026-01-14", "2026-01-28", "2026-10-27-superseded-1"]


def test_a_late_upload_joins_the_open_block(any_study):
    load(any_study, record("FFF....... ..", first=5))
    any_study.review(date=day(20))
    load(any_study, record("F"))
    assert "1 late upload (A)" in said(any_study.review(date=day(34)))
    assert any_study.tables()["blocks"][["flagged", "verdict"]].to_numpy().tolist() == [
        [3, "pass"],
        [1, "open"],
    ]


def test_page_one_says_what_changed(any_study):
    load(any_study, record("FFFF......") + record("FFFF......", "B") + record("....", "C"))
    any_study.review(date=day(14))
    any_study.decide("retrained", "A", on=day(15), reason="Due")
    load(any_study, record("F.........", first=15) + record("FFFF", "C", first=15))
    load(any_study, interview("C1", "C", seconds=41), replace=True)
    configure(any_study, "target = 500")
    text = said(any_study.review(date=day(28)))
    for change in (
        "New verdicts on blocks: 1 failing (C) and 1 passed.",
        "Status: A now active; C now due for retraining.",
        "10 stored values corrected, in C1.",
        "Settings changed: “Valid interviews wanted” from 1000 to 500.",
        "Still open from an earlier review: B.",
        "A, retrained on 15 January 2026: flagged 4 of 10 (40%) before, 1 of 10 (10%) since.",
    ):
        assert change in text


def test_an_exclusion_is_on_the_agenda_once(study):
    load(study, record("FFFF...... FFFFF..... ..."))
    study.decide("retrained", "A", on=day(11), reason="Due")
    action = study.review(date=day(30)).actions.iloc[0]
    assert action["proposal"] == "Second strike: exclude; 23 interviews leave the sample."
    assert "Block 2 failed (5 of 10 flagged: 5 with tasks under 30 s each)" in action["evidence"]
    assert study.review(date=day(44)).actions.empty


def test_the_agenda_puts_the_most_urgent_first(study):
    load(
        study,
        record("????......", "A")
        + record("FFFF......", "B")
        + record("FFFF", "C")
        + record("F" * 20, "D"),
        accept="empty",
    )
    assert study.status().actions["kind"].tolist() == [
        "exclude",
        "pause",
        "retrain",
        "undetermined",
    ]


def test_the_team_gets_a_note_on_its_size_and_workload(study):
    configure(study, "[protocol]\nmax_interviews = 2")
    load(study, record("...") + record("..", "B"))
    assert study.status().notes == [
        "The team has 2 working interviewers; the protocol asks for 8 to 14.",
        "Past 2 interviews: interviewer A.",
    ]


def test_a_roster_row_that_may_be_mistyped_is_pointed_out(study):
    load(study, record(".", "I02"))
    for rows, remarks in (("IO2,nl", 1), ("I02,nl\nI03,fr", 0)):
        (study.folder / "roster.csv").write_text(f"interviewer,language\n{rows}\n")
        assert sum("roster.csv" in in_a_terminal(note) for note in study.status().notes) == remarks


def test_the_roster_joins_the_spellings_of_one_interviewer(study):
    load(study, record("FF...") + record("FF...", "a.login", first=6))
    (study.folder / "roster.csv").write_text("Interviewer;Aliases\nA;a.login|other\n")
    assert study.tables()["blocks"][["interviewer", "verdict"]].to_numpy().tolist() == [
        ["A", "fail"]
    ]
    study.decide("retrained", "a.login", on=day(11), reason="Due")
    assert study.status().interviewers["status"].tolist() == ["active"]


def test_a_future_review_is_pointed_out(study):
    assert "in the future" in study.review(date=dt.date.today() + dt.timedelta(days=3)).warnings[0]
