"""Takes an import back, as if its files had never been read."""

from collections.abc import Iterator

from sqlalchemy import Connection

from qc.assessment import Assessment
from qc.domain.decisions import Decision, Kind
from qc.domain.fieldwork import in_natural_order
from qc.errors import QcError
from qc.jobs.decide import DRY_RUN, as_entries
from qc.meeting.consequences import consequences
from qc.store.history import save_decision
from qc.store.imports import Footprint, footprint, load_imports, take_back
from qc.wording.formats import counted, listed, named
from qc.wording.outcomes import word_consequences
from qc.workspace import Workspace, now


def unimport(folder: Workspace, number: int, *, dry_run: bool) -> list[str]:
    with folder.database.writing(commit=not dry_run) as connection:
        done = _reversible_footprint(connection, number)
        facts = folder.facts(connection)
        before = folder.assess(facts)
        lapsing = list(_about(done.created, before))
        undos = [
            Decision(Kind.UNDO, str(d.number), f"Import {number} was taken back") for d in lapsing
        ]
        for entry in as_entries(undos, facts):
            save_decision(connection, entry)
        take_back(connection, number, done.created, now())
        after = folder.assess(folder.facts(connection))

    lines = [DRY_RUN if dry_run else f"Import {number} is taken back."]
    lines.append(f"{counted(len(done.created), 'interview leaves', 'interviews leave')} the study.")
    if done.changed:
        changed = counted(len(done.changed), "interview goes", "interviews go")
        lines.append(f"{changed} back to what was stored before.")
    if lapsing:
        lines.append(f"Undone with it: {named('decision', (d.number for d in lapsing))}.")
    return [*lines, *word_consequences(consequences(before, after))]


def _reversible_footprint(connection: Connection, number: int) -> Footprint:
    taken_back = load_imports(connection).set_index("number")["taken_back"].notna()
    if number not in taken_back:
        raise QcError(f"The study has no import {number}. `qc imports` lists them.")
    if taken_back[number]:
        raise QcError(f"Import {number} has been taken back already.")
    done = footprint(connection, number)
    if done.built_on:
        touched = in_natural_order(each for own in done.built_on.values() for each in own)
        later = named("import", sorted(done.built_on, reverse=True))
        raise QcError(
            f"Import {number} cannot be taken back: {later} extended or corrected "
            f"{listed(touched, most=4)}. Take back {later} first. Nothing was changed."
        )
    if not done.reversible:
        raise QcError(
            f"Import {number} cannot be taken back exactly: it was stored in format 0001, which "
            "kept neither what an import overwrote nor where an erased interview came from. Use "
            "`qc decide void-interview` on the interviews that should not count. "
            "Nothing was changed."
        )
    return done


def _about(interviews: list[str], assessment: Assessment) -> Iterator[Decision]:
    """The decisions that would otherwise hold for another interview with the same id."""
    ids, findings = set(interviews), assessment.findings_about(interviews)
    for decision in assessment.decisions:
        about_one = decision.about_an_interview and decision.subject in ids
        if about_one or (decision.kind is Kind.CHECK_FINDING and decision.subject in findings):
            yield decision
