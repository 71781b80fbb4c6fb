"""Stored interviews that a whole export no longer has."""

from collections.abc import Iterator

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import in_force, subjects
from qc.domain.fieldwork import is_yes
from qc.domain.messages import Message
from qc.domain.remedies import Job
from qc.domain.topics import Topic
from qc.intake.checks.comparison import A_FEW, Comparison
from qc.intake.observations import Observation

_NEARLY_ALL = 0.7


def look_at_what_is_missing(comparison: Comparison) -> Iterator[Observation]:
    batch, study, stored = comparison.batch, comparison.study, comparison.stored
    if all(file.sha256 in study.history.by_digest for file in batch.files):
        return
    # A file with one part of each interview lacks those who never got to that part.
    answered = batch.tasks.loc[batch.tasks[["value", "choice"]].notna().any(axis=1), "task"]
    theirs = stored.tasks.loc[stored.tasks["task"].isin(answered.unique()), "interview"]
    own = stored.interviews.loc[stored.interviews.index.isin(theirs)]
    is_there = own.index.isin([*batch.interviews.index, *batch.left_out])
    # A tablet, or the pilots, may have an export of their own.
    group = own["interviewer"] + " " + own["phase"].fillna("field")
    belongs = group.isin(group[is_there]) | own["first_import"].isin(own["first_import"][is_there])
    if is_there.sum() < max(A_FEW, _NEARLY_ALL * belongs.sum()):
        return
    asked = study.facts.questions
    dealt_with = {
        *subjects(in_force(study.facts.log), kinds.VOID_INTERVIEW),
        *asked.loc[asked["topic"] == Topic.MISSING, "interview"],
    }
    lacking = own[belongs & ~is_there & ~is_yes(own["rejected"]) & ~own.index.isin(dealt_with)]
    if len(lacking):
        details = Message(
            "They may have been deleted on the platform, or filtered out. They go on counting if "
            "you keep them; void those that should not count, or erase them if consent was "
            "withdrawn.",
            Job("Void an interview", "decide void-interview", "INTERVIEW --reason TEXT"),
            Job("Erase an interview", "forget", "INTERVIEW"),
        )
        if comparison.is_survey:
            details = Message("They go on counting if you keep them, unless you erase them.")
        seen = "the export has nearly all that the study holds, but lacks a few"
        yield comparison.question(
            Topic.MISSING, "missing", lacking.index, [], seen, details, can_wait=False
        )
