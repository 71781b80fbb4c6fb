"""Withdrawn consent: erases an interview, and lists the files that still mention it."""

from pathlib import Path

from sqlalchemy import Connection

from qc.assessment import Assessment
from qc.domain.records import Facts
from qc.jobs.decide import DRY_RUN
from qc.jobs.import_ import PROBLEMS
from qc.meeting.consequences import consequences
from qc.render.mentions import mentions
from qc.store.interviews import compact, erase
from qc.wording.commands import known
from qc.wording.outcomes import word_consequences
from qc.workspace import Workspace


def forget(folder: Workspace, interview: str) -> list[Path]:
    with folder.database.writing() as connection:
        facts = folder.facts(connection)
        # Run again, it finishes what a fault interrupted and lists the files once more.
        if interview not in facts.forgotten:
            _erase(connection, interview, facts, folder.assess(facts))
    compact(folder.database)
    places = (folder.reports, folder.outbox, folder.backups)
    files = [*(file for place in places for file in place.rglob("*")), folder.path / PROBLEMS]
    return sorted(file for file in files if file.is_file() and mentions(file, interview))


def foretell_forgetting(folder: Workspace, interview: str) -> list[str]:
    with folder.database.writing(commit=False) as connection:
        facts = folder.facts(connection)
        if interview in facts.forgotten:
            return [DRY_RUN, f"{interview} is erased already."]
        before = folder.assess(facts)
        _erase(connection, interview, facts, before)
        after = folder.assess(folder.facts(connection))
    lines = [DRY_RUN, *word_consequences(consequences(before, after))]
    if interview in after.erased.index:
        lines.append("No block, strike or status changes: its place and its flag are kept.")
    return lines


def _erase(connection: Connection, interview: str, facts: Facts, assessment: Assessment) -> None:
    stored = [*facts.fieldwork.interviews.index, *facts.rejections["interview"]]
    known(interview, stored, "interview")
    flagged = assessment.compliance.interviews["flagged"].dropna().get(interview)
    erase(connection, interview, flagged, assessment.findings_about([interview]))
