"""When an import stops and asks, topic by topic, and when it does not."""

import datetime as dt

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import configure, export, interview, load
from tests.intake.asking import asked, checks, stop_of
from tests.intake.mishaps import (
    ALWAYS_SHOWN,
    as_a_running_clock,
    changed,
    dates_moved,
    emptied,
    exported,
    moved,
    outcome,
    times_scaled,
    with_one_time,
)
from tests.intake.test_import import mapping

FIRST, SECOND, THIRD = map(exported, (1, 2, 3))


def after(rows, number=21):
    return rows["interview"].astype(int) > number


NEW = after(SECOND)
OF_I02 = NEW & (SECOND["interviewer"] == "I02")


def set_to(rows, hit, column, text):
    return changed(rows, hit, column, lambda cells: cells.str[:0] + text)


@pytest.fixture
def begun(study):
    load(study, FIRST)
    return study


@pytest.mark.parametrize("seed", range(100, 160))
@pytest.mark.slow("random trial")
def test_a_mishap_among_cumulative_exports_stores_the_truth_or_nothing(seed):
    assert outcome(seed) in ("truth", "nothing")


@pytest.mark.parametrize("name", ALWAYS_SHOWN)
def test_so_does_each_kind_of_mishap(name):
    assert outcome(0, name) in ("truth", "nothing")


def test_a_question_has_its_file_column_rows_and_interviews(begun):
    (question,) = asked(begun, times_scaled(SECOND, after(SECOND, 38), 1000))
    assert (question.topic, question.columns) == ("times", ("seconds",))
    assert question.file.endswith(".csv")
    assert question.interviews == ["0039", "0040", "0041", "0042"]
    assert question.cells["row"].tolist() == [2 + 22 * n for n in range(38, 42)]


# Times


@pytest.mark.parametrize(
    ("rows", "check"),
    [
        (times_scaled(SECOND, NEW, 1 / 60), "another_scale"),
        (times_scaled(SECOND, after(SECOND, 41), 1 / 60), "another_scale"),
        (times_scaled(SECOND, NEW & (SECOND["task"] == "wheelchair"), 1 / 60), "another_scale"),
        (as_a_running_clock(SECOND, after(SECOND, 41)), "rising_times"),
        (with_one_time(SECOND, NEW, "sum"), "same_times"),
        (set_to(SECOND, NEW & (SECOND["task"] == "ctto"), "seconds", "60"), "same_times"),
    ],
)
def test_new_times_that_cannot_be_right(begun, rows, check):
    assert checks(begun, rows) == [f"times: {check}"]


@pytest.mark.parametrize("factor", [1 / 60, 10, 1000])
def test_a_first_export_wholly_in_another_unit(study, factor):
    assert checks(study, times_scaled(FIRST, True, factor)) == ["times: unusual_times"]


def test_times_that_add_up_to_more_than_the_whole_interview(study):
    assert checks(study, FIRST.assign(interview_seconds=2400)) == []
    rows = times_scaled(FIRST, True, 3).assign(interview_seconds=1500)
    assert checks(study, rows) == ["times: unusual_times"]


def test_replacing_all_times_by_another_scale_is_asked_about_and_mending_them_is_not(begun):
    wrong = times_scaled(FIRST, True, 0.1)
    assert checks(begun, wrong, replace=True) == ["times: another_scale"]
    load(begun, wrong, replace=True, accept="times")
    assert load(begun, FIRST, replace=True).corrected == 21


def test_a_hurried_interviewer_is_left_to_the_rules(begun):
    assert checks(begun, times_scaled(SECOND, OF_I02, 1 / 8)) == []
    assert checks(begun, times_scaled(SECOND, OF_I02, 1 / 8)[OF_I02]) == []


# Empty


@pytest.mark.parametrize("column", ["started", "region", "person_id", "seconds", "lead_time"])
@pytest.mark.parametrize("hit", [NEW, OF_I02], ids=["all", "one device"])
def test_a_field_that_goes_empty(begun, column, hit):
    (question,) = asked(begun, emptied(SECOND, hit, column))
    assert (question.topic, question.columns) == ("empty", (column,))
    assert question.interviews == SECOND.loc[hit, "interview"].unique().tolist()


def test_one_empty_interview_is_chance_unless_its_file_has_lost_the_column(begun):
    last = after(SECOND, 41)
    assert checks(begun, emptied(SECOND, last, "age")) == []
    assert checks(begun, SECOND[last].drop(columns="age")) == ["empty: no age"]


def test_the_column_that_filled_instead_is_named(begun):
    assert "“v2-seconds”" in asked(begun, moved(SECOND, NEW, "seconds"))[0].details
    assert "“Q17”" in asked(begun, SECOND.rename(columns={"lead_time": "Q17"}))[0].details


def test_blanking_a_whole_stored_column_is_asked_about_and_blanking_a_few_cells_is_not(begun):
    assert checks(begun, emptied(FIRST, after(FIRST, 0), "age"), replace=True) == [
        "empty: empty age"
    ]
    assert checks(begun, emptied(FIRST, after(FIRST, 16), "age"), replace=True) == []


def test_a_first_export_with_its_negative_values_in_another_column(study):
    is_negative = FIRST["value"].str.startswith("-") & (FIRST["task"] == "ctto")
    (question,) = asked(study, emptied(FIRST, is_negative, "value"))
    assert (question.topic, question.columns[0]) == ("empty", "value")
    assert question.interviews == FIRST.loc[is_negative, "interview"].unique().tolist()
    assert "“v2-value”" in asked(study, moved(FIRST, is_negative, "value"))[0].details


def test_a_form_that_lets_respondents_pass_a_task_is_asked_about_once(study):
    def passing(rows):
        hit = (rows["task"] == "ctto") & (rows["order"] == "4") & (rows["interview"].str[-1] < "5")
        return emptied(rows, hit, "value")

    assert load(study, passing(FIRST), accept="empty").accepted
    assert checks(study, passing(SECOND)) == []


def test_tasks_left_blank_at_the_end_or_by_one_interviewer_are_no_fault_of_the_file(study):
    real, order = FIRST["task"] == "ctto", FIRST["order"].astype(int)
    assert checks(study, emptied(FIRST, real & (order > 7) & ~after(FIRST, 2), "value")) == []
    skipped = real & (order == 4) & (FIRST["interviewer"] == "I02")
    assert checks(study, emptied(FIRST, skipped, "value")) == []


def test_every_interview_with_one_example_only(study):
    second = (FIRST["task"] == "wheelchair") & (FIRST["order"] == "2")
    assert checks(study, FIRST[~second]) == ["empty: one_example"]


def test_a_trait_that_the_weights_need_and_nobody_has(study):
    configure(study, 'traits = ["education"]')
    assert checks(study, FIRST) == []
    configure(study, 'traits = ["education"]\n[sample]\nrake = true')
    assert checks(study, FIRST) == ["empty: empty education"]


def test_one_interviewers_break_offs_and_skipped_screens_are_no_fault_of_the_file(begun):
    late = (SECOND["task"] == "dce") | (SECOND["order"].astype(int) > 3)
    assert checks(begun, SECOND[~(OF_I02 & late)]) == []
    taken_back = (SECOND["task"] == "ctto") & (SECOND["order"] == "4")
    assert checks(begun, SECOND[~(OF_I02 & taken_back)]) == []
    assert checks(begun, set_to(SECOND, OF_I02, "lead_time", "no")) == []


# Codes


@pytest.mark.parametrize(
    "spelt",
    [{"North": "north"}, {"North": "Northern"}, {"North": "N", "South": "S", "Centre": "C"}],
)
def test_a_region_in_another_spelling(begun, spelt):
    rows = changed(SECOND, NEW, "region", lambda cells: cells.replace(spelt))
    assert checks(begun, rows) == ["codes: codes of region"]


def test_a_new_region_and_a_third_answer_for_sex_are_no_other_codes(begun):
    rows = set_to(set_to(SECOND, OF_I02, "region", "Islands"), after(SECOND, 41), "sex", "diverse")
    assert checks(begun, rows) == []


def test_a_traits_labels_become_numbers(study):
    configure(study, 'traits = ["urban"]')
    load(study, FIRST.assign(urban=FIRST["sex"].map({"female": "town", "male": "country"})))
    rows = SECOND.assign(urban=SECOND["sex"].map({"female": "1", "male": "2"}))
    assert checks(study, rows[NEW]) == ["codes: codes of urban"]
    assert checks(study, rows, replace=True) == ["codes: codes of urban"]


def test_a_team_in_the_field_that_has_pilots_again(begun):
    assert checks(begun, set_to(SECOND, NEW, "phase", "pilot")) == ["codes: pilots_again"]
    assert checks(begun, set_to(SECOND, OF_I02, "phase", "pilot")) == []


def test_a_stored_interviewers_number_with_another_label(study, tmp_path):
    def encoded(rows, team):
        numbers = {name: number for number, name in enumerate(team, start=1)}
        labels = {"interviewer": {number: name for name, number in numbers.items()}}
        rows = rows.assign(interviewer=rows["interviewer"].map(numbers))
        pyreadstat.write_dta(rows, file := tmp_path / "f.dta", variable_value_labels=labels)
        return file

    study.import_files(encoded(FIRST, ["I01", "I02", "I03"]))
    (question,) = stop_of(study, encoded(SECOND[NEW], ["I01", "I03", "I02"])).questions
    assert (question.topic, len(question.interviews)) == ("codes", 14)
    assert study.import_files(tmp_path / "f.dta", skip_invalid=True).new == 7
    assert stop_of(study, tmp_path / "f.dta").questions == [question]
    assert study.import_files(encoded(SECOND[NEW], ["I01", "I02", "I03"])).new == 14


# Dates


def test_one_clock_that_is_two_months_ahead_of_the_rest(begun):
    (question,) = asked(begun, dates_moved(SECOND, OF_I02, months=2))
    assert (question.check, len(question.interviews)) == ("far", 7)


def test_one_date_in_the_future(begun):
    soon = str(dt.date.today() + dt.timedelta(3))
    assert checks(begun, set_to(SECOND, after(SECOND, 41), "started", soon)) == ["dates: future"]


def test_new_dates_with_day_and_month_swapped(begun):
    rows = THIRD[THIRD["started"].between("2026-02-01", "2026-02-13")]
    swap = lambda cells: pd.to_datetime(cells).dt.strftime("%Y-%d-%m %H:%M")  # noqa: E731
    assert checks(begun, changed(rows, after(rows), "started", swap)) == ["dates: swapped"]


def test_pilots_long_before_and_a_team_that_returns_after_a_summer_are_not_asked_about(study):
    rows = set_to(FIRST, ~after(FIRST, 3), "phase", "pilot")
    load(study, dates_moved(rows, ~after(FIRST, 3), months=-6))
    assert checks(study, dates_moved(SECOND, NEW, months=3)[NEW]) == []
    assert checks(study, dates_moved(SECOND, NEW, months=7)[NEW]) == ["dates: far"]


def test_starts_that_all_move_are_refused_as_another_time_zone(begun, tmp_path):
    file = export(tmp_path, dates_moved(SECOND, after(SECOND, 0), hours=-1))
    assert "In 21 interviews, the start is now 1 hour earlier" in stop_of(begun, file).advice


# Ids


def renumbered(rows):
    return rows.assign(interview="x" + rows["interview"])


def test_returning_interviews_cannot_be_skipped_and_the_mapping_can_accept_them(begun):
    rows = renumbered(SECOND)
    assert checks(begun, rows, skip_invalid=True) == ["ids: repeated_interviews"]
    load(begun, rows, mapping=mapping(begun, "[read]\nrepeated_interviews = true"))
    assert begun.status().stored == 63


@pytest.mark.parametrize("without", [[], ["started"]])
def test_they_are_seen_in_files_that_come_together_and_without_dates(study, tmp_path, without):
    files = [export(tmp_path, rows.drop(columns=without)) for rows in (FIRST, renumbered(SECOND))]
    assert "“0001” is now “x0001”" in stop_of(study, *files).message


def test_they_are_seen_in_another_time_zone_and_one_at_a_time(begun):
    moved_too = renumbered(dates_moved(SECOND, True, hours=-1))
    assert checks(begun, moved_too) == ["ids: repeated_interviews"]
    copy = renumbered(FIRST[FIRST["interview"] == "0007"])
    assert [each.interviews for each in asked(begun, pd.concat([SECOND, copy]))] == [["x0007"]]


def test_copies_with_a_start_of_their_own_are_for_the_review(begun):
    copies = renumbered(dates_moved(FIRST, after(FIRST, 0), days=14)[after(FIRST, 10)])
    assert load(begun, copies).new == 11


def test_a_new_interview_whose_id_is_nearly_a_stored_one(begun):
    (question,) = asked(begun, SECOND.replace({"interview": {"0042": "7"}}))
    assert (question.check, question.interviews) == ("alike_interviews", ["7"])


@pytest.mark.parametrize(("name", "asks"), [(".", 1), ("unknown", 1), ("-99", 1), ("NA", 0)])
def test_an_interviewer_who_is_nobody(study, name, asks):
    assert checks(study, FIRST.replace({"interviewer": {"I02": name}})) == ["ids: nobody"] * asks


def test_a_team_may_be_numbered_from_zero(study):
    assert checks(study, FIRST.replace({"interviewer": {"I01": "0", "I02": "1", "I03": "2"}})) == []


@pytest.mark.parametrize("login", ["i02", "IO2", "2"])
def test_an_interviewer_whose_id_is_nearly_anothers_until_the_roster_has_that_login(begun, login):
    rows = set_to(SECOND, OF_I02, "interviewer", login)
    (question,) = asked(begun, rows)
    assert (question.check, len(question.interviews)) == ("alike", 7)
    (begun.folder / "roster.csv").write_text(f"interviewer,aliases\nI02,{login}\n", "utf-8")
    assert checks(begun, rows) == []


def test_a_whole_team_under_one_id_is_no_single_tablet(study):
    assert checks(study, FIRST.assign(interviewer="tablet")) == ["ids: one_for_all"]
    assert checks(study, FIRST[FIRST["interviewer"] == "I02"]) == []


def test_an_interviewer_for_each_interview_is_no_team_with_a_pilot_each(study):
    own = FIRST.assign(interviewer="s" + FIRST["interview"])
    assert checks(study, own) == ["ids: one_each"]
    assert checks(study, own[~after(own, 12)].assign(phase="pilot")) == []


def test_a_person_id_that_many_share_is_asked_about_once(begun):
    rows = set_to(THIRD, after(THIRD), "person_id", "P1")
    assert checks(begun, rows[~after(rows, 42)]) == ["ids: shared_person_id"]
    load(begun, rows[~after(rows, 42)], accept="ids")
    assert checks(begun, rows) == []


# Answers


def steering(habit, who, seed=3, **more):
    team = [
        Interviewer(
            name, 20, last_day=dt.date(2026, 2, 1), **({"habit": habit, **more} if own else {})
        )
        for name, own in zip("ABCD", who, strict=True)
    ]
    rows = simulate(team, seed)
    return rows[rows["started"] < "2026-01-19"], rows


@pytest.mark.parametrize("habit", ["pushes_to_0", "pushes_to_minus_1", "skips_lead_time", "rushes"])
@pytest.mark.parametrize(
    ("who", "since"), [((1, 1, 1, 1), dt.date.min), ((1, 0, 0, 0), dt.date(2026, 1, 19))]
)
def test_a_team_that_always_steered_and_one_who_begins_to_are_for_the_review(
    study, habit, who, since
):
    for rows in steering(habit, who, habit_from=since):
        load(study, rows)
    assert study.status().stored == 80


@pytest.mark.usefixtures("no_pages")
def test_a_team_that_all_begins_to_steer_is_asked_about_and_then_reviewed(study, tmp_path):
    first, second = steering("pushes_to_0", (1, 1, 1, 1), habit_from=dt.date(2026, 1, 19))
    load(study, first)
    assert checks(study, second) == ["answers: no_negatives"]
    study.review(export(tmp_path, second), date="2026-02-02", accept=["answers"])
    assert study.reviews()["interviews"].tolist() == [80]
    third = steering("pushes_to_0", (1, 1, 1, 1), seed=4)[1]
    third = third.assign(
        started=third["started"] + pd.Timedelta(days=28), person_id="Q" + third["person_id"]
    )
    assert checks(study, renumbered(third)) == []


@pytest.mark.parametrize("lacks", [[], ["lead_time", "wtd_seconds", "wtd_moves"]])
def test_minus_signs_that_are_lost(study, lacks):
    load(study, FIRST.drop(columns=lacks))
    rows = changed(SECOND, NEW, "value", lambda cells: cells.str.lstrip("-")).drop(columns=lacks)
    (question,) = asked(study, rows)
    assert (question.topic, question.columns[0]) == ("answers", "value")
    assert load(study, rows, skip_invalid=True).new == 0


def test_sides_that_are_reversed_in_the_later_part_of_a_first_export(study):
    rows = changed(THIRD, after(THIRD, 42), "choice", lambda c: c.map({"A": "B", "B": "A"}))
    assert checks(study, rows) == ["answers: severe_choices"]


# Missing

LACKING = SECOND[~SECOND["interview"].isin(["0003", "0011"])]


def test_a_whole_export_that_lacks_a_few_is_asked_about_once_and_they_are_kept(begun):
    (question,) = asked(begun, LACKING, skip_invalid=True)
    assert (question.topic, question.interviews) == ("missing", ["0003", "0011"])
    load(begun, LACKING, accept="missing")
    assert load(begun, THIRD[~THIRD["interview"].isin(["0003", "0011"])]).new == 21
    assert begun.status().stored == 63


def test_those_who_are_voided_or_erased_are_not_missed(begun):
    begun.decide("void-interview", "0003", reason="A trial")
    begun.forget("0011")
    assert checks(begun, LACKING) == []


def test_new_ones_alone_an_earlier_export_and_one_tablets_own_lack_nobody(begun, tmp_path):
    load(begun, interview("T1", "I09", started="2026-01-10"), accept="empty")
    assert checks(begun, SECOND[NEW]) == []
    load(begun, SECOND[~after(SECOND, 23)])
    assert checks(begun, FIRST) == []


@pytest.mark.slow("random trial")
def test_a_very_large_honest_export_is_not_asked_about(study):
    team = [Interviewer(f"I{number}", 100) for number in range(50)]
    assert checks(study, simulate(team, seed=77, varied=True)) == []


# Faults of other shapes


def with_values_a_row_down(rows, hit):
    real = hit & (rows["task"] == "ctto")
    own = rows.loc[real, ["value", "lead_time"]].groupby(rows["interview"])
    return own.transform(lambda cells: np.roll(cells, 1)).combine_first(rows)[rows.columns]


@pytest.mark.parametrize(
    ("rows", "check"),
    [
        (changed(SECOND, OF_I02, "value", lambda c: c.str.lstrip("-")), "answers: contrary"),
        (set_to(SECOND, after(SECOND, 0), "lead_time", "no"), "answers: not_entered"),
        (with_values_a_row_down(SECOND, NEW), "answers: unrelated_values"),
        (changed(SECOND, NEW, "interviewer", lambda c: "x" + c.str[-1]), "ids: another_team"),
        (set_to(SECOND, NEW, "started", "2026-02-02 08:00:01"), "dates: same_start"),
    ],
)
def test_a_fault_that_would_turn_verdicts(begun, rows, check):
    assert checks(begun, rows, replace=True) == [check]


EXAMPLES, ORDER = SECOND["task"] == "wheelchair", SECOND["order"].astype(int)


@pytest.mark.parametrize(
    ("rows", "check"),
    [
        (times_scaled(SECOND, OF_I02 & EXAMPLES, 0), "times: another_scale"),
        (changed(SECOND, OF_I02, "seconds", lambda c: c.astype(float) % 60), "times: no_minutes"),
        (SECOND[~(OF_I02 & EXAMPLES & (ORDER == 2))], "empty: empty wheelchair task"),
        (SECOND[~(OF_I02 & (SECOND["task"] == "ctto") & (ORDER > 5))], "empty: empty ctto value"),
        (set_to(SECOND, OF_I02, "started", "2026-02-02 08:00:01"), "dates: same_start"),
        (set_to(SECOND, OF_I02, "interviewer", "admin"), "ids: nobody"),
    ],
)
def test_such_a_fault_on_one_tablet(begun, rows, check):
    (question,) = asked(begun, rows)
    assert f"{question.topic}: {question.check}" == check
    assert question.interviews == SECOND.loc[OF_I02, "interview"].unique().tolist()


def test_a_correction_that_gives_the_whole_team_one_id(study):
    load(study, THIRD)
    assert checks(study, THIRD.assign(interviewer="I01"), replace=True) == ["ids: one_for_all"]
    by_a_colleague = set_to(THIRD, after(THIRD, 55), "interviewer", "I01")
    assert checks(study, by_a_colleague, replace=True) == []


def test_a_first_export_whose_columns_contradict_each_other_or_are_swapped(study):
    assert checks(study, set_to(FIRST, True, "lead_time", "no")) == ["answers: not_entered"]
    assert checks(study, FIRST.assign(seconds=FIRST["moves"])) == ["times: unusual_times"]


def test_every_task_said_to_reach_the_lead_time_screen_among_people_who_often_do(study):
    rows = exported(1, 6000)
    assert checks(study, set_to(rows, after(rows, 10), "lead_time", "yes")) == [
        "answers: mostly_entered"
    ]


def test_an_interviewers_name_in_the_place_of_their_id(begun):
    (begun.folder / "roster.csv").write_text("interviewer,name\nI02,Second tablet\n", "utf-8")
    assert checks(begun, set_to(SECOND, OF_I02, "interviewer", "Second tablet")) == ["ids: alike"]


def test_a_colleagues_hurried_interview_is_not_left_out_with_a_faulty_tablets(begun):
    hurried = SECOND["interview"] == SECOND.loc[NEW & ~OF_I02, "interview"].iloc[0]
    (question,) = asked(begun, times_scaled(times_scaled(SECOND, OF_I02, 1 / 60), hurried, 1 / 7))
    assert question.interviews == SECOND.loc[OF_I02, "interview"].unique().tolist()
