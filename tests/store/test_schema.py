import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from alembic import command
from alembic.config import Config

from qc import QcError, Study
from qc.domain import release
from qc.domain.topics import IT_IS_RIGHT
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from qc.store import tables
from qc.workspace import URL_VARIABLE, Workspace
from tests.builders import ROOT, configure, day, load, qc, record, snapshot

STORED = sorted((Path(__file__).parent / "formats").iterdir())
NEXT_FORMAT = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "9000", "{latest}"
def upgrade():
    op.add_column("interviews", sa.Column("extra", sa.Text))
    {then}
"""


def format_of(study):
    with Workspace(study.folder).database.reading() as connection:
        return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def next_release(study, tmp_path, monkeypatch, then="pass"):
    own = shutil.copytree(release.MIGRATIONS, tmp_path / "migrations")
    (own / "versions" / "9000_next.py").write_text(
        NEXT_FORMAT.format(latest=format_of(study), then=then)
    )
    monkeypatch.setattr(release, "MIGRATIONS", own)


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_the_migrations_give_the_schema_of_the_models(database, tmp_path, request):
    url = f"sqlite:///{tmp_path / 'a.db'}"
    if database == "postgres":
        url = request.getfixturevalue("postgres_url").replace("postgresql:", "postgresql+psycopg:")
    config = Config(ROOT / "alembic.ini")
    config.set_main_option("sqlalchemy.url", url)
    with pytest.raises(Exception, match="not up to date"):
        command.check(config)
    command.upgrade(config, "head")
    command.check(config)


def test_the_schema_itself_refuses_an_impossible_value(any_study):
    load(any_study, record("."))
    with pytest.raises(QcError), Workspace(any_study.folder).database.writing() as connection:
        connection.execute(tables.ctto_tasks.update().values(value=21))


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
def test_a_study_of_each_released_format_opens_with_the_same_results(stored, tmp_path):
    study = Study(shutil.copytree(stored, tmp_path / "study"))
    study.export(tmp_path / "out")
    for file in (stored / "expected").iterdir():
        expected, found = (pd.read_csv(f, dtype=str) for f in (file, tmp_path / "out" / file.name))
        if file.stem == "findings":  # The changelog says which have got another code.
            expected["code"] = expected["code"].mask(expected["kind"] == "bunching", found["code"])
        pd.testing.assert_frame_equal(found[expected.columns], expected)
    assert study.reviews()["interviews"].tolist() == [17, 27]


def test_an_older_database_is_backed_up_and_migrated(any_study, tmp_path, monkeypatch):
    load(any_study, record("FFFF......"))
    before = snapshot(any_study)
    next_release(any_study, tmp_path, monkeypatch)
    assert snapshot(any_study) == before
    assert format_of(any_study) == "9000"
    in_a_file = (any_study.folder / "study.db").exists()
    assert len(list(any_study.folder.glob("backups/format-*.db"))) == in_a_file


def test_a_migration_can_rebuild_a_table_that_others_refer_to(study, tmp_path, monkeypatch):
    load(study, record("FFFF......"))
    before = snapshot(study)
    rebuild = """with op.batch_alter_table("interviews", recreate="always") as table:
        table.drop_column("extra")"""
    next_release(study, tmp_path, monkeypatch, rebuild)
    assert snapshot(study) == before


def test_a_migration_that_would_orphan_rows_changes_nothing(study, tmp_path, monkeypatch):
    load(study, record("."))
    with monkeypatch.context() as patch:
        next_release(study, tmp_path, patch, 'op.execute("DELETE FROM interviews")')
        with pytest.raises(QcError, match="is damaged"):
            study.status()
    assert study.status().stored == 1


@pytest.mark.slow("kill")
def test_a_kill_during_a_migration_leaves_the_older_database(
    any_study, tmp_path, monkeypatch, killed
):
    load(any_study, record("FFFF......"))
    before = snapshot(any_study)
    with monkeypatch.context() as patch:
        next_release(any_study, tmp_path, patch, "import os; os.kill(os.getpid(), 9)")
        killed(
            f"qc.domain.release.MIGRATIONS = Path({str(release.MIGRATIONS)!r}); Study('.')",
            any_study,
        )
    assert snapshot(any_study) == before
    shutil.rmtree(tmp_path / "migrations")
    next_release(any_study, tmp_path, monkeypatch)
    assert format_of(any_study) == "9000"


def test_a_newer_database_is_refused_untouched(study):
    file = study.folder / "study.db"
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9000'")
    before = file.read_bytes()
    with pytest.raises(QcError, match="newer release"):
        study.status()
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b"junk" * 999,
        lambda b: b[:9000],
        lambda b: b[:8192] + b"\1" * (len(b) - 8192),
    ],
)
def test_a_damaged_database_gets_a_clear_message(study, damage):
    load(study, record("..."))
    file = study.folder / "study.db"
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(QcError, match=r"is damaged.*backups"):
        study.status()


@pytest.mark.usefixtures("no_pages")
def test_a_backup_is_a_whole_study(any_study, tmp_path):
    load(any_study, record("FFFF......"))
    any_study.review(date=day(14))
    any_study.decide("retrained", "A", on=day(15), reason="Due")
    restored = Study.init(tmp_path / "restored")
    shutil.copy(any_study.backup(), restored.folder / "study.db")
    assert snapshot(restored) == snapshot(any_study)
    assert restored.reviews().equals(any_study.reviews())


def test_the_database_url_can_come_from_the_environment(postgres_url, tmp_path, monkeypatch):
    monkeypatch.setenv(URL_VARIABLE, postgres_url)
    first, second = Study.init(tmp_path / "a"), Study.init(tmp_path / "b")
    load(first, record(".."))
    assert second.status().stored == 2
    assert not (first.folder / "study.db").exists()


def test_a_password_is_never_printed_or_put_in_a_report(postgres_url, study):
    password = postgres_url.split(":")[2].partition("@")[0]
    configure(study, f'database = "{postgres_url}"')
    load(study, record(".."))
    study.review(date=day(14), pdf=False)
    study.export(study.folder / "reports" / "out")
    files = [study.backup(), *(f for f in study.folder.glob("reports/**/*") if f.is_file())]
    assert not any(password.encode() in file.read_bytes() for file in files)
    for wrong in (
        postgres_url.replace(password, "wrong-pw"),
        "postgresql:/u:wrong-pw@x",
        "mysql://u:wrong-pw@x/y",
    ):
        (study.folder / "study.toml").write_text(f'[study]\ndatabase = "{wrong}"')
        result = qc("status", "--study", study.folder)
        assert result.returncode == 1
        assert "URL" in result.stderr
        assert "wrong-pw" not in result.stdout + result.stderr


def test_an_open_warning_of_an_earlier_release_reaches_its_manager_until_it_is_checked(tmp_path):
    stored = next(path for path in STORED if path.name == "0006")
    study = Study(shutil.copytree(stored, tmp_path / "study"))
    seen = "there are no wheelchair examples"
    assert seen in " ".join(study.status().notes)
    assert seen in " ".join(study.review(draft=True, pdf=False).gaps)
    study.decide("check-finding", "Ff1f71de", reason="They were never held")
    assert seen not in " ".join(study.status().notes)


@pytest.mark.parametrize(("edited", "phase"), [("", "field"), ("# Checked\n", "pilot")])
def test_its_skipped_interviews_stay_listed_and_only_an_edited_mapping_takes_over(
    tmp_path, edited, phase
):
    """The release has used the study's own mapping, and then another that was named to it."""
    folder = shutil.copytree(next(path for path in STORED if path.name == "0006"), tmp_path / "s")
    own, named = '[codes.phase]\npilot = "x"\n', '[codes.phase]\nfield = "x"\n'
    with closing(sqlite3.connect(folder / "study.db")) as database, database:
        database.execute("UPDATE imports SET mapping = iif(id = 1, ?, ?)", (own, named))
        database.execute("INSERT INTO rejections VALUES ('Z9', 1, NULL, 'Off the scale.')")
    (folder / "mapping.toml").write_bytes((own + edited).encode())
    study = Study(folder)
    assert "not yet mended: 1 interview (Z9)" in " ".join(study.status().notes)
    load(study, record(".", first=60, phase="x"), accept=list(IT_IS_RIGHT))
    assert Workspace(folder).facts().fieldwork.interviews["phase"]["A60"] == phase


@pytest.mark.slow("fit")
def test_a_fit_names_a_question_that_nobody_has_answered(study, tmp_path):
    load(study, simulate([Interviewer(name, 30) for name in "AB"], seed=1))
    unanswered = {"interview": "R0001", "import_id": 1, "key": "F1", "topic": "answers"}
    with Workspace(study.folder).database.writing() as connection:
        row = tables.questions.insert().values(
            **unanswered, seen="no value is below 0", accepted=False
        )
        connection.execute(row)
    assert "no value is below 0" in " ".join(Study(study.folder).fit(tmp_path / "fit").notes)
