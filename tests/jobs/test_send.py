import os
import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from qc import QcError, Study
from qc.mail import server as mail_server
from qc.wording.mail import word_dispatch
from tests.builders import ROOT, configure, copy_of, day, load, qc, qc_in_process, record
from tests.jobs.mail import ROSTER, Server, drop, fates, parsed, refuse, roster

pytestmark = pytest.mark.xdist_group("sending")
EVERYONE = ["ann@example.org", "b@example.org", "c@example.org"]
PASSWORD = "s3cret-word"


def reviewed(study):
    load(study, record("FFFF") + record("..", "B") + record("..", "C"))
    roster(study)
    study.review(date=day(14), pdf=False)
    return study


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return reviewed(Study.init(tmp_path_factory.mktemp("sending") / "study"))


@pytest.fixture
def issued(original, tmp_path):
    return copy_of(original, tmp_path / "issued")


@pytest.fixture
def serve(request):
    def start(study, **options):
        server = Server(study, **options)
        server.controller.start()
        request.addfinalizer(server.controller.stop)
        return server

    return start


@pytest.fixture
def server(serve, issued):
    return serve(issued)


def drafts(study):
    return {file.stem: parsed(file.read_bytes()) for file in study.folder.glob("outbox/*/*.eml")}


def text_of(message):
    return " ".join(message.get_body(["plain"]).get_content().split())


def test_each_draft_holds_one_letter_for_its_reader_in_their_language(issued):
    dispatch = issued.send()
    assert dispatch.outbox == issued.folder / "outbox" / "2026-01-14"
    assert fates(dispatch) == dict.fromkeys("ABC", "drafted")
    found = drafts(issued)
    for who, address in zip("ABC", EVERYONE, strict=True):
        (attached,) = found[who].iter_attachments()
        letter = issued.folder / "reports" / "2026-01-14" / "feedback" / f"{who}.html"
        assert attached.get_payload(decode=True) == letter.read_bytes()
        assert (found[who]["To"], found[who]["X-Unsent"]) == (address, "1")
    assert text_of(found["A"]).startswith("Dear Ann, Your feedback letter of 14 January 2026")
    assert "replaces" not in text_of(found["A"])
    assert text_of(found["B"]).startswith("Beste collega,")
    assert found["B"]["Subject"] == "Je terugkoppeling van ronde 1 · EQ-5D-5L"


def test_a_dry_run_writes_and_sends_nothing(issued, server):
    for smtp in (False, True):
        assert fates(issued.send(smtp=smtp, dry_run=True)) == dict.fromkeys("ABC", "ready")
    assert (drafts(issued), server.received) == ({}, [])


def test_whoever_has_no_usable_address_is_named_and_keeps_no_old_draft(issued):
    issued.send()
    roster(issued, "interviewer,email\nA,Ann <ann@bücher.example>\nB,b@example.org c@example.org")
    dispatch = issued.send()
    assert fates(dispatch) == {"A": "drafted", "B": "bad_address", "C": "no_address"}
    assert [draft["To"] for draft in drafts(issued).values()] == ["ann@xn--bcher-kva.example"]
    assert "C: has no address" in "\n".join(word_dispatch(dispatch))


def test_a_shared_address_holds_letters_back_until_it_is_allowed(issued):
    roster(issued, ROSTER.replace("b@example", "ANN@example") + "Gone,,,c@example.org\n")
    dispatch = issued.send()
    assert dispatch.shared == {"ann@example.org": ["A", "B"], "c@example.org": ["C", "Gone"]}
    assert drafts(issued) == {}
    issued.send(allow_shared=["Ann@example.org"])
    assert drafts(issued).keys() == {"A", "B"}


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("answer", "drafted"), [(b"y\n", "ABC"), (b"\n", "C")])
def test_at_a_terminal_a_shared_address_gets_a_question(issued, answer, drafted):
    roster(issued, ROSTER.replace("b@example", "ann@example"))
    ours, theirs = os.openpty()
    os.write(ours, answer)
    result = qc("send", cwd=issued.folder, stdin=theirs)
    assert "A and B share ann@example.org" in result.stdout
    assert drafts(issued).keys() == set(drafted)


@pytest.mark.parametrize(
    "slip", ["\\r\\nBcc: x@example.org", "=?utf-8?q?=0D=0ABcc:_x@example.org?="]
)
def test_names_and_addresses_cannot_add_a_header(issued, slip):
    configure(issued, f'name = "Ours{slip}"')
    slip = slip.replace("\\r\\n", "\r\n")
    roster(issued, f'interviewer,name,email\nA,"Ann{slip}",a@example.org\nB,,"b@example.org{slip}"')
    assert fates(issued.send())["B"] == "bad_address"
    (draft,) = drafts(issued).values()
    as_a_draft = {"X-Unsent", "X-Uniform-Type-Identifier"}
    assert set(draft) == {*as_a_draft, "To", "Subject", "MIME-Version", "Content-Type"}


def test_drafts_and_superseded_reviews_are_never_sent(study):
    load(study, record("."))
    roster(study)
    study.review(date=day(7), draft=True, pdf=False)
    with pytest.raises(QcError, match="a draft is never sent"):
        study.send()
    study.review(date=day(14), pdf=False)
    study.send()
    study.review(date=day(13), redo=True, pdf=False)
    assert drafts(study) == {}
    for date in (day(7), day(14)):
        with pytest.raises(QcError, match="The reviews are of 2026-01-13"):
            study.send(date)


def test_letters_that_still_wait_for_their_folder_are_not_mistaken_for_the_old(issued, monkeypatch):
    def held_open(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "rename", held_open)
    issued.review(redo=True, pdf=False)
    with pytest.raises(QcError, match="not in their place yet"):
        issued.send()


def test_a_redone_letter_goes_again_and_says_that_it_replaces_the_earlier(issued, server):
    issued.send(smtp=True)
    issued.decide("reassign", "C1", "C2", to="B", reason="Wrong login")
    folder = issued.review(redo=True, pdf=False).folder
    dispatch = issued.send(smtp=True)
    assert (fates(dispatch), dispatch.withdrawn) == ({"A": "sent", "B": "sent"}, ["C"])
    message, sentence = parsed(server.received[3].content), "replaces any earlier one for review 1"
    assert "corrected" in message["Subject"]
    assert sentence in text_of(message)
    assert sentence.encode() in next(message.iter_attachments()).get_payload(decode=True)
    shutil.rmtree(folder)
    issued.review(date=day(14), pdf=False)
    assert sentence in (folder / "feedback" / "A.html").read_text("utf-8")


def test_an_erasure_lists_the_drafts_and_holds_back_the_letter_that_mentions_it(issued):
    outbox = issued.send().outbox
    assert [file for file in issued.forget("B2") if file.suffix == ".eml"] == [outbox / "B.eml"]
    assert fates(issued.send()) == {"A": "drafted", "B": "mentions_erased", "C": "drafted"}
    assert drafts(issued).keys() == {"A", "C"}
    issued.review(redo=True, pdf=False)
    assert fates(issued.send())["B"] == "drafted"


def test_a_letter_is_sent_once_unless_it_is_asked_for_again(any_study, serve):
    server = serve(reviewed(any_study))
    any_study.send()
    assert fates(any_study.send(smtp=True)) == dict.fromkeys("ABC", "sent")
    for smtp in (True, False):
        assert drafts(any_study) == {}
        assert fates(any_study.send(smtp=smtp)) == dict.fromkeys("ABC", "sent_before")
    any_study.send(smtp=True, again=["B"])
    assert server.recipients == [*EVERYONE, "b@example.org"]
    first = parsed(server.received[0].content)
    assert (first["From"], first["X-Unsent"]) == ("Field office <office@example.org>", None)
    assert first["Date"]
    assert first["Message-ID"]


def test_the_mail_settings_ask_for_no_redo(issued, server):
    assert issued.review(date=day(14), pdf=False).outcome == "unchanged"


def test_a_restored_backup_remembers_what_has_gone(issued, server):
    backup = issued.backup()
    issued.send(smtp=True)
    Study.restore(issued.folder, backup)
    issued.send(smtp=True)
    assert server.recipients == EVERYONE


@pytest.mark.parametrize("stage", ["at_rcpt", "at_data"])
def test_a_refused_recipient_is_named_and_holds_up_nobody(issued, server, stage):
    getattr(server, stage)["b@example.org"] = refuse
    result = qc_in_process("send", "--smtp", cwd=issued.folder)
    assert result.returncode == 1
    assert "2 of 3 letters sent" in result.stdout
    assert "B: the server refused the letter to b@example.org (550 No such user)" in result.stdout
    assert fates(issued.send(smtp=True)) == {"A": "sent_before", "B": "sent", "C": "sent_before"}
    assert sorted(server.recipients) == EVERYONE


@pytest.mark.parametrize(
    ("stage", "first", "second"),
    [("at_rcpt", "not_reached", "sent"), ("at_data", "perhaps_sent", "perhaps_sent")],
)
def test_a_dropped_connection_sends_nobody_a_letter_twice(issued, server, stage, first, second):
    getattr(server, stage)["b@example.org"] = drop
    assert fates(issued.send(smtp=True)) == {"A": "sent", "B": first, "C": "sent"}
    assert fates(issued.send(smtp=True))["B"] == second
    assert sorted(server.recipients) == EVERYONE


def test_a_server_that_goes_away_leaves_an_account_of_who_has_their_letter(issued, server):
    def go_away(connection):
        server.controller.server.close()
        return drop(connection)

    server.at_rcpt["b@example.org"] = go_away
    dispatch = issued.send(smtp=True)
    assert fates(dispatch) == {"A": "sent", "B": "not_reached", "C": "not_reached"}
    with pytest.raises(QcError, match="cannot be reached"):
        issued.send(smtp=True)


@pytest.mark.slow("kill")
def test_a_crash_halfway_sends_nobody_a_letter_twice(issued, server):
    server.at_data["b@example.org"] = lambda _: (sender.kill(), sender.wait(), "250 OK")[-1]
    command = [sys.executable, "-m", "qc", "send", "--smtp", "--study", issued.folder]
    sender = subprocess.Popen(command, cwd=ROOT, stdin=subprocess.DEVNULL)
    sender.wait()
    assert fates(issued.send(smtp=True)) == {"A": "sent_before", "B": "perhaps_sent", "C": "sent"}
    assert server.recipients == EVERYONE


def test_two_runs_at_once_send_each_letter_once(issued, server):
    def other_run(step, done, total):
        if done == 1:
            issued.send(smtp=True)

    dispatch = Study(issued.folder, progress=other_run).send(smtp=True)
    assert fates(dispatch) == {"A": "sent", "B": "sent_before", "C": "sent_before"}
    assert server.recipients == EVERYONE


def test_a_review_that_is_redone_meanwhile_is_sent_no_further(issued, server):
    def redo(step, done, total):
        if done == 1:
            issued.review(redo=True, pdf=False)

    Study(issued.folder, progress=redo).send(smtp=True)
    assert server.recipients == EVERYONE[:1]


@pytest.fixture
def elsewhere(monkeypatch, tmp_path):
    """The server counts as another computer. Gives it a certificate from a trusted authority."""
    monkeypatch.setattr(mail_server, "on_loopback", lambda _: False)
    monkeypatch.setenv(mail_server.PASSWORD_VARIABLE, PASSWORD)
    trusted = trustme.CA()
    trusted.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))

    def certified(name, by=trusted):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        by.issue_cert(name).configure_cert(context)
        return context

    return certified


def check_login(server, session, envelope, mechanism, given):
    if given.password.decode() == PASSWORD:
        return AuthResult(success=True)
    return AuthResult(success=False, handled=False, message=f"535 Not {given.password.decode()}")


@pytest.mark.filterwarnings("ignore:Requiring AUTH")  # The server overlooks TLS from the start.
@pytest.mark.parametrize("tls", ["tls_context", "ssl_context"], ids=["port 587", "port 465"])
def test_letters_go_over_verified_tls_and_the_password_is_kept_nowhere(
    issued, serve, elsewhere, monkeypatch, tls
):
    options = {tls: elsewhere("127.0.0.1"), "auth_require_tls": tls == "tls_context"}
    server = serve(issued, authenticator=check_login, auth_required=True, **options)
    if tls == "ssl_context":
        monkeypatch.setattr(mail_server, "_TLS_FROM_THE_START", server.port)
    issued.send(smtp=True)
    assert server.recipients == EVERYONE
    files = [file for file in issued.folder.rglob("*") if file.is_file()]
    assert not [file for file in files if PASSWORD.encode() in file.read_bytes()]

    monkeypatch.setenv(mail_server.PASSWORD_VARIABLE, "mistyped")
    with pytest.raises(QcError, match=r"refused the login \(535 Not \*\*\*\)"):
        issued.send(smtp=True, again="A")


@pytest.mark.parametrize("fault", ["no TLS", "another name", "unknown authority"])
def test_nothing_goes_to_a_server_that_cannot_prove_itself(issued, serve, elsewhere, fault):
    context, message = {
        "no TLS": (None, "offers no encryption"),
        "another name": (elsewhere("mail.example.org"), "could not prove who it is"),
        "unknown authority": (elsewhere("127.0.0.1", trustme.CA()), "could not prove who it is"),
    }[fault]
    server = serve(issued, tls_context=context)
    with pytest.raises(QcError, match=message):
        issued.send(smtp=True)
    assert server.received == []


def test_only_this_computer_counts_as_loopback():
    hosts = ["localhost", "127.0.0.1", "::1", "localhost.example.org", "127.0.0.1.example.org"]
    assert [mail_server.on_loopback(host) for host in hosts] == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", r"mail.host in study.toml\n.*mail.sender in"),
        ('sender = "office"', r"“office” is not one e-mail address.*\n.*mail.sender"),
        ('sender = "a@example.org"\nhost = "localhost"\nuser = "a"', "QC_SMTP_PASSWORD"),
    ],
)
def test_settings_that_cannot_work_are_refused_even_in_a_dry_run(issued, settings, message):
    configure(issued, f"[mail]\n{settings}")
    with pytest.raises(QcError, match=message):
        issued.send(smtp=True, dry_run=True)


def test_a_letter_that_a_decision_outdates_meanwhile_is_not_sent(issued, server):
    def exclude(step, done, total):
        if done == 1:
            issued.decide("exclude-interviewer", "B", reason="Meanwhile")

    dispatch = Study(issued.folder, progress=exclude).send(smtp=True)
    assert fates(dispatch) == {"A": "sent", "B": "outdated", "C": "sent"}
    assert not dispatch.failed


def test_a_rewritten_letter_has_not_been_sent_before(issued, server):
    issued.send(smtp=True)
    assert "It was sent already" in " ".join(issued.decide("waive-flag", "A1", reason="Timer"))
    assert fates(issued.send(smtp=True, again="A"))["A"] == "outdated"
    issued.letters()
    assert fates(issued.send(smtp=True)) == {"A": "sent", "B": "sent_before", "C": "sent_before"}
    assert "replaces any earlier one" in text_of(parsed(server.received[3].content))


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("qc.mail.server.sleep", taken.append, raising=False)
    return taken


@pytest.mark.parametrize("stage", ["at_rcpt", "at_data"])
@pytest.mark.parametrize("code", [421, 451])
def test_a_server_that_says_later_is_waited_for(issued, server, pauses, stage, code):
    for address in EVERYONE[1:]:
        getattr(server, stage)[address] = lambda _: f"{code} 4.4.2 Rate exceeded"
    assert fates(issued.send(smtp=True)) == dict.fromkeys("ABC", "sent")
    assert (server.recipients, pauses) == (EVERYONE, [5, 5])
    assert len(server.sessions) == (3 if code == 421 else 1)


@pytest.mark.parametrize(("code", "logins"), [(421, 4), (451, 1)])
def test_the_waiting_has_a_limit_and_is_no_refusal(issued, server, pauses, code, logins):
    server.otherwise = lambda _: f"{code} 4.4.2 Rate exceeded"
    dispatch = issued.send(smtp=True)
    assert (fates(dispatch), dispatch.failed) == (dict.fromkeys("ABC", "not_reached"), True)
    assert "kept asking to wait" in dispatch.letters[2].answer
    assert (sum(pauses), len(server.sessions)) == (70, logins)


def switched_off(*_):
    message = "535 5.7.139 Authentication unsuccessful, basic authentication is disabled"
    return AuthResult(success=False, handled=False, message=message)


@pytest.mark.filterwarnings("ignore:Requiring AUTH")
@pytest.mark.parametrize("offered", [[], ["LOGIN", "PLAIN"]], ids=["535", "only OAuth"])
def test_a_server_that_takes_no_password_points_to_drafts(issued, monkeypatch, offered, request):
    class WithOAuth(Server):
        async def auth_XOAUTH2(self, server, arguments):  # noqa: N802
            return AuthResult(success=False)

    monkeypatch.setenv(mail_server.PASSWORD_VARIABLE, PASSWORD)
    options = {"auth_require_tls": False, "auth_exclude_mechanism": offered}
    server = WithOAuth(issued, authenticator=switched_off, **options)
    server.controller.start()
    request.addfinalizer(server.controller.stop)
    with pytest.raises(QcError, match=r"takes no login with a password.*Make drafts instead"):
        issued.send(smtp=True)


def test_an_e_mail_that_the_manager_keeps_in_the_outbox_stays(issued):
    reply = issued.send().outbox / "Reply from Ann.eml"
    reply.write_bytes(b"From: ann@example.org\r\n\r\nThank you")
    issued.send()
    issued.review(redo=True, pdf=False)
    assert list(reply.parent.iterdir()) == [reply]
