import gc
import os
import uuid
from functools import partial
from pathlib import Path

# Set before NumPy loads. Each core has a worker already, so more threads only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from jinja2 import FileSystemBytecodeCache
from sqlalchemy import create_engine, make_url

from qc import Study
from qc.jobs.init import create
from qc.mail.server import PASSWORD_VARIABLE
from qc.render import pdf_engines
from qc.wording.agenda import as_table, word_agenda
from qc.wording.changes import word_changes
from qc.workspace import URL_VARIABLE
from tests.builders import copy_of, need_pdfs
from tests.history import History
from tests.manager import Manager
from tests.shortcuts import keep_compiled_templates, without_charts

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.pop(URL_VARIABLE, None)  # No test may reach a developer's own study.
os.environ.pop(PASSWORD_VARIABLE, None)
gc.set_threshold(100_000)  # As the command line does: by default, Python searches far too often.


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("QC_TEST_SLOW"):
        pytest.skip("slow; set QC_TEST_SLOW")


@pytest.fixture(scope="session", autouse=True)
def compiled_reports(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        keep_compiled_templates(patch, tmp_path_factory.mktemp("compiled"))
        yield


@pytest.fixture(scope="session")
def empty_study(tmp_path_factory):
    """Only to be copied, which is far quicker than running the migrations again."""
    return Study.init(tmp_path_factory.mktemp("empty") / "study")


@pytest.fixture
def study(empty_study, tmp_path):
    return copy_of(empty_study, tmp_path / "study")


@pytest.fixture(params=["weasyprint", "browser"])
def engine(request, monkeypatch):
    """Each way of making PDFs."""
    monkeypatch.setenv(pdf_engines.VARIABLE, request.param)
    need_pdfs()
    return request.param


@pytest.fixture
def postgres_url(request):
    """A new, empty database on the server that QC_TEST_POSTGRES names."""
    if not (server := os.environ.get("QC_TEST_POSTGRES")):
        pytest.skip("QC_TEST_POSTGRES is not set")
    url, name = make_url(server), f"qc_test_{uuid.uuid4().hex}"
    admin = create_engine(url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT")
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} {getattr(request, 'param', '')}")
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    admin.dispose()


@pytest.fixture(params=["sqlite", "postgres"])
def any_study(request, tmp_path):
    if request.param == "sqlite":
        return request.getfixturevalue("study")
    url = request.getfixturevalue("postgres_url")
    return Study(create(tmp_path / "study", f'[study]\ndatabase = "{url}"\n').path)


@pytest.fixture
def no_pages(monkeypatch):
    """Reviews write their agenda in place of their reports, for tests that hold many."""

    def write_agenda(round_, study_folder, out, **_):
        (out / "feedback").mkdir(parents=True)
        agenda = as_table(word_agenda(round_.agenda, round_.assessment.settings))
        text = "\n".join([agenda.to_csv(), *word_changes(round_)])
        for name in ("meeting.html", "meeting.pdf"):
            (out / name).write_text(text, "utf-8")
        return []

    monkeypatch.setattr("qc.render.reports.write_reports", write_agenda)


@pytest.fixture
def no_charts():
    """For tests that read no more than the text of the reports."""
    with without_charts():
        yield


@pytest.fixture
def history(study, no_pages, no_charts):
    return partial(History, study)


@pytest.fixture(scope="session")
def norway():
    if not (path := os.environ.get("QC_NORWAY_CSV")):
        pytest.skip("QC_NORWAY_CSV is not set")
    return Path(path)


@pytest.fixture(scope="session")
def compiled_templates(tmp_path_factory):
    """Each test has its own app, which would otherwise compile the same templates again."""
    return FileSystemBytecodeCache(tmp_path_factory.mktemp("templates"))


@pytest.fixture
def open_in_app(tmp_path, compiled_templates):
    return lambda study: Manager(study.folder, tmp_path / "scratch", compiled_templates)


@pytest.fixture
def manager(study, open_in_app):
    return open_in_app(study)


@pytest.fixture
def newcomer(tmp_path, compiled_templates):
    """In an empty folder."""
    return Manager(tmp_path / "new", tmp_path / "scratch", compiled_templates).go("/")
