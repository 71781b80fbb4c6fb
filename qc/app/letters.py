"""A review's letters after the meeting: writing some again, and sending the rest."""

from flask import Blueprint, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import jobs
from qc.app.pages import page
from qc.app.state import state
from qc.domain.mail import Fate, Letter
from qc.domain.progress import Progress
from qc.errors import QcError
from qc.wording.formats import listed
from qc.wording.mail import word_dispatch, word_fate, word_rewriting

blueprint = Blueprint("letters", __name__)


@blueprint.get("/review/<name>/send")
def choose(name: str) -> ResponseReturnValue:
    study = state().study
    plan, overview = study.send(name, dry_run=True), study.overview()
    return page(
        "send",
        overview=overview,
        plan=plan,
        ready=sum(letter.fate is Fate.READY for letter in plan.letters),
        is_latest=plan.number == len(overview.round.facts.reviews),
        held=request.args.getlist("hold"),
        word_fate=word_fate,
        as_shown=_as_shown,
        host=overview.round.assessment.settings.mail.host,
        error=jobs.refusal(),
    )


@blueprint.post("/review/<name>/send")
def send(name: str) -> ResponseReturnValue:
    own, smtp, typed = state(), "smtp" in request.form, request.form
    ticked, again, shared = map(typed.getlist, ("send", "again", "allow_shared"))
    # Only what the page showed as able to go.
    only = [*ticked, *again, *typed.getlist("shared")]
    shown = typed.getlist("shown")
    hold = [who for who in typed.getlist("ready") if who not in ticked]

    def work(progress: Progress) -> jobs.Finished:
        if not (ticked or again or shared):
            raise QcError("Tick at least one letter.")
        study = own.study_for_a_job(progress)
        plan = study.send(name, dry_run=True)
        chosen = [letter for letter in plan.letters if letter.interviewer in only]
        if stale := [each.interviewer for each in chosen if _as_shown(each) not in shown]:
            raise QcError(
                f"The letter or the address of {listed(stale)} has changed since this page was "
                "shown. Nothing was sent. Look at it again."
            )
        sent = study.send(name, smtp=smtp, only=only, hold=hold, again=again, allow_shared=shared)
        lines = list(word_dispatch(sent, in_app=True))
        return jobs.Finished(url_for("review.reports", name=name), lines)

    form = url_for(".choose", name=name, hold=hold)
    return jobs.start("Sending the letters" if smtp else "Writing the drafts", work, form=form)


@blueprint.post("/review/<name>/letters")
def write_again(name: str) -> ResponseReturnValue:
    own, readers = state(), request.form.getlist("interviewer")
    form = url_for(".choose", name=name)

    def work(progress: Progress) -> jobs.Finished:
        study = own.study_for_a_job(progress)
        latest = study.overview().round.previous
        if not latest or str(latest.date) != name:
            raise QcError("Only the letters of the latest review can be written again.")
        found = study.letters(*readers)
        lines = word_rewriting(found.number, found.written, found.kept)
        return jobs.Finished(form, [*lines, *found.warnings])

    return jobs.start("Writing the letters", work, form=form)


def _as_shown(letter: Letter) -> str:
    return f"{letter.interviewer} {letter.token} {letter.address}"
