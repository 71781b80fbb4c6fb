"""Every change takes one path: it can be previewed, and is applied only if the preview holds."""

from dataclasses import dataclass

import pytest

from qc import QcError, Study
from qc.app.confirm import confirmation_page
from qc.cli.options import ask_first, make_change
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from qc.domain.roster import Member
from qc.domain.verdicts import Status, Verdict
from qc.jobs.configure import Configure, SetMember, SetTable
from qc.jobs.decide import Decide
from qc.jobs.forget import Forget
from qc.jobs.import_ import Import
from qc.jobs.restore import Restore
from qc.jobs.unimport import Unimport
from qc.meeting.consequences import BlockChange, BlockState
from qc.store.database import Database
from qc.wording.outcomes import word_change
from qc.workspace import Change, StalePreviewError, Workspace
from tests.builders import ROOT, export, load, record


def population(study):
    file = study.folder.parent / "people.csv"
    file.write_text("sex,population\nfemale,10\nmale,10\n", "utf-8")
    return file


CHANGES = {
    "import": lambda study: Import([export(study.folder.parent, record("FFF......F"))]),
    "unimport": lambda study: Unimport(1),
    "decide": lambda study: Decide(kinds.EXCLUDE_INTERVIEWER, ["A"], "Because"),
    "forget": lambda study: Forget("A9"),
    "configure": lambda study: Configure({"protocol.drop_flagged": True}),
    "set member": lambda study: SetMember("B", Member(), aliases=["A"]),
    "set population": lambda study: SetTable("population.csv", population(study)),
    "restore": lambda study: Restore(study.folder / "backups" / "empty.db"),
}


@pytest.fixture
def started(study):
    """A has nine interviews, of which three are flagged."""
    study.backup(study.folder / "backups" / "empty.db")
    load(study, record("FFF......"))
    return study


def files_in(study):
    return {file: file.read_bytes() for file in study.folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("name", CHANGES)
def test_a_preview_keeps_nothing_and_says_what_the_change_then_does(started, name):
    change, before = CHANGES[name](started), files_in(started)
    valid = set(Workspace(started.folder).today().assessment.sample.valid)
    preview = Workspace(started.folder).preview(change)
    assert preview.changes_anything
    assert files_in(started) == before

    assert Workspace(started.folder).apply(change, expecting=preview) == preview
    assert files_in(started) != before
    now = set(Workspace(started.folder).today().assessment.sample.valid)
    assert (set(preview.sample.leaving), set(preview.sample.joining)) == (valid - now, now - valid)


@pytest.mark.parametrize("name", [name for name in CHANGES if name != "set population"])
def test_a_change_whose_preview_no_longer_holds_is_refused(started, name):
    change = CHANGES[name](started)
    shown = Workspace(started.folder).preview(change)
    started.decide("void-interview", "A1", "A9", reason="Meanwhile")
    before = files_in(started)
    with pytest.raises(StalePreviewError) as refusal:
        Workspace(started.folder).apply(change, expecting=shown)
    assert files_in(started) == before
    assert refusal.value.preview == Workspace(started.folder).preview(change) != shown


def test_a_preview_survives_what_has_no_bearing_on_it(started):
    change = CHANGES["decide"](started)
    shown = Workspace(started.folder).preview(change)
    started.note("A", "Meanwhile")
    assert Workspace(started.folder).apply(change, expecting=shown).details.numbers == [2]


def test_a_preview_holds_blocks_statuses_and_the_sample_as_data(started):
    preview = Workspace(started.folder).preview(CHANGES["import"](started))
    was, now = BlockState(Verdict.OPEN, 3, 9), BlockState(Verdict.FAIL, 4, 10)
    assert preview.blocks == [BlockChange("A", 1, was, now)]
    (status,) = preview.statuses
    assert (status.now.status, status.was.strikes, status.now.strikes) == (Status.RETRAIN, 0, 1)
    assert (len(preview.sample.leaving), preview.sample.joining) == (9, [])


@pytest.mark.parametrize("name", ["import", "decide", "configure", "set member", "restore"])
def test_a_preview_computes_no_alert_and_no_finding(started, name, monkeypatch):
    for slow in ("compare", "find_things_to_check"):
        monkeypatch.setattr(f"qc.assessment.{slow}", lambda *_: pytest.fail("It was computed."))
    assert Workspace(started.folder).preview(CHANGES[name](started)).sample


def test_a_decision_that_is_on_record_changes_nothing(started):
    workspace, change = Workspace(started.folder), CHANGES["decide"](started)
    workspace.apply(change)
    assert not workspace.preview(change).changes_anything
    assert not workspace.apply(change).changes_anything
    assert len(started.decisions()) == 1


def test_the_preview_of_a_decision_does_not_wait_for_a_writer(started, monkeypatch):
    monkeypatch.setattr("qc.store.database.WAIT_SECONDS", 0)
    workspace, change = Workspace(started.folder), CHANGES["decide"](started)
    with Workspace(started.folder).database.writing():
        assert len(workspace.preview(change).sample.leaving) == 9
        with pytest.raises(QcError, match="is busy"):
            workspace.apply(change)


def test_a_slip_in_the_roster_holds_up_no_import(started):
    (started.folder / "roster.csv").write_text("interviewer,language\nA,Klingon\n", "utf-8")
    made = Workspace(started.folder).apply(CHANGES["import"](started))
    assert (made.details.new, made.sample) == (1, None)


def test_an_answer_at_the_terminal_holds_only_for_what_was_shown(started, monkeypatch, capsys):
    def yes_after_a_while(*_, **__):
        started.decide("exclude-interview", "A9", reason="Meanwhile")

    monkeypatch.setattr("qc.cli.options.can_ask", lambda: True)
    monkeypatch.setattr("qc.cli.options.confirm", yes_after_a_while)
    agreed = ask_first(started.folder, Unimport(1), "Sure?")
    assert "9 interviews leave the sample." in capsys.readouterr().out
    with pytest.raises(QcError, match="would no longer do what was shown"):
        make_change(started.folder, Unimport(1), agreed, dry_run=False)
    assert started.status().stored == 9


def test_an_import_on_a_stale_page_is_shown_again(started, manager, tmp_path):
    manager.upload(export(tmp_path, record("FFF...... ...")))
    assert "3 new interviews" in manager.text
    load(started, record("FFF...... ."))
    manager.press("Import")
    assert "would no longer do what was shown" in manager.text
    assert ("2 new interviews" in manager.text, started.status().stored) == (True, 10)
    assert "Imported: 2 new interviews" in manager.press("Import").text


@dataclass(frozen=True)
class VoidAll(Change[None]):
    def stage(self, trial):
        ids = trial.before.sample.valid
        trial.record(Decision(kinds.VOID_INTERVIEW, name, "A trial", who="me") for name in ids)


def test_a_new_kind_of_change_has_its_dry_run(started):
    lines = word_change(Workspace(started.folder).preview(VoidAll()), dry_run=True)
    assert lines[0].startswith("This is a dry run")
    assert (lines[1], started.status().valid) == ("9 interviews leave the sample.", 9)


def test_a_new_kind_of_change_has_its_page_and_its_check_for_a_stale_one(
    started, manager, monkeypatch
):
    def route():
        return confirmation_page(VoidAll(), title="Void all", lead="", button="Void", back="/team")

    # A running app takes no new route, so this one stands in for another.
    monkeypatch.setitem(manager.client.application.view_functions, "study.erase.form", route)
    assert "9 interviews leave the sample." in manager.go("/study/erase").text
    started.decide("void-interview", "A1", reason="Meanwhile")
    assert "The consequence has changed" in manager.press("Void").text
    assert started.status().valid == 8
    assert "Done. 8 interviews leave the sample." in manager.press("Void").text
    assert started.status().valid == 0


@pytest.mark.parametrize(
    ("name", "file", "edit"),
    [("configure", "study.toml", "# Added by hand\n"), ("set member", "roster.csv", "Z,Zoe,,,,\n")],
)
def test_an_edit_made_while_a_change_waits_for_the_lock_is_kept(
    started, monkeypatch, name, file, edit
):
    workspace, take_lock = Workspace(started.folder), Database._take_write_lock
    shown = workspace.preview(CHANGES[name](started))

    def after_a_wait(database, connection):
        with (started.folder / file).open("a", encoding="utf-8") as stream:
            stream.write(edit)
        take_lock(database, connection)

    monkeypatch.setattr(Database, "_take_write_lock", after_a_wait)
    workspace.apply(CHANGES[name](started), expecting=shown)
    assert edit in (started.folder / file).read_text("utf-8")


def test_a_restore_never_undoes_an_erasure_made_while_it_ran(started, monkeypatch):
    backup, stage = started.backup(), Restore.stage

    def and_then_an_erasure(change, trial):
        details = stage(change, trial)
        started.forget("A9")
        return details

    monkeypatch.setattr(Restore, "stage", and_then_an_erasure)
    with pytest.raises(QcError, match="Try again"):
        Study.restore(started.folder, backup)
    assert started.status().stored == 8


def test_a_slip_in_the_roster_does_not_keep_a_study_without_its_database(study):
    (study.folder / "roster.csv").write_text("interviewer,language\nA,Klingon\n", "utf-8")
    (study.folder / "study.db").unlink()
    Study.restore(study.folder, ROOT / "tests" / "store" / "formats" / "0001" / "study.db")
    (study.folder / "roster.csv").unlink()
    assert study.status().stored == 27


def test_an_erasure_elsewhere_leaves_an_open_form_valid(started, manager):
    form = manager.go("/decide/note?subject=A").filled("Record", reason="Well done")
    manager.go("/study/erase?id=A9").press("Erase")
    assert "Recorded as decision 1." in manager.send(*form).text
