"""An import's questions and corrections, with their answers as buttons."""

import pytest

from tests.builders import export, load
from tests.intake.mishaps import changed, times_scaled
from tests.intake.test_import_cases import exports_of
from tests.intake.test_questions import FIRST, NEW, SECOND, after

IN_MINUTES = times_scaled(SECOND, NEW, 1 / 60)


@pytest.fixture
def asked(study, manager, tmp_path):
    load(study, FIRST)
    return manager.upload(export(tmp_path, IN_MINUTES))


def test_it_is_right_is_a_button_that_can_be_taken_back(study, asked):
    assert asked.main_button == "Try again"
    assert asked.press("The times are right").main_button == "Import"
    assert asked.press("Take back my answers").main_button == "Try again"
    asked.press("The times are right").go_on()
    assert study.imports()["accepted"].tolist() == ["", "times"]
    assert "Accepted as right: times" in asked.go("/import").text


def test_leaving_them_out_is_a_button(study, asked):
    assert "0022" in asked.press("Leave these interviews out").text
    asked.go_on()
    assert study.status().stored == 21


def test_trying_again_reads_the_mended_file_and_forgets_the_answers(study, asked, tmp_path):
    for rows, main_button in ((IN_MINUTES, "Try again"), (SECOND, "Import")):
        with export(tmp_path, rows).open("rb") as stream:
            assert asked.press("Try again", files=(stream, "same.csv")).main_button == main_button
    asked.go_on()
    assert (study.status().stored, set(study.imports()["accepted"])) == (42, {""})


def test_trying_again_without_a_file_asks_for_one(asked):
    assert "Choose a file first" in asked.press("Try again").text


def test_a_correction_shows_every_old_and_new_value_before_and_after_the_answer(
    study, manager, tmp_path
):
    load(study, FIRST)
    hit = after(FIRST, 17) & (FIRST["task"] == "ctto")
    rows = changed(FIRST, hit, "seconds", lambda cells: cells.astype(int) + 1)
    pairs = [f"seconds {old} {int(old) + 1}" for old in FIRST.loc[hit, "seconds"]]
    manager.upload(export(tmp_path, rows))
    for _ in ("refused", "previewed"):
        assert [pair for pair in pairs if pair not in manager.text] == []
        manager.go_on()
    assert len(study.explain("0021")[0].tables["Corrections"]) == 10
    assert not (study.folder / "import-problems.csv").exists()


def test_very_many_are_all_a_click_away(study, manager, tmp_path):
    load(study, SECOND)
    rows = changed(SECOND, True, "seconds", lambda cells: cells.astype(int) + 1)
    assert manager.upload(export(tmp_path, rows)).text.count(" seconds ") == 500
    assert "By column: “seconds” 924." in manager.text
    assert manager.follow("Show all 924").text.count(" seconds ") == 924


def test_a_column_that_has_moved_is_mended_in_the_layout(study, manager):
    first, second = exports_of("moved-column")
    study.import_files(first, mapping=study.draft_mapping(first).path)
    manager.upload(second).press("Check the layout").press("This is right").go_on()
    assert study.status().stored == 66
    assert "unknown" not in study.tables()["interviews"]["flagged"].tolist()
