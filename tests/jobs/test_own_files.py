"""The user's files are theirs: no command replaces one unless that is what was asked."""

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from qc import QcError
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import day, load, record


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    ("job", "own"),
    [
        ("export", {"interviews.csv": "id,answer\n1,2\n"}),
        ("export", {"codebook.csv": "table,column,meaning\nraw,id,The id\n"}),
        ("fit", {"summary.csv": "model,notes\nours,draft\n"}),
        ("fit", {"values.csv": "state,value\n"}),
    ],
)
def test_a_folder_with_the_users_own_file_of_that_name_is_refused(study, tmp_path, job, own):
    load(study, record(".."))
    (out := tmp_path / "raw").mkdir()
    for name, text in own.items():
        (out / name).write_text(text, "utf-8")
    before = contents(out)
    with pytest.raises(QcError, match=f"already holds {next(iter(own))}, which is not from an"):
        getattr(study, job)(out)
    assert contents(out) == before


def test_exporting_again_leaves_the_withdrawn_respondent_in_no_format(study):
    load(study, record("..", region="North"))
    (study.folder / "population.csv").write_text("region,population\nNorth,5\n", "utf-8")
    out = study.folder / "modelling"
    study.export(out, xlsx=True, stata=True)
    (out / "notes.txt").write_text("Mine", "utf-8")
    assert {out / "interviews.dta", out / "results.xlsx"} <= set(study.forget("A2"))

    (study.folder / "population.csv").unlink()
    files = study.export(out)
    assert set(out.iterdir()) == {*files, out / "notes.txt"}
    assert not list(out.glob("strata.*"))
    assert pd.read_stata(out / "interviews.dta")["interview"].tolist() == ["A1"]
    workbook = CalamineWorkbook.from_path(out / "results.xlsx")
    assert workbook.get_sheet_by_name("interviews", load_merged_cells=False).height == 2
    assert study.forget("A2") == []


def test_a_stata_file_of_an_earlier_release_than_the_codebook_is_renewed_too(study, tmp_path):
    load(study, record(".."))
    study.export(out := tmp_path / "out", stata=True)
    file = out / "interviews.dta"
    pd.read_stata(file).iloc[:, :-2].to_stata(file, write_index=False)
    study.forget("A2")
    study.export(out)
    assert pd.read_stata(file)["interview"].tolist() == ["A1"]


def test_the_analysts_own_stata_file_and_workbook_in_an_export_are_left_alone(study, tmp_path):
    load(study, record(".."))
    study.export(out := tmp_path / "out")
    pd.DataFrame({"mine": [1]}).to_stata(out / "ctto.dta")
    (out / "results.xlsx").write_bytes(b"Mine")
    before = contents(out)
    study.export(out)
    with pytest.raises(QcError, match=r"already holds ctto\.dta and results\.xlsx"):
        study.export(out, xlsx=True, stata=True)
    assert contents(out) == before


@pytest.mark.slow("fit")
def test_a_fit_goes_into_the_folder_of_an_earlier_fit_or_an_export(study, tmp_path):
    load(study, simulate([Interviewer(f"I{n}", 50) for n in range(3)], seed=1))
    study.configure({"models.plain": {"data": "ctto"}})
    study.export(out := tmp_path / "out")
    assert study.fit(out, model="plain").files == study.fit(out, model="plain").files
    study.export(out)
    assert (out / "summary.csv").exists()


def test_an_import_leaves_the_users_own_list_of_problems(study):
    (own := study.folder / "import-problems.csv").write_text("Ask about R7\n", "utf-8")
    load(study, record("."))
    assert own.read_text("utf-8") == "Ask about R7\n"


@pytest.mark.usefixtures("no_pages")
def test_a_new_draft_leaves_the_notes_beside_the_last(study):
    notes = study.review(date=day(14), draft=True).folder / "my notes.txt"
    notes.write_text("Mine", "utf-8")
    study.review(date=day(14), draft=True)
    assert notes.exists()


ROSTER = """\
Our team, autumn
Phone;Interviewer;Name;Rate
+32 470 12;A;Ann;12,50
007;B;"Bé; the elder";=D3*2
"""


def test_saving_a_row_of_the_roster_changes_nothing_else(study):
    file = study.folder / "roster.csv"
    file.write_text(ROSTER, "cp1252")
    assert "Changed: A’s name from “Ann” to “Anne”." in study.set_member("A", name="Anne")
    assert file.read_text("utf-8-sig") == ROSTER.replace("Ann;", "Anne;")
    study.set_member("C", email="c@example.org")
    assert file.read_text("utf-8-sig").splitlines()[1:] == [
        "Phone;Interviewer;Name;Rate;email",
        "+32 470 12;A;Anne;12,50;",
        '007;B;"Bé; the elder";=D3*2;',
        ";C;;;c@example.org",
    ]
    assert "Removed: A’s name, “Anne”." in study.set_member("A", dry_run=True)


def test_a_roster_that_is_a_workbook_or_absent_is_saved_too(study):
    file = study.folder / "roster.csv"
    with file.open("wb") as stream:
        pd.DataFrame({"interviewer": ["A"], "phone": ["x12"]}).to_excel(
            stream, index=False, engine="xlsxwriter"
        )
    study.set_member("A", name="Ann")
    assert file.read_text("utf-8-sig") == "interviewer,phone,name\nA,x12,Ann\n"
    file.unlink()
    study.set_member("A", name="Ann")
    assert study.overview().round.assessment.roster.member("A").name == "Ann"


@pytest.mark.parametrize("form", ["/study/roster/row", "/study/roster/row?id=B"])
def test_a_form_for_someone_else_does_not_blank_an_interviewers_row(study, manager, form):
    study.set_member("A", name="Ann", email="ann@example.org")
    manager.go(form).press("Show", id="A", team="North")
    assert "A is in the roster already, as Ann." in manager.text
    manager.follow("Edit the row of A").press("Show", team="North").press("Save")
    assert "A,Ann,,North,,ann@example.org" in (study.folder / "roster.csv").read_text("utf-8")


def test_the_roster_keeps_its_line_ends_and_takes_one_alias_as_a_string(study):
    (file := study.folder / "roster.csv").write_bytes(b"interviewer,aliases\r\nA,\r\n")
    study.set_member("A", aliases="DX")
    assert file.read_bytes().endswith(b"interviewer,aliases\r\nA,DX\r\n")
