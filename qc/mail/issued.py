"""A review's letters as they lie in its folder: what each says, whether it still holds, and
whether it has gone out."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from sqlalchemy import Connection

from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import of_kind
from qc.domain.mail import Lag, Mailing, Outdated, OutdatedLetter, WrittenLetter
from qc.domain.records import Facts, Review, ReviewVerdicts, now
from qc.domain.roster import Roster
from qc.domain.verdicts import Status
from qc.mail import drafts
from qc.meeting.outdated import lag_of, obstacle_to_a_letter, why_outdated
from qc.meeting.previous_review import PreviousRecord, previous_records, told_by
from qc.store.history import load_verdicts
from qc.store.letters import load_letters, load_mailings


@dataclass(frozen=True, eq=False)
class IssuedLetter:
    written: WrittenLetter
    told: PreviousRecord
    file: Path
    """Where the reader's latest letter is, unless somebody has removed it."""
    draft: Path
    """Where its draft is, if there is one."""
    mailings: list[Mailing]

    @property
    def who(self) -> str:
        return self.written.interviewer

    @property
    def sendings(self) -> list[Mailing]:
        return [mailing for mailing in self.mailings if not mailing.draft]

    @property
    def has_gone_out(self) -> bool:
        """Whether it was drafted or sent."""
        return bool(self.mailings)

    @property
    def matters(self) -> bool:
        """Whether it could still go, or has gone."""
        return self.file.exists() or self.has_gone_out

    def names_any(self, interviews: Iterable[str]) -> bool:
        return not set(interviews).isdisjoint(self.written.names)

    def drafting(self, address: str) -> Mailing:
        letter = self.written
        name = f"draft of {letter.token} for {self.who}"
        return Mailing(name, letter.review, letter.token, self.who, address, now(), draft=True)


@dataclass(frozen=True, eq=False)
class ReviewLetters:
    review: Review
    said: ReviewVerdicts
    editions: list[IssuedLetter]
    """All that were written, the earliest first."""
    mailings: list[Mailing]
    """All of this round, also from before it was redone."""
    facts: Facts
    today: Assessment

    @property
    def team(self) -> list[str]:
        return list(self.said.interviewers["interviewer"])

    @property
    def is_latest(self) -> bool:
        return self.review == self.facts.reviews[-1]

    @cached_property
    def reviewed(self) -> Assessment:
        return self.today.as_reviewed(self.review.number, self.said)

    @cached_property
    def current(self) -> dict[str, IssuedLetter]:
        """Each reader's latest letter. One that was written since the roster joined two logins
        takes the place of the letters to both."""
        latest: dict[str, IssuedLetter] = {}
        for letter in self.editions:
            latest[letter.who] = letter
            if letter.written.basis:
                for login in self.today.roster.aliases_of(letter.who):
                    latest.pop(login, None)
        return latest

    @cached_property
    def outdated(self) -> dict[str, Outdated]:
        reasons = {
            who: why_outdated(
                self.today.roster.resolve(who),
                letter.told,
                letter.written.notes,
                reviewed=self.reviewed,
                today=self.today,
            )
            or (Outdated.WRONG_FILE if self._is_another_letter(letter) else None)
            for who, letter in self.current.items()
        }
        return {who: reason for who, reason in reasons.items() if reason}

    @property
    def unsent_corrections(self) -> list[str]:
        """The readers who have had a letter, and not the one that replaces it."""
        rewritten = (own for own in self.current.values() if own.written.basis)
        return [own.who for own in rewritten if own.written.replaces and not own.has_gone_out]

    @cached_property
    def naming_the_erased(self) -> list[str]:
        """The readers of the letters that name an erased interview."""
        erased = self.facts.forgotten
        return [who for who, letter in self.current.items() if letter.names_any(erased)]

    @cached_property
    def to_write(self) -> list[str]:
        """Who needs a new letter, and can be written one."""
        if not self.is_latest:
            return []
        resolve, records = self.today.roster.resolve, self.reviewed.compliance.records
        letters = {resolve(who): letter for who, letter in self.current.items()}
        previous = previous_records(self.said, self.today.roster)
        newly_excluded = [
            who
            for who, record in records.items()
            if record.status is Status.EXCLUDED
            and who not in letters
            and previous.get(who, PreviousRecord()).status is not Status.EXCLUDED
        ]
        with_a_new_note = [
            note.subject
            for note in of_kind(self.today.decisions, kinds.NOTE)
            if note.number > self.review.last_decision
            and not (note.subject in letters and note.number in letters[note.subject].written.notes)
        ]
        # A folder that is gone as a whole has to be put back, and is not written anew.
        lost = [
            w for w, own in letters.items() if own.file.parent.is_dir() and not own.file.exists()
        ]
        wrong = map(resolve, [*self.outdated, *self.naming_the_erased])
        wanted = {*wrong, *newly_excluded, *with_a_new_note, *lost}
        return [who for who in records if who in wanted and not self.obstacle_for(who)]

    def lag_of(self, who: str) -> Lag | None:
        letter, reader = self.current[who], self.today.roster.resolve(who)
        names = letter.written.names
        return lag_of(reader, letter.told, names, reviewed=self.reviewed, today=self.today)

    def obstacle_for(self, who: str) -> Outdated | None:
        return obstacle_to_a_letter(who, reviewed=self.reviewed, today=self.today)

    def outdated_letter(self, who: str) -> OutdatedLetter:
        letter = self.current[who]
        return OutdatedLetter(
            review=self.review.number,
            interviewer=who,
            why=self.outdated[who],
            can_be_rewritten=self.is_latest and self.outdated[who].can_be_rewritten,
            drafted=letter.draft.exists(),
            sent=bool(letter.sendings),
            gone_out=letter.has_gone_out,
        )

    def _is_another_letter(self, letter: IssuedLetter) -> bool:
        """A file that the manager has signed or marked is still the same letter."""
        digest = _digest_of(letter.file)
        if digest in ("", letter.written.digest):
            return False
        former = former_of(letter.file.parent).glob("*") if letter.written.basis else ()
        return digest in {*(own.written.digest for own in self.editions), *map(_digest_of, former)}


def load_review_letters(
    connection: Connection, study: Path, review: Review, facts: Facts, today: Assessment
) -> ReviewLetters:
    said, feedback = _verdicts_of(connection, review, facts), feedback_of(study, review)
    written = load_letters(connection, review.token)
    mailings = load_mailings(connection, review.number)
    # Under the ids of that day, since each letter is judged by itself.
    in_the_pack = previous_records(said, Roster())
    editions = [
        IssuedLetter(
            own,
            told_by(own.basis, said) if own.basis else in_the_pack[own.interviewer],
            _file(feedback, own.stem),
            drafts.outbox_of(study, review.date) / f"{own.stem}.eml",
            [m for m in mailings if (m.letter, m.interviewer) == (own.token, own.interviewer)],
        )
        for own in written
    ]
    return ReviewLetters(review, said, editions, mailings, facts, today)


def letters_at_stake(
    connection: Connection, study: Path, facts: Facts, today: Assessment, readers: Collection[str]
) -> list[ReviewLetters]:
    """Those of the latest review, after those of each earlier one that has a draft in the outbox
    for one of the readers. Judging an earlier review takes an assessment of its own, so the others
    are passed over."""
    found = []
    for review in facts.reviews[:-1] if readers else ():
        if drafts.in_outbox(drafts.outbox_of(study, review.date)):
            issued = load_review_letters(connection, study, review, facts, today)
            drafted = (own.who for own in issued.current.values() if own.draft.exists())
            if any(today.roster.resolve(who) in readers for who in drafted):
                found.append(issued)
    latest = facts.reviews[-1:]
    return found + [load_review_letters(connection, study, own, facts, today) for own in latest]


def feedback_of(study: Path, review: Review) -> Path:
    return study / "reports" / str(review.date) / "feedback"


def former_of(feedback: Path) -> Path:
    return feedback.with_name("former-letters")


def with_digests(letters: Iterable[WrittenLetter], folder: Path) -> list[WrittenLetter]:
    """`folder` is where their files have just been written."""
    return [replace(own, digest=_digest_of(_file(folder, own.stem))) for own in letters]


def _digest_of(file: Path) -> str:
    """Empty if the file cannot be read."""
    try:
        return hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError:
        return ""


def forms_of(feedback: Path, stem: str) -> list[Path]:
    """A letter's PDF and its HTML. A review that got its PDFs later has both."""
    return [feedback / f"{stem}.pdf", feedback / f"{stem}.html"]


def withdraw_drafts(letters: Iterable[IssuedLetter]) -> None:
    """Takes drafts out of the outbox. It stays on record that they were there, since the manager
    may have sent them."""
    drafts.remove(letter.draft for letter in letters)


def _file(feedback: Path, stem: str) -> Path:
    forms = forms_of(feedback, stem)
    return next(filter(Path.is_file, forms), forms[0])


def _verdicts_of(connection: Connection, review: Review, facts: Facts) -> ReviewVerdicts:
    if facts.last_verdicts and review == facts.reviews[-1]:
        return facts.last_verdicts
    return load_verdicts(connection, review.number)
