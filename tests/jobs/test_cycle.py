"""Imports, corrections, reviews, decisions, erasures, undos, edits and letters in any order.

Every preview must foretell its change, and no letter may leave that is no longer true.
"""

import os
import re
import shutil

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from qc import QcError
from qc.domain import decision_kinds as kinds
from qc.domain.roster import Member
from qc.jobs.configure import Configure, SetMember
from qc.jobs.decide import Decide
from qc.jobs.forget import Forget
from qc.jobs.import_ import Import
from qc.jobs.unimport import Unimport
from qc.meeting.consequences import BlockState
from qc.protocol.compliance import Record
from qc.render import reports
from qc.store.history import load_verdicts
from qc.store.tables import metadata
from qc.workspace import Workspace
from tests.builders import day, export, record
from tests.jobs.mail import Server, roster
from tests.jobs.true_letters import Letters, members_of

EXPORTS = [
    record("F.F."),
    record("..F.F", first=5),
    record("FF?..", first=10),
    record("pF...", "B"),
    [row | {"interviewer": "A"} for row in record("F.", "late", first=2)],
]
CORRECTIONS = [record("...."), record("FF"), record("F", first=5), record("FF", "B", first=3)]
SETTINGS = st.sampled_from(
    [{"protocol.threshold": share} for share in (0.25, 0.5, 0.75)]
    + [{"protocol.strikes": strikes} for strikes in (1, 2, 3)]
)
READERS = st.lists(st.sampled_from("AB"), max_size=1)
INTERVIEWS = st.sampled_from(["A1", "A3", "A6", "A7", "A10", "B2"])
DAYS = st.integers(2, 14).map(day)
KINDS = ["exclude-interview", "keep-interview", "waive-flag", "relabel-pilot", "void-interview"]
ABOUT_PEOPLE = ["exclude-interviewer", "left", "accept-early", "check-alert", "note"]


def decision(names, *subjects, **options):
    return st.tuples(st.sampled_from(names), st.tuples(*subjects), st.fixed_dictionaries(options))


decisions = st.one_of(
    decision(KINDS, INTERVIEWS),
    decision(["void-interview", "waive-flag"], INTERVIEWS),
    decision(["retrained"], st.just("A"), on=DAYS),
    decision(["reassign"], INTERVIEWS, to=st.sampled_from("AB")),
    decision(["relabel-pilot"], st.just("A"), before=st.integers(2, 4).map(day)),
    decision(ABOUT_PEOPLE, st.sampled_from("AB")),
    decision(["undo"], st.integers(1, 3)),
    decision(["close"]),
)


class Cycle(RuleBasedStateMachine):
    def __init__(self, study, server):
        super().__init__()
        self.server, self.letters, self.logins_were_joined = server, Letters(study), False
        self.study, self.stored, self.erased, self.issued = study, set(), set(), []
        self.reported = {}
        """The members of each closed block, as the review that reported it had them."""
        study.configure(
            {"protocol.block_size": 4, "protocol.threshold": 0.5, "protocol.strikes": 2}
        )
        roster(study)

    def teardown(self):
        with Workspace(self.study.folder).database.writing() as connection:
            for table in reversed(metadata.sorted_tables):
                connection.execute(table.delete())
        for folder in ("reports", "outbox", "receipts"):
            shutil.rmtree(self.study.folder / folder, ignore_errors=True)

    def assess(self, until=None):
        folder = Workspace(self.study.folder)
        return folder.assess(folder.facts(), until)

    def verdicts(self):
        found = self.assess().compliance
        team = found.interviewers.drop(columns="before_clearance")
        return found.blocks.drop(columns="erased").to_csv(), team.to_csv()

    def change(self, change):
        """Makes it, and checks its preview against the study as it is read afresh. Returns None if
        it is refused, which the preview must then have foretold too."""
        before, drafts, outdated = self.assess(), self.letters.drafts(), self.letters.outdated()
        try:
            preview = Workspace(self.study.folder).preview(change)
        except QcError as refusal:
            with pytest.raises(QcError, match=re.escape(str(refusal))):
                Workspace(self.study.folder).apply(change)
            return None
        assert (facts_of(self.assess()), self.letters.drafts()) == (facts_of(before), drafts)
        assert Workspace(self.study.folder).apply(change) == preview
        assert facts_of(self.assess()) == foretold(preview, *facts_of(before))

        named = {(each.review, each.interviewer) for each in preview.outdated_letters}
        dates = {summary.number: str(summary.date) for summary, _ in self.issued}
        assert self.letters.drafts() == drafts - {(dates[number], who) for number, who in named}
        latest = {who for number, who in named if number == len(self.issued)}
        assert latest == self.letters.outdated() - outdated
        return preview

    def on_record(self, summary):
        with Workspace(self.study.folder).database.reading() as connection:
            said = load_verdicts(connection, summary.number)
        files = [file.read_bytes() for file in sorted(summary.folder.glob("*.*"))]
        return [table.to_csv() for table in (said.blocks, said.interviewers, said.actions)], files

    @initialize(
        numbers=st.sets(st.integers(2, 3)),
        reviewed=st.sampled_from([True, True, False]),
        mishap=decision(["void-interview", "relabel-pilot"], INTERVIEWS),
    )
    def begin(self, numbers, reviewed, mishap):
        """Every run starts with blocks that have something to lose."""
        for number in (0, 1, *sorted(numbers)):
            self.import_(number)
        if reviewed:
            self.review()
            self.send(smtp=False, only=[], hold=[])
        self.decide(mishap, undo=False)

    @rule(number=st.integers(0, len(EXPORTS) - 1))
    def import_(self, number):
        self.load(EXPORTS[number], replace=False)

    @rule(rows=st.sampled_from(CORRECTIONS + EXPORTS[:2]))
    def import_and_replace(self, rows):
        self.load(rows, replace=True)

    def load(self, rows, *, replace):
        if self.change(Import([export(self.study.folder.parent, rows)], replace=replace)):
            self.stored |= {row["interview"] for row in rows} - self.erased

    @rule(from_the_last=st.integers(0, 2))
    def unimport(self, from_the_last):
        if done := self.change(Unimport(len(self.study.imports()) - from_the_last)):
            removed = set(done.details.removed)
            self.stored -= removed
            self.reported = {
                key: own - removed for key, own in self.reported.items() if own - removed
            }
            self.letters.taken_back(removed)

    @rule(values=SETTINGS)
    def configure(self, values):
        self.change(Configure(values))

    @rule(email=st.sampled_from(["ann@example.org", "new@example.org", ""]), join=st.booleans())
    def edit_the_roster(self, email, join):
        if join:  # A login cannot have a row of its own too.
            roster(self.study, "interviewer,email\nA,ann@example.org\n")
        if self.change(SetMember("A", Member(email=email), ["B"] if join else [])):
            self.logins_were_joined |= join

    @precondition(lambda self: self.issued)
    @rule(readers=READERS)
    def write_letters_again(self, readers):
        try:
            self.study.letters(*readers)
        except QcError:
            assert readers
        self.letters.note_the_new(self.issued[-1][0].folder, self.assess())
        if not readers:
            plan = self.study.send(dry_run=True)
            assert plan.to_write == []
            assert not [
                own for own in plan.letters if own.outdated and own.outdated.can_be_rewritten
            ]

    @precondition(lambda self: self.issued)
    @rule(smtp=st.booleans(), only=READERS, hold=READERS, earlier=st.booleans())
    def send(self, smtp, only, hold, earlier=False):
        self.server.received.clear()
        date = self.issued[0 if earlier else -1][0].date
        try:
            dispatch = self.study.send(date, smtp, only=only, hold=hold)
        except QcError as refusal:
            assert "has no interviewer" in str(refusal)  # noqa: PT017
            return
        gone = {own.interviewer for own in dispatch.letters if own.fate in ("sent", "drafted")}
        assert gone.isdisjoint(hold)
        for envelope in self.server.received:
            self.letters.check(envelope.content, self.assess())

    @rule()
    def review(self):
        date = day(9 + 3 * len(self.issued))
        for who, record_ in self.assess(until=date).compliance.records.items():
            for block in record_.blocks:
                if block.closed_at:
                    self.reported.setdefault((who, block.number), members_of(block))
        summary = self.study.review(date=date)
        self.issued.append((summary, self.on_record(summary)))
        self.letters.note_the_new(summary.folder, self.assess())

    @rule(decision=decisions, undo=st.booleans())
    def decide(self, decision, undo):
        (kind, subjects, options), before = decision, self.verdicts()
        change = Decide(kinds.KINDS[kind], list(map(str, subjects)), "Because", options=options)
        done = self.change(change)
        if undo and kind != "undo" and done and len(done.details.numbers) == 1:
            assert self.change(Decide(kinds.UNDO, [str(done.details.numbers[0])], "A slip"))
            assert self.verdicts() == before

    @rule(interview=INTERVIEWS)
    def erase(self, interview):
        if interview in self.stored:
            before = self.verdicts()
            assert self.change(Forget(interview))
            self.stored.remove(interview)
            self.erased.add(interview)
            assert self.verdicts() == before

    @invariant()
    def reported_blocks_keep_their_members_and_the_flow_adds_up(self):
        found = self.assess()
        assert found.sample.flow["removed"].sum() + len(found.sample.valid) == len(self.stored)
        assert found.sample.flow["remaining"].iloc[-1] == len(found.sample.valid)
        if self.logins_were_joined:  # Their blocks are numbered anew.
            return
        for (who, number), members in self.reported.items():
            blocks = found.compliance.records.get(who, Record(who)).blocks
            in_a_block = {interview for block in blocks for interview in members_of(block)}
            now = {block.number: members_of(block) for block in blocks}.get(number, set())
            assert now == members & in_a_block

    @invariant()
    def every_draft_in_the_outbox_is_true(self):
        for draft in self.study.folder.glob("outbox/*/*.eml"):
            self.letters.check(draft.read_bytes(), self.assess())

    @invariant()
    def issued_rounds_never_change(self):
        for summary, as_issued in self.issued:
            assert self.on_record(summary) == as_issued


def facts_of(assessment):
    """Each block, each status with its strikes, and the sample."""
    records = assessment.compliance.records
    blocks = {
        (who, block.number): BlockState(block.verdict, block.flagged, block.interviews)
        for who, own in records.items()
        for block in own.blocks
    }
    statuses = {who: (own.status, own.strikes) for who, own in records.items()}
    return blocks, unless_plain(statuses), set(assessment.sample.valid)


def foretold(preview, blocks, statuses, sample):
    blocks = blocks | {(each.interviewer, each.number): each.now for each in preview.blocks}
    changed = {each.interviewer: (each.now.status, each.now.strikes) for each in preview.statuses}
    return (
        {key: block for key, block in blocks.items() if block},
        unless_plain(statuses | changed),
        sample - set(preview.sample.leaving) | set(preview.sample.joining),
    )


def unless_plain(statuses):
    """Joining or leaving the team is no change of status."""
    return {who: status for who, status in statuses.items() if status != ("active", 0)}


@pytest.fixture
def letters_without_a_pack(no_pages, monkeypatch):
    write_agenda = reports.write_reports

    def write(round_, study_folder, out, **options):
        write_agenda(round_, study_folder, out, **options)
        (out / "meeting.pdf").unlink()
        for letter, html in reports.letter_pages(round_, study_folder, screen=True):
            (out / "feedback" / f"{letter.interviewer}.html").write_text(html, "utf-8")
        return []

    monkeypatch.setattr(reports, "write_reports", write)


@pytest.mark.usefixtures("letters_without_a_pack")
@pytest.mark.slow("random trial")
def test_the_cycle(any_study, request):
    server = Server(any_study)
    server.controller.start()
    request.addfinalizer(server.controller.stop)
    examples = int(os.environ.get("QC_TEST_EXAMPLES", "5"))
    # A failing run is short enough to read, and shrinking it takes minutes.
    quick = settings(max_examples=examples, stateful_step_count=14, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Cycle(any_study, server), settings=quick)
