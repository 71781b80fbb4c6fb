"""Why an interview is in or out of the sample, and why an interviewer stands where they do."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from qc.assessment import Assessment
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from qc.domain.fieldwork import Fieldwork
from qc.domain.states import FULL_HEALTH
from qc.domain.verdicts import Outcome
from qc.protocol.survey import Survey
from qc.results.tables import decision_log
from qc.wording.analysis import word_findings
from qc.wording.formats import capitalised
from qc.wording.questions import TASK_NAMES
from qc.wording.rules import rule_words
from qc.wording.summaries import interview_summary, interviewer_summary, working_apart
from qc.wording.survey import about_a_respondent


@dataclass(frozen=True, eq=False)
class Explanation:
    title: str
    summary: list[str]
    tables: dict[str, pd.DataFrame]
    """Each table under its heading. Empty ones are left out."""


def explain_interview(
    interview: str,
    assessment: Assessment,
    log: Sequence[Decision],
    history: dict[str, pd.DataFrame],
) -> Explanation:
    """`history` holds the store's tables about it: sources, corrections and past reviews."""
    row = assessment.interviews.loc[[interview]].to_dict("records")[0]
    words = rule_words(assessment.settings)
    summary = interview_summary(interview, row, assessment)
    rules = [
        (
            rule.title,
            row[name],
            rule.figure(row[f"{name}_measured"]),
            rule.limit(row[f"{name}_limit"]),
        )
        for name, rule in words.items()
        if row["complete"]
    ]
    found = word_findings(assessment.findings, assessment.settings)
    found = found[(found["interview"] == interview) | (found["other_interview"] == interview)]
    tables = {
        "Rules": pd.DataFrame(rules, columns=["rule", "outcome", "measured", "limit"]),
        "Tasks": _tasks(assessment.fieldwork, interview),
        "Decisions": _decisions(log, [d for d in log if d.about_an_interview], {interview}),
        "Findings": found[["code", "interview", "other_interview", "detail", "checked"]],
        **history,
    }
    return _explanation(f"Interview {interview}", summary, tables)


def explain_interviewer(who: str, assessment: Assessment, log: Sequence[Decision]) -> Explanation:
    own = assessment.interviews[assessment.interviews["interviewer"] == who]
    blocks = assessment.compliance.blocks.query("interviewer == @who")
    words = rule_words(assessment.settings)
    flags = [
        (
            interview,
            row["block"],
            rule.title,
            row[name],
            rule.figure(row[f"{name}_measured"]),
            rule.limit(row[f"{name}_limit"]),
        )
        for interview, row in own.to_dict("index").items()
        for name, rule in words.items()
        if row[name] in (Outcome.FLAG, Outcome.WAIVED)
    ]
    alerts = assessment.variation.query("interviewer == @who and alert == 'yes'")
    splits = assessment.variation.query("interviewer == @who and team_split == 'yes'")
    summary = [*interviewer_summary(who, assessment), *working_apart(alerts)]
    figures = ["adjusted", "team", "latest", "latest_adjusted"]
    spellings = {who, *assessment.roster.aliases_of(who)}
    tables = {
        "Blocks": blocks.drop(columns="interviewer"),
        "Flags": pd.DataFrame(
            flags,
            columns=["interview", "block", "rule", "outcome", "measured", "limit"],
            dtype=object,
        ),
        "Alerts": alerts[["indicator", *figures, "established", "checked", "part"]],
        "Team splits, which are no alerts": splits[
            ["indicator", "adjusted", "team", "small_team", "elsewhere", "checked"]
        ],
        "Decisions": _decisions(log, [d for d in log if d.about_an_interviewer], spellings),
    }
    return _explanation(f"Interviewer {who}", summary, tables)


def explain_respondent(key: str, survey: Survey, history: dict[str, pd.DataFrame]) -> Explanation:
    choices = survey.choices[survey.choices["interview"] == key]
    checks = choices["failed"].map({True: "failed", False: "passed"}).where(choices["is_check"])
    pairs = choices[["state", "state_b", "choice", "seconds"]].assign(check=checks)
    pairs = pairs.rename(columns={"state": "state_a"})
    tables = {"Choices": pairs.dropna(axis=1, how="all"), **history}
    return _explanation(capitalised(key), list(about_a_respondent(key, survey)), tables)


def _explanation(title: str, summary: list[str], tables: dict[str, pd.DataFrame]) -> Explanation:
    return Explanation(title, summary, {name: rows for name, rows in tables.items() if len(rows)})


def _tasks(fieldwork: Fieldwork, interview: str) -> pd.DataFrame:
    own = fieldwork.tasks[fieldwork.tasks["interview"] == interview]
    shown = [
        "task",
        "state",
        "value",
        "state_b",
        "choice",
        "seconds",
        "moves",
        "lead_time",
        "feedback_marked",
    ]
    tasks = own[shown].assign(task=own["task"].map(TASK_NAMES), value=own["value"] / FULL_HEALTH)
    return tasks.dropna(axis=1, how="all")


def _decisions(log: Sequence[Decision], among: list[Decision], names: set[str]) -> pd.DataFrame:
    table = decision_log(log)
    own = table["number"].isin([entry.number for entry in among if entry.subject in names])
    own |= (table["kind"] == kinds.UNDO.name) & table["subject"].isin(
        table.loc[own, "number"].astype(str)
    )
    return table.loc[own].drop(columns="first_review").dropna(axis=1, how="all")
