"""The agenda, from which a meeting is run."""

from flask import Blueprint
from flask.typing import ResponseReturnValue

from qc.app.pages import page
from qc.app.state import state
from qc.study import open_workspace
from qc.wording import analysis
from qc.wording.agenda import by_interviewer, lesser_alerts, word_agenda
from qc.wording.changes import word_changes
from qc.wording.headlines import decisions_headline, gaps, loose_ends, remarks
from qc.wording.mail import unsent_corrections
from qc.wording.survey import survey_lines

blueprint = Blueprint("today", __name__)


@blueprint.get("/")
def agenda() -> ResponseReturnValue:
    overview = state().study.overview()
    today, settings = overview.round, overview.round.assessment.settings
    items = word_agenda(today.meeting_agenda, settings)
    issued = open_workspace(state().study).letters_of(today.previous) if today.previous else None
    unsent = issued.unsent_corrections if issued else []
    lesser = lesser_alerts(items)
    return page(
        "today",
        overview=overview,
        round=today,
        headline=decisions_headline(today, today.meeting_agenda),
        agenda=by_interviewer(item for item in items if item not in lesser),
        lesser=lesser,
        unsent=unsent and unsent_corrections(today.number - 1, unsent),
        to_write=issued.to_write if issued else [],
        gaps=[*gaps(today), *overview.warnings],
        loose_ends=list(loose_ends(today)),
        changes=word_changes(today),
        remarks=list(remarks(today.assessment)),
        survey=survey_lines(today.assessment.survey),
        to_check=analysis.word_findings(today.to_check, settings),
        FINDINGS=analysis.TITLES,
    )
