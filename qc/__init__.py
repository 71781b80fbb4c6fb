"""Quality control for the interviewers of EQ-5D valuation studies.

The names exported here are the whole public interface; docs/python.md describes them.
"""

from typing import TYPE_CHECKING

from qc.domain.release import __version__
from qc.errors import QcError

if TYPE_CHECKING:
    from qc.study import Study

__all__ = ["QcError", "Study", "__version__"]


def __getattr__(name: str) -> "type[Study]":
    # Study brings in pandas and SQLAlchemy, which `qc --help` should not wait for.
    if name == "Study":
        from qc.study import Study

        return Study
    raise AttributeError(f"module 'qc' has no attribute {name!r}")
