"""Imports, late uploads, reviews, decisions, erasures and undos in any order."""

import os
import re
import shutil
from functools import partial

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from qc import QcError
from qc.protocol.compliance import Record
from qc.store.history import load_verdicts
from qc.store.tables import metadata
from qc.workspace import Workspace
from tests.builders import configure, day, load, record

EXPORTS = [
    record("F.F."),
    record("..F.F", first=5),
    record("FF?..", first=10),
    record("pF...", "B"),
    [row | {"interviewer": "A"} for row in record("F.", "late", first=2)],
]
INTERVIEWS = st.sampled_from(["A1", "A3", "A6", "A7", "A10", "B2"])
DAYS = st.integers(2, 14).map(day)
KINDS = ["exclude-interview", "keep-interview", "waive-flag", "relabel-pilot", "void-interview"]
ABOUT_PEOPLE = ["exclude-interviewer", "left", "accept-early", "check-alert", "note"]


def decision(kinds, *subjects, **options):
    return st.tuples(st.sampled_from(kinds), st.tuples(*subjects), st.fixed_dictionaries(options))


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
    def __init__(self, study):
        super().__init__()
        self.study, self.stored, self.erased, self.issued = study, set(), set(), []
        self.reported = {}
        """The members of each closed block, as the review that reported it had them."""
        configure(study, "[protocol]\nblock_size = 4\nthreshold = 0.5")

    def teardown(self):
        with Workspace(self.study.folder).database.writing() as connection:
            for table in reversed(metadata.sorted_tables):
                connection.execute(table.delete())
        shutil.rmtree(self.study.folder / "reports", ignore_errors=True)

    def assess(self, until=None):
        folder = Workspace(self.study.folder)
        return folder.assess(folder.facts(), until)

    def verdicts(self):
        found = self.assess().compliance
        team = found.interviewers.drop(columns="before_clearance")
        return found.blocks.drop(columns="erased").to_csv(), team.to_csv()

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
        self.decide(mishap, undo=False)

    @rule(number=st.integers(0, len(EXPORTS) - 1))
    def import_(self, number):
        load(self.study, EXPORTS[number])
        self.stored |= {row["interview"] for row in EXPORTS[number]} - self.erased

    @rule()
    def review(self):
        date = day(9 + 3 * len(self.issued))
        for who, record_ in self.assess(until=date).compliance.records.items():
            for block in record_.blocks:
                if block.closed_at:
                    self.reported.setdefault((who, block.number), members_of(block))
        summary = self.study.review(date=date)
        self.issued.append((summary, self.on_record(summary)))

    @rule(decision=decisions, undo=st.booleans())
    def decide(self, decision, undo):
        (kind, subjects, options), before = decision, self.verdicts()
        decide = partial(self.study.decide, kind, *subjects, reason="Because", **options)
        logged = len(self.study.decisions())
        try:
            foretold = decide(dry_run=True)
        except QcError as refusal:
            with pytest.raises(QcError, match=re.escape(str(refusal))):
                decide()
            return
        assert len(self.study.decisions()) == logged
        assert decide()[1:] == foretold[1:]
        if undo and kind != "undo" and len(self.study.decisions()) > logged:
            self.study.decide("undo", logged + 1, reason="A slip")
            assert self.verdicts() == before

    @rule(interview=INTERVIEWS)
    def erase(self, interview):
        if interview in self.stored:
            before, valid = self.verdicts(), self.assess().sample.valid
            foretold = self.study.forget(interview, dry_run=True)
            self.study.forget(interview)
            self.stored.remove(interview)
            self.erased.add(interview)
            assert self.verdicts() == before
            assert ("1 interview leaves the sample." in foretold) == (interview in valid)

    @invariant()
    def reported_blocks_keep_their_members_and_the_flow_adds_up(self):
        found = self.assess()
        assert found.sample.flow["removed"].sum() + len(found.sample.valid) == len(self.stored)
        assert found.sample.flow["remaining"].iloc[-1] == len(found.sample.valid)
        for (who, number), members in self.reported.items():
            blocks = found.compliance.records.get(who, Record(who)).blocks
            in_a_block = {interview for block in blocks for interview in members_of(block)}
            now = {block.number: members_of(block) for block in blocks}.get(number, set())
            assert now == members & in_a_block

    @invariant()
    def issued_rounds_never_change(self):
        for summary, as_issued in self.issued:
            assert self.on_record(summary) == as_issued


def members_of(block):
    return {member.interview for member in block.members}


@pytest.mark.usefixtures("no_pages")
@pytest.mark.slow
def test_the_cycle(any_study):
    examples = int(os.environ.get("QC_TEST_EXAMPLES", "5"))
    # A failing run is short enough to read, and shrinking it takes minutes.
    quick = settings(max_examples=examples, stateful_step_count=9, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Cycle(any_study), settings=quick)
