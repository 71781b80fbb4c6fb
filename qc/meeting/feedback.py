"""What each letter says. It holds the interviewer's own figures and the team's, and nothing
about another interviewer, a respondent or an integrity finding."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qc.domain.decisions import Kind, of_kind, subjects
from qc.meeting.agenda import unchecked_rules, untold_failures
from qc.meeting.round import Round
from qc.protocol.rules import FLAG, PASS, RULES

MOST_LISTED = 20
"""Interviews in the letter's table, which keeps it within two pages."""
MOST_BLOCKS = 12
MOST_ADVICE = 3

# An alert says what the answers look like. The letter may only say how to run the interview.
_PROCEDURE = {
    "both_screens": ("wtd", "at_0"),
    "let_them_finish": ("at_minus_1", "minus_1_of_wtd", "at_minus_0_5", "at_0_5", "whole_years"),
    "stay_neutral": ("at_1", "at_0_95_or_1", "non_trader", "few_values", "mean_value"),
    "read_each_state": ("low_mild", "worst_not_lowest", "inconsistent", "implausible"),
    "feedback_module": ("feedback_marked",),
    "read_both_options": ("dce_pattern",),
}
_ADVICE_FOR = {indicator: advice for advice, group in _PROCEDURE.items() for indicator in group}


@dataclass(frozen=True, eq=False)
class Feedback:
    interviewer: str
    name: str
    language: str
    standing: str
    """excluded, excluded_by_decision, left, pause, retrain, piloting, undetermined or active."""
    record: dict[Any, Any]
    """The interviewer's row of the compliance table."""
    block: dict[Any, Any] | None
    """The block that the standing rests on."""
    failed: list[dict[Any, Any]]
    """Failed blocks that are news, and that the standing does not tell."""
    rules: list[str]
    """Those that are on, and that the study has data for."""
    task_limit: float | None
    """The least time for the tasks together, where it is the same for all new interviews."""
    kept: list[str]
    """The rules that every complete new interview met."""
    recovered: bool
    interviews: pd.DataFrame
    unlisted: int
    blocks: pd.DataFrame
    times: pd.DataFrame
    """Medians: the columns `own` and `team`."""
    values: pd.DataFrame
    """Shares of the 41 values: the columns `own` and `team`."""
    advice: list[tuple[str, int]]
    """What to do differently, and the number of flags behind it."""
    notes: list[str]


def prepare_feedback(round_: Round) -> Iterator[Feedback]:
    """For each interviewer with new interviews, a changed status or a personal note."""
    assessment, said = round_.assessment, round_.facts.said
    team, interviews = assessment.compliance.interviewers, assessment.interviews
    was = said.interviewers.set_index("interviewer")["status"].to_dict() if said else {}
    new = interviews.loc[round_.new].query("not void").sort_values("started", kind="stable")
    notes = [n for n in of_kind(assessment.decisions, Kind.NOTE) if n.first_review is None]
    alerts = assessment.variation.query("alert == 'yes' and not checked")
    by_decision = subjects(assessment.decisions, Kind.EXCLUDE_INTERVIEWER)
    off = unchecked_rules(assessment)
    rules = [str(r) for r in RULES if r in assessment.settings.protocol.rules and r not in off]
    untold = untold_failures(assessment.compliance.blocks, said)
    counts, team_times = assessment.value_counts, assessment.team_times

    for who, record in team.to_dict("index").items():
        own, own_notes = (
            new[new["interviewer"] == who],
            [n.reason for n in notes if n.subject == who],
        )
        failed = untold[(untold["interviewer"] == who) & (record["status"] != "excluded")]
        unchanged = failed.empty and record["status"] == was.get(who, "active")
        if own.empty and not own_notes and unchanged:
            continue
        blocks = assessment.by_block[assessment.by_block["interviewer"] == who]
        standing, block = _standing(record, blocks, by_decision=who in by_decision)
        judged = own[own["complete"]]
        limits = judged["ctto_short_limit"].unique()
        # The interviews that the standing rests on may be older than this period.
        at_issue = interviews["block"].isin(blocks.loc[blocks["due"], "block"])
        at_issue = (at_issue & (interviews["interviewer"] == who)) | interviews.index.isin(
            own.index
        )
        member = assessment.roster.member(str(who))
        shares = pd.DataFrame({"own": counts.reindex([who]).sum(), "team": counts.sum()})
        yield Feedback(
            interviewer=str(who),
            name=member.name,
            language=member.language or assessment.settings.study.language,
            standing=standing,
            record=record,
            block=block,
            failed=failed.to_dict("records"),
            rules=rules,
            task_limit=limits[0] if len(limits) == 1 else None,
            kept=[name for name in RULES if len(judged) and (judged[name] == PASS).all()],
            recovered=_recovered(blocks),
            interviews=_most_telling(own),
            unlisted=max(len(own) - MOST_LISTED, 0),
            blocks=blocks.tail(MOST_BLOCKS),
            times=pd.DataFrame({"own": assessment.times.reindex([who]).mean(), "team": team_times}),
            values=shares / shares.sum(),
            advice=_advice(interviews[at_issue], alerts[alerts["interviewer"] == who]),
            notes=own_notes,
        )


def _standing(
    record: dict[Any, Any], blocks: pd.DataFrame, *, by_decision: bool
) -> tuple[str, dict[Any, Any] | None]:
    def latest(rows: pd.DataFrame) -> dict[Any, Any] | None:
        return next(iter(rows.tail(1).to_dict("records")), None)

    if by_decision:
        return "excluded_by_decision", None
    if record["status"] == "excluded":
        return "excluded", latest(blocks[blocks["strike"]])
    if record["left"]:
        return "left", None
    if due := latest(blocks[blocks["due"]]):
        return "pause" if due["verdict"] == "failing" else "retrain", due
    if record["pilot_gate"] == "not_cleared":
        return "piloting", None
    closed = latest(blocks[blocks["verdict"] != "open"])
    return "undetermined" if closed and closed["verdict"] == "undetermined" else "active", closed


def _recovered(blocks: pd.DataFrame) -> bool:
    since = blocks.loc[
        blocks["block"] > blocks.dropna(subset="retrained")["block"].max(), "verdict"
    ]
    return bool((since == "pass").any() and since.isin(["pass", "open"]).all())


def _most_telling(interviews: pd.DataFrame) -> pd.DataFrame:
    """The flagged ones, then those that lack data, then the latest; in the order held."""
    weight = interviews["flagged"].map({"yes": 2, "no": 0}).fillna(1)
    chosen = weight.sort_values(kind="stable").tail(MOST_LISTED).index
    figures = [f"{name}{part}" for name in RULES for part in ("", "_measured", "_limit")]
    columns = ["started", "pilot", "complete", *figures]
    return interviews.loc[interviews.index.isin(chosen), columns]


def _advice(interviews: pd.DataFrame, alerts: pd.DataFrame) -> list[tuple[str, int]]:
    flags = (interviews[list(RULES)] == FLAG).sum().sort_values(ascending=False, kind="stable")
    by_rule = [(str(name), int(count)) for name, count in flags.items() if count]
    by_alert = [(advice, 0) for advice in dict.fromkeys(alerts["indicator"].map(_ADVICE_FOR))]
    # A single flag may be one respondent's doing; a habit or an alert comes first.
    return sorted(by_rule + by_alert, key=lambda advice: advice[1] == 1)[:MOST_ADVICE]
