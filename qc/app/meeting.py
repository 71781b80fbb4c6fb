"""The agenda of the latest review, from which its meeting is run."""

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from qc.app.pages import page
from qc.app.state import state
from qc.wording import analysis
from qc.wording.agenda import LABELS, by_interviewer, word_agenda
from qc.wording.changes import word_changes
from qc.wording.headlines import accepted, gaps, loose_ends, remarks

blueprint = Blueprint("meeting", __name__)

_MOST_TO_CHECK = 20


@blueprint.get("/meeting")
def agenda() -> ResponseReturnValue:
    workspace = state().workspace
    today, meeting, settings = workspace.today(), workspace.meeting(), workspace.settings
    to_check = today.to_check if "all" in request.args else today.to_check.head(_MOST_TO_CHECK)
    return page(
        "meeting",
        round=today,
        meeting=meeting,
        still_open=by_interviewer(word_agenda(meeting.still_open, settings)),
        new=by_interviewer(word_agenda(meeting.new, settings)),
        to_write=workspace.letters_of(today.previous).to_write if today.previous else [],
        gaps=list(gaps(today)),
        loose_ends=list(loose_ends(today)),
        changes=word_changes(today) if len(today.new) else [],
        accepted=list(accepted(today)),
        remarks=list(remarks(today)),
        to_check=analysis.word_findings(to_check, settings),
        FINDINGS=analysis.TITLES,
        LABELS=LABELS,
    )
