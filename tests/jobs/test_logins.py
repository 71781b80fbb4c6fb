"""One person with several logins, however the manager writes that down."""

import pytest

from tests.builders import load, record


@pytest.fixture
def upload(study, tmp_path):
    load(study, [row for who in ("A", "B", "C", "D, E", "E") for row in record(".", who)])

    def set_roster(text):
        (tmp_path / "given.csv").write_text(text, "utf-8")
        return " ".join(study.set_roster(tmp_path / "given.csv"))

    return set_roster


def team(study):
    return study.status().interviewers["interviewer"].tolist()


@pytest.mark.parametrize("cell", ["B, C", "B and C", "b/c"])
def test_a_list_of_logins_that_is_read_as_one_is_pointed_out(study, upload, cell):
    warning = (
        f"The roster gives “{cell}” as one login of A, which no export has. If the interviews of B "
        "and C should count as A’s, write those logins exactly, each on a line of its own or with "
        "| between them."
    )
    assert warning in upload(f'interviewer,aliases\nA,"{cell}"\n')
    assert warning in study.status().notes


def test_a_real_login_with_a_comma_and_one_still_to_come_are_not_doubted(study, upload):
    assert "no export has" not in upload('interviewer,aliases\nA,"D, E|tablet|B2"\n')
    assert team(study) == ["A", "B", "C", "E"]


def test_logins_may_stand_on_the_lines_of_one_cell(study, upload):
    upload('interviewer,aliases\nA,"B\nC"\n')
    assert team(study) == ["A", "D, E", "E"]


def test_a_column_of_logins_under_the_apps_heading_is_not_passed_over_silently(upload):
    said = upload("Interviewer,Other logins\nA,B\n")
    assert "the column “Other logins” is not read. If it should be, name it “aliases”." in said


def test_a_login_that_has_a_row_of_its_own_can_be_joined_to_another(study, upload):
    upload("interviewer,email,aliases,shoe\nB,b@example.org,C,40\nA,,,41\nE,,,42\n")
    said = study.set_member("A", aliases=["B"])
    assert "Removed: B’s e-mail, “b@example.org”." in said
    rows = (study.folder / "roster.csv").read_text("utf-8-sig").split()
    assert rows == ["interviewer,email,aliases,shoe", "A,,B|C,41", "E,,,42"]
    assert team(study) == ["A", "D, E", "E"]
