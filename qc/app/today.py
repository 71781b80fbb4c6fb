"""The first page: where the study is in its round, and what to do next."""

from flask import Blueprint
from flask.typing import ResponseReturnValue

from qc.app.pages import page
from qc.app.state import state
from qc.kept_results import kept_results
from qc.meeting.fortnight import Fortnight, SinceTheReview, fortnight_of
from qc.wording.agenda import word_agenda
from qc.wording.changes import after_an_upgrade
from qc.wording.headlines import gaps, loose_ends
from qc.wording.mail import unsent_corrections
from qc.wording.survey import survey_lines
from qc.workspace import Workspace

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
        gaps=[*gaps(today), *workspace.warnings, *after_an_upgrade(today)],
        loose_ends=list(loose_ends(today)),
        survey=survey_lines(today.assessment.survey),
    )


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
