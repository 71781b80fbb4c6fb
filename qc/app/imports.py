"""Drop files, see what they would change, check how they are read, and store them."""

import shutil
from pathlib import Path

import pandas as pd
from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import jobs
from qc.app.confirm import confirmation_page
from qc.app.pages import REFUSED, page
from qc.app.state import Upload, state
from qc.domain.messages import Message
from qc.domain.progress import Progress
from qc.domain.remedies import LIST_THE_IMPORTS, Option, Setting, SideTable
from qc.domain.survey_ids import own_id
from qc.domain.topics import IT_IS_RIGHT, Topic
from qc.errors import QcError
from qc.intake.mapping.draft.save import Draft
from qc.intake.mapping.fields import column_label
from qc.intake.mapping.questionnaire import ALL_ROWS, GONE, Question
from qc.intake.observations import End
from qc.intake.stop import StoppedError, as_asked, cell_table, sentences
from qc.jobs.import_ import Import
from qc.jobs.unimport import Unimport
from qc.meeting.consequences import Preview
from qc.study import Study, open_workspace
from qc.wording import questions
from qc.wording.consequences import how_to_rewrite, import_consequences
from qc.wording.outcomes import import_news, import_outcome
from qc.workspace import StalePreviewError

blueprint = Blueprint("imports", __name__, url_prefix="/import")

_OPTIONS = ("replace", "skip_invalid", "survey")
_ROWS_AT_FIRST = 500


@blueprint.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    imports, error = state().study.imports(), jobs.refusal()
    if request.method == "POST":
        if upload := state().save_upload(request.files.getlist("files")):
            upload.survey = "survey" in request.form
            return _read(upload)
        error = QcError("Choose a file first.")
    return page("import", REFUSED if error else 200, imports=imports, error=error)


@blueprint.route("/<key>", methods=["GET", "POST"])
def preview(key: str) -> ResponseReturnValue:
    upload = _upload(key)
    if request.method == "POST":
        if "survey" in request.form or "afresh" in request.form:
            upload.forget_the_answers()
        if "survey" in request.form:
            upload.questionnaire = None
        for option in _OPTIONS:
            if option in request.form:
                setattr(upload, option, request.form[option] == "yes")
        upload.accept.update(t for t in IT_IS_RIGHT if t in request.form.getlist("accept"))
        return _read(upload)
    found = upload.preview
    if not isinstance(found, Preview):
        return _stopped(upload, jobs.refusal() or found)
    summary = found.details.summary
    return page(
        "preview",
        upload=upload,
        summary=summary,
        news=import_news(summary),
        consequences=import_consequences(found),
        changes=_changes(summary.corrections),
        most=_most_rows(),
        shown=state().remember(found),
        error=jobs.refusal(),
    )


@blueprint.post("/<key>/mended")
def mended(key: str) -> ResponseReturnValue:
    """A browser cannot read a file again by itself, so a mended one must be chosen anew. The layout
    is kept, and the answers about the former file's data are not."""
    former = _upload(key)
    if not (upload := state().save_upload(request.files.getlist("files"))):
        return _stopped(former, QcError("Choose a file first."))
    upload.survey, upload.answers = former.survey, former.answers
    if former.mapping:
        upload.mapping = Path(shutil.copy(former.mapping, upload.folder))
    state().discard(former)
    return _read(upload)


@blueprint.post("/<key>/store")
def store(key: str) -> ResponseReturnValue:
    own, upload = state(), _upload(key)
    if (shown := own.previews.get(request.form.get("confirm", ""))) is None:
        return _read(upload)

    def work(progress: Progress) -> jobs.Finished:
        workspace = open_workspace(own.study_for_a_job(progress))
        try:
            made = workspace.apply(_change(upload), expecting=shown)
        except StalePreviewError as stale:
            upload.preview = stale.preview
            raise
        own.discard(upload)
        # The rest was on the page that the manager has just confirmed.
        lines = [import_outcome(made.details.summary, stored=True), *how_to_rewrite(made)]
        return jobs.Finished(url_for("today.steps"), lines)

    return jobs.start("Importing", work, form=url_for(".preview", key=key))


@blueprint.route("/<key>/mapping", methods=["GET", "POST"])
def mapping(key: str) -> ResponseReturnValue:
    own, upload = state(), _upload(key)
    if request.method == "GET":
        if not upload.questionnaire:
            return redirect(url_for(".preview", key=key), 303)
        labels = {"question_label": _question_label, "answer_label": _answer_label}
        return page(
            "mapping", upload=upload, error=jobs.refusal(), GROUPS=questions.GROUPS, **labels
        )

    upload.answers |= {name: text for name, text in request.form.items() if name[:1].isdigit()}
    accepted = "accept" in request.form
    shown = upload.questionnaire.draft.text if upload.questionnaire else None

    def work(progress: Progress) -> jobs.Finished:
        study = own.study_for_a_job(progress)
        draft = _draft(study, upload)
        # If an answer has changed, the user first sees how the files now read.
        if accepted and draft.text == shown and not draft.unsettled:
            upload.mapping = draft.path
            return _try_out(study, upload)
        return jobs.Finished(url_for(".mapping", key=key))

    form = url_for(".mapping" if shown else ".preview", key=key)
    return jobs.start("Trying the layout", work, form=form)


@blueprint.route("/<int:number>/take-back", methods=["GET", "POST"])
def take_back(number: int) -> ResponseReturnValue:
    return confirmation_page(
        Unimport(number),
        title=f"Take back import {number}",
        lead="It will be as if its files had never been read. This cannot be undone.",
        button="Take it back for good",
        back=url_for(".choose"),
    )


def _upload(key: str) -> Upload:
    if key not in state().uploads:
        raise QcError("These files have been imported, or are no longer at hand.", LIST_THE_IMPORTS)
    return state().uploads[key]


def _stopped(upload: Upload, error: QcError | None) -> ResponseReturnValue:
    """The page for files that cannot be stored as they are, with each answer as a button."""
    remedies = error.message.remedies if error else ()
    stop = error if isinstance(error, StoppedError) and not error.is_about_the_layout else None
    refusals = [each for each in (stop.observations if stop else ()) if each.end is End.REFUSED]
    changes = [each for each in refusals if each.topic is Topic.CHANGES]
    by_topic: dict[Topic, list[str]] = {}
    for question in stop.questions if stop else ():
        by_topic.setdefault(question.topic, []).append(as_asked(question))
    return page(
        "stopped",
        upload=upload,
        error=error,
        stop=stop,
        questions=[(topic, IT_IS_RIGHT[topic], own) for topic, own in by_topic.items()],
        problems=[] if changes or not stop else sentences(stop.problems[: _most_rows()]),
        changes=_changes(cell_table(changes)),
        most=_most_rows(),
        ways_on=[each for each in remedies if isinstance(each, Option) and each.name in _OPTIONS],
        elsewhere=Message("", *(r for r in remedies if isinstance(r, Setting | SideTable))),
    )


def _changes(cells: pd.DataFrame) -> pd.DataFrame:
    columns = {"stored": "Stored", "value": "In the file"}
    shown = cells.assign(interview=cells["interview"].map(own_id))
    return shown[["interview", "row", "task", "column", *columns]].rename(columns=columns)


def _most_rows() -> int | None:
    return None if "all" in request.args else _ROWS_AT_FIRST


def _read(upload: Upload) -> ResponseReturnValue:
    own = state()
    return jobs.start(
        "Reading the files",
        lambda progress: _try_out(own.study_for_a_job(progress), upload),
        form=url_for(".preview", key=upload.key),
    )


def _try_out(study: Study, upload: Upload) -> jobs.Finished:
    """Leads to the preview or, if it is not clear how to read the files, to the mapping."""
    try:
        upload.preview = open_workspace(study).preview(_change(upload))
    except QcError as refusal:
        upload.preview = refusal
    stop = upload.preview
    if isinstance(stop, StoppedError) and stop.is_about_the_layout and not upload.mapping:
        _draft(study, upload)
        return jobs.Finished(url_for(".mapping", key=upload.key))
    return jobs.Finished(url_for(".preview", key=upload.key))


def _change(upload: Upload) -> Import:
    options = {name: getattr(upload, name) for name in _OPTIONS}
    return Import(upload.files, upload.mapping, accept=frozenset(upload.accept), **options)


def _draft(study: Study, upload: Upload) -> Draft:
    out = upload.folder / "mapping.toml"
    upload.mapping = None
    upload.forget_the_answers()
    upload.preview = QcError("The layout has been changed. Check it, and go on from there.")
    upload.questionnaire = study.settle_mapping(
        *upload.files, out=out, answers=upload.answers, survey=upload.survey
    )
    return upload.questionnaire.draft


def _question_label(group: str, entry: str, code: str | None) -> str:
    return questions.question_label(group, entry, code, column_label(entry.rpartition(".")[2]))


def _answer_label(question: Question, answer: str) -> str:
    if answer == GONE:
        return "The file has no such column"
    if question.doubt and not answer:
        return "(choose)"
    for_all = question.entry == "columns.task" and answer.startswith(ALL_ROWS)
    kind = answer.removeprefix(ALL_ROWS) if for_all else None
    return questions.answer_label(question.entry, answer, all_rows=kind)
