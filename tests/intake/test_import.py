import pandas as pd
import pytest

from qc import QcError
from tests.builders import STATES, VALUES, export, interview, load, record, snapshot
from tests.intake.forms import clean_study, save_workbook


def changed(rows, place, **cells):
    return [row | cells if n == place else row for n, row in enumerate(rows)]


def mapping(study, text):
    (study.folder.parent / "own.toml").write_text(text, "utf-8")
    return study.folder.parent / "own.toml"


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"value": 1.5}, "row 5, column “value”, interview R1: “1.5” is off the scale"),
        ({"value": 0.33}, "row 5, column “value”, interview R1: “0.33” is between the steps"),
        ({"state": "12346"}, "row 5, column “state”, interview R1: “12346” is not a state"),
        ({"seconds": -4}, "“-4.0” is a negative time"),
        ({"task": "quiz"}, "“quiz” is not wheelchair or practice or ctto or dce"),
        ({"interviewer": "B"}, "“B” conflicts with another row of this interview"),
        ({"interview": ""}, "row 5, column “interview”: the cell is empty"),
        ({"state": STATES[0]}, "is valued more than once"),
    ],
)
def test_a_bad_cell_refuses_the_whole_file_and_is_located(study, cells, message):
    with pytest.raises(QcError, match=message):
        load(study, changed(interview(), 3, **cells) + interview("R2"))
    assert study.status().stored == 0


def test_conflicting_copies_of_a_task_are_all_reported_with_their_fields(study):
    rows = interview()
    with pytest.raises(QcError) as refusal:
        load(study, [*rows, rows[2] | {"value": 0.5, "seconds": 41}])
    for row in (4, 21):
        assert f"row {row}, column “value”" in str(refusal.value)
        assert f"row {row}, column “seconds”" in str(refusal.value)


def test_identical_copies_count_once(study):
    load(
        study,
        pd.DataFrame(interview(examples=[(50, "yes"), (50, "yes")]) * 2).drop(columns="order"),
    )
    assert study.tables()["interviews"][["values", "wheelchair_short_measured"]].iloc[
        0
    ].tolist() == [10, 100]


def test_many_problems_are_summarised_and_listed_in_a_file(study):
    with pytest.raises(QcError, match="30 × a value that is off the scale"):
        load(study, record("...", values=[7] * 10))
    assert len(pd.read_csv(study.folder / "import-problems.csv")) == 30


@pytest.mark.parametrize(
    ("rows", "message", "settled_by"),
    [
        (
            record(".....", values=VALUES[::-1]),
            "worse states have higher values",
            "rising_values = true",
        ),
        (record("..", seconds=40_000), "typically take 40,000 s", "unusual_times = true"),
        (
            record("..", seconds=0.7),
            "typically take 0.7 s",
            'time = "minutes"\nunusual_times = true',
        ),
        (interview(started="01/02/2026"), "day or the month first", 'dates = "day-first"'),
    ],
)
def test_a_likely_wrong_reading_is_refused_until_the_mapping_settles_it(
    study, rows, message, settled_by
):
    with pytest.raises(QcError, match=message) as refusal:
        load(study, rows)
    assert "qc map" in str(refusal.value)
    assert load(study, rows, mapping=mapping(study, f"[read]\n{settled_by}")).new > 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"interview,interviewer,task,state,value\n", "no rows"),
        (b"%PDF-1.7", "not a table"),
        (b"id,who\n1,A\n", "no column “interview”.*\n.*\n.*qc map"),
        (b"interview,interviewer,task,state,value\nR1,A,ctto,11112,0,5\n", "row 2 has 6 cells"),
        (b'interview,interviewer,task,state,value\nR1,"A,ctto,11112,1\n', "quotation mark"),
    ],
)
def test_a_file_that_is_no_export_is_refused(study, tmp_path, content, message):
    (tmp_path / "f.csv").write_bytes(content)
    with pytest.raises(QcError, match=message):
        study.import_files(tmp_path / "f.csv")


def test_another_code_page_is_read_once_it_is_named(study, tmp_path):
    pd.DataFrame(interview(interviewer="Смена")).to_csv(
        tmp_path / "f.csv", encoding="cp1251", index=False
    )
    with pytest.raises(QcError, match="encoding"):
        study.import_files(tmp_path / "f.csv")
    study.import_files(tmp_path / "f.csv", mapping=mapping(study, '[read]\nencoding = "cp1251"'))
    assert study.status().interviewers["interviewer"].tolist() == ["Смена"]


def test_ids_stay_text_and_look_alikes_once_accepted_stay_apart(study):
    long = "é/" + "9" * 120
    summary = load(
        study,
        interview("007", "NA", region="NA")
        + interview("7", "na", region=".")
        + interview(long, "NA"),
        accept="ids",
    )
    found = study.tables()["interviews"]
    assert dict(found[["interview", "interviewer"]].to_numpy()) == {
        "007": "NA",
        "7": "na",
        long: "NA",
    }
    assert found["region"].isna().all()
    assert len(summary.accepted) == 2


def test_a_spreadsheets_numeric_id_is_the_same_id(study, tmp_path):
    load(study, interview("12", "3"))
    book = save_workbook({"s": pd.DataFrame(interview(12.0, 3.0))}, tmp_path / "f.xlsx")
    assert study.import_files(book).unchanged == 1


def test_times_can_come_from_start_and_end_stamps(study):
    rows = [
        row | {"task_started": "23:59:30", "task_ended": "00:00:05"}
        for row in interview(seconds=None)
    ]
    load(study, rows)
    assert study.tables()["interviews"]["ctto_short_measured"][0] == 350


def test_adding_interviews_tasks_or_cells_is_silent_and_absence_deletes_nothing(any_study):
    load(any_study, interview(values=VALUES[:6], seconds=None) + interview("R2"))
    summary = load(any_study, interview(age=40) + interview("R3"))
    assert (summary.new, summary.extended, summary.corrected, summary.warnings) == (1, 1, 0, [])
    before = snapshot(any_study)
    assert load(any_study, interview(values=VALUES[:6])).unchanged == 1
    assert snapshot(any_study) == before
    assert any_study.tables()["interviews"]["flagged"].tolist() == ["no"] * 3


def test_parts_of_an_interview_may_arrive_on_different_days(study, tmp_path):
    rows = pd.DataFrame(interview(age=40))
    load(study, rows[["interview", "interviewer", "age"]].head(1), accept="empty")
    for _, own in rows.drop(columns=["interviewer", "age"]).groupby("task"):
        load(study, own.dropna(axis=1, how="all"))
    load(study, [{"interview": "R1", "state": "55555", "feedback_marked": "yes"}])
    assert study.tables()["interviews"][["flagged", "age"]].iloc[0].tolist() == ["no", 40]
    assert study.tables()["ctto"].query("feedback_marked == 'yes'")["state"].tolist() == ["55555"]
    assert len(study.tables()["dce"]) == 7


def test_changing_a_stored_value_needs_replace_which_keeps_the_old_one(any_study):
    load(any_study, interview())
    corrected = changed(interview(), 2, value=0.9)
    with pytest.raises(
        QcError, match=r"(?s)column “value”, interview R1: “0.95” → “0.9”.*--replace"
    ):
        load(any_study, corrected)
    assert load(any_study, corrected, replace=True).corrected == 1
    assert any_study.tables()["ctto"]["value"][0] == 0.9
    assert any_study.explain("R1")[0].tables["Corrections"][["old", "new"]].iloc[0].tolist() == [
        "0.95",
        "0.9",
    ]


def test_a_dry_run_stores_nothing(any_study):
    assert load(any_study, record("..."), dry_run=True).new == 3
    assert any_study.status().stored == 0


def test_skipped_interviews_are_listed_until_they_are_mended(any_study):
    summary = load(any_study, changed(interview(), 3, value=9) + interview("R2"), skip_invalid=True)
    assert (summary.new, summary.skipped["interview"].tolist()) == (1, ["R1"])
    load(any_study, interview("R3"))
    assert any("Left out" in note and "R1" in note for note in any_study.status().notes)
    load(any_study, interview())
    assert not any("Left out" in note for note in any_study.status().notes)


def test_the_study_remembers_its_mapping(any_study):
    def renamed(rows):
        return pd.DataFrame(rows).rename(columns={"interview": "Nr"})

    load(any_study, renamed(interview()), mapping=mapping(any_study, '[columns]\ninterview = "nr"'))
    assert load(any_study, renamed(interview("R2"))).new == 1


def test_a_mistake_in_a_mapping_is_named(study):
    with pytest.raises(QcError, match=r"“interviwer” is not a field.*“interviewer”"):
        load(study, interview(), mapping=mapping(study, '[columns]\ninterviwer = "who"'))


def test_a_draft_finds_renamed_columns_and_numeric_codes(study, tmp_path):
    rows = clean_study(40)
    names = {
        "interview": "RespondentID",
        "interviewer": "Enumerator",
        "task": "Module",
        "state": "HS",
    }
    names |= {
        "state_b": "HS right",
        "value": "Outcome",
        "choice": "Answer",
        "seconds": "Duration (ms)",
    }
    coded = rows.assign(
        task=rows["task"].map({"wheelchair": "WC example", "practice": 2, "ctto": 3, "dce": 4}),
        choice=rows["choice"].map({"A": 2, "B": 1}),
        seconds=rows["seconds"] * 1000,
        time=2026,
    )
    file = export(tmp_path, coded.rename(columns=names))
    draft = study.draft_mapping(file)
    study.import_files(file)
    assert draft.rules["can be checked in"].tolist() == [80] * 4
    assert len(draft.preview) == 22
    assert load(study, rows, mapping=mapping(study, "")).unchanged == 80


def test_a_draft_says_what_it_could_not_settle_and_overwrites_nothing(study, tmp_path):
    file = export(tmp_path, interview(started="01/02/2026"))
    draft = study.draft_mapping(file)
    assert "day or the month first" in draft.doubts[0]
    assert "To settle" in draft.text
    with pytest.raises(QcError, match="exists already"):
        study.draft_mapping(file)


def unnumbered(**options):
    return pd.DataFrame(interview(**options)).drop(columns="order")


@pytest.mark.parametrize(
    "states", [[*STATES[1:], "21111"], [state[::-1] for state in STATES[:9]] + ["45555"]]
)
def test_replace_without_an_order_leaves_exactly_the_new_set(study, states):
    load(study, unnumbered())
    with pytest.raises(QcError, match="--replace"):
        load(study, unnumbered(states=states))
    load(study, unnumbered(states=states), replace=True)
    values = study.tables()["ctto"].set_index("state")["value"]
    assert values.to_dict() == dict(zip(states, VALUES, strict=True))


@pytest.mark.parametrize(
    "rows",
    [
        unnumbered(states=["21111"]),
        unnumbered(states=[*STATES[2:], "21111"]),
        interview(states=[state[::-1] for state in STATES[:6]]),
    ],
)
def test_replace_that_would_mix_two_interviews_points_to_unimport(study, rows):
    load(study, interview())
    before = snapshot(study)
    with pytest.raises(QcError, match=r"qc unimport NUMBER"):
        load(study, rows, replace=True)
    assert snapshot(study) == before


def test_unnumbered_tasks_may_arrive_in_overlapping_parts(study):
    load(study, unnumbered(states=STATES[:6]))
    load(study, unnumbered(states=STATES[4:], values=VALUES[4:]))
    assert study.tables()["ctto"]["value"].tolist() == VALUES
