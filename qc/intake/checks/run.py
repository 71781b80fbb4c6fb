"""Runs every check, once."""

from collections.abc import Collection, Iterator

from qc.domain.fieldwork import Fieldwork, in_survey
from qc.intake.checks.answers import look_at_answers
from qc.intake.checks.codes import look_at_codes
from qc.intake.checks.comparison import Comparison
from qc.intake.checks.dates import look_at_dates
from qc.intake.checks.empty import look_at_what_is_empty
from qc.intake.checks.ids import look_at_ids
from qc.intake.checks.interviewer_ids import look_at_interviewers
from qc.intake.checks.missing import look_at_what_is_missing
from qc.intake.checks.times import look_at_times
from qc.intake.observations import Observation
from qc.intake.parsing.batch import Batch
from qc.intake.study_so_far import StudySoFar

_OF_WHAT_ARRIVES = (
    look_at_times,
    look_at_what_is_empty,
    look_at_codes,
    look_at_dates,
    look_at_ids,
    look_at_interviewers,
    look_at_answers,
)


def questions_about(
    batch: Batch, study: StudySoFar, after: Fieldwork, touched: Collection[str]
) -> Iterator[Observation]:
    """`after` is the study as it would be, and `touched` those whom the import adds or changes."""
    ids = after.interviews.index.to_series()
    for stored, own in (
        (study.facts.fieldwork, after.only(ids.isin(ids[~in_survey(ids)]))),
        (study.facts.survey, after.only(ids.isin(ids[in_survey(ids)]))),
    ):
        theirs = own.interviews.index.intersection(list(touched))
        comparison = Comparison(batch, study, stored, own, theirs)
        for check in _OF_WHAT_ARRIVES if len(theirs) else ():
            yield from check(comparison)
        if batch.interviews.index.isin(stored.interviews.index).any():
            yield from look_at_what_is_missing(comparison)
