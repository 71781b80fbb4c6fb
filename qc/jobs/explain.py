"""Gathers what the store knows about an interview, an interviewer or a survey respondent."""

import pandas as pd
from sqlalchemy import Connection

from qc.domain.records import Facts
from qc.results.explain import (
    Explanation,
    explain_interview,
    explain_interviewer,
    explain_respondent,
)
from qc.store.history import load_past
from qc.store.interviews import load_sources
from qc.wording.typed import (
    known_respondent,
    meant_by,
    refuse_a_survey_id,
    refuse_if_skipped,
    unknown,
)
from qc.workspace import Workspace


def explain(workspace: Workspace, typed: str) -> list[Explanation]:
    with workspace.database.reading() as connection:
        today = workspace.today(workspace.facts(connection))
        facts, assessment = today.facts, today.assessment
        interviews, team = assessment.interviews.index, assessment.compliance.interviewers.index
        name = meant_by(typed, [*facts.stored_ids, *team, *assessment.roster.aliases]) or typed
        history = {"Reviews": load_past(connection, name), **_origins(connection, facts, name)}
    found = []
    if name in interviews:
        found.append(explain_interview(name, assessment, facts.log, history))
    if (who := assessment.roster.resolve(name)) in team:
        found.append(explain_interviewer(who, assessment, facts.log))
    if found:
        return found
    refuse_if_skipped(name, facts.skipped)
    refuse_a_survey_id(name, facts.stored_ids)
    raise unknown(name, [*interviews, *team], "interview or interviewer", facts.forgotten)


def explain_in_survey(workspace: Workspace, typed: str) -> list[Explanation]:
    with workspace.database.reading() as connection:
        today = workspace.today(workspace.facts(connection))
        key = known_respondent(typed, today.facts.stored_ids, today.facts.forgotten)
        history = _origins(connection, today.facts, key)
    if key not in today.facts.survey.interviews.index:
        refuse_if_skipped(key, today.facts.skipped)
    return [explain_respondent(key, today.assessment.survey, history)]


def _origins(connection: Connection, facts: Facts, name: str) -> dict[str, pd.DataFrame]:
    corrections = facts.corrections[facts.corrections["interview"] == name]
    return {
        "Source files": load_sources(connection, name),
        "Corrections": corrections[["task", "slot", "field", "old", "new", "file"]],
    }
