"""The fortnightly job: import, assess, record the round, and write its reports.

Rendering is slow, so it holds no lock. The round is prepared in a transaction that is rolled back,
rendered, and then stored together with its import, unless the study has changed meanwhile.
"""

import datetime as dt
import shutil
import uuid
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from qc import older_database
from qc.domain.fieldwork import in_natural_order
from qc.domain.messages import Message
from qc.domain.records import OF_A_REVIEWS_FOLDER, ImportSummary, Review, Update, now
from qc.domain.release import __version__
from qc.domain.remedies import (
    REDO_THE_REVIEW,
    SEND_THE_LETTERS,
    InTheTerminal,
    Job,
    Option,
)
from qc.errors import QcError, writing
from qc.jobs.import_ import Import
from qc.mail import drafts
from qc.mail.issued import with_digests
from qc.meeting.consequences import compare
from qc.meeting.fingerprint import fingerprint
from qc.meeting.letters import record_of
from qc.meeting.outcomes import ReviewPreview
from qc.meeting.previous_review import newly_reported, verdicts_to_store
from qc.meeting.round import Round
from qc.report_folders import finish_renames, kept_in, put_unrecorded, remove_unrecorded, set_aside
from qc.safe_files import check_writable, replacing, safe_names
from qc.store import receipts
from qc.store.history import (
    load_facts,
    load_reviews,
    save_review,
    store_stamp,
    was_redone,
)
from qc.store.imports import save_update
from qc.store.letters import save_letters
from qc.wording.agenda import as_table, word_agenda
from qc.wording.commands import word
from qc.wording.consequences import import_consequences
from qc.wording.headlines import gaps, loose_ends
from qc.wording.mail import outdated_by_a_change, unsent_corrections
from qc.wording.weights import weight_warnings
from qc.workspace import Workspace

ReviewOutcome = Literal["recorded", "draft", "unchanged"]
_ATTEMPTS = 3
_WITH_REDO = Option("Redo the latest review", "redo")
_WITHOUT_REDO = InTheTerminal("Issue a new review", "leave out --redo")


@dataclass(frozen=True, eq=False)
class ReviewSummary:
    number: int
    date: dt.date
    outcome: ReviewOutcome
    folder: Path
    actions: pd.DataFrame
    imported: ImportSummary | None
    gaps: list[str]
    warnings: list[str]
    unresolved: list[str]
    """What a final report leaves open."""


@dataclass(frozen=True)
class ReviewRequest:
    exports: Import
    """With no files, nothing is imported."""
    date: dt.date | None
    draft: bool = False
    redo: bool = False
    pdf: bool = True
    annex: bool = False
    with_commands: bool = True
    """Whether the pack gives the command for each decision that it proposes."""
    show_pack: Callable[[str], None] | None = None
    """Gets the pack as a page, to be read while the PDFs are being printed."""


@dataclass(frozen=True, eq=False)
class _Prepared:
    round: Round
    review: Review
    replaced: Review | None
    outcome: ReviewOutcome
    redone: bool
    """Whether its letters take the place of others that were issued."""
    update: Update | None
    imported: ImportSummary | None
    stamp: object
    """The state of the store when the round was prepared."""


class _OvertakenError(Exception):
    """Another command changed the study while the reports were being written."""


def preview_review(workspace: Workspace, request: ReviewRequest) -> ReviewPreview:
    return _preview_of(workspace, _prepare(workspace, request))


def hold_review(
    workspace: Workspace, request: ReviewRequest, *, expecting: ReviewPreview | None = None
) -> ReviewSummary:
    """`expecting` is what the user agreed to."""
    for _ in range(_ATTEMPTS):
        prepared = _prepare(workspace, request)
        if expecting and _preview_of(workspace, prepared) != expecting:
            raise QcError(
                "The study has changed meanwhile, so the review would no longer be what was shown. "
                "Nothing was recorded."
            )
        with suppress(_OvertakenError):
            return _attempt(workspace, request, prepared)
    raise QcError(
        "The study kept changing while the reports were being written. Run the review again when "
        "nobody is importing or deciding. Nothing was changed."
    )


def _preview_of(workspace: Workspace, prepared: _Prepared) -> ReviewPreview:
    round_, replaced = prepared.round, prepared.replaced
    closed = defaultdict(list)
    for who, record in round_.assessment.compliance.records.items():
        for block in record.blocks:
            if block.closed_at is not None and block.reported_as is None:
                closed[block.verdict].append(who)
    editions = workspace.letters_of(replaced).editions if replaced else []
    return ReviewPreview(
        number=round_.number,
        date=round_.date,
        is_issued_already=prepared.outcome == "unchanged",
        days_ahead=max((round_.date - dt.date.today()).days, 0),
        interviews=len(round_.assessment.interviews),
        new=len(round_.new),
        later=len(round_.assessment.later),
        closed_blocks=dict(closed),
        final=round_.final,
        replaces=replaced.date if replaced else None,
        letters_gone_out=in_natural_order(own.who for own in editions if own.has_gone_out),
        unsent_corrections=_unsent_corrections(workspace, round_),
    )


def _attempt(workspace: Workspace, request: ReviewRequest, prepared: _Prepared) -> ReviewSummary:
    round_, outcome, replaced = prepared.round, prepared.outcome, prepared.replaced
    target = workspace.reports / (f"{round_.date}-draft" if request.draft else str(round_.date))
    redated = (
        replaced if replaced and outcome == "recorded" and replaced.date != round_.date else None
    )
    if outcome != "unchanged":
        check_writable(target.rglob("*"))
    if redated:
        check_writable((workspace.reports / str(redated.date)).rglob("*"))
    outdated = []
    if outcome == "recorded":
        dates = {round_.date, (replaced or round_).date}
        outboxes = (drafts.outbox_of(workspace.path, date) for date in dates)
        outdated = [draft for outbox in outboxes for draft in drafts.in_outbox(outbox)]
    check_writable(outdated)

    warnings = [*dict.fromkeys(workspace.warnings), *_future_date_warning(round_)]
    warnings += weight_warnings(round_.assessment)
    if outcome == "recorded":
        warnings += _unsent_corrections_warning(workspace, round_)
    if outcome == "unchanged" and request.annex and (target / "meeting.html").exists():
        warnings += _add_annex(workspace, request, round_, target)
    elif (
        outcome != "unchanged"
        or not (target / f"meeting.{'pdf' if request.pdf else 'html'}").exists()
    ):
        warnings += _issue(workspace, request, prepared, target)
    warnings += finish_renames(workspace)
    if outdated:
        drafts.remove(outdated)
        warnings.append(
            Message(
                "The earlier letters’ drafts are out of the outbox. Make the new ones.",
                SEND_THE_LETTERS,
            )
        )
    if outcome == "recorded":
        warnings += _tidy_up_after(workspace, round_)
    if redated:
        with writing(workspace.reports):
            warnings += map(kept_in, set_aside(workspace.reports / str(redated.date)))
        warnings.append(f"It replaces the review of {redated.date}.")
    return ReviewSummary(
        number=round_.number,
        date=round_.date,
        outcome=outcome,
        folder=target,
        actions=as_table(word_agenda(round_.agenda, workspace.settings)),
        imported=prepared.imported,
        gaps=list(gaps(round_)),
        warnings=warnings,
        unresolved=list(loose_ends(round_)),
    )


def _prepare(workspace: Workspace, request: ReviewRequest) -> _Prepared:
    older_database.refuse_if_an_erasure_is_lost(workspace)
    exports, database = request.exports, workspace.database
    with database.writing(commit=False) if exports.files else database.reading() as connection:
        stamp, reviews = store_stamp(connection), load_reviews(connection)
        date, replaced = _date_and_replaced(reviews, request.date, redo=request.redo)
        redone = bool(replaced and (request.redo or was_redone(connection, replaced.number)))
        if not (replaced or request.draft):  # An older database may have lost this date's review.
            redone = (workspace.reports / str(date) / "meeting.html").exists()
        update = imported = None
        if exports.files:
            stored = load_facts(connection, workspace.settings.instrument)
            update, imported = exports.store(connection, workspace, stored)
            # The agenda tells of new interviews.
            if imported.corrected or imported.extended or imported.rejected:
                changed = load_facts(connection, workspace.settings.instrument)
                found = compare(workspace.assess(stored), workspace.assess(changed))
                imported = replace(imported, consequences=import_consequences(found))
        facts = load_facts(
            connection, workspace.settings.instrument, reviews[:-1] if replaced else reviews
        )
    if replaced and date > replaced.date and imported and imported.new:
        raise QcError(
            f"New interviews and a later date look like the next meeting, but a redo would "
            f"replace the review of {replaced.date}. Issue a new review instead; or, if you do "
            "mean to replace it, import the files first. Nothing was changed.",
            _WITHOUT_REDO,
            Job("Import them first", "import", "FILE"),
        )
    round_ = Round(workspace.assess(facts, until=date), facts, date, request.draft)
    review = _record_of(round_)
    outcome = _outcome(review, replaced, request)
    return _Prepared(round_, review, replaced, outcome, redone, update, imported, stamp)


def _issue(
    workspace: Workspace, request: ReviewRequest, prepared: _Prepared, target: Path
) -> list[str]:
    """Writes the reports, and records the round if it is to be. Returns any warnings."""
    # Imported here, so that a review with nothing to write does not wait for Jinja and Babel.
    from qc.render.reports import write_reports

    pending = workspace.pending_folder(prepared.review.token)
    try:
        with writing(workspace.reports):
            warnings = write_reports(
                prepared.round,
                workspace.path,
                pending,
                pdf=request.pdf,
                annex=request.annex or _replaces_an_annex(workspace, prepared),
                redone=prepared.redone,
                with_commands=request.with_commands,
                progress=workspace.progress,
                show_pack=request.show_pack,
            )
        if prepared.outcome == "recorded":
            _record(workspace, prepared)
        else:
            put_unrecorded(pending, target, is_draft=request.draft)
    except BaseException as error:
        with workspace.database.reading() as connection:
            recorded = prepared.review.token in [r.token for r in load_reviews(connection)]
            overtaken = store_stamp(connection) != prepared.stamp
        if not recorded:
            shutil.rmtree(pending, ignore_errors=True)
        if isinstance(error, QcError) and overtaken and not recorded:
            raise _OvertakenError from error  # The other review removed this one's folder.
        raise
    return warnings


def _replaces_an_annex(workspace: Workspace, prepared: _Prepared) -> bool:
    if prepared.outcome != "recorded" or prepared.replaced is None:
        return False
    return (workspace.reports / str(prepared.replaced.date) / "annex.html").exists()


def _add_annex(
    workspace: Workspace, request: ReviewRequest, round_: Round, target: Path
) -> list[str]:
    """Adds it to a review that is issued, and leaves the pack and the letters as they are."""
    from qc.render.reports import write_annex

    if (target / f"annex.{'pdf' if request.pdf else 'html'}").exists():
        return []
    with replacing(target) as partial_folder:
        return write_annex(round_, workspace.path, partial_folder, pdf=request.pdf)


def _record(workspace: Workspace, prepared: _Prepared) -> None:
    round_ = prepared.round
    said = verdicts_to_store(round_.number, round_.date, round_.assessment, round_.agenda)
    fixed = newly_reported(round_.number, round_.assessment)
    stems = safe_names(round_.assessment.compliance.records)
    letters = [
        record_of(letter, prepared.review, stems[letter.interviewer], replaces=prepared.redone)
        for letter in round_.letters
    ]
    letters = with_digests(letters, workspace.pending_folder(prepared.review.token) / "feedback")
    with workspace.database.writing() as connection:
        if store_stamp(connection) != prepared.stamp:
            raise _OvertakenError
        if prepared.update:
            save_update(connection, prepared.update, now())
        save_review(connection, prepared.review, said, fixed, now())
        save_letters(connection, letters)
        remove_unrecorded(workspace, load_reviews(connection))


def _tidy_up_after(workspace: Workspace, round_: Round) -> list[str]:
    """Deals with what a recorded review has overtaken: a lost review of the same date, and the
    drafts of earlier letters that its import or an edit of the settings has outdated."""
    workspace.keep_receipts()
    with suppress(QcError):  # The review stands, and `send` holds back an outdated letter too.
        lost = [each for each in older_database.lost(workspace) if each.kind in OF_A_REVIEWS_FOLDER]
        same_date = [each for each in lost if each.about.startswith(str(round_.date))]
        receipts.discard(workspace.path, same_date)
        if changes := round_.changes:
            turned = {revision.interviewer for revision in changes.revisions}
            turned.update(changes.paused, *changes.new_statuses.values())
            if turned and workspace.outbox.exists():
                return list(map(outdated_by_a_change, workspace.withdraw_outdated_drafts(turned)))
    return []


def _date_and_replaced(
    reviews: list[Review], date: dt.date | None, *, redo: bool
) -> tuple[dt.date, Review | None]:
    """The review's date, and the latest round if this one goes over it again."""
    if redo and not reviews:
        raise QcError("There is no review to redo.", _WITHOUT_REDO)
    latest = reviews[-1] if reviews else None
    date = date or (latest.date if latest and redo else dt.date.today())
    replaced = latest if latest and (redo or date == latest.date) else None
    earlier = reviews[:-1] if replaced else reviews
    if not replaced and latest and date < latest.date and latest.date > dt.date.today():
        raise QcError(
            f"Review {latest.number} is dated {latest.date}, which is in the future, so this one "
            f"cannot be dated {date}. If that was a slip, redo it with the right date.",
            _WITH_REDO,
        )
    if earlier and date <= earlier[-1].date:
        raise QcError(
            f"Review {earlier[-1].number} is dated {earlier[-1].date}, so this one cannot be dated "
            f"{date}. Give a later date or, if the latest review’s date is wrong, redo that "
            "review.",
            Option("Give a later date", "date", "DATE"),
            _WITH_REDO,
        )
    return date, replaced


def _record_of(round_: Round) -> Review:
    return Review(
        number=round_.number,
        date=round_.date,
        version=__version__,
        settings=round_.assessment.settings.flat(),
        last_import=round_.facts.last_import,
        last_decision=len(round_.facts.log),
        fingerprint=fingerprint(round_),
        token=uuid.uuid4().hex,
        interviews=len(round_.assessment.interviews),
        valid=len(round_.assessment.sample.valid),
    )


def _outcome(review: Review, replaced: Review | None, request: ReviewRequest) -> ReviewOutcome:
    if request.draft:
        return "draft"
    if replaced is None or request.redo:
        return "recorded"
    if review.fingerprint == replaced.fingerprint:
        return "unchanged"
    raise QcError(
        f"Review {replaced.number} was issued for {replaced.date}, and the data, decisions, "
        "settings or program have changed since. Redo that review, which keeps the reports that "
        "were issued, or give a later date. Nothing was changed.",
        _WITH_REDO,
        Option("Give a later date", "date", "DATE"),
        Option("Look without recording", "draft"),
    )


def _unsent_corrections(workspace: Workspace, round_: Round) -> list[str]:
    """Of the review before. This round's letters go on from those, whether or not they went."""
    if not (round_.previous and round_.facts.rewritten):
        return []
    return workspace.letters_of(round_.previous).unsent_corrections


def _unsent_corrections_warning(workspace: Workspace, round_: Round) -> list[str]:
    if not (round_.previous and (readers := _unsent_corrections(workspace, round_))):
        return []
    only = " ".join(f"--only {word(who)}" for who in readers)
    return [
        Message(
            unsent_corrections(round_.previous.number, readers),
            Job("Send that review’s letters", "send", only, round_.previous.date),
        )
    ]


def _future_date_warning(round_: Round) -> list[str]:
    if round_.date <= dt.date.today():
        return []
    return [
        Message(
            f"{round_.date} is in the future. If that is a slip, redo it with the right date.",
            replace(REDO_THE_REVIEW, arguments="--redo --date DATE"),
        )
    ]
