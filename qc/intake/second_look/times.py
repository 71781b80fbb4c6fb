"""Task times in another unit than the study's other times."""

from collections.abc import Iterator

import numpy as np

from qc.domain.fieldwork import Fieldwork
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.intake.parsing.batch import Batch
from qc.intake.parsing.plausibility import MEDIAN_SECONDS
from qc.intake.second_look.in_the_file import headers_for
from qc.intake.second_look.study import Mask, StudyChange
from qc.intake.second_look.suspicion import Suspicion
from qc.intake.second_look.traits import ENOUGH_TO_COMPARE, Usual

RESCALED = "rescaled ctto seconds"
# Interviewers differ in pace by a factor of three or so, and units by ten or more. One
# interviewer's hurried tasks are left to the protocol's rules, so theirs may be shorter still.
_ANOTHER_UNIT, _NO_HURRY, _BEYOND_DOUBT = 7, 20, 30
_SEVERAL_TASKS = 5


def on_another_scale(study: StudyChange, kind: str, usual: Usual, run: Mask, odd: Mask) -> Mask:
    """A `run` of slow or quick interviews, if it is too far off for a matter of pace; and those of
    the `odd` interviews that are so far off that one alone is enough."""
    ratio = study.after.typical_seconds(kind) / usual.seconds[kind]
    far = (ratio > _BEYOND_DOUBT) | ((ratio < 1 / _BEYOND_DOUBT) & (kind == "ctto"))
    far &= odd & (study.after.sum(kind, "seconds") >= _SEVERAL_TASKS)
    if not run.any():
        return far
    shortest = _ANOTHER_UNIT if len(set(study.interviewers[run])) > 1 else _NO_HURRY
    return far if 1 / shortest <= np.median(ratio[run]) <= _ANOTHER_UNIT else far | run


def replaced_times(study: StudyChange) -> Mask:
    """The stored interviews whose times an import replaces with ones on another scale."""
    ratio = study.after.typical_seconds("ctto") / study.before.typical_seconds("ctto")
    return np.asarray((ratio > _ANOTHER_UNIT) | (ratio < 1 / _ANOTHER_UNIT))


def look_at_replaced_times(study: StudyChange, column: str) -> Iterator[Suspicion]:
    """If all times change alike, none stands out from the rest. Times that were under suspicion
    are being corrected."""
    which = replaced_times(study)
    for topic in (RESCALED, "long ctto seconds", "short ctto seconds"):
        which &= ~study.warned_of(topic)
    if which.sum() >= max(ENOUGH_TO_COMPARE, study.stored.sum() / 2):
        was, now = (
            in_words(np.median(each.typical_seconds("ctto")[which]))
            for each in (study.before, study.after)
        )
        yield Suspicion(
            {RESCALED: which},
            f"the times in {column} have been replaced with times on another scale: the cTTO tasks "
            f"typically took {was}, and now take {now}",
            "If the old times were right, take this import back",
            on_agenda=True,
        )


def report_impossible_times(batch: Batch, stored: Fieldwork) -> None:
    """Reports new interviews whose every cTTO task took over half an hour. One or two tasks may
    have been left open. The check on a whole file misses these among many sound interviews."""
    tasks, most = batch.tasks, MEDIAN_SECONDS["ctto"][1]
    if not (tasks["seconds"] > most).any():
        return
    real = tasks[(tasks["task"] == "ctto") & ~tasks["interview"].isin(stored.interviews.index)]
    own = real.groupby("interview")["seconds"]
    wrong = real[(own.transform("min") > most) & (own.transform("count") >= _SEVERAL_TASKS)]
    wrong = wrong.dropna(subset="seconds").drop_duplicates("interview")
    if len(wrong) >= 3 and not any(layout.table.read.unusual_times for layout in batch.layouts):
        batch.problems.add(
            wrong,
            column=(headers_for(batch.layouts, "seconds", "ctto") or ["seconds"])[0],
            value=[f"{seconds:.10g}" for seconds in wrong["seconds"]],
            problem=Message(
                "is over half an hour in seconds, like every cTTO time of this interview. Give all "
                "times in one unit, or say in the layout that the times are right",
                MappingEntry("read.unusual_times", (True,)),
            ),
        )


def in_words(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 1 else "under 1 s"
