"""What an import knows of the study that it goes into."""

from dataclasses import dataclass

from qc.domain.records import Facts, ImportHistory
from qc.domain.roster import Roster
from qc.domain.settings import Settings


@dataclass(frozen=True, eq=False)
class StudySoFar:
    facts: Facts
    history: ImportHistory
    settings: Settings
    roster: Roster
