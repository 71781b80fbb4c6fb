"""Fits and exports stay in the study until they are deleted, or hold someone who has withdrawn."""

import pytest

from qc import QcError
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import load, qc_in_process, record


def kept(study):
    return sorted(study.folder.glob("results/*"))


def test_an_export_without_a_folder_is_kept_and_listed(study, manager):
    load(study, record(".."))
    files = study.export()
    assert qc_in_process("export", "--study", study.folder).returncode == 0
    assert (len(kept(study)), files[0].parent in kept(study)) == (2, True)
    assert manager.go("/results").text.count("2 valid interviews. Download") == 2
    assert manager.follow("Download").files.keys() == {file.name for file in files}
    study.decide("void-interview", "A1", reason="A test")
    assert "The study has changed since." in manager.go("/results").text


@pytest.mark.slow("fit")
def test_a_fit_is_still_there_when_the_app_is_started_again(study, open_in_app):
    load(study, simulate([Interviewer(f"I{n}", 50) for n in range(3)], seed=1))
    study.configure({"models.plain": {"data": "ctto"}})
    fitted = study.fit(model="plain")
    manager = open_in_app(study).go(f"/results/kept/{fitted.report.parent.name}")
    assert fitted.headlines[0] in manager.text
    assert manager.go_on().response.data == fitted.report.read_bytes()


def test_a_fit_that_fails_leaves_nothing(study):
    load(study, record(".."))
    with pytest.raises(QcError):
        study.fit()
    assert kept(study) == []


def test_an_erasure_deletes_those_that_hold_the_interview_and_says_so(study, manager):
    load(study, record("."))
    before_it_came = study.export()[0].parent
    load(study, record(".."))
    study.export()
    assert "export of" in manager.go("/study/erase?id=A2").text
    assert len(kept(study)) == 2
    assert "deleted" in manager.go_on().text.lower()
    assert kept(study) == [before_it_came]


def test_deleting_one_leaves_the_users_own_files(study, manager):
    load(study, record("."))
    folder = study.export()[0].parent
    (folder / "my notes.txt").write_text("Mine")
    assert "my notes.txt" not in manager.go(f"/results/kept/{folder.name}/files").files
    manager.go(f"/results/kept/{folder.name}").follow("Delete it…").go_on()
    assert "Kept in the study" not in manager.text
    assert [file.name for file in folder.iterdir()] == ["my notes.txt"]


def test_a_copy_that_outlived_an_erasure_is_not_handed_over(study, manager):
    load(study, record(".."))
    folder = study.export()[0].parent
    hidden = folder.rename(study.folder.parent / "on a colleague's computer")
    study.forget("A1")
    hidden.rename(folder)
    assert "has been erased" in manager.go(f"/results/kept/{folder.name}/files").text


def test_erasing_again_says_that_it_deletes_such_a_copy(study):
    load(study, record(".."))
    folder = study.export()[0].parent
    hidden = folder.rename(study.folder.parent / "on a colleague's computer")
    study.forget("A1")
    hidden.rename(folder)
    said = qc_in_process("forget", "A1", "--yes", "--study", study.folder).stdout
    assert ("holds their answers, and is deleted" in said, kept(study)) == (True, [])
