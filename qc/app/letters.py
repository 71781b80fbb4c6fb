"""A review's letters after the meeting: writing some again, and sending or handing out the rest."""

import datetime as dt
from dataclasses import dataclass

from flask import Blueprint, Response, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import jobs
from qc.app.pages import page, zip_response
from qc.app.state import state
from qc.domain.mail import Dispatch, Fate, Letter
from qc.domain.progress import Progress
from qc.domain.remedies import Job
from qc.errors import QcError
from qc.jobs.send import hand_out, plan_dispatch, send
from qc.mail.fates import Choice
from qc.mail.issued import IssuedLetter, ReviewLetters
from qc.study import open_workspace
from qc.wording.formats import counted, listed
from qc.wording.mail import LAGS, STANDINGS, dispatch_in_brief, word_fate, word_rewriting
from qc.wording.typed import typed_date
from qc.workspace import Workspace

blueprint = Blueprint("letters", __name__)

_SENT = (Fate.SENT_BEFORE, Fate.PERHAPS_SENT)


@dataclass(frozen=True)
class LetterRow:
    letter: Letter
    issued: IssuedLetter

    @property
    def verdict(self) -> str:
        told = self.issued.told
        return STANDINGS[told.standing] if told.standing else ""

    @property
    def is_waiting(self) -> bool:
        return self.letter.holds and not self.issued.has_gone_out

    @property
    def as_shown(self) -> str:
        """All that the manager went by in ticking it."""
        own = self.letter
        return f"{own.interviewer} {own.token} {own.address} {own.holds} {own.fate in _SENT}"


@blueprint.get("/letters")
def latest() -> ResponseReturnValue:
    if not (review := state().workspace.today().previous):
        return page("letters-none")
    return choose(str(review.date))


@blueprint.get("/review/<name>/send")
def choose(name: str) -> ResponseReturnValue:
    workspace = state().workspace
    plan, issued, rows = _letters_of(workspace, typed_date(name))
    waiting = [row.letter for row in rows if row.is_waiting]
    return page(
        "letters",
        plan=plan,
        rows=rows,
        roster=workspace.roster,
        team=list(issued.reviewed.compliance.records),
        waiting=len(waiting),
        by_mail=sum(letter.fate is Fate.READY for letter in waiting),
        is_latest=issued.is_latest,
        ticked=request.args.getlist("send") if "job" in request.args else None,
        word_fate=word_fate,
        LAGS=LAGS,
        mail=workspace.settings.mail,
        error=jobs.refusal(),
    )


@blueprint.post("/review/<name>/send")
def dispatch(name: str) -> ResponseReturnValue:
    own, date, typed = state(), typed_date(name), request.form
    ticked, shared, shown = map(typed.getlist, ("send", "allow_shared", "shown"))
    how, password = typed.get("how"), typed.get("password", "")
    form = url_for(".choose", name=name, send=ticked)

    def work(progress: Progress) -> jobs.Finished:
        workspace = open_workspace(own.study_for_a_job(progress))
        chosen = _as_they_were_shown(workspace, date, ticked, shown)
        if how == "paper":
            hand_out(workspace, date, ticked)
            lines = [f"{counted(len(ticked), 'letter is', 'letters are')} ready to print."]
            return jobs.Finished(url_for(".collect", name=name, what="letters", who=ticked), lines)
        again = [letter.interviewer for letter in chosen if letter.fate in _SENT]
        choice = Choice(only=ticked, again=again, allow_shared=shared)
        sent = send(workspace, date, choice, smtp=how == "server", dry_run=False, password=password)
        address = url_for(".choose", name=name)
        if drafted := [each.interviewer for each in sent.letters if each.fate is Fate.DRAFTED]:
            address = url_for(".collect", name=name, what="drafts", who=drafted)
        return jobs.Finished(address, list(dispatch_in_brief(sent)))

    title = "Sending the letters" if how == "server" else "Getting the letters ready"
    return jobs.start(title, work, form=form)


@blueprint.get("/review/<name>/<any(drafts, letters):what>")
def collect(name: str, what: str) -> ResponseReturnValue:
    """Starts the download, and says what to do with it."""
    download = url_for(".download", name=name, what=what, who=request.args.getlist("who"))
    return page("letters-ready", name=name, what=what, download=download)


@blueprint.get("/review/<name>/<any(drafts, letters):what>.zip")
def download(name: str, what: str) -> Response:
    """Only those that have been recorded as gone out, and still hold."""
    _, _, rows = _letters_of(state().workspace, typed_date(name))
    wanted = request.args.getlist("who")
    chosen = [
        row.issued
        for row in rows
        if row.letter.interviewer in wanted and row.letter.holds and row.issued.has_gone_out
    ]
    files = [own.draft if what == "drafts" else own.file for own in chosen]
    if not wanted or len(files) < len(set(wanted)) or not all(file.exists() for file in files):
        raise QcError(
            "Some of these letters have changed since.",
            Job("Look at them again", "send", date=typed_date(name)),
        )
    return zip_response(files, f"{what}-{name}.zip")


@blueprint.post("/review/<name>/write-again")
def write_again(name: str) -> ResponseReturnValue:
    own, readers = state(), request.form.getlist("interviewer")
    form = url_for(".choose", name=name)

    def work(progress: Progress) -> jobs.Finished:
        study = own.study_for_a_job(progress)
        review = study.overview().round.previous
        if not review or str(review.date) != name:
            raise QcError("Only the letters of the latest review can be written again.")
        found = study.letters(*readers)
        lines = word_rewriting(found.number, found.written, found.kept)
        return jobs.Finished(form, [*lines, *found.warnings])

    return jobs.start("Writing the letters", work, form=form)


def _letters_of(
    workspace: Workspace, date: dt.date
) -> tuple[Dispatch, ReviewLetters, list[LetterRow]]:
    plan, issued = plan_dispatch(workspace, date)
    return plan, issued, [LetterRow(own, issued.current[own.interviewer]) for own in plan.letters]


def _as_they_were_shown(
    workspace: Workspace, date: dt.date, ticked: list[str], shown: list[str]
) -> list[Letter]:
    if not ticked:
        raise QcError("Tick at least one letter.")
    rows = {row.letter.interviewer: row for row in _letters_of(workspace, date)[2]}
    unchanged = {who for who, row in rows.items() if row.letter.holds and row.as_shown in shown}
    if stale := [who for who in ticked if who not in unchanged]:
        raise QcError(
            f"The letter or the address of {listed(stale)} has changed since this page was "
            "shown. Nothing was sent. Look at it again."
        )
    return [rows[who].letter for who in ticked]
