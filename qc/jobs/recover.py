"""The way on after an older database has taken the place of the study's."""

import re
from dataclasses import dataclass

from qc import older_database
from qc.domain.records import OF_A_REVIEWS_FOLDER, Lost, Recorded
from qc.domain.survey_ids import is_survey_key
from qc.errors import writing
from qc.jobs.forget import erase_again, files_that_mention
from qc.mail import drafts
from qc.mail.issued import forms_of
from qc.meeting.outcomes import Recovered
from qc.report_folders import keep_aside, set_aside
from qc.store import receipts
from qc.workspace import Change, Trial, Workspace

_DATE_AND_LETTER = re.compile(r"(\d{4}-\d\d-\d\d)(?:/([^/\\]+))?")


@dataclass(frozen=True)
class Recover(Change[Recovered]):
    """Goes on with the database as it is. What it has lost is given up, except the erasures."""

    def stage(self, trial: Trial) -> Recovered:
        lost = older_database.lost(trial.workspace)
        withdrawn = [each.about for each in lost if each.kind is Recorded.ERASURE and each.about]
        # Before the first write, which keeps other readers of the database waiting.
        files = {file for name in withdrawn for file in files_that_mention(trial.workspace, name)}
        again = erase_again(trial, withdrawn) if withdrawn else []
        if lost:
            trial.on_commit(lambda: give_up(trial.workspace.reopened(), lost))
        return Recovered(
            again,
            lost=[each for each in lost if each.kind is not Recorded.ERASURE],
            never_held=[
                name
                for name in again
                if not (name in trial.facts.stored_ids or is_survey_key(name))
            ],
            files=sorted(files),
        )


def give_up(workspace: Workspace, lost: list[Lost]) -> None:
    """Takes away what could pass for a letter that the database knows, and then the receipts."""
    standing = {str(review.date) for review in workspace.facts().reviews} if lost else set()
    for each in lost:
        if each.kind in OF_A_REVIEWS_FOLDER and (found := _DATE_AND_LETTER.fullmatch(each.about)):
            date, stem = found.groups()
            folder, outbox = workspace.reports / date, workspace.outbox / date
            if stem:
                drafts.remove([outbox / f"{stem}.eml"])
                keep_aside(forms_of(folder / "feedback", stem))
            else:
                drafts.remove(drafts.in_outbox(outbox))
                if date in standing:  # The folder is of a redone review, and not of that one.
                    with writing(folder):
                        set_aside(folder)
    workspace.keep_receipts()
    # The receipt of an erasure is kept, unless it is empty and so says nothing.
    kept = [each for each in lost if each.kind is Recorded.ERASURE and each.about]
    receipts.discard(workspace.path, [each for each in lost if each not in kept])
