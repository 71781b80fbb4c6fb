"""Drop files, see what they would change, check how they are read, and store them."""

from functools import partial

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import jobs
from qc.app.confirming import attempt
from qc.app.desk import desk
from qc.app.pages import REFUSED, done, page
from qc.app.uploads import Upload, save_uploads
from qc.domain.progress import Progress
from qc.errors import QcError
from qc.intake.mapping.draft.save import Draft
from qc.intake.mapping.layout import MisfitError
from qc.intake.mapping.questionnaire import ALL_ROWS, Question
from qc.intake.merging.update import ImportSummary
from qc.intake.problems import LISTED_IN_FULL, sentences
from qc.study import Study
from qc.wording import questions
from qc.wording.outcomes import import_outcome

blueprint = Blueprint("importing", __name__, url_prefix="/import")


@blueprint.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    imports, error = desk().study.imports(), jobs.refusal()
    if request.method == "POST":
        if upload := save_uploads():
            return _read(upload)
        error = QcError("Choose a file first.")
    return page("import", REFUSED if error else 200, imports=imports, error=error)


@blueprint.route("/<key>", methods=["GET", "POST"])
def preview(key: str) -> ResponseReturnValue:
    upload = _upload(key)
    if request.method == "POST":
        upload.replace, upload.skip_invalid = (
            "replace" in request.form,
            "skip_invalid" in request.form,
        )
        return _read(upload)
    found = upload.foretold
    summary = found if isinstance(found, ImportSummary) else None
    return page(
        "preview",
        upload=upload,
        lines=_told(summary, stored=False) if summary else [],
        error=jobs.refusal() or (None if summary else found),
    )


@blueprint.post("/<key>/store")
def store(key: str) -> ResponseReturnValue:
    own, upload = desk(), _upload(key)

    def work(progress: Progress) -> jobs.Finished:
        summary = _import(own.study_for_a_job(progress), upload, dry_run=False)
        own.discard(upload)
        return jobs.Finished(url_for("today.agenda"), _told(summary, stored=True))

    return jobs.start("Importing", work, form=url_for(".preview", key=key))


@blueprint.route("/<key>/mapping", methods=["GET", "POST"])
def mapping(key: str) -> ResponseReturnValue:
    own, upload = desk(), _upload(key)
    if request.method == "GET":
        if not upload.questionnaire:
            return redirect(url_for(".preview", key=key), 303)
        labels = {
            "question_label": questions.question_label,
            "answer_label": _answer_label,
            "without_toml": questions.without_toml,
        }
        return page(
            "mapping", upload=upload, error=jobs.refusal(), GROUPS=questions.GROUPS, **labels
        )

    upload.answers |= {name: text for name, text in request.form.items() if name[:1].isdigit()}
    accepted = "accept" in request.form
    shown = upload.questionnaire.draft.text if upload.questionnaire else None

    def work(progress: Progress) -> jobs.Finished:
        study = own.study_for_a_job(progress)
        draft = _draft(study, upload)
        # A changed answer is first shown as it reads.
        if accepted and draft.text == shown and not draft.unsettled:
            upload.mapping = draft.path
            return _foretell(study, upload)
        return jobs.Finished(url_for(".mapping", key=key))

    form = url_for(".mapping" if shown else ".preview", key=key)
    return jobs.start("Trying the mapping", work, form=form)


@blueprint.route("/<int:number>/take-back", methods=["GET", "POST"])
def take_back(number: int) -> ResponseReturnValue:
    unimport = partial(desk().study.unimport, number)
    found = attempt(partial(unimport, dry_run=True), unimport)
    if found.done:
        return done(found.effects, url_for(".choose"))
    return page("take_back", REFUSED if found.error else 200, number=number, attempt=found)


def _upload(key: str) -> Upload:
    if key not in desk().uploads:
        raise QcError("These files have been imported, or are no longer at hand. See Import.")
    return desk().uploads[key]


def _read(upload: Upload) -> ResponseReturnValue:
    own = desk()
    return jobs.start(
        "Reading the files",
        lambda progress: _foretell(own.study_for_a_job(progress), upload),
        form=url_for(".preview", key=upload.key),
    )


def _foretell(study: Study, upload: Upload) -> jobs.Finished:
    try:
        upload.foretold = _import(study, upload, dry_run=True)
    except QcError as refusal:
        upload.foretold = refusal
    if isinstance(upload.foretold, MisfitError) and not upload.mapping:
        _draft(study, upload)
        return jobs.Finished(url_for(".mapping", key=upload.key))
    return jobs.Finished(url_for(".preview", key=upload.key))


def _draft(study: Study, upload: Upload) -> Draft:
    out = upload.folder / "mapping.toml"
    upload.mapping = None
    upload.foretold = QcError("The mapping has been changed. Check it, and go on from there.")
    upload.questionnaire = study.settle_mapping(*upload.files, out=out, answers=upload.answers)
    return upload.questionnaire.draft


def _import(study: Study, upload: Upload, *, dry_run: bool) -> ImportSummary:
    options = {"replace": upload.replace, "skip_invalid": upload.skip_invalid, "dry_run": dry_run}
    return study.import_files(*upload.files, mapping=upload.mapping, **options)


def _told(summary: ImportSummary, *, stored: bool) -> list[str]:
    skipped = sentences(summary.skipped.head(LISTED_IN_FULL))
    return [import_outcome(summary.new, summary.others, stored=stored), *skipped, *summary.warnings]


def _answer_label(question: Question, answer: str) -> str:
    for_all = question.entry == "columns.task" and answer.startswith(ALL_ROWS)
    kind = answer.removeprefix(ALL_ROWS) if for_all else None
    return questions.answer_label(question.entry, answer, all_rows=kind)
