"""What is declared once shows everywhere, with no other file touched."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from qc import QcError, Study
from qc.analysis.indicators import INDICATORS, Indicator
from qc.cli.decide import decide_commands
from qc.domain.decision_kinds import KINDS, About, Option, Takes, declare
from qc.protocol.rules import RULES, outcomes, rule
from qc.store.interviews import ERASED
from tests.builders import VALUES, day, interview, load, record


@pytest.fixture
def fifth_rule():
    @rule("Too few distinct values", needs="values")
    def few_distinct(fieldwork, protocol):
        """The interview has fewer than three distinct values."""
        distinct = fieldwork.answers["distinct"]
        return outcomes(distinct, 3, passes=distinct >= 3, known=distinct > 0)

    yield
    del RULES["few_distinct"]


@pytest.mark.usefixtures("fifth_rule")
def test_a_fifth_rule_reaches_settings_results_codebook_pack_and_letter(tmp_path):
    study = Study.init(tmp_path / "study")
    assert '"few_distinct"' in (study.folder / "study.toml").read_text("utf-8")
    load(study, record("....", values=[0.5] * 9 + [0]) + interview("A5", values=VALUES))
    issued = study.review(date=day(14), pdf=False).folder
    study.export(tmp_path / "out")
    results, codebook = (
        pd.read_csv(tmp_path / "out" / f"{n}.csv") for n in ("interviews", "codebook")
    )

    assert results["few_distinct"].tolist() == ["flag"] * 4 + ["pass"]
    assert "fewer than three" in codebook.set_index("column")["meaning"]["few_distinct"]
    assert "4 for “too few distinct values”" in (issued / "meeting.html").read_text("utf-8")
    assert "Too few distinct values" in (issued / "feedback" / "A.html").read_text("utf-8")


@pytest.fixture
def call_back():
    """A kind of decision with two options of its own, of which one is required."""
    day_of_it = Option(
        "called", Takes.DATE, "Which day.", "Day of the call", if_missing="Say when."
    )
    caller = Option("caller", Takes.INTERVIEWER, "Who rang.", "Who rang")
    yield declare(
        "call-back",
        About.INTERVIEW,
        help="Record a call to the respondent.",
        label="Record a call",
        meaning="Someone has checked that the interview took place.",
        in_log="{caller} rang about {subject} on {called}",
        options=(day_of_it, caller),
    )
    del KINDS["call-back"]


@pytest.mark.usefixtures("call_back")
def test_a_new_kind_of_decision_has_its_command_its_dry_run_and_its_undo(study):
    def decide(*arguments):
        return CliRunner().invoke(decide_commands(), [*arguments, "--study", str(study.folder)])

    load(study, record("..") + record(".", "B"))
    call = ["call-back", "A1", "--called", "2026-01-05", "--caller", "B", "--reason", "Sample"]
    assert "Record a call to the respondent." in decide("call-back", "--help").output
    assert decide(*call[:2], *call[4:]).exit_code == 2

    assert decide(*call, "--dry-run").output.startswith("This is a dry run")
    assert study.decisions().empty
    assert decide(*call).output == "Recorded as decision 1.\nThe sample does not change.\n"
    assert "on record already" in decide(*call).output
    assert decide("undo", "1", "--reason", "Wrong number").exit_code == 0
    entry = study.decisions().iloc[0][["kind", "subject", "on", "detail", "in_force"]]
    assert entry.tolist() == ["call-back", "A1", "2026-01-05", "B", False]


@pytest.mark.usefixtures("call_back")
def test_a_new_kind_of_decision_has_its_button_its_form_and_its_line_in_the_log(manager, study):
    load(study, record("..") + record(".", "B"))
    manager.go("/team/interview?id=A1").follow("Record a call")
    assert "Someone has checked that the interview took place. Day of the call" in manager.text
    assert "Who rang" in manager.text
    manager.press("Show the consequence", called="2026-01-05", caller="B")
    assert "The sample does not change." in manager.text
    manager.press("Record", reason="Sample")
    assert "1. B rang about A1 on 5 January 2026" in manager.text
    assert "Undone" in manager.follow("Undo 1").press("Record", reason="Wrong number").text


@pytest.mark.usefixtures("call_back")
def test_a_new_kind_of_decision_is_checked_and_erased_as_the_others_are(study):
    load(study, record(".."))
    with pytest.raises(QcError, match="Say when"):
        study.decide("call-back", "A1", caller="A", reason="x")
    with pytest.raises(QcError, match="no interviewer “Z”"):
        study.decide("call-back", "A1", called=day(5), caller="Z", reason="x")
    with pytest.raises(QcError, match="left takes no caller; only call-back does"):
        study.decide("left", "A", caller="A", reason="x")
    with pytest.raises(TypeError, match="calller"):
        study.decide("call-back", "A1", called=day(5), calller=None, reason="x")
    study.decide("call-back", "A1", called=day(5), caller="A", reason="She lives alone")
    study.forget("A1")
    assert study.decisions()["reason"].tolist() == [ERASED]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ((Option("first", Takes.DATE, ""), Option("last", Takes.DATE, "")), "room for one date"),
        ((Option("kind", Takes.NAME, ""),), "is taken"),
        ((Option("where", Takes.NAME, "", if_missing="Say where."),), "needs a label"),
    ],
)
def test_a_kind_that_could_not_work_is_not_declared(options, fault):
    words = dict.fromkeys(("help", "label", "meaning", "in_log"), "")
    with pytest.raises(ValueError, match=fault):
        declare("leave", About.INTERVIEWER, options=options, **words)
    assert "leave" not in KINDS


def test_a_study_with_a_kind_that_this_release_lacks_is_refused(study, call_back, monkeypatch):
    load(study, record("."))
    study.decide("call-back", "A1", called=day(5), caller="A", reason="x")
    with monkeypatch.context() as earlier_release:
        earlier_release.delitem(KINDS, call_back.name)
        with pytest.raises(QcError, match="“call-back”, which this release does not know"):
            Study(study.folder).status()


def test_a_new_indicator_reaches_alerts_codebook_pack_catalogue_and_letter(study, monkeypatch):
    advice = "Offer every step of the task, also the half years."
    quarter = Indicator("of values at 0.25", "At 0.25", lambda e: e.value == 5, advice)
    monkeypatch.setitem(INDICATORS, "at_quarter", quarter)
    odd = [0.95, 0.7, 0.6, 0.5, 0.25, 0.25, 0.25, 0.0, -0.2, -0.5]
    rows = [row for who in "BCDEF" for row in record("." * 10, who)]
    load(study, rows + record("." * 10, values=odd))
    issued = study.review(date=day(14), pdf=False).folder

    alerts = study.tables()["variation"].query("alert == 'yes'")
    assert ["A", "at_quarter"] in alerts[["interviewer", "indicator"]].to_numpy().tolist()
    assert "30% of values at 0.25" in (issued / "meeting.html").read_text("utf-8")
    assert advice in (issued / "feedback" / "A.html").read_text("utf-8")
    assert advice not in (issued / "feedback" / "B.html").read_text("utf-8")
    assert Study.translate(study.folder, "nl").lacking == [advice]
    study.export(study.folder / "out")
    meanings = pd.read_csv(study.folder / "out" / "codebook.csv").set_index("column")["meaning"]
    assert meanings["at_quarter"] == "Share of values at 0.25."
