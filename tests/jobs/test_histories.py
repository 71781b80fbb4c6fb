"""What later events do to blocks. `.` is a clean interview and `F` a flagged one."""

from tests.builders import configure, day, interview, load


def test_erasing_an_interview_changes_no_verdict(history):
    study = history("......FFF. F.....FFF. F").review().erase(day=1)
    assert study.blocks == ["pass 3/10", "fail 4/10", "open 1/1"]
    assert study.standing == (1, "retrain")


def test_voiding_an_interview_shortens_its_reported_block(history):
    study = history("......FFF. F.....FFF. F").review().void(day=1)
    assert study.blocks == ["pass 3/9", "fail 4/10", "open 1/1"]
    assert study.standing == (1, "retrain")


def test_undoing_the_voiding_brings_it_back_after_a_second_review(history):
    study = history("......FFF. F.....FFF. F").review().void(day=1).review().undo()
    assert study.blocks == ["pass 3/10", "fail 4/10", "open 1/1"]
    assert study.standing == (1, "retrain")


def test_erasing_a_flagged_interview_removes_no_strike(history):
    study = history("FFFF...... F.........").review().erase(day=2)
    assert study.blocks == ["fail 4/10", "pass 1/10"]
    assert study.standing == (1, "active")


def test_a_reassigned_interview_takes_its_flag_along(history):
    study = history("FFFF...... F.........").holds(".", from_day=1, who="B")
    study.review().reassign(day=2, to="B")
    assert study.blocks == ["pass 3/9", "pass 1/10"]
    assert study.standing == (0, "active")


def test_a_short_block_fails_on_its_share_and_is_no_strike(history):
    study = history("FFFF...... FFF").retrain(on_day=14)
    assert study.blocks == ["fail 4/10", "fail 3/3"]
    assert study.standing == (1, "active")


def test_reversing_the_failure_behind_a_retraining_recuts_nothing(history):
    study = history("FFFF...... .. FFF....... F").retrain(on_day=13).review().waive(day=1)
    assert study.blocks == ["pass 3/10", "pass 0/2", "pass 3/10", "open 1/1"]
    assert study.standing == (0, "active")


def test_late_uploads_from_before_a_retraining_are_a_block_apart(history):
    study = history("FFFF...... FFFF ..........", not_uploaded=range(11, 15))
    study.retrain(on_day=15).review().late_upload()
    assert study.blocks == ["fail 4/10", "pass 0/10", "fail 4/4"]
    assert study.standing == (1, "active")


def test_a_retraining_recorded_late_leaves_a_reported_block_whole(history):
    study = history("FFFF...... .......FFF F.........").review().retrain(on_day=14)
    assert study.blocks == ["fail 4/10", "pass 3/10", "pass 1/10"]
    assert study.standing == (1, "active")


def test_a_leavers_failing_block_fails(history):
    study = history(".......... FFFF.").decide("left", "A")
    assert study.blocks == ["pass 0/10", "fail 4/5"]
    assert study.standing == (1, "active")
    assert [action["kind"] for action in study.agenda] == ["strike"]


def test_a_failing_block_fails_when_fieldwork_is_closed(history):
    study = history(".......... FFFF.").decide("close")
    assert study.blocks == ["pass 0/10", "fail 4/5"]
    assert study.standing == (1, "active")
    assert [action["kind"] for action in study.agenda] == ["strike"]


def test_leaving_closes_no_block(history):
    study = history("FFFF.").decide("left", "A").review().holds(".", from_day=6)
    assert study.blocks == ["fail 4/6"]
    assert study.undo().blocks == ["failing 4/6"]


def test_erasure_changes_no_verdict_before_a_review_either(history):
    study = history("......FFF. F.....FFF. F").erase(day=1).erase(day=11)
    assert study.blocks == ["pass 3/10", "fail 4/10", "open 1/1"]
    assert study.review().study.tables()["blocks"]["erased"].tolist() == [1, 1, 0]


def test_no_later_setting_changes_an_erased_interviews_flag(history):
    study = history("FFFF......").erase(day=1)
    configure(study.study, "[protocol]\nctto_seconds_per_task = 5")
    assert study.blocks == ["pass 1/10"]


def test_a_shortened_block_fails_at_as_many_flags_as_before(history):
    study = history("FFF.......").review()
    assert study.decide("void-interview", "A5", "A6", "A7", "A8").blocks == ["pass 3/6"]


def test_an_emptied_block_disappears_and_the_others_keep_their_numbers(history):
    study = history("FFFF...... .......... .").review()
    study.decide("relabel-pilot", "A", before=day(11))
    assert study.study.tables()["blocks"]["block"].tolist() == [2, 3]


def test_a_redone_review_sets_its_blocks_free(history):
    study = history("......FFF. F").review().void(day=1)
    study.study.review(redo=True)
    assert study.blocks == ["fail 4/10"]


def test_a_new_block_size_spares_the_reported_blocks(history):
    study = history(".......... FF.....").review()
    configure(study.study, "[protocol]\nblock_size = 5")
    assert study.blocks == ["pass 0/10", "fail 2/5", "open 0/2"]


def test_a_refresher_stays_one_when_a_failure_appears_before_it(history):
    study = history("FFF?...... .....").retrain(on_day=13).review()
    load(study.study, interview("A4", started=str(day(4)), seconds=10))
    assert study.blocks == ["fail 4/10", "open 0/5"]
    assert study.standing == (1, "retrain")


def test_an_upload_that_the_review_of_the_retraining_saw_is_not_late(history):
    study = history("FFFF...... FF ...", not_uploaded=[12]).review().retrain(on_day=13)
    assert study.late_upload().review().blocks == ["fail 4/10", "fail 2/2", "open 0/3"]
    assert study.study.tables()["blocks"]["late"].tolist() == ["no"] * 3


def test_a_late_upload_from_after_the_retraining_joins_the_open_block(history):
    study = history("FFFF...... F..", not_uploaded=[11]).retrain(on_day=11).review()
    assert study.late_upload().blocks == ["fail 4/10", "open 1/3"]


def test_late_uploads_at_two_reviews_form_two_blocks(history):
    study = history("FFFF......").holds("..", from_day=15).retrain(on_day=15).review()
    study.holds("F", from_day=11).review().holds("..", from_day=12)
    assert study.blocks == ["fail 4/10", "open 0/2", "fail 1/1", "pass 0/2"]


def test_an_undated_interview_that_is_new_since_the_review_follows_the_retraining(history):
    study = history("FFFF......").holds("F", from_day=11, started=None).review()
    study.holds("..", from_day=12, started=None).retrain(on_day=42)
    assert study.blocks == ["fail 4/10", "fail 1/1", "open 0/2"]


def test_a_reassignment_outlasts_the_next_cumulative_export(history):
    study = history("F..").holds(".", from_day=1, who="B").reassign(day=1, to="B")
    assert study.holds("F...", from_day=1).blocks == ["open 0/3"]


def test_an_interview_reported_under_two_logins_counts_once_when_they_are_joined(history):
    study = history("F.........").holds(".........", from_day=11, who="B").review()
    study.reassign(day=1, to="B").review()
    (study.study.folder / "roster.csv").write_text("interviewer,aliases\nA,B\n")
    assert study.blocks == ["pass 0/9", "pass 1/10"]
