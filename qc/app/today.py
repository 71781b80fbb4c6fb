"""The first page: where the study is in its round, and what to do next."""

from flask import Blueprint
from flask.typing import ResponseReturnValue

from qc.app.pages import page
from qc.app.state import state
from qc.jobs.status import progress_of
from qc.wording.agenda import word_agenda
from qc.wording.headlines import gaps, loose_ends, outdated_final_report
from qc.wording.mail import unsent_corrections
from qc.wording.survey import survey_lines

blueprint = Blueprint("today", __name__)


@blueprint.get("/")
def steps() -> ResponseReturnValue:
    workspace = state().workspace
    today, meeting = workspace.today(), workspace.meeting()
    settings = today.assessment.settings
    fortnight, since, unsent = progress_of(workspace)
    return page(
        "today",
        round=today,
        fortnight=fortnight,
        since=since,
        still_open=[item for item in word_agenda(meeting.still_open, settings) if item.offers],
        new_items=word_agenda(meeting.new, settings),
        unsent=unsent and unsent_corrections(today.number - 1, unsent),
        gaps=[
            *gaps(today),
            *workspace.warnings,
            *outdated_final_report(today),
        ],
        loose_ends=list(loose_ends(today)),
        survey=survey_lines(today.assessment.survey),
    )
