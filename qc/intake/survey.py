"""Tells the respondents of a separate DCE survey from interviews, in the files of one import."""

from dataclasses import replace

import pandas as pd

from qc.domain.fieldwork import Fieldwork, in_survey
from qc.domain.messages import Message
from qc.domain.records import Facts
from qc.domain.remedies import AS_A_SURVEY
from qc.domain.survey_ids import PREFIX, is_survey_key, own_id, survey_key
from qc.domain.topics import Topic
from qc.errors import QcError
from qc.intake.observations import End, Observation, as_cells
from qc.intake.parsing.batch import Batch, states_of
from qc.intake.parsing.ids import bare_id
from qc.protocol.survey import MANY_WITH_CHOICES_ALONE
from qc.wording.formats import counted, listed

HOW_TO_IMPORT = Message(
    "Read the files as a DCE survey instead. Any of these respondents who are stored as "
    "incomplete interviews then join the survey.",
    AS_A_SURVEY,
)


def _survey_respondents(batch: Batch, stored: Fieldwork) -> pd.Index:
    """Those who have no cTTO task, nor an example of one. Someone without any task at all is an
    interview that broke off, if their interviewer has held others."""
    ids, tasks = batch.interviews.index, batch.tasks
    interviewed = ids.isin(tasks.loc[tasks["task"] != "dce", "interview"])
    team = {
        *batch.interviews.loc[interviewed, "interviewer"].dropna(),
        *stored.interviews.loc[stored.interviewed, "interviewer"],
    }
    broke_off = ~ids.isin(tasks["interview"]) & batch.interviews["interviewer"].isin(team)
    return ids[~interviewed & ~broke_off]


def as_survey(batch: Batch, facts: Facts) -> Batch:
    """The batch with the survey's respondents under their keys, and without any interviewer."""
    respondents = _survey_respondents(batch, facts.fieldwork)
    if respondents.empty:
        raise QcError(
            "Nothing was imported: every respondent in these files has cTTO tasks, so none belongs "
            "to a separate DCE survey. Import them as interviews."
        )
    _refuse_coinciding_ids(batch)
    keys = {name: survey_key(name) for name in respondents}
    is_all_survey = len(respondents) == len(batch.interviews)
    keys |= {
        name: survey_key(name)
        for name in batch.left_out
        if is_all_survey or survey_key(name) in facts.survey.interviews.index
    }

    def keyed(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(interview=rows["interview"].map(keys).fillna(rows["interview"]))

    interviews = batch.interviews.rename(index=keys)
    nobody = interviews["interviewer"].mask(in_survey(interviews.index))
    batch.seen.rename(keys)
    return replace(
        batch,
        interviews=interviews.assign(interviewer=nobody),
        tasks=keyed(batch.tasks),
        sources=keyed(batch.sources),
        left_out={keys.get(name, name): mark for name, mark in batch.left_out.items()},
    )


def stored_as_interviews(batch: Batch, facts: Facts) -> list[str]:
    """The ids of the arriving survey respondents whom the study holds as incomplete interviews.
    The id alone does not show that, so their stored pairs must be among the arriving ones."""
    stored = facts.fieldwork
    keys = batch.interviews.index[in_survey(batch.interviews.index)]
    ids = stored.interviews.index.intersection(
        keys.difference(facts.survey.interviews.index).map(own_id)
    )
    own = stored.tasks[stored.tasks["interview"].isin(ids)]
    is_arriving = _pairs(own).isin(_pairs(batch.tasks)) & (own["task"] == "dce")
    same = is_arriving.groupby(own["interview"]).all()
    logins = stored.interviews.loc[same.index[same], "interviewer"]
    # Those who made no choice were stored under the same made-up interviewer as the others.
    real_team = stored.interviews.loc[stored.interviewed, "interviewer"]
    made_up = set(logins) - set(real_team)
    idle = stored.interviews.loc[ids.difference(same.index), "interviewer"].isin(made_up)
    return [*same.index[same], *idle.index[idle]]


def barred(batch: Batch, facts: Facts) -> list[str]:
    """The ids and keys to leave out, since consent was withdrawn.

    A survey respondent may have been erased while stored as an incomplete interview, may come with
    their id spelt otherwise, or may arrive in an ordinary import. They stay out all the same.
    """
    if not facts.forgotten:
        return []
    ids, of_survey = batch.interviews.index, list(filter(is_survey_key, facts.forgotten))
    if in_survey(ids).any():
        erased = set(facts.forgotten).difference(facts.erased.index)
        arriving = ids[in_survey(ids)].difference(facts.survey.interviews.index)
    elif of_survey:
        erased, alone = set(of_survey), _with_choices_alone(batch)
        has_interviewer = batch.interviews["interviewer"].reindex(alone).notna()
        arriving = alone[~(has_interviewer & alone.isin(facts.fieldwork.interviews.index))]
    else:
        return facts.forgotten
    # Where the files have the erased id itself, one that looks like it is somebody else's.
    exact = set(map(own_id, erased))
    alike = {bare_id(name) for name in exact.difference(map(own_id, ids))}
    return [
        *facts.forgotten,
        *(key for key in arriving if own_id(key) in exact or bare_id(own_id(key)) in alike),
    ]


def refuse_the_survey_as_interviews(batch: Batch, facts: Facts) -> None:
    """For an ordinary import. It would store the survey a second time, or add its choices to the
    interviews that happen to have the same ids."""
    if len(taken := batch.interviews.index[in_survey(batch.interviews.index)]):
        raise QcError(
            f"Nothing was imported: the id “{taken[0]}” begins with “{PREFIX.strip()}”, which the "
            "study keeps for its own use. Remove those words from the ids."
        )
    if facts.survey.interviews.empty:
        return
    tasks = batch.tasks[batch.tasks["interview"].isin(_with_choices_alone(batch))]
    is_stored = _pairs(tasks).isin(_pairs(facts.survey.tasks)).groupby(tasks["interview"]).all()
    if len(again := is_stored.index[is_stored]):
        raise QcError(
            f"Nothing was imported: the study holds {counted(len(again), 'respondent')} of these "
            f"files as part of its DCE survey ({listed(again, most=3)}).",
            HOW_TO_IMPORT,
        )


def looks_like_a_survey(batch: Batch, stored: Fieldwork) -> Observation | None:
    """For an ordinary import."""
    alone = _with_choices_alone(batch).difference(stored.dce["interview"].unique())
    joining = alone.intersection(stored.interviewed)
    # With most instruments it is usual for a file to bring the choices of stored interviews.
    joining_is_odd = stored.instrument.dce_is_a_survey and len(joining) > 0
    if len(alone) - len(joining) < MANY_WITH_CHOICES_ALONE and not joining_is_odd:
        return None
    added = (
        f"Their choices would be added to {counted(len(joining), 'interview')} with the same id."
    )
    return _question(
        batch,
        alone,
        Topic.EMPTY,
        "like_a_survey",
        "there are DCE choices and no cTTO tasks, which looks like a separate DCE survey",
        Message(added if len(joining) else "", HOW_TO_IMPORT),
    )


def shares_ids_with_interviews(batch: Batch, stored: Fieldwork) -> Observation | None:
    """For a survey's import, where the instrument's interviews have no DCE."""
    chose = pd.Index(batch.tasks.loc[batch.tasks["task"] == "dce", "interview"].unique())
    both = chose[~in_survey(chose)].difference(stored.dce["interview"].unique())
    if both.empty or not stored.instrument.dce_is_a_survey:
        return None
    return _question(
        batch,
        both,
        Topic.IDS,
        "choices_and_values",
        "some have both choices and cTTO tasks, and so count as interviews",
        "If the survey merely uses the same ids, import it from a file of its own.",
    )


def _question(
    batch: Batch, ids: pd.Index, topic: Topic, check: str, seen: str, details: str
) -> Observation:
    cells = as_cells(batch.sources[batch.sources["interview"].isin(ids)])
    files = listed((file.name for file in batch.files), most=2)
    return Observation(
        End.STOPPED, topic, seen, files, (), cells, details, check, holds_for_the_layout=True
    )


def _with_choices_alone(batch: Batch) -> pd.Index:
    only_choices = (batch.tasks["task"] == "dce").groupby(batch.tasks["interview"]).all()
    return only_choices.index[only_choices]


def _pairs(tasks: pd.DataFrame) -> pd.Series:
    """Each task's respondent and states, as one text."""
    return tasks["interview"].str.removeprefix(PREFIX) + " " + states_of(tasks)


def _refuse_coinciding_ids(batch: Batch) -> None:
    """A file of choices alone that shares ids with a file of interviews could be the survey, or
    those interviews' own DCE."""
    tasks, sources = batch.tasks, batch.sources
    valued = tasks[tasks["task"] != "dce"]
    apart = sources[sources["file"].isin(set(tasks["source"]) - set(valued["source"]))]
    if len(shared := apart[apart["interview"].isin(valued["interview"])]):
        file, ids = batch.files[shared["file"].iloc[0]], shared["interview"].unique()
        raise QcError(
            f"Nothing was imported: {file.name} has choices alone, under ids that interviews in "
            f"another file have too ({listed(ids, most=3)}). Import the survey by itself, and the "
            "interviews in an ordinary import."
        )
