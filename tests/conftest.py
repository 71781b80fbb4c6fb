import gc
import os
import uuid
from functools import partial
from pathlib import Path

# Set before NumPy loads. Each core has a worker already, so more threads only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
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


SLOW_KINDS = ("fit", "random trial", "kill", "install", "browser")
"""What makes a test slow. Its seconds never do."""


def pytest_runtest_setup(item):
    for slow in item.iter_markers("slow"):
        (kind,) = slow.args
        assert kind in SLOW_KINDS
        if not os.environ.get("QC_TEST_SLOW"):
            pytest.skip(f"slow, as a {kind}; set QC_TEST_SLOW")


@pytest.fixture(scope="session")
def empty_study(tmp_path_factory):
    """Only to be copied, which is far quicker than running the migrations again."""
    return Study.init(tmp_path_factory.mktemp("empty") / "study")


@pytest.fixture
def study(empty_study, tmp_path):
    return copy_of(empty_study, tmp_path / "study")


@pytest.fixture(params=["weasyprint", pytest.param("browser", marks=pytest.mark.slow("browser"))])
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
def history(study, no_pages):
    return partial(History, study)


@pytest.fixture(scope="session")
def norway():
    if not (path := os.environ.get("QC_NORWAY_CSV")):
        pytest.skip("QC_NORWAY_CSV is not set")
    return Path(path)


@pytest.fixture
def open_in_app(tmp_path):
    return lambda study: Manager(study.folder, tmp_path / "scratch")


@pytest.fixture
def manager(study, open_in_app):
    return open_in_app(study)


@pytest.fixture
def newcomer(tmp_path):
    """In an empty folder."""
    return Manager(tmp_path / "new", tmp_path / "scratch").go("/")
