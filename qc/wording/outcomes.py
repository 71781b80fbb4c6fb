"""What a job did or would do, in the same sentences for the terminal, the browser and `Study`."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import singledispatch
from pathlib import Path

from qc.domain.verdicts import Gate
from qc.meeting.consequences import (
    BlockChange,
    BlockState,
    Consequences,
    Decided,
    Erased,
    FileSaved,
    Imported,
    Preview,
    Restored,
    StatusChange,
    Unimported,
)
from qc.wording.changes import setting_change
from qc.wording.formats import counted, day, listed, named

_DRY_RUN = "This is a dry run, and nothing was changed. It would have this effect:"
_OF_A_REVIEW = {
    "recorded": "is recorded",
    "draft": "is a draft; nothing was recorded",
    "unchanged": "was issued already, and nothing has changed",
}


@dataclass(frozen=True)
class _Words:
    done: str
    """The first line, once the change has been made."""
    effects: list[str]
    dry_run: str = _DRY_RUN


def word_change(preview: Preview[object], *, dry_run: bool) -> list[str]:
    """A first line that says whether the change was made, and then its effects."""
    words = _words(preview.details, preview)
    if not preview.changes_anything:
        return words.effects
    return [words.dry_run if dry_run else words.done, *words.effects]


def word_effects(preview: Preview[object]) -> list[str]:
    """What a user is shown before being asked to confirm."""
    return _words(preview.details, preview).effects


def review_outcome(number: int, date: dt.date, outcome: str) -> str:
    return f"Review {number} of {day(date)} {_OF_A_REVIEW[outcome]}."


def import_outcome(new: int, others: dict[str, int], *, stored: bool) -> str:
    """`others` counts the interviews that are not new, by what became of them."""
    news = ", ".join(
        [counted(new, "new interview"), *(f"{n:,} {what}" for what, n in others.items() if n)]
    )
    return f"Imported: {news}." if stored else f"Nothing was stored. An import would give: {news}."


def erasure_outcome(erased: Erased, files: Sequence[Path]) -> list[str]:
    """`files` are those in the study's folder that still mention the interview."""
    lines = [_erased_for_good(erased)]
    if files:
        lines += [
            "These files still mention it; remove or replace them:",
            *(f"  {f}" for f in files),
        ]
    unsearched = "Your own export files, what `qc export` wrote, and mail that has gone"
    return [*lines, f"{unsearched} were not searched."]


@singledispatch
def _words(details: object, consequences: Consequences) -> _Words:
    """For a change that has nothing to report but its consequences."""
    return _Words("Done.", _consequences(consequences))


@_words.register
def _decided(decided: Decided, consequences: Consequences) -> _Words:
    if not decided.numbers:
        return _Words("", ["That is on record already. Nothing was changed."])
    first, last = decided.numbers[0], decided.numbers[-1]
    numbers = f"decision {first}" if first == last else f"decisions {first} to {last}"
    effects = [decided.kind.effect] if decided.kind.effect else _consequences(consequences)
    if decided.was_not_due:
        effects.insert(0, "No retraining was due on that day, so no block changes.")
    return _Words(f"Recorded as {numbers}.", effects)


@_words.register
def _imported(imported: Imported, consequences: Consequences) -> _Words:
    return _Words(
        import_outcome(imported.new, imported.others, stored=True),
        imported.warnings,
        dry_run=import_outcome(imported.new, imported.others, stored=False),
    )


@_words.register
def _unimported(unimported: Unimported, consequences: Consequences) -> _Words:
    removed = counted(len(unimported.removed), "interview leaves", "interviews leave")
    effects = [f"{removed} the study."]
    if unimported.restored:
        restored = counted(len(unimported.restored), "interview goes", "interviews go")
        effects.append(f"{restored} back to what was stored before.")
    if unimported.undone:
        effects.append(f"Undone with it: {named('decision', unimported.undone)}.")
    effects += _consequences(consequences)
    return _Words(f"Import {unimported.number} is taken back.", effects)


@_words.register
def _erased(erased: Erased, consequences: Consequences) -> _Words:
    if erased.already:
        return _Words(_erased_for_good(erased), [f"{erased.interview} is erased already."])
    effects = _consequences(consequences)
    if erased.keeps_its_place:
        effects.append("No block, strike or status changes: its place and its flag are kept.")
    return _Words(_erased_for_good(erased), effects)


def _erased_for_good(erased: Erased) -> str:
    return f"Erased {erased.interview}. Later imports will leave it out."


@_words.register
def _file_saved(saved: FileSaved, consequences: Consequences) -> _Words:
    settings = [f"Changed: {setting_change(change)}." for change in saved.settings]
    effects = [*settings, *_consequences(consequences), *saved.warnings]
    return _Words(f"Saved {saved.name}.", effects)


@_words.register
def _restored(restored: Restored, consequences: Consequences) -> _Words:
    effects = []
    if restored.replaced:
        effects.append(f"The database that it replaces is kept as {restored.replaced}.")
    if restored.erased_again is None:
        effects.append("If anyone has withdrawn consent since that backup, run `qc forget` again.")
    elif restored.erased_again:
        effects.append(f"Erased again, as consent was withdrawn: {listed(restored.erased_again)}.")
    return _Words(f"The study is as it was in {restored.backup}.", effects)


def _consequences(found: Consequences) -> list[str]:
    if found.sample is None:
        return ["What this does to the blocks and the sample cannot be worked out."]
    moves = {"leave": found.sample.leaving, "join": found.sample.joining}
    sample = [
        f"{counted(len(ids), f'interview {verb}s', f'interviews {verb}')} the sample."
        for verb, ids in moves.items()
        if ids
    ]
    lines = [
        *(sample or ["The sample does not change."]),
        *(line for change in found.blocks for line in _block(change)),
        *(line for change in found.statuses for line in _status(change)),
    ]
    if found.closes_fieldwork:
        lines.append("Fieldwork is closed: the next review is the final report.")
    if found.reopens_fieldwork:
        lines.append("Fieldwork is open again.")
    return lines


def _block(change: BlockChange) -> Iterator[str]:
    who, number, was, now = change.interviewer, change.number, change.was, change.now
    if was and now:
        if was.verdict is not now.verdict:
            yield f"{who}’s block {number} goes from {was.verdict} to {now.verdict}."
        if _count(was) != _count(now):
            yield f"{who}’s block {number} has {_count(now)} flagged instead of {_count(was)}."
    elif now:
        yield f"{who} gets a block {number}: {now.verdict}, with {_count(now)} flagged."
    elif was:
        yield f"{who}’s block {number} ({was.verdict}, with {_count(was)} flagged) is gone."


def _count(block: BlockState) -> str:
    return f"{block.flagged} of {block.interviews}"


def _status(change: StatusChange) -> Iterator[str]:
    who, was, now = change.interviewer, change.was, change.now
    if was.status is not now.status:
        yield f"{who}’s status goes from {was.status} to {now.status}."
    if was.strikes != now.strikes:
        yield f"{who} has {counted(now.strikes, 'strike')} instead of {was.strikes}."
    if was.left != now.left:
        yield f"{who} {'leaves' if now.left else 'returns to'} the team and its agenda."
    if was.struck_out and not now.struck_out and now.excluded_by_decision:
        yield f"{who} stays excluded by a decision, until that is undone."
    if now.beyond_retraining and not was.beyond_retraining and not now.struck_out:
        yield f"{who}’s open block will be the last strike, and no retraining can prevent that."
    if was.gate and now.gate and was.gate is not now.gate:
        yield f"{who} is {'' if now.gate is Gate.CLEARED else 'not '}cleared for the field."
    if now.early_accepted and not was.early_accepted:
        yield f"{who}’s fieldwork before clearance is accepted, and leaves the agenda."
