import pytest

from qc import QcError, Study
from qc.jobs.init import create
from tests.builders import load, record


def encoded(*names):
    options = [f"ENCODING '{name}' LOCALE 'C' TEMPLATE template0" for name in names]
    return pytest.mark.parametrize("postgres_url", options, ids=names, indirect=True)


@encoded("SQL_ASCII", "LATIN1")
def test_a_new_study_is_refused_a_database_that_is_not_utf8(postgres_url, tmp_path):
    with pytest.raises(QcError, match=r"has the encoding (SQL_ASCII|LATIN1).*ENCODING 'UTF8'"):
        create(tmp_path, f'[study]\ndatabase = "{postgres_url}"\n')


@encoded("LATIN1")
def test_a_study_stored_in_latin1_opens_and_refuses_other_letters(
    postgres_url, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:  # Release 1.0.0 did not check.
        patch.setattr("qc.store.database.Database.check_encoding", lambda _: None)
        create(tmp_path / "study", f'[study]\ndatabase = "{postgres_url}"\n')
    study = Study(tmp_path / "study")
    load(study, record(".", "Zoë"))
    with pytest.raises(QcError, match="cannot hold every letter"):
        load(study, record(".", "Łucja"))
    assert study.status().interviewers["interviewer"].tolist() == ["Zoë"]
