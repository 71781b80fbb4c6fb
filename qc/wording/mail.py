"""The text that covers a letter, and the account of what became of the letters."""

from collections.abc import Iterator

from qc.domain.mail import Dispatch, Fate, Letter
from qc.domain.records import Review
from qc.domain.settings import General
from qc.wording.commands import word
from qc.wording.formats import counted, day, listed
from qc.wording.languages import Language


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


def word_dispatch(dispatch: Dispatch) -> Iterator[str]:
    """The outcome, and then a line for each interviewer."""
    yield f"Review {dispatch.number} of {day(dispatch.date)}: {_outcome(dispatch)}"
    for letter in dispatch.letters:
        yield f"  {letter.interviewer}: {word_fate(letter)}"
    for who in dispatch.withdrawn:
        yield (
            f"  {who}: was sent a letter before the review was redone, and has none in its place. "
            "Tell them that it is withdrawn."
        )
    if others := [who for who in dispatch.without_letter if who not in dispatch.withdrawn]:
        yield f"The review’s folder holds no letter for {listed(others, most=len(others))}."


def _outcome(dispatch: Dispatch) -> str:
    fates = [letter.fate for letter in dispatch.letters]
    letters = counted(len(fates), "letter")
    if ready := fates.count(Fate.READY):
        verb = "drafted" if dispatch.outbox else "sent"
        return f"{ready} of {letters} would be {verb}. Nothing was written or sent."
    if drafted := fates.count(Fate.DRAFTED):
        return f"{drafted} of {letters} drafted in {dispatch.outbox}. Open each, and send it."
    if sent := fates.count(Fate.SENT):
        return f"{sent} of {letters} sent."
    return f"no letter was {'drafted' if dispatch.outbox else 'sent'}."


def word_fate(letter: Letter) -> str:
    address, again = letter.address, f"--again {word(letter.interviewer)}"
    return {
        Fate.DRAFTED: f"drafted for {address}.",
        Fate.SENT: f"sent to {address}.",
        Fate.READY: f"would go to {address}.",
        Fate.SENT_BEFORE: f"was sent to {address} before. To send it once more, add {again}",
        Fate.PERHAPS_SENT: (
            f"may or may not have reached {address}: the server never answered. Ask them, and if "
            f"it has not, add {again}"
        ),
        Fate.NO_ADDRESS: "has no address. Add one to the column “email” of roster.csv.",
        Fate.BAD_ADDRESS: f"“{address}” is not one e-mail address. Correct it in roster.csv.",
        Fate.SHARED_ADDRESS: (
            f"held back, since {listed(letter.shared_with)} would get it too. Correct roster.csv "
            f"or, if they do share the address, add --allow-shared {word(address)}"
        ),
        Fate.MENTIONS_ERASED: (
            "held back, since it mentions an interview that has been erased. Redo the review."
        ),
        Fate.REFUSED: f"the server refused the letter to {address} ({letter.answer}).",
        Fate.NOT_REACHED: f"not sent. {letter.answer}",
    }[letter.fate]
