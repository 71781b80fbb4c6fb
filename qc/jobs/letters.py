"""Writes letters of the latest review again, after the meeting has overturned or added something.

The former letter is moved aside before the new one is recorded, and the new one is put in place
only afterwards. A fault in between leaves no letter at all, which the next run writes.
"""

import datetime as dt
import uuid
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from qc import older_database
from qc.domain.mail import WrittenLetter
from qc.domain.remedies import ISSUE_A_REVIEW
from qc.errors import QcError
from qc.mail.issued import (
    IssuedLetter,
    ReviewLetters,
    feedback_of,
    forms_of,
    with_digests,
    withdraw_drafts,
)
from qc.meeting.changes import events_since_letter
from qc.meeting.letters import Feedback, News, feedback_on, in_place_of, record_of
from qc.meeting.previous_review import basis_to_store
from qc.meeting.round import Round
from qc.report_folders import keep_aside
from qc.safe_files import check_writable, replacing, safe_names
from qc.store.history import load_facts, store_stamp
from qc.store.letters import save_letters
from qc.wording.mail import no_letter_can_be_written
from qc.wording.typed import known_interviewer
from qc.workspace import Workspace


@dataclass(frozen=True)
class LettersSummary:
    number: int
    date: dt.date
    written: dict[str, Path]
    """Each reader's new letter."""
    kept: list[Path]
    """Where the former letters are."""
    warnings: list[str]


def write_again(workspace: Workspace, named: Collection[str]) -> LettersSummary:
    older_database.refuse_if_anything_is_lost(workspace)
    with workspace.database.reading() as connection:
        stamp, facts = store_stamp(connection), workspace.facts(connection)
        if not facts.reviews:
            raise QcError("No review has been recorded, so there are no letters.", ISSUE_A_REVIEW)
        review = facts.reviews[-1]
        workspace.check_in_place(review)
        issued = workspace.letters_of(review, connection)
        earlier = load_facts(connection, workspace.settings.instrument, facts.reviews[:-1])
    readers = _named(named, issued) if named else issued.to_write
    warnings = [*workspace.warnings, *([] if named else _beyond_mending(issued))]
    if not readers:
        return LettersSummary(review.number, review.date, {}, [], warnings)

    # The round as the review held it, but with the blocks that it has reported since.
    today = workspace.assess(replace(earlier, reported=facts.reported))
    round_ = Round(today.as_reviewed(review.number, issued.said), earlier, review.date)
    letters = [_letter(news, issued) for news in round_.news if news.case.who in readers]
    records = _records(letters, issued)
    former = [own for who in readers for own in _editions_for(who, issued)]
    feedback = feedback_of(workspace.path, review)
    former_files = {file for own in former for file in forms_of(feedback, own.written.stem)}
    check_writable([*former_files, *(own.draft for own in former)])

    # Imported here, so that a run with nothing to write does not wait for Jinja and Babel.
    from qc.render.reports import write_letters

    with replacing(feedback) as partial:
        warnings += write_letters(
            round_,
            list(zip(letters, records, strict=True)),
            workspace.path,
            partial,
            pdf=(feedback.parent / "meeting.pdf").exists(),
            progress=workspace.progress,
        )
        new = {file.stem: feedback / file.name for file in partial.iterdir()}
        with workspace.database.writing() as connection:
            if store_stamp(connection) != stamp:
                raise QcError(
                    "The study changed while the letters were being written. Write them again. "
                    "Nothing was changed."
                )
            withdraw_drafts(former)
            kept = keep_aside(sorted(former_files))
            save_letters(connection, with_digests(records, partial))
    workspace.keep_receipts()
    written = {record.interviewer: new[record.stem] for record in records}
    return LettersSummary(review.number, review.date, written, kept, warnings)


def _named(typed: Collection[str], issued: ReviewLetters) -> list[str]:
    today = issued.today
    team = [*today.compliance.records, *map(today.roster.resolve, issued.team)]
    readers = list(dict.fromkeys(known_interviewer(who, team, today.roster) for who in typed))
    for who in readers:
        if obstacle := issued.obstacle_for(who):
            raise QcError(f"{no_letter_can_be_written(who, obstacle)} Nothing was changed.")
    return readers


def _beyond_mending(issued: ReviewLetters) -> list[str]:
    reasons = issued.outdated.items()
    return [no_letter_can_be_written(who, why) for who, why in reasons if not why.can_be_rewritten]


def _editions_for(who: str, issued: ReviewLetters) -> list[IssuedLetter]:
    return [own for own in issued.editions if issued.today.roster.resolve(own.who) == who]


def _letter(news: News, issued: ReviewLetters) -> Feedback:
    letter = feedback_on(news)
    gone_out = [own for own in _editions_for(letter.interviewer, issued) if own.has_gone_out]
    if not gone_out:
        return letter
    last = gone_out[-1]
    basis = last.written.basis or issued.review
    events = events_since_letter(basis, issued.facts, issued.today.settings)
    return in_place_of(letter, news.case, last.told, events)


def _records(letters: list[Feedback], issued: ReviewLetters) -> list[WrittenLetter]:
    resolve, token = issued.today.roster.resolve, uuid.uuid4().hex
    edition = max((own.written.edition for own in issued.editions), default=1) + 1
    stems = safe_names({*issued.team, *issued.reviewed.compliance.records})
    stems |= {own.who: own.written.stem for own in issued.editions}
    # The mailings include those from before the review was redone.
    had_one = {resolve(mailing.interviewer) for mailing in issued.mailings}
    had_one |= {
        resolve(own.who) for own in issued.editions if own.has_gone_out or own.written.replaces
    }
    return [
        replace(
            record_of(
                letter,
                issued.review,
                stems[letter.interviewer],
                replaces=letter.interviewer in had_one,
            ),
            edition=edition,
            token=token,
            basis=basis_to_store(letter.record, issued.facts, issued.today.settings),
        )
        for letter in letters
    ]
