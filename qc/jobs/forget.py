"""Withdrawn consent: erases an interview, and lists the files that still mention it."""

from dataclasses import dataclass
from pathlib import Path

from qc.domain.records import Facts
from qc.jobs.import_ import PROBLEMS
from qc.meeting.consequences import Erased
from qc.render.mentions import mentions
from qc.store.interviews import compact, erase
from qc.wording.commands import known, meant_by, spelt_out
from qc.workspace import Change, Trial, Workspace


@dataclass(frozen=True)
class Forget(Change[Erased]):
    interview: str

    def stage(self, trial: Trial) -> Erased:
        connection = trial.write()
        # Also for one that is erased already, since a fault may have stopped the first run here.
        trial.on_commit(lambda: compact(trial.workspace.database))
        interview = self._stored_id(trial.facts)
        if interview in trial.facts.forgotten:
            return Erased(interview, already=True)
        flagged = trial.before.compliance.interviews["flagged"].dropna().get(interview)
        # Release 1.1.0 stored a decision under the id as it was typed, even in its U+ spelling.
        spellings = {interview, spelt_out(interview)} - (set(trial.facts.stored_ids) - {interview})
        about_it = trial.before.decisions_about(sorted(spellings), trial.facts.log)
        erase(connection, interview, flagged, [decision.number for decision in about_it])
        return Erased(interview, keeps_its_place=interview in trial.after.erased.index)

    def _stored_id(self, facts: Facts) -> str:
        # The ids that hold data come first. Given AU+0024 for A$, release 1.1.0 listed that very
        # spelling as forgotten and erased nothing, and the same command must now do the work.
        stored = facts.stored_ids
        return (
            meant_by(self.interview, [*stored, *facts.erased.index])
            or meant_by(self.interview, facts.forgotten)
            or known(self.interview, stored, "interview")
        )


def files_that_mention(workspace: Workspace, interview: str) -> list[Path]:
    places = (workspace.reports, workspace.outbox, workspace.backups)
    files = [*(file for place in places for file in place.rglob("*")), workspace.path / PROBLEMS]
    return sorted(file for file in files if file.is_file() and mentions(file, interview))
