"""The second look at a DCE survey: its new respondents are set against those already stored."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from qc.domain.fieldwork import in_survey
from qc.domain.instrument import Instrument
from qc.domain.records import Facts
from qc.domain.remedies import MappingEntry
from qc.domain.survey_ids import own_id
from qc.domain.verdicts import Reason
from qc.errors import QcError
from qc.intake.parsing.batch import Batch, states_of
from qc.intake.parsing.plausibility import Concern, concerns
from qc.intake.second_look.identities import bare_id
from qc.protocol.survey import Survey
from qc.wording.formats import counted, day, listed, named_respondents

_A_BATCH = 20
"""This many new respondents are enough to judge the file by."""
_MOST_WHO_FAIL = 0.25
"""Germany excluded 2% for the checks."""
_ENOUGH_CHOICES, _ENOUGH_TIMES = 5, 4
"""With fewer choices, or fewer different times, two people may well answer exactly alike."""


def refuse_those_stored_already(batch: Batch, facts: Facts) -> None:
    """Refuses new survey respondents whose very choices the study holds, under another id or as
    those of an interview. They would count twice, and an erasure would miss one copy."""
    if any(layout.table.read.repeated_interviews for layout in batch.layouts):
        return
    arriving = _answers(batch.tasks[batch.tasks["interview"].isin(_new(batch, facts))])
    interviews, survey = facts.fieldwork, facts.survey
    stored = _answers(pd.concat([interviews.dce, survey.dce]))
    twins = arriving.merge(stored[~stored["who"].isin(batch.interviews.index)], on="choices")
    is_alike = twins["who_x"].map(_bare) == twins["who_y"].map(_bare)
    took_as_long = twins["times_x"].notna() & (twins["times_x"] == twins["times_y"])
    twins = twins[(is_alike | took_as_long).astype(bool)].drop_duplicates("who_x")
    if twins.empty:
        return
    old, new = twins["who_y"].iloc[0], own_id(twins["who_x"].iloc[0])
    remedy = (
        "Their choices may have joined those interviews in an ordinary import; take that back "
        "first."
        if old in interviews.interviewed
        else "Export the ids as they were; a spreadsheet drops leading zeros unless the column is "
        "text."
    )
    raise QcError(
        f"Nothing was imported. {batch.files[-1].name}: the study already holds the very "
        f"choices of {counted(len(twins), 'new survey respondent')}. For instance, “{new}” "
        f"has those of {named_respondents([old])}.\n{remedy} If these really are other people, "
        "say so in the layout.",
        MappingEntry("read.repeated_interviews", (True,)),
    )


def concerns_about_the_new(
    batch: Batch, facts: Facts, instrument: Instrument
) -> Iterator[tuple[str, Concern]]:
    """In a cumulative export, a fault of the latest batch is hidden among the earlier ones. A few
    odd respondents are no such fault, and are for the survey's own exclusions."""
    new = _new(batch, facts)
    reads = [layout.table.read for layout in batch.layouts if layout.groups]
    if not reads or not _A_BATCH <= len(new) < len(batch.interviews):
        return
    label = f"{batch.files[-1].name}, among its {counted(len(new), 'new respondent')}"
    said = {concern.key for _, concern in batch.concerns}
    for concern in concerns(batch.tasks[batch.tasks["interview"].isin(new)], reads[0], instrument):
        if concern.key not in said:
            yield label, replace(concern, column=batch.named(concern.field))


def survey_warnings(batch: Batch, facts: Facts) -> Iterator[str]:
    tasks = batch.tasks[batch.tasks["task"] == "dce"]
    if len(both := tasks.loc[~in_survey(tasks["interview"]), "interview"].unique()):
        yield (
            f"{counted(len(both), 'respondent has', 'respondents have')} both choices and cTTO "
            f"tasks ({listed(both, most=3)}), and so {'count' if len(both) > 1 else 'counts'} "
            "among the interviews. If the survey merely uses the same ids, take this import back "
            "and import the survey from a file of its own."
        )
    if len(kept := facts.survey.interviews.index.intersection(list(batch.set_aside))):
        yield (
            f"The platform now sets aside {named_respondents(kept, most=3)}, whom an earlier "
            "import stored. They still count. To remove them, take back the survey's imports and "
            "import this file again."
        )
    new = batch.interviews.loc[_new(batch, facts)]
    if len(pilots := new.index[new["phase"] == "pilot"]):
        yield (
            f"Marked as a pilot: {named_respondents(pilots, most=3)}. In the survey they count "
            "like anyone else. If they should not, take this import back and leave their rows out."
        )
    late = new["started"][new["started"].dt.normalize() > pd.Timestamp(dt.date.today())]
    if len(late):
        yield (
            f"Dated in the future, up to {day(late.max())}: {named_respondents(late.index, most=3)}"
            ". A review leaves them out until then. Check the dates."
        )


def too_many_excluded(new: pd.Index, survey: Survey) -> Iterator[str]:
    """`new` has the keys of those whom an import has just brought."""
    reasons = survey.sample.excluded[new][survey.respondents.loc[new, "choices"] > 0]
    if len(reasons) < _A_BATCH:
        return
    opening = f"Of the {len(reasons):,} new survey respondents who made choices"
    if (failed := (reasons == Reason.FAILED_CHECKS).sum()) > _MOST_WHO_FAIL * len(reasons):
        yield (
            f"{opening}, {failed:,} took their time and still failed the checks. Check that A and "
            "B are not reversed in part of the file."
        )
    elif reasons.count() > len(reasons) / 2:
        yield (
            f"{opening}, {reasons.count():,} are excluded. Check the file for missing pairs, and "
            "the survey's limits in the settings."
        )


def _new(batch: Batch, facts: Facts) -> pd.Index:
    keys = batch.interviews.index[in_survey(batch.interviews.index)]
    return keys.difference([*facts.survey.interviews.index, *facts.forgotten], sort=False)


def _bare(key: str) -> str:
    return bare_id(own_id(key))


def _answers(tasks: pd.DataFrame) -> pd.DataFrame:
    """For everyone `who` made enough choices, those `choices` and any telling `times`, as texts."""
    chosen = tasks[tasks["choice"].notna()]
    chosen = chosen.assign(choices=states_of(chosen) + chosen["choice"]).sort_values("choices")
    own = chosen.assign(times=chosen["seconds"].round().astype("str").fillna("") + " ").groupby(
        "interview"
    )
    texts = own[["choices", "times"]].sum()
    texts["times"] = texts["times"].where(own["seconds"].nunique() >= _ENOUGH_TIMES)
    return texts[own.size() >= _ENOUGH_CHOICES].rename_axis("who").reset_index()
