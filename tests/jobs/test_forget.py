import pytest
from sqlalchemy import NullPool, create_engine, make_url

from qc import QcError, Study
from qc.jobs.init import create
from tests.builders import day, interview, load, need_pdfs, record

SECRETS = {"person_id": "person-secret", "region": "region-secret"}


def test_a_forgotten_interview_leaves_nothing_of_its_respondent_and_does_not_return(any_study):
    rows = record("..") + interview("R-77", **SECRETS)
    load(any_study, rows)
    load(any_study, interview("R-77", region="corrected-secret"), replace=True)
    any_study.decide("exclude-interview", "R-77", reason="reason-secret")
    any_study.forget("R-77")
    assert "withdrawn" in load(any_study, rows).warnings[0]
    assert any_study.tables()["interviews"]["interview"].tolist() == ["A1", "A2"]
    own = any_study.folder / "study.db"
    assert b"secret" not in (own if own.exists() else any_study.backup()).read_bytes()
    with pytest.raises(QcError, match="consent was withdrawn"):
        any_study.explain("R-77")


def test_forgetting_lists_the_files_that_still_mention_it(study):
    need_pdfs()
    dated = {"started": str(day(1))}  # The pack would name an interview that has no date.
    load(study, interview("R-7", **dated) + interview("R-77", "B", values=[1] * 10, **dated))
    issued = study.review(date=day(14)).folder
    backup = study.backup()
    assert study.forget("R-7") == [backup, issued / "feedback" / "A.pdf", issued / "tables.xlsx"]


@pytest.fixture
def shared(postgres_url, tmp_path, monkeypatch):
    """A study in PostgreSQL, and another program's way in."""
    monkeypatch.setattr("qc.store.compact.PATIENCE_SECONDS", 2)
    study = Study(create(tmp_path / "study", f'[study]\ndatabase = "{postgres_url}"\n').path)
    load(study, record(".."))
    return study, make_url(postgres_url)


def connect(url, **options):
    return create_engine(
        url.set(drivername="postgresql+psycopg"), poolclass=NullPool, **options
    ).connect()


@pytest.mark.parametrize("query", ["SELECT 1", "SELECT * FROM interviews"])
def test_an_open_transaction_that_keeps_the_data_on_disk_is_named(shared, query, monkeypatch):
    study, url = shared
    with connect(url, isolation_level="REPEATABLE READ") as other:
        other.exec_driver_sql(query)
        with pytest.raises(QcError, match="still in PostgreSQL's files, because another trans"):
            study.forget("A1")
    monkeypatch.undo()
    assert study.forget("A1") == []


def test_a_user_who_does_not_own_the_tables_is_told_that_the_data_stays(shared):
    study, url = shared
    guest = f"guest_{url.database}"
    with connect(url, isolation_level="AUTOCOMMIT") as owner:
        owner.exec_driver_sql(f"CREATE USER {guest} PASSWORD 'guest'")
        try:
            owner.exec_driver_sql(f"GRANT ALL ON ALL TABLES IN SCHEMA public TO {guest}")
            address = url.set(username=guest, password="guest").render_as_string(False)
            (study.folder / "study.toml").write_text(f'[study]\ndatabase = "{address}"')
            with pytest.raises(QcError, match="does not own the tables"):
                study.forget("A1")
        finally:
            owner.exec_driver_sql(f"DROP OWNED BY {guest}; DROP USER {guest}")
