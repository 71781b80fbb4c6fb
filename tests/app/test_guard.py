"""Who gets in, on a real server."""

import json
import os
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode, urlsplit

import pytest

from qc import Study
from qc.app import create_app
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


def every_route(tmp_path):
    """Taken from the app itself, so that a new route is tried without being listed."""
    app = create_app(None, tmp_path, home=tmp_path, host="", token="")
    for rule in app.url_map.iter_rules():
        path = re.sub(r"<any\((\w+)[^>]*>", r"\1", rule.rule)
        for method in rule.methods & {"GET", "POST"}:
            yield method, re.sub(r"<[^>]*>", "1", path)


def test_every_route_needs_the_token_and_the_host(served, owner, tmp_path):
    routes, stranger = list(every_route(tmp_path)), Visitor(served[1])
    assert ("POST", "/results/kept/1/delete") in routes
    for method, path in routes:
        form = {"a": "b"} if method == "POST" else None
        answers = stranger.ask(path, form), owner.ask(path, form, Host="example.test")
        assert [answer.status for answer in answers] == [403, 403], path


def test_every_route_that_takes_a_form_needs_the_csrf_token(owner, tmp_path):
    form = owner.form("/study/backups") | {"csrf_token": "wrong"}
    posts = [path for method, path in every_route(tmp_path) if method == "POST"]
    assert {owner.ask(path, form).status for path in posts} == {400}


def test_the_folders_page_names_no_file(served, owner):
    page = owner.ask(f"/start/folders?{urlencode({'folder': served[0].folder})}").text
    assert (">reports<" in page, "meeting.html" in page) == (True, False)


def test_a_kept_result_serves_nothing_from_outside_its_folder(served, owner):
    study = served[0]
    folder = study.export()[0].parent
    record_ = json.loads((folder / "about.json").read_text("utf-8"))
    record_["files"] = ["../../meeting.html", str(study.folder / "meeting.html"), "link.html"]
    (folder / "about.json").write_text(json.dumps(record_), "utf-8")
    if os.name == "posix":
        (folder / "link.html").symlink_to(study.folder / "meeting.html")
    assert owner.ask(f"/results/kept/{folder.name}").status == 200
    assert owner.ask(f"/results/kept/{folder.name}/report").status == 404


def test_a_request_for_another_host_gets_nothing(owner):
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
    form = owner.form("/study/backups")
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: owner.ask("/study/backups/make", form).status, range(3)))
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
        "/results/kept/../report",
        "/results/kept/..%2freports%2f2026-01-14/report",
        "/study/backups/put-back?name=../study.db",
        "/study/..%2fstudy.toml/take-out",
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
    assert (result.returncode, "Name no port" in result.stderr) == (1, True)


def test_started_among_other_files_it_does_not_offer_to_make_the_study_there(tmp_path):
    (tmp_path / "notes.txt").touch()
    with serving(".", cwd=tmp_path) as address:
        visitor = Visitor(address)
        visitor.enter()
        page = visitor.ask("/start").text
    assert ("Make a new study" in page, "There is no study in" in page) == (True, False)
