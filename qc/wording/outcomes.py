"""What a job did or would do, in the same sentences for the terminal, the browser and `Study`."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import singledispatch
from pathlib import Path

import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.messages import Message
from qc.domain.records import ImportSummary, LaterImport, Lost
from qc.domain.remedies import Job
from qc.domain.survey_ids import is_survey_key, with_noun
from qc.domain.verdicts import Verdict
from qc.meeting.consequences import Consequences, Preview
from qc.meeting.outcomes import (
    Decided,
    EntryChange,
    Erased,
    FileSaved,
    Imported,
    Recovered,
    Restored,
    ReviewPreview,
    SettingsMended,
    Unimported,
)
from qc.wording.changes import VERDICTS, setting_change
from qc.wording.consequences import how_to_rewrite, import_consequences, word_consequences
from qc.wording.formats import capitalised, cell, counted, counted_respondents, day, listed, named
from qc.wording.mail import outdated_by_a_change, unsent_corrections
from qc.wording.settings import is_a_setting, setting_label
from qc.wording.storage import list_of_losses, lost_decisions

_DRY_RUN = "This is a dry run, and nothing was changed. It would have this effect:"
_MOST_FILLED = 4
FILES = {
    "study.toml": "the settings",
    "roster.csv": "the roster",
    "population.csv": "the population table",
    "quotas.csv": "the quotas on traits",
    "municipalities.csv": "the table of municipalities",
    "plan.csv": "the sample draw",
}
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
    return [words.dry_run if dry_run else words.done, *words.effects, *how_to_rewrite(preview)]


def word_effects(preview: Preview[object]) -> list[str]:
    """What a user is shown before being asked to confirm."""
    return _words(preview.details, preview).effects


def review_outcome(number: int, date: dt.date, outcome: str) -> str:
    return f"Review {number} of {day(date)} {_OF_A_REVIEW[outcome]}."


def folder_title(name: str) -> str:
    """For the folder of a draft, or of a review that no longer stands."""
    try:
        date = day(dt.date.fromisoformat(name[:10]))
    except ValueError:
        return name
    return date + name[10:].replace("-draft", ", draft").replace(
        "-superseded-", ", former version "
    )


def word_review(preview: ReviewPreview) -> Iterator[str]:
    """What a user is shown before being asked to issue a review."""
    if preview.is_issued_already:
        yield "It was issued already, and nothing has changed. Only missing reports are written."
        return
    if preview.days_ahead:
        yield future_review(preview.date, preview.days_ahead)
    if preview.replaces:
        moved = f", and moves it to {day(preview.date)}" if preview.date != preview.replaces else ""
        yield (
            f"It replaces review {preview.number} of {day(preview.replaces)}{moved}. The reports "
            "that were issued are kept, and every letter is written anew."
        )
    if preview.unsent_corrections:
        yield unsent_corrections(preview.number - 1, preview.unsent_corrections)
    if preview.letters_gone_out:
        yield f"Letters were drafted or sent already, for {listed(preview.letters_gone_out)}."
    yield f"It takes in {counted(preview.interviews, 'interview')}, of which {preview.new:,} new."
    if preview.later:
        later = counted(preview.later, "interview is", "interviews are")
        yield f"{later} dated after {day(preview.date)}, and left out."
    for verdict, team in preview.closed_blocks.items():
        whose = "" if verdict is Verdict.PASS else f" ({listed(dict.fromkeys(team))})"
        yield f"It reports {counted(len(team), 'block')} as {VERDICTS[verdict]}{whose}."
    if preview.closed_blocks:
        yield "A reported block keeps its interviews from then on."
    if preview.final:
        yield "Fieldwork is closed, so this is the final report."


def future_review(date: dt.date, days_ahead: int) -> str:
    return (
        f"{day(date)} is {counted(days_ahead, 'day')} in the future. No other review can be "
        "issued for a day before it."
    )


def import_outcome(summary: ImportSummary, *, stored: bool) -> str:
    news = import_news(summary)
    return f"Imported: {news}." if stored else f"Nothing was stored. An import would give: {news}."


def import_news(summary: ImportSummary) -> str:
    new = [counted(summary.new, "new interview")]
    if (of_survey := summary.new_in_survey) is not None:
        new = [counted(of_survey, "new survey respondent")]
        if summary.new > of_survey:
            new.append(counted(summary.new - of_survey, "new interview"))
    return ", ".join([*new, *(f"{n:,} {what}" for what, n in summary.others.items() if n)])


def erasure_outcome(erased: Erased, files: Sequence[Path]) -> list[str]:
    """`files` are those in the study's folder that still mention the interview."""
    lines = [erased_for_good(erased), *_still_mention(files)]
    if any(file.parent.name == "feedback" for file in files):
        lines.append(
            "A letter that names it is held back until it is written again. Do not send its draft."
        )
    unsearched = (
        "The files that you imported, files outside the study’s folder, and mail that has gone"
    )
    return [*lines, f"{unsearched} were not searched."]


@singledispatch
def _words(details: object, consequences: Consequences) -> _Words:
    """For a change that has nothing to report but its consequences."""
    return _Words("Done.", word_consequences(consequences))


@_words.register
def _decided(decided: Decided, consequences: Consequences) -> _Words:
    if not decided.numbers:
        return _Words("", ["That is on record already. Nothing was changed."])
    first, last = decided.numbers[0], decided.numbers[-1]
    numbers = f"decision {first}" if first == last else f"decisions {first} to {last}"
    effects = word_consequences(consequences)
    if decided.kind.effect:
        effects = [decided.kind.effect, *map(outdated_by_a_change, consequences.outdated_letters)]
    if decided.was_not_due:
        effects.insert(0, "No retraining was due on that day, so no block changes.")
    return _Words(f"Recorded as {numbers}.", effects)


@_words.register
def _imported(imported: Imported, consequences: Consequences) -> _Words:
    return _Words(
        import_outcome(imported.summary, stored=True),
        [*import_consequences(consequences), *imported.said],
        dry_run=import_outcome(imported.summary, stored=False),
    )


@_words.register
def _unimported(unimported: Unimported, consequences: Consequences) -> _Words:
    fates = {
        ("leaves", "leave", "the study"): unimported.removed,
        ("goes", "go", "back to what was stored before"): unimported.restored,
        ("goes", "go", "back among the incomplete interviews"): unimported.moved_back,
    }
    effects = [
        f"{counted_respondents(keys)} {many if len(keys) > 1 else one} {where}."
        for (one, many, where), keys in fates.items()
        if keys
    ]
    if not (unimported.removed or unimported.moved_back):
        effects.insert(0, "0 interviews leave the study.")
    has_survey = any(is_survey_key(key) for keys in fates.values() for key in keys)
    whom = "respondents" if has_survey else "interviews"
    effects += (_held_by(later, whom) for later in unimported.held_by_later)
    if unimported.undone:
        effects.append(f"Undone with it: {named('decision', unimported.undone)}.")
    effects += word_consequences(consequences)
    return _Words(f"Import {unimported.number} is taken back.", effects)


def _held_by(later: LaterImport, whom: str) -> str:
    holds = (
        "may hold the same" if later.interviews is None else f"holds {later.interviews:,} of these"
    )
    return (
        f"Import {later.number} ({later.file}) {holds} {whom} too, but does not keep them in "
        "the study. To have them back, import its file again."
    )


@_words.register
def _erased(erased: Erased, consequences: Consequences) -> _Words:
    kept = []
    if erased.namesake:
        kept = [f"{capitalised(with_noun(erased.namesake))} has the same id, and is not erased."]
    if erased.already:
        already = f"{erased.interview} is erased already."
        return _Words(erased_for_good(erased), [already, *kept, *deleted_results(erased)])
    effects = [*word_consequences(consequences), *kept, *deleted_results(erased)]
    if erased.named_in:
        effects.append(
            f"The text of {named('decision', erased.named_in)} names it, and is erased too."
        )
    if erased.keeps_its_place:
        effects.append("No block, strike or status changes: its place and its flag are kept.")
    return _Words(erased_for_good(erased), effects)


def which_interview(interview: str, fieldwork: Fieldwork) -> str:
    """Enough to see that the right one is about to be erased. Empty if it is no interview."""
    if interview not in fieldwork.interviews.index:
        return ""
    (own,) = fieldwork.interviews.loc[[interview]].to_dict("records")
    when = f", on {day(own['started'])}" if pd.notna(own["started"]) else ""
    about = {"person id": "person_id", "sex": "sex", "age": "age", "region": "region"}
    known = [f"{name} {cell(own[key])}" for name, key in about.items() if pd.notna(own[key])]
    text = f"{interview} was held by {own['interviewer']}{when}."
    return f"{text} The respondent: {', '.join(known)}." if known else text


def deleted_results(erased: Erased) -> list[str]:
    return [
        f"{result_title(result.kind, result.made)} holds their answers, and is deleted."
        for result in erased.results
    ]


def result_title(kind: str, made: dt.datetime) -> str:
    return f"The {'value set' if kind == 'fit' else kind} of {day(made)} at {made:%H:%M}"


def erased_for_good(erased: Erased) -> str:
    whom = "them" if is_survey_key(erased.interview) else "it"
    return f"Erased {erased.interview}. Later imports will leave {whom} out."


@_words.register
def _file_saved(saved: FileSaved, consequences: Consequences) -> _Words:
    settings = [f"Changed: {setting_change(change)}." for change in saved.settings]
    effects = [
        *settings,
        *_entries(saved.entries),
        *word_consequences(consequences),
        *saved.warnings,
    ]
    effects += (
        f"{who}’s draft has the old address, and leaves the outbox."
        for who in saved.with_an_old_draft
    )
    if saved.with_an_old_letter:
        effects.append(
            f"The latest letter to {listed(saved.with_an_old_letter)} keeps the old name or "
            "language until it is written again."
        )
    name = FILES[saved.name]
    if saved.removed:
        return _Words(f"Took out {name}. A copy is kept among the backups.", effects)
    return _Words(f"Saved {name}.", effects)


@_words.register
def _settings_mended(mended: SettingsMended, consequences: Consequences) -> _Words:
    def fate(key: str) -> str:
        return f"“{setting_label(key)}” goes back to its default." if is_a_setting(key) else ""

    lines = (
        f"Line {n} cannot be read, and is taken out. {fate(k)}" for n, k in mended.lines.items()
    )
    keys = (
        fate(key) or f"“{setting_label(key)}” cannot be used, and is taken out."
        for key in mended.keys
    )
    kept = "Every other setting stays as it is, and the file is kept among the backups."
    return _Words("The settings can be read again.", [*map(str.strip, lines), *keys, kept])


def _entries(changes: list[EntryChange]) -> list[str]:
    """A first roster fills many empty cells, which need no line each."""
    filled = [change for change in changes if not change.was and change.column != "aliases"]
    if len(filled) <= _MOST_FILLED:
        return list(map(_entry, changes))
    whom = listed(dict.fromkeys(change.interviewer for change in filled), most=30)
    others = (change for change in changes if change not in filled)
    return [f"Added: details of {whom}.", *map(_entry, others)]


def _entry(change: EntryChange) -> str:
    column = {"email": "e-mail", "aliases": "other logins"}.get(change.column, change.column)
    whose = f"{change.interviewer}’s {column}"
    if not change.now:
        return f"Removed: {whose}, “{change.was}”."
    return f"Changed: {whose} {f'from “{change.was}” ' if change.was else ''}to “{change.now}”."


@_words.register
def _restored(restored: Restored, consequences: Consequences) -> _Words:
    effects = [*word_consequences(consequences), *_given_up(restored.lost)]
    if restored.replaced:
        effects.append(f"The database that it replaces is kept as {restored.replaced}.")
    effects += _erased_again(restored.erased_again)
    if restored.erasures_unknown:
        effects.append(
            Message(
                "If anyone else has withdrawn since that backup, erase them again.",
                Job("Erase an interview", "forget", "INTERVIEW"),
            )
        )
    return _Words(f"The study is as it was in {restored.backup}.", effects)


@_words.register
def _recovered(recovered: Recovered, consequences: Consequences) -> _Words:
    if not (recovered.erased_again or recovered.lost):
        return _Words("", ["The database has lost nothing. Nothing was changed."])
    effects = [*_erased_again(recovered.erased_again), *word_consequences(consequences)]
    if recovered.never_held:
        effects.append(
            f"This database has never held {listed(recovered.never_held)}. That id stays "
            "barred, and no longer has a place in a block, so a verdict may differ from before."
        )
    effects += [*_given_up(recovered.lost), *_still_mention(recovered.files)]
    return _Words("The study goes on from this database.", effects)


def _erased_again(interviews: list[str]) -> list[str]:
    return [f"Erased again, as consent was withdrawn: {listed(interviews)}."] if interviews else []


def _given_up(lost: list[Lost]) -> list[str]:
    if not lost:
        return []
    return [
        f"No longer on record: {list_of_losses(lost)}. Do again what should stand.",
        *lost_decisions(lost),
    ]


def _still_mention(files: Sequence[Path]) -> list[str]:
    heading = ["These files still mention it; remove or replace them:"] if files else []
    return [*heading, *(f"  {file}" for file in files)]
