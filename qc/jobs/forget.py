"""Withdrawn consent: erases an interview or a survey respondent, and lists the files that still
mention them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from qc import older_database, scratch
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import in_force, of_kind
from qc.domain.fieldwork import in_natural_order, is_yes
from qc.domain.records import Facts
from qc.domain.survey_ids import is_survey_key, own_id, survey_key
from qc.errors import QcError
from qc.jobs.decide import undo
from qc.jobs.export import files_of_an_export
from qc.jobs.problem_list import PROBLEMS
from qc.kept_results import delete, kept_results
from qc.mail.issued import forms_of
from qc.meeting.outcomes import DeletedResult, Erased
from qc.render.mentions import mentions
from qc.store.compact import compact
from qc.store.interviews import ERASED, erase
from qc.store.survey import moved_by
from qc.wording.formats import named
from qc.wording.typed import known, known_respondent, meant_by, refuse_a_survey_id
from qc.workspace import Change, Trial, Workspace


@dataclass(frozen=True)
class Forget(Change[Erased]):
    interview: str
    survey: bool = False
    """Whether the id is a survey respondent's."""

    def stage(self, trial: Trial) -> Erased:
        # Also for one that is erased already, since a fault may have stopped the first run here.
        trial.on_commit(lambda: compact(trial.workspace.database))
        trial.on_commit(scratch.sweep)
        interview = self._stored_id(trial.facts)
        other = own_id(interview) if is_survey_key(interview) else survey_key(interview)
        namesake = other if other in trial.facts.stored_ids else None
        results = _delete_results(trial, interview)
        if interview in trial.facts.forgotten:
            return Erased(interview, already=True, namesake=namesake, results=results)
        named_in = _erase(trial, interview)
        keeps_its_place = interview in trial.after.erased.index
        return Erased(
            interview,
            keeps_its_place=keeps_its_place,
            named_in=named_in,
            namesake=namesake,
            results=results,
        )

    def _stored_id(self, facts: Facts) -> str:
        if self.survey:
            return known_respondent(self.interview, [*facts.stored_ids, *facts.forgotten], ())
        stored = [name for name in facts.stored_ids if not is_survey_key(name)]
        if found := meant_by(self.interview, [*stored, *facts.erased.index, *facts.forgotten]):
            return found
        refuse_a_survey_id(self.interview, facts.stored_ids)
        # A withdrawal comes with the person's id, and the interview id that is most like it is
        # somebody else's.
        people = facts.fieldwork.interviews["person_id"]
        if len(theirs := people.index[people.isin([self.interview])]):
            raise QcError(
                f"“{self.interview}” is the id of a person, who gave {named('interview', theirs)}. "
                "Give the id of the interview."
            )
        return known(self.interview, stored, "interview")


def _delete_results(trial: Trial, interview: str) -> list[DeletedResult]:
    stored = set(trial.facts.stored_ids)
    holding = [own for own in kept_results(trial.workspace) if own.holds_any([interview], stored)]
    trial.remove_files(lambda: delete(holding))
    return [DeletedResult(own.kind, own.made) for own in holding]


def erase_again(trial: Trial, interviews: Iterable[str]) -> list[str]:
    """For a database that is older than these erasures. Returns those that it lacked. One that it
    has never held is only barred from later imports."""
    lacking = set(interviews) - set(trial.facts.forgotten)
    again = in_natural_order([*lacking, *_held_as_the_other_kind(trial, lacking)])
    for interview in again:
        _erase(trial, interview)
    if again:
        trial.on_commit(lambda: compact(trial.workspace.database))
    return again


def _held_as_the_other_kind(trial: Trial, erased: set[str]) -> Iterator[str]:
    """An older database may be from before a respondent was moved to the survey, or back."""
    fieldwork, stored = trial.facts.fieldwork, set(trial.facts.stored_ids)
    for name in erased - stored:
        if is_survey_key(name):
            if own_id(name) in fieldwork.interviews.index.difference(fieldwork.interviewed):
                yield own_id(name)
        elif survey_key(name) in stored and survey_key(name) in moved_by(trial.write()):
            yield survey_key(name)


def _erase(trial: Trial, interview: str) -> list[int]:
    """Returns the decisions about something else whose text names the interview."""
    judged = trial.before.compliance.interviews
    # A rejected interview has no place in a block to keep.
    flagged = judged.loc[~is_yes(judged["rejected"]), "flagged"].dropna().get(interview)
    # A survey respondent may have been an incomplete interview, under their own id.
    name = own_id(interview)
    others = {*trial.facts.stored_ids, *trial.facts.erased.index} - {interview}
    about_it = trial.before.decisions_about([] if name in others else [name], trial.facts.log)
    in_texts = interview if name in others else name
    naming_it = [d for d in trial.facts.log if d not in about_it and _names(d.reason, in_texts)]
    erase(trial.write(), interview, flagged, [d.number for d in (*about_it, *naming_it)])
    # A note without its text has no place in a letter, and the letter that has it must not go.
    notes = [note for note in of_kind(in_force(trial.facts.log), kinds.NOTE) if note in naming_it]
    undo(trial, notes, ERASED)
    return [decision.number for decision in naming_it]


def _names(text: str, interview: str) -> bool:
    """A short number or a plain word may be anything, so it counts only after a word that makes it
    an id."""
    may_be_anything = interview.isalpha() or (interview.isdecimal() and len(interview) <= 4)
    before = r"(?i:interview|respondent)\W+" if may_be_anything else r"(?<!\w)"
    return re.search(rf"{before}{re.escape(interview)}(?!\w)", text) is not None


def files_that_mention(workspace: Workspace, interview: str) -> list[Path]:
    """In the study's folder: its reports, drafts and backups, other copies of its database, and
    the exports that were written there."""
    folders = [workspace.path, *filter(Path.is_dir, workspace.path.iterdir())]
    folders += filter(Path.is_dir, workspace.results.glob("*"))
    places = (workspace.reports, workspace.outbox, workspace.backups)
    files = {file for place in places for file in place.rglob("*")}
    files |= {file for folder in folders for file in files_of_an_export(folder)}
    copies = older_database.copies_beside(workspace)
    files |= {*copies, workspace.path / PROBLEMS}
    on_record = _letters_that_name(workspace, interview)
    # A page names a survey respondent by their key, and a table by their own id. Searching the
    # pages for an id that is a number, or an interview's too, would find nearly all of them.
    name = own_id(interview)
    in_pages = interview if name.isdecimal() or name in workspace.facts().stored_ids else name

    def is_in(file: Path) -> bool:
        wanted = in_pages if file.suffix in (".pdf", ".html", ".svg", ".txt") else name
        return mentions(file, wanted, is_database=file in copies)

    return sorted(
        file
        for file in files
        if file.is_file() and (on_record[file] if file in on_record else is_in(file))
    )


def _letters_that_name(workspace: Workspace, interview: str) -> dict[Path, bool]:
    """For the files of each standing letter, whether it names the interview. That is on record,
    while a search of its text would find an id such as 10 in every one."""
    names: dict[Path, bool] = {}
    facts = workspace.facts()
    erased_texts = {entry.number for entry in facts.log if entry.reason == ERASED}
    for review in facts.reviews:
        issued = workspace.letters_of(review)
        for letter in issued.current.values():
            if erased_texts.intersection(letter.written.notes):
                continue  # Only its text still knows whom that note was about.
            files = [*forms_of(letter.file.parent, letter.written.stem), letter.draft]
            names |= dict.fromkeys(files, letter.names_any([interview]))
    return names
