"""Imports, reviews, decisions and undos in any order."""

import shutil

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
from qc.jobs.folder import Folder
from qc.store.history import load_verdicts
from qc.store.tables import metadata
from tests.builders import configure, day, load, record

EXPORTS = [record("F.F"), record("..F.", first=4), record("FF?", first=8), record("pF.", "B")]
KINDS = ["exclude-interview", "keep-interview", "waive-flag", "relabel-pilot", "void-interview"]
decisions = st.one_of(
    st.tuples(st.sampled_from(KINDS), st.sampled_from(["A1", "A3", "A6", "A8"]), st.none()),
    st.tuples(st.just("retrained"), st.just("A"), st.integers(2, 10).map(day)),
    st.tuples(st.sampled_from(["exclude-interviewer", "left"]), st.just("A"), st.none()),
)


class Cycle(RuleBasedStateMachine):
    def __init__(self, study):
        super().__init__()
        self.study, self.stored, self.issued = study, set(), []
        configure(study, "[protocol]\nblock_size = 4\nthreshold = 0.5")

    def teardown(self):
        with Folder(self.study.folder).database.writing() as connection:
            for table in reversed(metadata.sorted_tables):
                connection.execute(table.delete())
        shutil.rmtree(self.study.folder / "reports", ignore_errors=True)

    def result(self):
        folder = Folder(self.study.folder)
        found = folder.assess(folder.facts())
        assert found.sample.flow["removed"].sum() + len(found.sample.valid) == len(self.stored)
        assert found.sample.flow["remaining"].iloc[-1] == len(found.sample.valid)
        return [
            t.to_csv()
            for t in (found.interviews, found.compliance.blocks, found.compliance.interviewers)
        ]

    def on_record(self, summary):
        with Folder(self.study.folder).database.reading() as connection:
            verdicts = load_verdicts(connection, summary.number)
        files = [file.read_bytes() for file in sorted(summary.folder.glob("*.*"))]
        return [table.to_csv() for table in vars(verdicts).values()], files

    @initialize(number=st.integers(0, 2))
    def first_import(self, number):
        self.import_(number)

    @rule(number=st.integers(0, len(EXPORTS) - 1))
    def import_(self, number):
        load(self.study, EXPORTS[number])
        self.stored |= {row["interview"] for row in EXPORTS[number]}

    @rule()
    def review(self):
        summary = self.study.review(date=day(5 + 3 * len(self.issued)))
        self.issued.append((summary, self.on_record(summary)))

    @rule(decision=decisions, undo=st.booleans())
    def decide(self, decision, undo):
        (kind, subject, on), before, logged = decision, self.result(), len(self.study.decisions())
        try:
            self.study.decide(kind, subject, on=on, reason="Because")
        except QcError:
            assert len(self.study.decisions()) == logged
        if undo and len(self.study.decisions()) > logged:
            self.study.decide("undo", logged + 1, reason="A slip")
            assert self.result() == before

    @invariant()
    def the_flow_sums_and_issued_rounds_never_change(self):
        self.result()
        for summary, as_issued in self.issued:
            assert self.on_record(summary) == as_issued


@pytest.mark.usefixtures("no_pages")
def test_the_cycle(any_study):
    # A failing run is short enough to read, and shrinking it takes minutes.
    quick = settings(max_examples=6, stateful_step_count=9, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Cycle(any_study), settings=quick)
