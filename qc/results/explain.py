"""Why an interview is in or out of the sample, and why an interviewer stands where they do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qc.assessment import Assessment
from qc.audience import worded
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision, subjects
from qc.domain.fieldwork import Fieldwork
from qc.domain.states import FULL_HEALTH
from qc.domain.verdicts import Flagged, Outcome, Status
from qc.protocol.survey import Survey
from qc.results.tables import decision_log
from qc.wording.analysis import word_findings
from qc.wording.changes import status_name, verdict_name
from qc.wording.formats import capitalised, counted, day, listed, lowered
from qc.wording.questions import TASK_NAMES
from qc.wording.rules import REASONS, rule_words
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
    held = f" on {day(row['started'])}" if pd.notna(row["started"]) else ", undated"
    words = rule_words(assessment.settings)
    values = assessment.fieldwork.answers["values"][interview]
    summary = [
        f"Held by {row['interviewer']}{held}, with {values:.0f} real cTTO values.",
        _place(row, assessment.compliance.blocks),
        _fate(interview, row, assessment),
    ]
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


def interviewer_summary(who: str, assessment: Assessment) -> list[str]:
    record = assessment.compliance.interviewers.loc[[who]].to_dict("records")[0]
    own = assessment.interviews[assessment.interviews["interviewer"] == who]
    counts = own["excluded"].value_counts()
    reasons = [f"{lowered(REASONS[str(reason)])} ({n})" for reason, n in counts.items()]
    strikes = counted(record["strikes"], "strike")
    left = " Has left." if record["left"] else ""
    status = f"Status: {status_name(record['status'])}, with {strikes}.{left}"
    if left and record["status"] == Status.ACTIVE:
        status = worded(terminal=status, app=f"Has left, with {strikes}.")
    summary = [
        status,
        f"{own['excluded'].isna().sum()} of {counted(len(own), 'interview')} in the sample"
        + (f". Out of it: {listed(reasons)}." if reasons else "."),
    ]
    if pd.notna(record["pilot_gate"]):
        gate = record["pilot_gate"].replace("_", " ")
        summary.append(f"Pilot gate: {gate}, after {counted(record['pilots'], 'pilot')}.")
    return summary


def explain_interviewer(who: str, assessment: Assessment, log: Sequence[Decision]) -> Explanation:
    own = assessment.interviews[assessment.interviews["interviewer"] == who]
    blocks = assessment.compliance.blocks.query("interviewer == @who")
    summary = interviewer_summary(who, assessment)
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
    if len(apart := alerts["confounded_with"].dropna()):
        summary.append(f"Hardly any colleague shares their {apart.iloc[0]}.")
    if alerts["part"].notna().any():
        summary.append("They work partly alone, and each alert’s figures are of one part only.")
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


def _place(row: dict[Any, Any], blocks: pd.DataFrame) -> str:
    if not row["in_block"]:
        why = "voided" if row["void"] else "a pilot" if row["pilot"] else "incomplete"
        return f"It is in no block, because it is {why}."
    own = blocks.set_index(["interviewer", "block"]).loc[[(row["interviewer"], row["block"])]]
    flagged, size = own[["flagged", "interviews"]].to_numpy()[0]
    block = f"Block {row['block']} has {flagged} of {size} flagged"
    return f"Flagged: {row['flagged']}. {block}; its verdict is {verdict_name(row['verdict'])}."


def _fate(interview: str, row: dict[Any, Any], assessment: Assessment) -> str:
    if pd.notna(row["excluded"]):
        return f"Out of the sample: {lowered(REASONS[row['excluded']])}."
    kept = interview in subjects(assessment.decisions, kinds.KEEP_INTERVIEW)
    if kept:
        return "In the sample: a decision keeps it."
    text = "In the sample: no reason for exclusion applies."
    if row["flagged"] == Flagged.YES:
        text += " A flag counts against the interviewer, and removes nothing by itself."
    return text


def _decisions(log: Sequence[Decision], among: list[Decision], names: set[str]) -> pd.DataFrame:
    table = decision_log(log)
    own = table["number"].isin([entry.number for entry in among if entry.subject in names])
    own |= (table["kind"] == kinds.UNDO.name) & table["subject"].isin(
        table.loc[own, "number"].astype(str)
    )
    return table.loc[own].drop(columns="first_review").dropna(axis=1, how="all")
