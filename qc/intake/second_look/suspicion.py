"""Something about some interviews that a careful data manager would ask about."""

from dataclasses import dataclass

from qc.intake.second_look.study import Mask


@dataclass(frozen=True, eq=False)
class Suspicion:
    interviews: dict[str, Mask]
    """By topic. A later import mends a suspicion topic by topic, and interview by interview."""
    seen: str
    """Continues “In 12 interviews, …”. It is stored, so it must name no interview."""
    remedy: str
    on_agenda: bool
    """Whether it could change a verdict or the sample."""
    may_be_routine: bool = False
    """Whether it would recur in a study that imports its interviews in parts."""
