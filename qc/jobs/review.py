"""The fortnightly job: import, assess, record the round, and write its reports.

Rendering is slow, so it holds no lock. The round is prepared in a transaction that is rolled back,
rendered, and then stored together with its import, unless the study has changed meanwhile.

The reports are written into a hidden folder that is named by the review's token, and renamed once
the review is recorded. Whoever next opens the study finishes a rename that a fault interrupted. A
hidden folder with no record is removed when the next review is recorded.
"""

import datetime as dt
import itertools
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Literal

import pandas as pd

from qc.domain.records import ImportSummary, Review, Update
from qc.domain.release import __version__
from qc.errors import QcError, writing
from qc.jobs.import_ import Import
from qc.mail import drafts
from qc.meeting.changes import changed_settings
from qc.meeting.fingerprint import fingerprint, matches
from qc.meeting.previous_review import newly_reported, verdicts_to_store
from qc.meeting.round import Round
from qc.render.files import check_writable
from qc.store.history import load_facts, load_reviews, save_review, store_stamp, was_redone
from qc.store.imports import save_update
from qc.wording.agenda import as_table, word_agenda
from qc.wording.headlines import gaps, loose_ends
from qc.workspace import Workspace, now

ReviewOutcome = Literal["recorded", "draft", "unchanged"]
_ATTEMPTS = 3
_NOT_COMPARED = (
    "The roster and the population table could not be compared with those of this review, which an "
    "earlier release issued. If you have edited either since, run the review again with --redo."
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


def hold_review(workspace: Workspace, request: ReviewRequest) -> ReviewSummary:
    for _ in range(_ATTEMPTS):
        with suppress(_OvertakenError):
            return _attempt(workspace, request)
    raise QcError(
        "The study kept changing while the reports were being written. Run the review again when "
        "nobody is importing or deciding. Nothing was changed."
    )


def _attempt(workspace: Workspace, request: ReviewRequest) -> ReviewSummary:
    prepared = _prepare(workspace, request)
    round_, outcome, replaced = prepared.round, prepared.outcome, prepared.replaced
    target = workspace.reports / (f"{round_.date}-draft" if request.draft else str(round_.date))
    redated = (
        replaced if replaced and outcome == "recorded" and replaced.date != round_.date else None
    )
    if outcome != "unchanged":
        check_writable(target.rglob("*"))
    if redated:
        check_writable((workspace.reports / str(redated.date)).rglob("*"))
    outdated = (
        drafts.in_outbox(workspace, replaced.date) if replaced and outcome == "recorded" else []
    )
    check_writable(outdated)

    warnings = [*dict.fromkeys(workspace.warnings), *prepared.doubts, *_future_date_warning(round_)]
    if (
        outcome != "unchanged"
        or not (target / f"meeting.{'pdf' if request.pdf else 'html'}").exists()
    ):
        warnings += _issue(workspace, request, prepared, target)
    warnings += finish_renames(workspace)
    if outdated:
        drafts.remove(outdated)
        warnings.append("The earlier letters’ drafts are out of the outbox. Run `qc send` again.")
    if redated:
        with writing(workspace.reports):
            warnings += map(_kept_in, set_aside(workspace.reports / str(redated.date)))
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
    exports, database = request.exports, workspace.database
    with database.writing(commit=False) if exports.files else database.reading() as connection:
        stamp, reviews = store_stamp(connection), load_reviews(connection)
        date, replaced = _date_and_replaced(reviews, request.date, redo=request.redo)
        redone = bool(replaced and (request.redo or was_redone(connection, replaced.number)))
        update = imported = None
        if exports.files:
            stored = load_facts(connection, workspace.settings.instrument)
            update, imported = exports.store(connection, workspace, stored)
        facts = load_facts(
            connection, workspace.settings.instrument, reviews[:-1] if replaced else reviews
        )
    if replaced and date > replaced.date and imported and imported.new:
        raise QcError(
            f"New interviews and a later date look like the next meeting, but --redo would "
            f"replace the review of {replaced.date}. Leave out --redo; or, if you do mean to "
            "replace it, run `qc import` first. Nothing was changed."
        )
    round_ = Round(workspace.assess(facts, until=date), facts, date, request.draft)
    outcome, doubts = _outcome(round_, replaced, request)
    review = _record_of(round_)
    return _Prepared(round_, review, replaced, outcome, doubts, redone, update, imported, stamp)


def _issue(
    workspace: Workspace, request: ReviewRequest, prepared: _Prepared, target: Path
) -> list[str]:
    """Writes the reports, and records the round if it is to be. Returns any warnings."""
    # Imported here, so that jobs which draw nothing do not wait for matplotlib.
    from qc.render.reports import write_reports

    pending = workspace.pending_folder(prepared.review.token)
    try:
        with writing(workspace.reports):
            warnings = write_reports(
                prepared.round,
                workspace.path,
                pending,
                pdf=request.pdf,
                redone=prepared.redone,
                progress=workspace.progress,
            )
        if prepared.outcome == "recorded":
            _record(workspace, prepared)
        else:
            _put_unrecorded(pending, target, is_draft=request.draft)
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


def _record(workspace: Workspace, prepared: _Prepared) -> None:
    round_ = prepared.round
    said = verdicts_to_store(round_.number, round_.date, round_.assessment, round_.agenda)
    fixed = newly_reported(round_.number, round_.assessment)
    with workspace.database.writing() as connection:
        if store_stamp(connection) != prepared.stamp:
            raise _OvertakenError
        if prepared.update:
            save_update(connection, prepared.update, now())
        save_review(connection, prepared.review, said, fixed, now())
        _remove_unrecorded(workspace, load_reviews(connection))


def _date_and_replaced(
    reviews: list[Review], date: dt.date | None, *, redo: bool
) -> tuple[dt.date, Review | None]:
    """The review's date, and the latest round if this one goes over it again."""
    if redo and not reviews:
        raise QcError("There is no review to redo. Leave out --redo.")
    latest = reviews[-1] if reviews else None
    date = date or (latest.date if latest and redo else dt.date.today())
    replaced = latest if latest and (redo or date == latest.date) else None
    earlier = reviews[:-1] if replaced else reviews
    if earlier and date <= earlier[-1].date:
        raise QcError(
            f"Review {earlier[-1].number} is dated {earlier[-1].date}, so this one cannot be dated "
            f"{date}. Give a later --date, or add --redo if the latest review's date is wrong."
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
        f"Review {replaced.number} was issued for {replaced.date}, and the data, decisions or "
        "settings have changed since. Add --redo to replace it (the issued reports are kept), "
        "--draft to look without recording, or a later --date. Nothing was changed."
    )


def _looks_the_same(round_: Round, issued: Review) -> bool:
    """By all that a review records apart from its fingerprint."""
    present = _record_of(round_)
    figures = attrgetter("last_import", "last_decision", "interviews", "valid")
    return figures(present) == figures(issued) and issued.forgotten in (None, present.forgotten)


def _future_date_warning(round_: Round) -> list[str]:
    if round_.date <= dt.date.today():
        return []
    return [f"{round_.date} is in the future. If that is a slip, run again with --redo and --date."]


def _put_unrecorded(pending: Path, target: Path, *, is_draft: bool) -> None:
    """Moves the reports of a review that is not recorded into place. A draft replaces the last
    draft. A review that was issued already only gets back the files that it lacks."""
    with writing(target):
        if is_draft and target.exists():
            shutil.rmtree(target)
        (target / "feedback").mkdir(parents=True, exist_ok=True)
        # The pack goes last, since its presence says that the folder is whole.
        for file in sorted(pending.rglob("*.*"), key=lambda file: (file.stem == "meeting", file)):
            place = target / file.relative_to(pending)
            if not place.exists():
                file.rename(place)
        shutil.rmtree(pending)


def finish_renames(workspace: Workspace) -> list[str]:
    """Gives each recorded review its folder, and returns what the user should be told. A folder
    that cannot be renamed yet holds up no other job."""
    if not _pending_folders(workspace):
        return []
    with workspace.database.reading() as connection:
        waiting = _waiting(workspace, load_reviews(connection))
    notes = []
    for pending, target in waiting.items():
        try:
            # The write lock keeps two commands from renaming the same folder.
            with workspace.database.writing(commit=False), writing(target):
                if pending.exists():
                    notes += [_kept_in(place) for place in set_aside(target)]
                    pending.rename(target)
        except QcError as obstacle:
            notes.append(f"The reports of {target.name} wait in {pending}. {obstacle}")
    return notes


def _remove_unrecorded(workspace: Workspace, reviews: Iterable[Review]) -> None:
    """Call it only while recording a review. Another review that is being written loses its folder,
    and starts again."""
    for pending in _pending_folders(workspace) - _waiting(workspace, reviews).keys():
        shutil.rmtree(pending, ignore_errors=True)


def _pending_folders(workspace: Workspace) -> set[Path]:
    return set(workspace.reports.glob(workspace.pending_folder("*").name))


def _waiting(workspace: Workspace, reviews: Iterable[Review]) -> dict[Path, Path]:
    targets = {workspace.pending_folder(r.token): workspace.reports / str(r.date) for r in reviews}
    return {pending: target for pending, target in targets.items() if pending.exists()}


def _kept_in(place: Path) -> str:
    return f"The reports issued earlier are kept in {place}."


def set_aside(issued: Path) -> list[Path]:
    if not issued.exists():
        return []
    names = (issued.with_name(f"{issued.name}-superseded-{n}") for n in itertools.count(1))
    return [issued.rename(next(name for name in names if not name.exists()))]
