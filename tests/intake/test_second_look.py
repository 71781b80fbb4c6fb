"""Each import against the study so far."""

import datetime as dt

import pandas as pd
import pytest

from qc import QcError
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import export, load
from tests.intake.mishaps import (
    ALWAYS_SHOWN,
    changed,
    dates_moved,
    emptied,
    exported,
    moved,
    outcome,
    times_scaled,
)
from tests.intake.test_import import mapping

FIRST, SECOND, THIRD = map(exported, (1, 2, 3))


def after(rows, number=21):
    return rows["interview"].astype(int) > number


def on_the_agenda(study):
    findings = study.tables()["findings"]
    return findings[(findings["kind"] == "import_warning") & (findings["checked"] == "no")]


@pytest.fixture
def begun(study):
    load(study, FIRST)
    return study


@pytest.mark.parametrize("seed", range(100, 160))
@pytest.mark.slow("random trial")
def test_a_mishap_among_cumulative_exports_gives_the_truth_or_names_its_column(seed):
    assert outcome(seed * 5) != "missed"


@pytest.mark.parametrize("name", ALWAYS_SHOWN)
def test_so_does_each_kind_of_mishap(name):
    assert outcome(0, name) != "missed"


def test_a_fault_that_goes_on_is_said_once_and_grows_on_the_agenda(begun):
    (warning,) = load(begun, emptied(SECOND, after(SECOND), "seconds")).warnings
    assert "in 21 interviews by I01, I02 and I03" in warning
    assert load(begun, emptied(THIRD, after(THIRD), "seconds")).warnings == []
    (found,) = on_the_agenda(begun).itertuples()
    assert found.detail.startswith("In 42 interviews by 3 interviewers")
    assert pd.isna(found.interviewer)


def test_a_warning_follows_its_data_through_a_mending_and_each_taking_back(any_study):
    load(any_study, FIRST)
    load(any_study, emptied(SECOND, after(SECOND), "lead_time"))
    (code,) = on_the_agenda(any_study)["code"]
    load(any_study, SECOND)
    assert on_the_agenda(any_study).empty
    any_study.unimport(3)
    assert on_the_agenda(any_study)["code"].tolist() == [code]
    any_study.unimport(2)
    assert on_the_agenda(any_study).empty


def test_an_erased_or_void_interview_leaves_its_warning(begun):
    two = SECOND["interview"].isin(["0030", "0031"])
    load(begun, dates_moved(SECOND, two, years=-16))
    begun.forget("0030")
    (found,) = on_the_agenda(begun).itertuples()
    assert (found.interview, found.detail[:15]) == ("0031", "In 1 interview ")
    begun.decide("void-interview", "0031", reason="A trial")
    assert on_the_agenda(begun).empty


def test_a_check_can_be_undone_and_corrected_dates_need_none(begun):
    load(begun, dates_moved(SECOND, after(SECOND, 38), years=-1))
    (code,) = on_the_agenda(begun)["code"]
    begun.decide("check-finding", code, reason="Seen")
    assert on_the_agenda(begun).empty
    begun.decide("undo", 1, reason="Not yet")
    assert len(on_the_agenda(begun)) == 1
    assert load(begun, SECOND, replace=True).warnings == []
    assert on_the_agenda(begun).empty


def test_a_review_that_imports_keeps_the_warning_and_has_it_on_page_one(begun, tmp_path, no_pages):
    file = export(tmp_path, moved(SECOND, after(SECOND), "seconds"))
    review = begun.review(file, date="2026-02-02")
    assert "“v2-seconds”" in " ".join(review.gaps)
    assert len(on_the_agenda(begun)) == 1


def test_what_bears_on_no_verdict_stays_off_the_agenda(begun):
    (warning,) = load(begun, emptied(SECOND, after(SECOND), "region")).warnings
    assert "nothing in column “region”" in warning
    assert on_the_agenda(begun).empty


def test_one_empty_interview_is_chance_unless_its_cells_stand_elsewhere(begun):
    last = after(SECOND, 41)
    assert load(begun, emptied(SECOND, last, "seconds"), dry_run=True).warnings == []
    assert "“v2-seconds”" in load(begun, moved(SECOND, last, "seconds")).warnings[1]


def test_a_renamed_column_of_the_standard_layout_is_named_by_its_cells(begun):
    warnings = load(begun, SECOND.rename(columns={"lead_time": "Q17"})).warnings
    assert "no column for “lead_time”" in warnings[1]
    assert "Filled instead, and not read: column “Q17”" in warnings[1]


def test_a_study_that_imports_its_interviews_in_parts_hears_of_it_once(begun):
    said = []
    for rows in (SECOND, THIRD):
        said.append(load(begun, rows[rows["task"] != "dce"]).warnings)
        assert len(on_the_agenda(begun)) == 1
        assert load(begun, rows[rows["task"] == "dce"]).warnings == []
        assert on_the_agenda(begun).empty
    assert [len(warnings) for warnings in said] == [1, 0]
    assert "no DCE tasks" in said[0][0]


def test_a_remark_on_the_layout_is_made_once_and_again_when_it_changes(study):
    assert "“notes”" in load(study, FIRST.assign(notes="x")).warnings[0]
    assert load(study, SECOND.assign(notes="x")).warnings == []
    assert "“gps”" in load(study, THIRD.assign(notes="x", gps="y")).warnings[0]


def test_times_that_cannot_be_right_are_refused_or_skipped_until_overruled(begun):
    rows = times_scaled(SECOND, after(SECOND, 38), 1000)
    with pytest.raises(QcError, match=r"(?s)4 problems.*“seconds”.*unusual_times = true"):
        load(begun, rows)
    assert load(begun, rows, skip_invalid=True, dry_run=True).new == 17
    summary = load(begun, rows, mapping=mapping(begun, "[read]\nunusual_times = true"))
    assert "on another scale" in summary.warnings[0]


def test_times_that_are_all_replaced_on_another_scale_stay_on_the_agenda_until_put_back(begun):
    (warning,) = load(begun, times_scaled(FIRST, True, 0.1), replace=True).warnings
    assert "“seconds” have been replaced with times on another scale" in warning
    assert len(on_the_agenda(begun)) == 1
    load(begun, FIRST, replace=True)
    assert on_the_agenda(begun).empty


def test_a_warning_of_the_right_times_goes_when_the_wrong_ones_are_mended(study):
    load(study, times_scaled(FIRST, True, 10))
    (warning,) = load(study, SECOND[after(SECOND)]).warnings
    assert "in 21 interviews" in warning
    (code,) = on_the_agenda(study)["code"]
    load(study, FIRST, replace=True)
    assert code not in on_the_agenda(study)["code"].tolist()


def test_one_interviewers_break_offs_and_skipped_screens_are_no_fault_of_the_file(begun):
    own = after(SECOND) & (SECOND["interviewer"] == "I02")
    late = (SECOND["task"] == "dce") | (SECOND["order"].astype(int) > 3)
    assert load(begun, SECOND[~(own & late)], dry_run=True).warnings == []
    taken_back = (SECOND["task"] == "ctto") & (SECOND["order"] == "4")
    assert load(begun, SECOND[~(own & taken_back)], dry_run=True).warnings == []
    assert load(begun, changed(SECOND, own, "lead_time", lambda c: c.str[:0] + "no")).warnings == []


@pytest.mark.parametrize(("of_the_colleague", "warned"), [(3, False), (20, True)])
def test_one_interviewers_answers_do_not_become_the_files_through_a_colleagues_next_few(
    study, of_the_colleague, warned
):
    """I1 works alone in January and gets no value below 0. Nor do I2's first respondents."""
    team = [
        Interviewer(f"I{month}", 40, dt.date(2026, month, 1), dt.date(2026, month, 28))
        for month in (1, 2, 3)
    ]
    rows = simulate(team, seed=0)
    in_the_run = rows["interview"] <= f"R{40 + of_the_colleague:04}"
    rows.loc[in_the_run & (rows["value"] < 0), "value"] = 0
    assert any("is below 0" in each for each in load(study, rows).warnings) == warned


def test_one_clock_that_is_two_months_ahead_of_the_rest_is_named(begun):
    own = after(SECOND) & (SECOND["interviewer"] == "I02")
    assert "7 interviews by I02" in load(begun, dates_moved(SECOND, own, months=2)).warnings[0]


def test_a_team_that_loses_its_letters_is_named(begun):
    rows = changed(SECOND, True, "interviewer", lambda c: c.str[-1])[after(SECOND)]
    (warning,) = load(begun, rows).warnings
    assert "“1” for “I01”" in warning


def test_a_hurried_interviewer_is_left_to_the_rules(begun):
    hurried = after(SECOND) & (SECOND["interviewer"] == "I02")
    assert load(begun, times_scaled(SECOND, hurried, 1 / 8)).warnings == []


def test_starts_that_all_move_are_named_with_and_without_replace(begun):
    rows = dates_moved(SECOND, after(SECOND, 0), hours=-1)
    said = "In 21 interviews, column “started” is now 1 hour earlier"
    with pytest.raises(QcError, match=said):
        load(begun, rows)
    assert said in load(begun, rows, replace=True).warnings[0]


def test_new_starts_at_night_are_named(begun):
    (warning,) = load(begun, dates_moved(SECOND, after(SECOND), hours=-8)).warnings
    assert "the starts in column “started” are at night" in warning


def test_new_dates_with_day_and_month_swapped_are_named(begun):
    rows = THIRD[THIRD["started"].between("2026-02-01", "2026-02-13")]
    swap = lambda cells: pd.to_datetime(cells).dt.strftime("%Y-%d-%m %H:%M")  # noqa: E731
    (warning,) = load(begun, changed(rows, after(rows), "started", swap)).warnings
    assert "day and month swapped" in warning


def test_a_team_that_returns_after_months_and_pilots_long_before_are_quiet(study):
    rows = changed(FIRST, ~after(FIRST, 3), "phase", lambda cells: cells.str[:0] + "pilot")
    assert load(study, dates_moved(rows, ~after(FIRST, 3), months=-6)).warnings == []
    assert load(study, dates_moved(SECOND, after(SECOND), months=7)[after(SECOND)]).warnings == []


def test_reversed_sides_show_once_there_are_enough_of_them(study):
    team = [Interviewer(name, 40, last_day=dt.date(2026, 3, 1)) for name in "ABC"]
    rows = simulate(team, seed=1)
    rows["choice"] = rows["choice"].mask(
        rows.index >= len(rows) * 0.6, rows["choice"].map({"A": "B", "B": "A"})
    )
    (warning,) = load(study, rows).warnings
    assert "the choices in column “choice” favour the more severe state" in warning


def renumbered(rows):
    return rows.assign(interview="x" + rows["interview"])


def test_returning_interviews_are_refused_until_the_mapping_overrules_it(begun):
    with pytest.raises(
        QcError, match=r"(?s)21 interviews.*“0001” is now “x0001”.*repeated_interviews"
    ):
        load(begun, renumbered(SECOND))
    load(begun, renumbered(SECOND), mapping=mapping(begun, "[read]\nrepeated_interviews = true"))
    assert begun.status().stored == 63


@pytest.mark.parametrize("without", [[], ["started"]])
def test_they_are_refused_in_files_that_come_together_and_without_dates(study, tmp_path, without):
    files = [export(tmp_path, rows.drop(columns=without)) for rows in (FIRST, renumbered(SECOND))]
    with pytest.raises(QcError, match="“0001” is now “x0001”"):
        study.import_files(*files)


def test_they_are_refused_in_another_time_zone_too(begun):
    with pytest.raises(QcError, match="“0001” is now “x0001”"):
        load(begun, renumbered(dates_moved(SECOND, True, hours=-1)))


def test_one_returning_interview_is_a_warning_and_copies_with_their_own_start_are_stored(begun):
    (warning,) = load(begun, renumbered(FIRST[FIRST["interview"] == "0007"])).warnings
    assert "“0007” is now “x0007”" in warning
    copies = renumbered(dates_moved(FIRST, after(FIRST, 0), days=14)[after(FIRST, 10)])
    assert load(begun, copies).new == 11


@pytest.mark.parametrize(("name", "warned"), [(".", 1), ("unknown", 1), ("-99", 1), ("NA", 0)])
def test_an_interviewer_who_is_nobody_stays_on_the_agenda(study, name, warned):
    summary = load(study, FIRST.replace({"interviewer": {"I02": name}}))
    assert (len(summary.warnings), len(on_the_agenda(study))) == (warned, warned)


def test_an_alias_answers_the_warning_about_an_interviewers_id(begun):
    own = after(SECOND) & (SECOND["interviewer"] == "I02")
    load(begun, changed(SECOND, own, "interviewer", lambda cells: cells.str.lower()))
    assert len(on_the_agenda(begun)) == 1
    (begun.folder / "roster.csv").write_text("interviewer,aliases\nI02,i02\n", "utf-8")
    assert on_the_agenda(begun).empty


def test_a_team_may_be_numbered_from_zero(study):
    rows = FIRST.replace({"interviewer": {"I01": "0", "I02": "1", "I03": "2"}})
    assert load(study, rows).warnings == []
