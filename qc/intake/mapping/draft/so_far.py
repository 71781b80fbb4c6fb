"""What a study has that bears on a draft. It stands apart from the drafter, which only the commands
that draft should have to load."""

from dataclasses import dataclass, field

from qc.intake.mapping.mapping_file import Mapping
from qc.intake.parsing.ids import Known


@dataclass(frozen=True)
class SoFar:
    mapping: Mapping | None = None
    known: Known = field(default_factory=Known)
    survey: bool = False
    """Whether the files are to be imported as a separate DCE survey."""
