"""Where the study stands now, between reviews."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from qc import older_database
from qc.kept_results import kept_results
from qc.mail import drafts
from qc.meeting.fortnight import Fortnight, SinceTheReview, fortnight_of
from qc.meeting.round import Round
from qc.wording.agenda import as_table, word_agenda
from qc.wording.headlines import gaps, loose_ends, outdated_final_report, remarks
from qc.wording.mail import outdated_drafts
from qc.wording.survey import survey_lines
from qc.wording.weights import weight_warnings
from qc.workspace import Workspace


@dataclass(frozen=True, eq=False)
class StatusSummary:
    name: str
    stored: int
    valid: int
    target: int
    unreviewed: int
    to_check: int
    last_review: dt.date | None
    next_review: dt.date | None
    interviewers: pd.DataFrame
    actions: pd.DataFrame
    notes: list[str]
    closed: bool


@dataclass(frozen=True, eq=False)
class Overview:
    round: Round
    """The round as a review would hold it today, if it took in all that is stored."""


def status_of(workspace: Workspace) -> StatusSummary:
    round_ = workspace.today()
    warnings = [
        *workspace.warnings,
        *outdated_final_report(round_),
        *weight_warnings(round_.assessment),
        *_outdated_drafts(workspace, round_),
        *older_database.warnings(workspace),
    ]
    assessment, study = round_.assessment, round_.assessment.settings.study
    last = round_.previous.date if round_.previous else None
    team = assessment.compliance.interviewers
    latest = assessment.compliance.blocks.groupby("interviewer")[["block", "verdict"]].last()
    team = team[["status", "strikes", "left", "interviews", "flagged", "unknown"]].join(latest)
    return StatusSummary(
        name=study.name,
        stored=len(assessment.interviews),
        valid=len(assessment.sample.valid),
        target=study.target,
        unreviewed=len(round_.new),
        to_check=len(round_.to_check),
        last_review=last,
        next_review=round_.next_review,
        interviewers=team.astype({"block": "Int64"}).reset_index(),
        actions=as_table(word_agenda(round_.agenda, assessment.settings)),
        notes=[
            *gaps(round_),
            *loose_ends(round_),
            *remarks(round_),
            *survey_lines(assessment.survey),
            *warnings,
        ],
        closed=round_.final,
    )


def _outdated_drafts(workspace: Workspace, round_: Round) -> list[str]:
    """A change removes the drafts that it outdates, but an edit of study.toml by hand cannot."""
    review = round_.previous
    if not (review and drafts.in_outbox(drafts.outbox_of(workspace.path, review.date))):
        return []
    issued = workspace.letters_of(review)
    readers = [who for who in issued.outdated if issued.current[who].draft.exists()]
    return [outdated_drafts(readers)] if readers else []


def progress_of(workspace: Workspace) -> tuple[Fortnight, SinceTheReview, list[str]]:
    """Also returns the readers whose corrected letter has not gone out."""
    today, since, unsent = workspace.today(), SinceTheReview(), []
    if today.previous:
        items = word_agenda(workspace.meeting().still_open, workspace.settings)
        issued = workspace.letters_of(today.previous)
        unsent = issued.unsent_corrections
        since = SinceTheReview(
            items=len(items),
            to_decide=sum(bool(item.offers) for item in items),
            letters=len(issued.current),
            gone_out=len({own.who for own in issued.editions if own.has_gone_out}),
            corrections=len({*issued.to_write, *unsent}),
        )
    kept = kept_results(workspace) if today.final else []
    kinds = {result.kind for result in kept if not result.is_behind(today)}
    fortnight = fortnight_of(today, since, exported="export" in kinds, fitted="fit" in kinds)
    return fortnight, since, unsent
