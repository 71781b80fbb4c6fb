"""Warnings about the columns that describe a whole interview, and that no rule depends on."""

from collections.abc import Iterator, Sequence

import pandas as pd

from qc.domain.messages import Message
from qc.domain.remedies import REPLACE, MappingEntry
from qc.intake.mapping.fields import OWN_UNITS
from qc.intake.mapping.layout import Layout, named_in
from qc.wording.formats import counted, duration, named

USUAL_SECONDS = {"interview_seconds": (300, 15_000), "feedback_seconds": (5, 1_200)}
"""The median of a real study lies well within these."""
_ENOUGH = 3


def odd_times(interviews: pd.DataFrame, layouts: Sequence[Layout]) -> Iterator[str]:
    if zeros := int((interviews["interview_seconds"] == 0).sum()):
        yield (
            f"The time in {named_in(layouts, 'interview_seconds')} is 0 for "
            f"{counted(zeros, 'interview')}. The annex takes that as a time that is missing."
        )
    for field, (least, most) in USUAL_SECONDS.items():
        times = interviews.loc[interviews[field] > 0, field]
        if len(times) >= _ENOUGH and not least <= times.median() <= most:
            yield (
                Message(
                    f"The times in {named_in(layouts, field)} are typically "
                    f"{duration(times.median())}, which looks like another unit. If so, choose "
                    "their unit in the layout, and import the file again.",
                    MappingEntry(f"read.{OWN_UNITS[field]}"),
                    REPLACE,
                )
            )


def absent_traits(traits: Sequence[str], layouts: Sequence[Layout]) -> Iterator[str]:
    """Only for files that describe their interviews. One with tasks alone lacks nothing."""
    read = {field for layout in layouts for field in layout.about}
    if "interviewer" in read and (absent := [name for name in traits if name not in read]):
        yield (
            Message(
                f"No column was read for the {named('trait', absent)}. If the export has one "
                "under another name, choose it in the layout.",
                *(MappingEntry(f"columns.{trait}") for trait in absent),
            )
        )
