"""Gathers what the store knows about an interview or an interviewer."""

from qc.errors import QcError
from qc.results.explain import Explanation, explain_interview, explain_interviewer
from qc.store.history import load_past
from qc.store.interviews import load_sources
from qc.wording.commands import meant_by, unknown
from qc.workspace import Workspace


def explain(workspace: Workspace, typed: str) -> list[Explanation]:
    with workspace.database.reading() as connection:
        today = workspace.today(workspace.facts(connection))
        facts, assessment = today.facts, today.assessment
        interviews, team = assessment.interviews.index, assessment.compliance.interviewers.index
        name = meant_by(typed, [*facts.stored_ids, *team, *assessment.roster.aliases]) or typed
        corrections = facts.corrections[facts.corrections["interview"] == name]
        history = {
            "Reviews": load_past(connection, name),
            "Source files": load_sources(connection, name),
            "Corrections": corrections[["task", "slot", "field", "old", "new", "file"]],
        }
    found = []
    if name in interviews:
        found.append(explain_interview(name, assessment, facts.log, history))
    if (who := assessment.roster.resolve(name)) in team:
        found.append(explain_interviewer(who, assessment, facts.log))
    if found:
        return found
    if problems := list(facts.rejections.loc[facts.rejections["interview"] == name, "problem"]):
        raise QcError(
            f"Interview “{name}” was skipped as invalid, and is not stored. {problems[0]}"
        )
    raise unknown(name, [*interviews, *team], "interview or interviewer", facts.forgotten)
