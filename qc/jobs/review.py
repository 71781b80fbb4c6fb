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
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Literal

import pandas as pd
from sqlalchemy import Connection

from qc import older_database
from qc.audience import worded
from qc.domain.fieldwork import in_natural_order
from qc.domain.records import OF_A_REVIEWS_FOLDER, ImportSummary, Review, Update, now
from qc.domain.release import __version__
from qc.earlier_alerts import earlier_alerts, kept_no_alerts
from qc.errors import QcError, writing
from qc.jobs.import_ import Import
from qc.mail import drafts
from qc.mail.issued import with_digests
from qc.meeting.changes import changed_settings
from qc.meeting.consequences import compare
from qc.meeting.fingerprint import fingerprint, matches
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
    load_verdicts,
    save_review,
    store_stamp,
    was_redone,
)
from qc.store.imports import save_update
from qc.store.letters import save_letters
from qc.wording.agenda import as_table, word_agenda
from qc.wording.changes import after_an_upgrade
from qc.wording.commands import word
from qc.wording.consequences import import_consequences
from qc.wording.headlines import gaps, loose_ends
from qc.wording.mail import outdated_by_a_change, unsent_corrections
from qc.wording.weights import weight_warnings
from qc.workspace import Workspace

ReviewOutcome = Literal["recorded", "draft", "unchanged"]
_ATTEMPTS = 3
_NOT_COMPARED = (
    "The roster and the population table could not be compared with those of this review, which an "
    "earlier release issued. If you have edited either since, redo the review."
)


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
    show_pack: Callable[[str], None] | None = None
    """Gets the pack as a page, to be read while the PDFs are being printed."""


@dataclass(frozen=True, eq=False)
class _Prepared:
    round: Round
    review: Review
    replaced: Review | None
    outcome: ReviewOutcome
    doubts: list[str]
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

    warnings = [*dict.fromkeys(workspace.warnings), *prepared.doubts, *_future_date_warning(round_)]
    warnings += [*weight_warnings(round_.assessment), *after_an_upgrade(round_)]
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
            worded(
                "The earlier letters’ drafts are out of the outbox.",
                terminal="Run `qc send` again.",
                app="Download the new ones on the Letters page.",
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
        old_alerts = _alerts_by_an_earlier_release(workspace, connection, reviews, replaced)
        if exports.files:
            stored = load_facts(connection, workspace.settings.instrument)
            update, imported = exports.store(connection, workspace, stored)
            if imported.corrected or imported.extended:  # The agenda tells of new interviews.
                changed = load_facts(connection, workspace.settings.instrument)
                found = compare(workspace.assess(stored), workspace.assess(changed))
                imported = replace(imported, consequences=import_consequences(found))
        facts = load_facts(
            connection, workspace.settings.instrument, reviews[:-1] if replaced else reviews
        )
    if replaced and date > replaced.date and imported and imported.new:
        raise QcError(
            f"New interviews and a later date look like the next meeting, but --redo would "
            f"replace the review of {replaced.date}. Leave out --redo; or, if you do mean to "
            "replace it, run `qc import` first. Nothing was changed."
        )
    round_ = Round(workspace.assess(facts, until=date), facts, date, request.draft, old_alerts)
    outcome, doubts = _outcome(round_, replaced, request)
    review = _record_of(round_)
    return _Prepared(round_, review, replaced, outcome, doubts, redone, update, imported, stamp)


def _alerts_by_an_earlier_release(
    workspace: Workspace, connection: Connection, reviews: list[Review], replaced: Review | None
) -> Callable[[], pd.DataFrame] | None:
    """Those of the review that this one redoes or else follows, if an earlier release issued it."""
    for review in reversed(reviews[-2:] if replaced else reviews[-1:]):
        if kept_no_alerts(review):
            said = load_verdicts(connection, review.number)
            return partial(earlier_alerts, workspace.reports / str(review.date), said)
    return None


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
        raise QcError(worded("There is no review to redo.", terminal="Leave out --redo.", app=""))
    latest = reviews[-1] if reviews else None
    date = date or (latest.date if latest and redo else dt.date.today())
    replaced = latest if latest and (redo or date == latest.date) else None
    earlier = reviews[:-1] if replaced else reviews
    if not replaced and latest and date < latest.date and latest.date > dt.date.today():
        raise QcError(
            worded(
                f"Review {latest.number} is dated {latest.date}, which is in the future, so this "
                f"one cannot be dated {date}. If that was a slip,",
                terminal=f"redo it with the right date: `qc review --redo --date {date}`.",
                app="redo it with the right date, on the Review page.",
            )
        )
    if earlier and date <= earlier[-1].date:
        raise QcError(
            worded(
                f"Review {earlier[-1].number} is dated {earlier[-1].date}, so this one cannot be "
                f"dated {date}.",
                terminal="Give a later --date, or add --redo if the latest review's date is wrong.",
                app="Give a later date or, if the latest review’s date is wrong, redo that review.",
            )
        )
    return date, replaced


def _record_of(round_: Round) -> Review:
    settings = round_.assessment.settings.flat()
    return Review(
        number=round_.number,
        date=round_.date,
        version=__version__,
        settings=settings,
        last_import=round_.facts.last_import,
        last_decision=len(round_.facts.log),
        fingerprint=fingerprint(round_, settings),
        token=uuid.uuid4().hex,
        interviews=len(round_.assessment.interviews),
        valid=len(round_.assessment.sample.valid),
        forgotten=len(round_.facts.forgotten),
    )


def _outcome(
    round_: Round, replaced: Review | None, request: ReviewRequest
) -> tuple[ReviewOutcome, list[str]]:
    """Also returns a warning, where it is not certain that nothing has changed."""
    if request.draft:
        return "draft", []
    if replaced is None or request.redo:
        return "recorded", []
    if not changed_settings(replaced.settings, round_.assessment.settings.flat()):
        match = matches(round_, replaced)
        if match:
            return "unchanged", []
        if match is None and _looks_the_same(round_, replaced):
            return "unchanged", [_NOT_COMPARED]
    raise QcError(
        worded(
            f"Review {replaced.number} was issued for {replaced.date}, and the data, decisions or "
            "settings have changed since.",
            terminal="Add --redo to replace it (the issued reports are kept), --draft to look "
            "without recording, or a later --date. Nothing was changed.",
            app="Redo that review, which keeps the reports that were issued, or give a later "
            "date. Nothing was changed.",
        )
    )


def _looks_the_same(round_: Round, issued: Review) -> bool:
    """By all that a review records apart from its fingerprint."""
    present = _record_of(round_)
    figures = attrgetter("last_import", "last_decision", "interviews", "valid")
    return figures(present) == figures(issued) and issued.forgotten in (None, present.forgotten)


def _unsent_corrections(workspace: Workspace, round_: Round) -> list[str]:
    """Of the review before. This round's letters go on from those, whether or not they went."""
    if not (round_.previous and round_.facts.rewritten):
        return []
    return workspace.letters_of(round_.previous).unsent_corrections


def _unsent_corrections_warning(workspace: Workspace, round_: Round) -> list[str]:
    if not (round_.previous and (readers := _unsent_corrections(workspace, round_))):
        return []
    only = " ".join(f"--only {word(who)}" for who in readers)
    how = f"`qc send --date {round_.previous.date} {only}`"
    return [
        worded(
            unsent_corrections(round_.previous.number, readers),
            terminal=f"Send it with {how}.",
            app="The Review page leads to that review’s letters.",
        )
    ]


def _future_date_warning(round_: Round) -> list[str]:
    if round_.date <= dt.date.today():
        return []
    return [
        worded(
            f"{round_.date} is in the future. If that is a slip,",
            terminal="run again with --redo and --date.",
            app="redo it with the right date, on the Review page.",
        )
    ]
