"""The fortnightly job: import, assess, record the round, and write its reports."""

import datetime as dt
import hashlib
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd
from sqlalchemy import Connection

from qc.domain.progress import Progress
from qc.domain.records import Review
from qc.domain.release import __version__
from qc.errors import QcError, writing
from qc.intake.update import ImportSummary
from qc.jobs import issuing
from qc.jobs.folder import Folder, now
from qc.jobs.importing import Delivery, store_delivery
from qc.meeting.round import Round
from qc.render.pdf import missing_libraries
from qc.store.history import load_facts, load_reviews, save_review
from qc.wording.agenda import as_table, word_agenda
from qc.wording.notes import gaps

Outcome = Literal["recorded", "draft", "unchanged"]


@dataclass(frozen=True, eq=False)
class ReviewSummary:
    number: int
    date: dt.date
    outcome: Outcome
    folder: Path
    actions: pd.DataFrame
    imported: ImportSummary | None
    gaps: list[str]
    warnings: list[str]


def hold_review(
    folder: Folder,
    delivery: Delivery,
    date: dt.date | None,
    *,
    draft: bool,
    redo: bool,
    pdf: bool,
    progress: Progress,
) -> ReviewSummary:
    obstacle = missing_libraries() if pdf else None
    token = uuid.uuid4().hex
    pending = issuing.pending_folder(folder, token)
    with folder.database.writing(commit=not draft) as connection:
        reviews = load_reviews(connection)
        issuing.clear_pending(folder, reviews)
        date, replaced = _place(reviews, date, redo=redo)
        imported = (
            store_delivery(connection, folder, delivery, progress) if delivery.files else None
        )
        if replaced and date > replaced.date and imported and imported.new:
            raise QcError(
                f"New interviews and a later date look like the next meeting, but --redo would "
                f"replace the review of {replaced.date}. Leave out --redo; or, if you do mean to "
                "replace it, run `qc import` first. Nothing was changed."
            )
        round_ = _round(connection, folder, reviews, date, draft=draft, again=replaced is not None)
        review = _record_of(round_, token)
        outcome = _outcome(review, replaced, draft=draft, redo=redo)
        target = folder.reports / (f"{date}-draft" if draft else str(date))
        warnings = [*dict.fromkeys(folder.warnings), *_cautions(round_)]
        if outcome != "unchanged":
            issuing.check_writable(target.rglob("*"))
        if outcome != "unchanged" or not (target / f"meeting.{'pdf' if pdf else 'html'}").exists():
            warnings += _write(round_, folder, pending, pdf=pdf and not obstacle, progress=progress)
        if outcome == "recorded":
            save_review(connection, review, round_.verdicts(), now())
        elif pending.exists():
            _put_unrecorded(pending, target, replace=draft)

    moved = issuing.settle(folder)
    if outcome == "recorded" and replaced and replaced.date != date:
        with writing(folder.reports):
            moved += issuing.set_aside(folder.reports / str(replaced.date))
        warnings.append(f"It replaces the review of {replaced.date}.")
    warnings += [f"The reports issued earlier are kept in {place}." for place in moved]
    if obstacle:
        raise QcError(f"The reports are in {target}, as HTML only. {obstacle}")
    actions = as_table(word_agenda(round_.agenda, folder.settings))
    return ReviewSummary(
        round_.number, date, outcome, target, actions, imported, list(gaps(round_)), warnings
    )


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


def _round(
    connection: Connection,
    folder: Folder,
    reviews: list[Review],
    date: dt.date,
    *,
    draft: bool,
    again: bool,
) -> Round:
    facts = load_facts(connection, folder.settings.instrument, reviews[:-1] if again else reviews)
    return Round(folder.assess(facts, until=date), facts, date, draft)


def _record_of(round_: Round, token: str) -> Review:
    facts, assessment = round_.facts, round_.assessment
    settings, population = assessment.settings.flat(), assessment.population
    inputs = (facts.last_import, len(facts.log), facts.forgotten, settings, assessment.roster)
    text = f"{inputs}{'' if population is None else population.to_csv()}"
    return Review(
        number=round_.number,
        date=round_.date,
        version=__version__,
        settings=settings,
        last_import=facts.last_import,
        last_decision=len(facts.log),
        fingerprint=hashlib.sha256(text.encode()).hexdigest(),
        token=token,
    )


def _outcome(review: Review, replaced: Review | None, *, draft: bool, redo: bool) -> Outcome:
    if draft:
        return "draft"
    if replaced is None or redo:
        return "recorded"
    if review.fingerprint != replaced.fingerprint:
        raise QcError(
            f"Review {replaced.number} was issued for {replaced.date}, and the data, decisions or "
            "settings have changed since. Add --redo to replace it (the issued reports are kept), "
            "--draft to look without recording, or a later --date. Nothing was changed."
        )
    return "unchanged"


def _cautions(round_: Round) -> list[str]:
    if round_.date <= dt.date.today():
        return []
    return [f"{round_.date} is in the future. If that is a slip, run again with --redo and --date."]


def _write(
    round_: Round, folder: Folder, pending: Path, *, pdf: bool, progress: Progress
) -> list[str]:
    # Here, so that jobs which draw nothing do not wait for matplotlib.
    from qc.render.reports import write_reports

    try:
        with writing(folder.reports):
            return write_reports(round_, folder.path, pending, pdf=pdf, progress=progress)
    except BaseException:
        shutil.rmtree(pending, ignore_errors=True)
        raise


def _put_unrecorded(pending: Path, target: Path, *, replace: bool) -> None:
    """A draft replaces the last one. An issued round only gets back the files that it lacks."""
    with writing(target):
        if replace and target.exists():
            shutil.rmtree(target)
        (target / "feedback").mkdir(parents=True, exist_ok=True)
        # The pack goes last, since its presence says that the folder is whole.
        for file in sorted(pending.rglob("*.*"), key=lambda file: (file.stem == "meeting", file)):
            place = target / file.relative_to(pending)
            if not place.exists():
                file.rename(place)
        shutil.rmtree(pending)
