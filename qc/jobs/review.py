"""The fortnightly job: import, assess, record the round, and write its reports.

Rendering is slow, so it holds no lock. The round is prepared in a transaction that is rolled back,
rendered, and then stored together with its import, unless the study has changed meanwhile.
"""

import datetime as dt
import hashlib
import itertools
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from qc.domain.progress import Progress
from qc.domain.records import Review, Update
from qc.domain.release import __version__
from qc.errors import QcError, writing
from qc.intake.merging.update import ImportSummary
from qc.jobs.import_ import Delivery, store_delivery
from qc.mail import drafts
from qc.meeting.changes import changed_settings
from qc.meeting.previous_review import newly_reported, verdicts_to_store
from qc.meeting.round import Round
from qc.render.files import check_writable
from qc.store.history import load_facts, load_reviews, save_review, store_stamp, was_redone
from qc.store.imports import save_update
from qc.wording.agenda import as_table, word_agenda
from qc.wording.headlines import gaps, loose_ends
from qc.workspace import _PENDING, Workspace, now, pending_folder

ReviewOutcome = Literal["recorded", "draft", "unchanged"]
_ATTEMPTS = 3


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
class Request:
    delivery: Delivery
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
    redone: bool
    """Whether its letters take the place of others that were issued."""
    update: Update | None
    imported: ImportSummary | None
    stamp: object
    """Of the store from which it was prepared."""


class _OvertakenError(Exception):
    """Another command changed the study while the reports were being written."""


def hold_review(folder: Workspace, request: Request, progress: Progress) -> ReviewSummary:
    for _ in range(_ATTEMPTS):
        with suppress(_OvertakenError):
            return _attempt(folder, request, progress)
    raise QcError(
        "The study kept changing while the reports were being written. Run the review again when "
        "nobody is importing or deciding. Nothing was changed."
    )


def _attempt(folder: Workspace, request: Request, progress: Progress) -> ReviewSummary:
    prepared = _prepare(folder, request, progress)
    round_, outcome, replaced = prepared.round, prepared.outcome, prepared.replaced
    target = folder.reports / (f"{round_.date}-draft" if request.draft else str(round_.date))
    redated = (
        replaced if replaced and outcome == "recorded" and replaced.date != round_.date else None
    )
    if outcome != "unchanged":
        check_writable(target.rglob("*"))
    if redated:
        check_writable((folder.reports / str(redated.date)).rglob("*"))
    outdated = drafts.drafts(folder, replaced.date) if replaced and outcome == "recorded" else []
    check_writable(outdated)

    warnings = [*dict.fromkeys(folder.warnings), *_cautions(round_)]
    if (
        outcome != "unchanged"
        or not (target / f"meeting.{'pdf' if request.pdf else 'html'}").exists()
    ):
        warnings += _issue(folder, request, prepared, target, progress)
    warnings += settle(folder)
    if outdated:
        drafts.remove(outdated)
        warnings.append("The earlier letters’ drafts are out of the outbox. Run `qc send` again.")
    if redated:
        with writing(folder.reports):
            warnings += map(kept_in, set_aside(folder.reports / str(redated.date)))
        warnings.append(f"It replaces the review of {redated.date}.")
    return ReviewSummary(
        number=round_.number,
        date=round_.date,
        outcome=outcome,
        folder=target,
        actions=as_table(word_agenda(round_.agenda, folder.settings)),
        imported=prepared.imported,
        gaps=list(gaps(round_)),
        warnings=warnings,
        unresolved=list(loose_ends(round_)),
    )


def _prepare(folder: Workspace, request: Request, progress: Progress) -> _Prepared:
    delivery, database = request.delivery, folder.database
    with database.writing(commit=False) if delivery.files else database.reading() as connection:
        stamp, reviews = store_stamp(connection), load_reviews(connection)
        date, replaced = _place(reviews, request.date, redo=request.redo)
        redone = bool(replaced and (request.redo or was_redone(connection, replaced.number)))
        update, imported = (
            store_delivery(connection, folder, delivery, progress)
            if delivery.files
            else (None, None)
        )
        facts = load_facts(
            connection, folder.settings.instrument, reviews[:-1] if replaced else reviews
        )
    if replaced and date > replaced.date and imported and imported.new:
        raise QcError(
            f"New interviews and a later date look like the next meeting, but --redo would "
            f"replace the review of {replaced.date}. Leave out --redo; or, if you do mean to "
            "replace it, run `qc import` first. Nothing was changed."
        )
    round_ = Round(folder.assess(facts, until=date), facts, date, request.draft)
    outcome = _outcome(round_, replaced, request)
    return _Prepared(round_, _record_of(round_), replaced, outcome, redone, update, imported, stamp)


def _issue(
    folder: Workspace, request: Request, prepared: _Prepared, target: Path, progress: Progress
) -> list[str]:
    """Writes the reports, and records the round if it is to be. Returns any warnings."""
    # Here, so that jobs which draw nothing do not wait for matplotlib.
    from qc.render.reports import write_reports

    pending = pending_folder(folder, prepared.review.token)
    try:
        with writing(folder.reports):
            warnings = write_reports(
                prepared.round,
                folder.path,
                pending,
                pdf=request.pdf,
                redone=prepared.redone,
                progress=progress,
            )
        if prepared.outcome == "recorded":
            _record(folder, prepared)
        else:
            _put_unrecorded(pending, target, anew=request.draft)
    except BaseException as error:
        with folder.database.reading() as connection:
            recorded = prepared.review.token in [r.token for r in load_reviews(connection)]
            overtaken = store_stamp(connection) != prepared.stamp
        if not recorded:
            shutil.rmtree(pending, ignore_errors=True)
        if isinstance(error, QcError) and overtaken and not recorded:
            raise _OvertakenError from error  # The other review swept this one's folder away.
        raise
    return warnings


def _record(folder: Workspace, prepared: _Prepared) -> None:
    round_ = prepared.round
    said = verdicts_to_store(round_.number, round_.date, round_.assessment, round_.agenda)
    fixed = newly_reported(round_.number, round_.assessment)
    with folder.database.writing() as connection:
        if store_stamp(connection) != prepared.stamp:
            raise _OvertakenError
        if prepared.update:
            save_update(connection, prepared.update, now())
        save_review(connection, prepared.review, said, fixed, now())
        sweep(folder, load_reviews(connection))


def _place(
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
        fingerprint=_fingerprint(round_, settings),
        token=uuid.uuid4().hex,
        interviews=len(round_.assessment.interviews),
        valid=len(round_.assessment.sample.valid),
        forgotten=len(round_.facts.forgotten),
    )


def _fingerprint(round_: Round, settings: dict[str, Any]) -> str:
    """Its recipe is part of the stored format: a study that has not changed keeps its own."""
    facts, assessment = round_.facts, round_.assessment
    text = str((facts.last_import, len(facts.log), facts.forgotten, settings, assessment.roster))
    if assessment.population is not None:
        text += assessment.population.to_csv()
    if facts.taken_back:
        text += str(facts.taken_back)
    return hashlib.sha256(text.encode()).hexdigest()


def _outcome(round_: Round, replaced: Review | None, request: Request) -> ReviewOutcome:
    if request.draft:
        return "draft"
    if replaced is None or request.redo:
        return "recorded"
    same_settings = not changed_settings(replaced.settings, round_.assessment.settings.flat())
    if same_settings and _fingerprint(round_, replaced.settings) == replaced.fingerprint:
        return "unchanged"
    raise QcError(
        f"Review {replaced.number} was issued for {replaced.date}, and the data, decisions or "
        "settings have changed since. Add --redo to replace it (the issued reports are kept), "
        "--draft to look without recording, or a later --date. Nothing was changed."
    )


def _cautions(round_: Round) -> list[str]:
    if round_.date <= dt.date.today():
        return []
    return [f"{round_.date} is in the future. If that is a slip, run again with --redo and --date."]


def _put_unrecorded(pending: Path, target: Path, *, anew: bool) -> None:
    """A draft replaces the last one. An issued round only gets back the files that it lacks."""
    with writing(target):
        if anew and target.exists():
            shutil.rmtree(target)
        (target / "feedback").mkdir(parents=True, exist_ok=True)
        # The pack goes last, since its presence says that the folder is whole.
        for file in sorted(pending.rglob("*.*"), key=lambda file: (file.stem == "meeting", file)):
            place = target / file.relative_to(pending)
            if not place.exists():
                file.rename(place)
        shutil.rmtree(pending)


def settle(folder: Workspace) -> list[str]:
    """Give recorded reviews their folders. One that cannot get it yet holds up no other job.
    Returns what the user should know of it."""
    if not any(folder.reports.glob(f"{_PENDING}*")):
        return []
    with folder.database.reading() as connection:
        waiting = _waiting(folder, load_reviews(connection))
    notes = []
    for pending, target in waiting.items():
        try:
            with folder.database.writing(commit=False), writing(target):  # For the writer's turn.
                if pending.exists():
                    notes += [kept_in(place) for place in set_aside(target)]
                    pending.rename(target)
        except QcError as obstacle:
            notes.append(f"The reports of {target.name} wait in {pending}. {obstacle}")
    return notes


def sweep(folder: Workspace, reviews: Iterable[Review]) -> None:
    """Only while recording a review: any other that is being written must then start again."""
    for pending in set(folder.reports.glob(f"{_PENDING}*")) - _waiting(folder, reviews).keys():
        shutil.rmtree(pending, ignore_errors=True)


def _waiting(folder: Workspace, reviews: Iterable[Review]) -> dict[Path, Path]:
    targets = {pending_folder(folder, r.token): folder.reports / str(r.date) for r in reviews}
    return {pending: target for pending, target in targets.items() if pending.exists()}


def kept_in(place: Path) -> str:
    return f"The reports issued earlier are kept in {place}."


def set_aside(issued: Path) -> list[Path]:
    if not issued.exists():
        return []
    names = (issued.with_name(f"{issued.name}-superseded-{n}") for n in itertools.count(1))
    return [issued.rename(next(name for name in names if not name.exists()))]
