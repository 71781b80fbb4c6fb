"""The text that covers a letter, and the account of what became of the letters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from qc.domain.mail import Dispatch, Fate, Lag, Letter, Outdated, OutdatedLetter
from qc.domain.messages import Message
from qc.domain.records import Review
from qc.domain.remedies import GIVE_AN_ADDRESS, SEND_THE_LETTERS, WRITE_THE_LETTERS, Option
from qc.domain.settings import General
from qc.meeting.standing import Standing
from qc.wording.commands import word
from qc.wording.formats import counted, day, listed
from qc.wording.languages import Language

WHY_OUTDATED = {
    Outdated.EXCLUSION_LIFTED: "the exclusion that it speaks of is lifted",
    Outdated.EXCLUDED: "it does not say that they are excluded",
    Outdated.VERDICT: "a verdict or a strike in it has changed",
    Outdated.STANDING: "what it says of pausing, carrying on or the end of their work has changed",
    Outdated.NOTE_UNDONE: "a personal note in it was undone",
    Outdated.WRONG_FILE: "its file has been replaced by another letter",
    Outdated.EXCLUDED_LATER: "interviews that came after the review have got them excluded",
    Outdated.NO_INTERVIEWS: "none of the review’s interviews counts as theirs any more",
}
STANDINGS = {
    Standing.EXCLUDED: "Excluded",
    Standing.EXCLUDED_BY_DECISION: "Excluded by a decision",
    Standing.AWAITS_CHOICE: "Pause until you have chosen",
    Standing.LAST_STRIKE: "Pause: the last strike is near",
    Standing.LEFT: "Has left",
    Standing.FINISHED: "Fieldwork has ended",
    Standing.PAUSE: "Pause and retrain",
    Standing.RETRAIN: "Retrain first",
    Standing.PILOTING: "Keep piloting",
    Standing.UNDETERMINED: "Carry on; a block lacks data",
    Standing.ACTIVE: "Carry on",
}
"""What a letter tells its reader, in a few words."""
LAGS = {
    Lag.ENDED: "Their work has ended since it was written.",
    Lag.FIGURES: "Its figures have changed since it was written.",
    Lag.NEWER_INTERVIEWS: "Newer interviews have changed where they stand.",
}


def subject(study: General, review: Review, language: Language, *, redone: bool) -> str:
    _ = language.translations.gettext
    if redone:
        about = _("Your corrected feedback from review %(number)s")
    else:
        about = _("Your feedback from review %(number)s")
    parts = [about % {"number": review.number}, study.name]
    if study.simulated:
        parts.append(_("Simulated data"))
    return " · ".join(parts)


def covering_text(name: str, review: Review, language: Language, *, redone: bool) -> list[str]:
    """The e-mail's paragraphs. They hold no verdict, since a locked phone shows the start of a
    message to anyone."""
    _ = language.translations.gettext
    attached = _("Your feedback letter of %(date)s is attached. It is for you alone.")
    replaces = _("This letter replaces any earlier one for review %(number)s.")
    return [
        _("Dear %(name)s,") % {"name": name} if name else _("Dear colleague,"),
        attached % {"date": language.day(review.date)},
        *([replaces % {"number": review.number}] if redone else []),
        _("If anything in it is unclear or looks wrong, please reply to this message."),
    ]


def outdated_by_a_change(letter: OutdatedLetter) -> str:
    whose = f"{letter.interviewer}’s letter of review {letter.review}"
    if letter.why is Outdated.EXCLUDED and letter.drafted and not letter.can_be_rewritten:
        # An earlier review's letter, which was right in its day.
        then = "Its draft leaves the outbox. If you have not sent it yet, do not."
    elif letter.why is Outdated.EXCLUDED_LATER:
        draft = " Its draft leaves the outbox." if letter.drafted else ""
        then = f"The next review will have that on its agenda.{draft}"
    elif letter.sent:
        then = "It was sent already, so tell them."
    elif letter.drafted:
        draft = "Its draft leaves the outbox; do not send a copy of it."
        then = f"{draft} If you have sent it already, tell them."
    elif letter.gone_out:
        then = "If you have sent it or handed it out already, tell them."
    else:
        then = "It will not be sent."
    return f"{whose} is outdated: {WHY_OUTDATED[letter.why]}. {then}"


def unsent_corrections(number: int, readers: Sequence[str]) -> str:
    return (
        f"{listed(readers)} had a letter of review {number} that has been replaced, and the new "
        "one has not been drafted or sent. Later letters will not repeat what it says."
    )


def outdated_drafts(readers: Sequence[str]) -> str:
    return Message(
        f"The outbox holds an outdated draft for {listed(readers)}. Do not send it: write the "
        "letter again, and send that.",
        WRITE_THE_LETTERS,
        SEND_THE_LETTERS,
    )


def no_letter_can_be_written(who: str, why: Outdated) -> str:
    instead = " If their interviews were imported again, redo the review."
    if why is Outdated.EXCLUDED_LATER:
        instead = " The next review’s letter will tell them."
    return f"No letter for {who} can be written from this review: {WHY_OUTDATED[why]}.{instead}"


def word_rewriting(number: int, written: Mapping[str, Path], kept: Sequence[Path]) -> Iterator[str]:
    if not written:
        yield f"No letter of review {number} needs to be written again."
        return
    yield f"Wrote {counted(len(written), 'letter')} for review {number}, for {listed(written)}."
    if kept:
        former = "former letters are" if kept[1:] else "former letter is"
        yield f"The {former} kept in {kept[0].parent}."


def word_dispatch(dispatch: Dispatch) -> Iterator[str]:
    """The outcome, and then a line for each interviewer."""
    yield from _account(dispatch, dispatch.letters)
    if others := [who for who in dispatch.without_letter if who not in dispatch.withdrawn]:
        yield f"The review’s folder holds no letter for {listed(others, most=len(others))}."
    if dispatch.to_write:
        yield Message(f"A new letter is due for {listed(dispatch.to_write)}.", WRITE_THE_LETTERS)
    if dispatch.to_refresh:
        yield Message(
            f"A new letter would bring {listed(dispatch.to_refresh)} up to date.",
            replace(WRITE_THE_LETTERS, arguments=" ".join(map(word, dispatch.to_refresh))),
        )
    if any(letter.fate is Fate.DRAFTED for letter in dispatch.letters):
        yield f"The drafts are in {dispatch.outbox}. Open each, and send it."


def dispatch_in_brief(dispatch: Dispatch) -> Iterator[str]:
    """The outcome, and a line for each letter that has not gone."""
    gone = (Fate.DRAFTED, Fate.SENT)
    return _account(dispatch, [own for own in dispatch.letters if own.fate not in gone])


def _account(dispatch: Dispatch, letters: Sequence[Letter]) -> Iterator[str]:
    yield f"Review {dispatch.number} of {day(dispatch.date)}: {_outcome(dispatch)}"
    for letter in letters:
        yield Message(f"  {letter.interviewer}:", word_fate(letter))
    for who in dispatch.withdrawn:
        yield (
            f"  {who}: was sent a letter before the review was redone, and has none in its place. "
            "Tell them that it is withdrawn."
        )


def _outcome(dispatch: Dispatch) -> str:
    fates = [letter.fate for letter in dispatch.letters]
    letters = counted(len(fates), "letter")
    if ready := fates.count(Fate.READY):
        verb = "drafted" if dispatch.outbox else "sent"
        return f"{ready} of {letters} would be {verb}. Nothing was written or sent."
    if drafted := fates.count(Fate.DRAFTED):
        return f"{drafted} of {letters} drafted."
    if sent := fates.count(Fate.SENT):
        return f"{sent} of {letters} sent."
    return f"no letter was {'drafted' if dispatch.outbox else 'sent'}."


def word_fate(letter: Letter) -> Message:
    address, who = letter.address, word(letter.interviewer)
    fate = {
        Fate.DRAFTED: f"drafted for {address}.",
        Fate.SENT: f"sent to {address}.",
        Fate.READY: f"would go to {address}.",
        Fate.HELD: "left out this time, as you asked.",
        Fate.OUTDATED: _held_as_outdated(letter.outdated),
        Fate.SENT_BEFORE: Message(
            f"was sent to {address} before.", Option("Send it once more", "again", who)
        ),
        Fate.PERHAPS_SENT: Message(
            f"may or may not have reached {address}: the server never answered. Ask them.",
            Option("If it has not, send it again", "again", who),
        ),
        Fate.NO_ADDRESS: Message("has no address.", GIVE_AN_ADDRESS),
        Fate.BAD_ADDRESS: Message(f"“{address}” is not one e-mail address.", GIVE_AN_ADDRESS),
        Fate.SHARED_ADDRESS: Message(
            f"held back, since {listed(letter.shared_with)} would get it too.",
            GIVE_AN_ADDRESS,
            Option("If they do share the address", "allow_shared", word(address)),
        ),
        Fate.MENTIONS_ERASED: "held back, since it names an interview that has been erased.",
        Fate.REFUSED: f"the server refused the letter to {address} ({letter.answer}).",
        Fate.NOT_REACHED: Message("not sent.", letter.answer),
    }[letter.fate]
    return Message(fate, LAGS[letter.lag] if letter.lag else "")


def _held_as_outdated(letter: OutdatedLetter | None) -> str:
    if letter is None:
        return ""
    fate = "was sent, and is now outdated" if letter.sent else "held back as outdated"
    return f"{fate}: {WHY_OUTDATED[letter.why]}."
