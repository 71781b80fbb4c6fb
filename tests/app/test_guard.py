"""Who gets in, on a real server."""

import os
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode, urlsplit

import pytest

from qc import Study
from tests.app.server import Visitor, serving
from tests.builders import load, qc, record

pytestmark = pytest.mark.xdist_group("guard")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    study = Study.init(tmp_path_factory.mktemp("guard") / "study", name="Secret study")
    load(study, record(".."))
    (study.folder / "reports" / "2026-01-14").mkdir()
    for file in (study.folder / "reports" / "2026-01-14", study.folder):
        (file / "meeting.html").write_text("Secret page")
    with serving(study.folder) as address:
        yield study, address


@pytest.fixture
def owner(served):
    visitor = Visitor(served[1])
    visitor.enter()
    return visitor


def test_it_listens_on_loopback_and_the_token_becomes_a_strict_cookie(served):
    visitor = Visitor(served[1])
    response = visitor.enter()
    assert visitor.address.hostname == "127.0.0.1"
    assert (response.status, response.headers["Location"]) == (303, "/")
    assert {"HttpOnly", "SameSite=Strict"} <= set(response.headers["Set-Cookie"].split("; "))
    page = visitor.ask("/")
    assert "Secret study" in page.text
    assert "script-src 'self';" in page.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    "path",
    ["/", "/?token=wrong", "/?token=%C3%A9", "/team", "/reports/2026-01-14/meeting.html", "/none"],
)
def test_a_request_without_the_token_gets_nothing(served, path):
    response = Visitor(served[1]).ask(path)
    assert (response.status, "Secret" in response.text) == (403, False)
    assert response.headers["Set-Cookie"] is None


def test_nor_does_one_for_another_host(owner):
    for path in ("/", f"/?{owner.address.query}"):
        response = owner.ask(path, Host=f"example.test:{owner.address.port}")
        assert (response.status, "Secret" in response.text) == (403, False)


def test_a_change_needs_the_token_the_host_and_the_csrf_token(served, owner):
    study, path = served[0], "/decide/left"
    form, logged = owner.form(f"{path}?subject=A"), len(served[0].decisions())
    session = next(cookie for name, cookie in owner.cookies.items() if name.endswith("session"))
    refused = [
        owner.ask(path, form | {"csrf_token": ""}),
        owner.ask(path, form, Cookie=session),
        owner.ask(path, form, Host="example.test"),
    ]
    assert [response.status for response in refused] == [400, 403, 403]
    owner.ask(f"{path}?{urlencode(form)}")  # Nor does following a link record anything.
    assert len(study.decisions()) == logged
    assert owner.ask(path, form).status == 303
    assert len(study.decisions()) == logged + 1


def test_a_double_submission_records_once(served, owner):
    form = owner.form("/study")
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: owner.ask("/study/backup", form).status, range(3)))
    assert answers == [303] * 3
    assert len(list(served[0].folder.glob("backups/*"))) == 1


def test_a_form_leads_back_to_no_other_site(owner):
    assert 'name="back" value="/"' in owner.ask("/decide/note?subject=A&back=//example.test").text


@pytest.mark.parametrize(
    "path",
    [
        "/reports/../meeting.html",
        "/reports/%2e%2e/meeting.html",
        "/reports/2026-01-14/..%2f..%2fmeeting.html",
        "/reports/..%5cmeeting.html",
        "/reports/{study}/meeting.html",
        "/reports/link/meeting.html",
        "/reports/%00.html",
        "/review/..",
        "/assets/..%2f..%2fpyproject.toml",
        "/results/download/../meeting.html",
    ],
)
def test_no_path_leaves_the_studys_reports(served, owner, path):
    folder = served[0].folder
    if os.name == "posix" and not (folder / "reports" / "link").exists():
        (folder / "reports" / "link").symlink_to(folder)
    assert owner.ask("/reports/2026-01-14/meeting.html").text == "Secret page"
    response = owner.ask(path.format(study=folder.as_posix()))
    if response.status == 308:  # Doubled slashes are joined first.
        response = owner.ask(urlsplit(response.headers["Location"]).path)
    assert response.status == 404


def test_a_port_that_is_taken_gets_a_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = qc("app", "--no-browser", "--port", taken.getsockname()[1], "--study", tmp_path)
    assert (result.returncode, "Leave out --port" in result.stderr) == (1, True)
