"""Works out what a batch would change in the store."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from qc.domain.fieldwork import TASK_KEY, Fieldwork, is_yes
from qc.intake.merging.merge import CHANGE, Merged, merge_interviews, merge_tasks
from qc.intake.observations import Observation, Observations
from qc.intake.parsing.batch import Batch
from qc.intake.parsing.missing_values import is_blank, is_placeholder
from qc.intake.study_so_far import StudySoFar
from qc.wording.formats import named_respondents


@dataclass(frozen=True, eq=False)
class Merge:
    stored: Fieldwork
    interviews: Merged
    tasks: Merged
    rejected: list[str]
    """The stored interviews that the platform has rejected since."""
    refusals: list[Observation]
    notes: list[str]

    @cached_property
    def touched(self) -> set[str]:
        parts = (self.interviews, self.tasks)
        frames = [frame for own in parts for frame in (own.new, own.changed, own.removed)]
        return {interview for frame in frames for interview in frame["interview"].unique()}

    @cached_property
    def replaced(self) -> pd.DataFrame:
        return pd.concat([self.interviews.replaced, self.tasks.replaced], ignore_index=True)

    @cached_property
    def after(self) -> Fieldwork:
        """The study as it would be."""
        if not self.touched:
            return self.stored
        parts = [self.interviews.new, self.interviews.changed, self.stored.interviews.reset_index()]
        interviews = pd.concat(parts).drop_duplicates("interview").set_index("interview")
        tasks = self.stored.tasks
        if len(self.tasks.changed) or len(self.tasks.removed):
            gone = pd.concat([self.tasks.changed, self.tasks.removed])
            keys = [pd.MultiIndex.from_frame(own[list(TASK_KEY)]) for own in (tasks, gone)]
            tasks = tasks[~keys[0].isin(keys[1])]
        arriving = (own[tasks.columns] for own in (self.tasks.changed, self.tasks.new))
        return Fieldwork.of(interviews, pd.concat([tasks, *arriving]), self.stored.instrument)


def merge(batch: Batch, study: StudySoFar, *, replacing: bool) -> Merge:
    seen, facts = Observations(), study.facts
    stored = facts.fieldwork.joined_with(facts.survey)
    was, arriving = stored.interviews, batch.interviews

    markers = _person_markers(was["person_id"], arriving["person_id"])
    for marker in markers[:5]:
        seen.note(f"Read as missing: the person id “{marker}”.")
    now, arriving = (
        own.assign(person_id=own["person_id"].mask(own["person_id"].isin(markers)))
        for own in (was, arriving)
    )
    rejected = now.index[now.index.isin(list(batch.left_out)) & ~is_yes(now["rejected"])]
    now.loc[rejected, "rejected"] = True
    interviews = merge_interviews(replace(stored, interviews=now), arriving, seen)
    others = now[was["person_id"].isin(markers) | now.index.isin(rejected)].reset_index()
    changed = pd.concat([interviews.changed, others]).drop_duplicates(
        "interview", ignore_index=True
    )
    was_rejected = is_yes(changed["interview"].map(was["rejected"]))
    approved = changed[was_rejected & changed["rejected"].isna()]
    replaced = interviews.replaced
    if len(approved) and len(interviews.new):
        seen.note(
            f"No longer rejected on the platform: {named_respondents(approved['interview'])}."
        )
    elif len(approved):  # A file that brings nothing new may date from before the rejection.
        changes = approved.assign(field="rejected", old="yes", new="no").reindex(columns=CHANGE)
        replaced = pd.concat([replaced, changes])

    least = study.settings.protocol.min_tasks
    tasks = merge_tasks(stored, batch.tasks, seen, min_tasks=least, replacing=replacing)
    interviews = replace(interviews, changed=changed, replaced=replaced)
    return Merge(stored, interviews, tasks, list(rejected), seen.refusals, seen.notes)


def _person_markers(stored: pd.Series, arriving: pd.Series) -> list[str]:
    """The person ids, such as 0 or 999, that several interviews have in the place of a blank."""
    counts = arriving.dropna().combine_first(stored.dropna()).value_counts()
    return [
        text
        for text in counts.index[counts > 1]
        if is_blank(text) or is_placeholder(text)
        # If 98 is an id too, then 99 may be a real person who was interviewed twice.
        if not (text.isdecimal() and str(int(text) - 1) in counts)
    ]
