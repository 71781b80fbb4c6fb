"""One message, one remedy: a command in the terminal, and a button in the app."""

import re
import sqlite3
from contextlib import closing

import pytest

from qc import QcError
from qc.domain.messages import Message, with_remedies
from qc.domain.remedies import (
    EDIT_THE_ROSTER,
    REPLACE,
    Job,
    MappingEntry,
    Option,
    Setting,
)
from tests.builders import copy_of, day, export, interview, load, qc_in_process, record


def test_a_message_is_its_text_and_gathers_the_remedies_of_its_parts():
    whole = Message("One.", Message("Two.", REPLACE), "", EDIT_THE_ROSTER, REPLACE)
    assert (whole, whole.remedies) == ("One. Two.", (REPLACE, EDIT_THE_ROSTER))


@pytest.mark.parametrize(
    ("remedy", "typed"),
    [
        (Job("Do", "send", "--only A", day(2)), "qc send --date 2026-01-02 --only A"),
        (Option("Do", "skip_invalid"), "add --skip-invalid"),
        (Setting("sample.profile", "eqvt", "Do"), 'sample.profile = "eqvt" in study.toml'),
        (MappingEntry("read.decimal", (".", ","), "Do"), 'set decimal = "." or "," under [read]'),
        (MappingEntry("read.exact_times", (True,), "Do"), "set exact_times = true under [read]"),
        (MappingEntry("columns.dce.state", (), "Do"), "set state under [columns.dce]"),
        (MappingEntry("codes.task.1.5", (), "Do"), "list the codes under [codes.task]"),
    ],
)
def test_a_remedy_as_it_is_typed(remedy, typed):
    assert with_remedies(Message("Wrong.", remedy)).startswith(f"Wrong.\n    Do: {typed}")


def test_one_refusal_has_one_wording_and_each_skin_its_way_on(study, manager):
    load(study, record(".."))
    with pytest.raises(QcError) as refusal:
        study.decide("reassign", "A1", to="Z", reason="x")
    message = refusal.value.message
    assert message.remedies == (EDIT_THE_ROSTER,)

    typed = qc_in_process(
        "decide", "reassign", "A1", "--to", "Z", "--reason", "x", cwd=study.folder
    )
    assert typed.stderr == f"{message}\n    Change the roster: roster.csv\n"
    manager.go("/decide/reassign?subject=A1&to=Z")
    assert message in manager.text
    assert manager.follow("Change the roster").response.request.path == "/study/roster"


@pytest.mark.usefixtures("no_pages")
@pytest.mark.parametrize("again_on", [14, 13])
def test_the_remedy_of_a_refused_review_keeps_its_export(study, tmp_path, again_on):
    study.review(export(tmp_path, record("..")), date=day(14))
    asked = ["review", export(tmp_path, record("...")), "--date", day(again_on)]
    refusal = qc_in_process(*asked, cwd=study.folder).stderr
    (option,) = re.findall(r"Redo.*: add (\S+)", refusal)
    assert qc_in_process(*asked, option, cwd=study.folder).returncode == 0
    assert study.reviews()["interviews"].tolist() == [2, 3]


def test_users_text_beside_a_button_stays_text(study, manager):
    load(study, record(".."))
    page = manager.go("/decide/reassign?subject=A1&to=<i>Z").response.text
    assert "Change the roster" in page
    assert "<i>" not in page


def test_what_is_stored_does_not_depend_on_who_imported(study, open_in_app, tmp_path):
    other = copy_of(study, tmp_path / "other")
    rows = [
        *record("....", "Ann"),
        *record("....", "ann", first=5),
        *interview("X", values=[7] * 10),
    ]
    file = export(tmp_path, [row | {"remark": "unread"} for row in rows])
    study.import_files(file, skip_invalid=True, accept="ids")
    open_in_app(other).upload(file).press("The ids are right").go_on().go_on()

    def stored(own):
        with closing(sqlite3.connect(own.folder / "study.db")) as database:
            queries = ("* FROM skipped", "* FROM questions")
            return [database.execute(f"SELECT {query}").fetchall() for query in queries]

    assert all(stored(study))
    assert stored(other) == stored(study)
