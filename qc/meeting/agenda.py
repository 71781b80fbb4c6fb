"""Who needs something today, with the evidence, the action, and the command that records it."""

import datetime as dt
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qc.analysis.indicators import INDICATORS
from qc.assessment import Assessment
from qc.domain.decisions import Kind, subjects
from qc.domain.records import Verdicts
from qc.protocol.rules import FLAG, RULES, UNKNOWN
from qc.wording.formats import counted, decimal, duration, listed, named, percent

URGENCY = {
    "exclude": "Exclude",
    "pause": "Pause now",
    "retrain": "Retrain",
    "strike": "Strike",
    "alert": "Talk",
    "uncleared": "Pilot gate",
    "undetermined": "Find data",
}
"""Each kind of action and its label, the most urgent first."""

Row = dict[Any, Any]


@dataclass(frozen=True)
class Action:
    interviewer: str
    kind: str
    evidence: str
    proposal: str
    command: str = ""
    since: dt.date | None = None
    """The earlier review that first asked for it."""

    @property
    def label(self) -> str:
        return URGENCY[self.kind]


def command(kind: Kind, subject: str, reason: str, options: str = "") -> str:
    """Ready to paste. Single quotes keep an id literal in both POSIX shells and PowerShell."""
    word = subject if re.fullmatch(r"\w[\w.-]*", subject) else shlex.quote(subject)
    rest = f'{options} --reason "{reason}"'.strip()
    parts = (rest, "--", word) if subject.startswith("-") else (word, rest)
    return " ".join(["qc decide", kind, *parts])


def unchecked_rules(assessment: Assessment) -> list[str]:
    """The rules that no complete interview has the data for."""
    complete = assessment.interviews[assessment.interviews["complete"]]
    return [name for name in RULES if len(complete) and (complete[name] == UNKNOWN).all()]


def untold_failures(blocks: pd.DataFrame, said: Verdicts | None) -> pd.DataFrame:
    """Blocks that failed unseen between reviews, and whose retraining a later pass has lifted."""
    key = ["interviewer", "block"]
    told = said.blocks.query("verdict == 'fail'").set_index(key).index if said else ()
    retrained = blocks["block"].where(blocks["retrained"].notna())
    answered = blocks["block"] <= retrained.groupby(blocks["interviewer"]).transform("max")
    known = blocks["due"] | answered | blocks.set_index(key).index.isin(told)
    return blocks[(blocks["verdict"] == "fail") & ~known]


def draw_up(
    assessment: Assessment, today: dt.date, new: pd.Index, said: Verdicts | None
) -> list[Action]:
    """An interviewer's actions stand together, in the order of their most urgent one."""
    interviews, blocks = assessment.interviews, assessment.compliance.blocks
    variation = assessment.variation
    alerts = variation[(variation["alert"] == "yes") & ~variation["checked"]]
    told = said.interviewers.query("status == 'excluded'")["interviewer"] if said else ()
    asked = said.actions.set_index(["interviewer", "kind"])["since"].to_dict() if said else {}
    # Data that the whole study lacks is said once, not once for each interviewer.
    chase_data = not unchecked_rules(assessment)
    untold = untold_failures(blocks, said)
    rows = interviews.groupby("interviewer").indices
    agenda = []
    for who, standing in assessment.compliance.interviewers.to_dict("index").items():
        if standing["left"]:
            continue
        own = interviews.iloc[np.asarray(rows[who])]
        case = _Case(str(who), standing, own, blocks[blocks["interviewer"] == who], assessment)
        if standing["status"] == "excluded":
            actions = case.exclusion(own.index.intersection(new), told=who in set(told))
        else:
            actions = [
                *case.retraining(today),
                *case.strikes(untold[untold["interviewer"] == who]),
                *case.alerts(alerts[alerts["interviewer"] == who]),
                *case.pilots(new),
                *(case.missing_data() if chase_data else ()),
            ]
        dates = (asked.get((who, action.kind)) for action in actions)
        agenda.append(
            [replace(a, since=d and d.date()) for a, d in zip(actions, dates, strict=True)]
        )
    ranked = sorted(filter(None, agenda), key=lambda own: list(URGENCY).index(own[0].kind))
    return [action for own in ranked for action in own]


def as_table(agenda: list[Action]) -> pd.DataFrame:
    columns = ["interviewer", "kind", "label", "evidence", "proposal", "command", "since"]
    return pd.DataFrame([[getattr(a, name) for name in columns] for a in agenda], columns=columns)


def size_of(alert: Row) -> str:
    """An alert in plain words."""
    name, recent = alert["indicator"], alert["latest"]
    own = alert["latest_adjusted"] if recent else alert["adjusted"]
    span = f" in the latest {recent} interviews" if recent else ""
    if name == "mean_value":
        return f"a mean value of {decimal(own, 2)}{span} (team {decimal(alert['team'], 2)})"
    return f"{percent(own)} {INDICATORS[name].title}{span} (team {percent(alert['team'])})"


def pilot_record(standing: Row, least: int) -> str:
    if standing["pilots"] < least:
        return f"{standing['pilots']} of {least} pilots done."
    unknown = f", {standing['pilots_unknown']} unchecked" * bool(standing["pilots_unknown"])
    flagged, judged = standing["pilots_flagged"], standing["pilots_judged"]
    return f"{flagged} of the last {judged} pilots flagged{unknown}."


def _cost(interviews: pd.DataFrame, reason: str) -> str:
    lost = interviews["excluded"].isin([reason]).sum()
    return f"{counted(lost, 'interview leaves', 'interviews leave')} the sample."


@dataclass(frozen=True, eq=False)
class _Case:
    who: str
    standing: Row
    interviews: pd.DataFrame
    blocks: pd.DataFrame
    assessment: Assessment

    def exclusion(self, new: pd.Index, *, told: bool) -> list[Action]:
        leave = command(Kind.LEFT, self.who, "Excluded")
        if told:
            evidence = f"Was excluded earlier, yet has {counted(len(new), 'new interview')}."
            proposal = "They cannot be used: make sure that this interviewer has stopped."
            return [Action(self.who, "exclude", evidence, proposal, leave)] if len(new) else []
        cost = _cost(self.interviews, "interviewer_excluded")
        if self.who in subjects(self.assessment.decisions, Kind.EXCLUDE_INTERVIEWER):
            return [Action(self.who, "exclude", "Excluded by a decision.", cost, leave)]
        strikes = self.blocks[self.blocks["strike"]]
        evidence = self._failures(strikes)
        count = {1: "First", 2: "Second", 3: "Third"}.get(len(strikes), "Last")
        if len(strikes) > 1 and self.blocks["retrained"].isna().all():
            evidence += " No retraining is on record; if one took place, record it first."
        return [Action(self.who, "exclude", evidence, f"{count} strike: exclude; {cost}", leave)]

    def retraining(self, today: dt.date) -> Iterator[Action]:
        if self.standing["status"] != "retrain":
            return
        due = self.blocks[self.blocks["due"]]
        # Interviews from the day of a retraining start a new block, so it must follow the last.
        worked_today = self.interviews["started"].max() >= pd.Timestamp(today)
        on = today + dt.timedelta(days=int(worked_today))
        record = command(Kind.RETRAINED, self.who, f"Block {due['block'].min()}", f"--on {on}")
        if (due["verdict"] == "failing").any():
            last = self.standing["strikes"] + 1 >= self.assessment.settings.protocol.strikes
            last &= len(due) == 1
            outcome = "is the last strike and excludes" if last else "leaves the sample"
            proposal = f"Pause and retrain. On closing, the open block {outcome}."
            yield Action(self.who, "pause", self._failures(due), proposal, record)
        else:
            proposal = f"Retrain before the next interview; {self._block_cost(due)}"
            yield Action(self.who, "retrain", self._failures(due), proposal, record)

    def strikes(self, untold: pd.DataFrame) -> Iterator[Action]:
        if len(untold):
            evidence = f"{self._failures(untold)} A later block passed, so no retraining is due."
            proposal = f"Tell them that the strike stands; {self._block_cost(untold)}"
            yield Action(self.who, "strike", evidence, proposal)

    def alerts(self, alerts: pd.DataFrame) -> Iterator[Action]:
        if alerts.empty:
            return
        rows = sorted(
            alerts.to_dict("records"), key=lambda a: not INDICATORS[a["indicator"]].steering
        )
        evidence = f"Differs by more than chance: {listed(map(size_of, rows), most=2)}."
        if place := alerts["confounded_with"].dropna().tolist():
            evidence += f" This cannot be told apart from the {place[0]}."
        proposal = "Sit in on an interview and talk it through."
        record = command(Kind.CHECK_ALERT, self.who, "Talked through")
        yield Action(self.who, "alert", evidence, proposal, record)

    def pilots(self, new: pd.Index) -> Iterator[Action]:
        standing, least = self.standing, self.assessment.settings.protocol.min_pilots
        early = self.interviews.index[self.interviews["before_clearance"]]
        cleared = standing["pilot_gate"] != "not_cleared"
        # Once an interviewer is cleared, an early start is news only at the review that finds it.
        if cleared and early.intersection(new).empty:
            return
        evidence = "Cleared by now." if cleared else pilot_record(standing, least)
        if early.empty:
            yield Action(self.who, "uncleared", evidence, "Keep piloting; no fieldwork yet.")
            return
        evidence += f" {counted(len(early), 'field interview')} before clearance."
        proposal = "They stay in the sample unless you relabel them as pilots."
        relabel = command(Kind.RELABEL_PILOT, self.who, "Before clearance", "--before-clearance")
        yield Action(self.who, "uncleared", evidence, proposal, relabel)

    def missing_data(self) -> Iterator[Action]:
        open_ = self.blocks.loc[self.blocks["verdict"] == "undetermined", "block"]
        if len(open_):
            own = self.interviews[self.interviews["block"].isin(open_)]
            gaps = {rule.needs: (own[name] == UNKNOWN).sum() for name, rule in RULES.items()}
            lacking = listed(f"{count} without {needs}" for needs, count in gaps.items() if count)
            evidence = f"{named('Block', open_)} cannot be judged: {lacking}."
            yield Action(self.who, "undetermined", evidence, "Import the missing data.")

    def _block_cost(self, blocks: pd.DataFrame) -> str:
        own = self.interviews[self.interviews["block"].isin(blocks["block"])]
        return _cost(own, "block_failed")

    def _failures(self, blocks: pd.DataFrame) -> str:
        """The latest in full, and the earlier ones by number."""
        *earlier, last = blocks.to_dict("records")
        own = self.interviews[self.interviews["block"].isin([last["block"]])]
        flags = (own[list(RULES)] == FLAG).sum().sort_values(ascending=False, kind="stable")
        causes = ", ".join(self._cause(str(name), count) for name, count in flags.items() if count)
        state = "failed" if last["verdict"] == "fail" else "is already failing"
        count = f"{last['flagged']} of {last['interviews']} flagged"
        text = f"Block {last['block']} {state} ({count}: {causes})"
        before = named("block", (block["block"] for block in earlier))
        return f"{text}; {before} failed earlier." if earlier else f"{text}."

    def _cause(self, rule: str, count: int) -> str:
        protocol = self.assessment.settings.protocol
        causes = {
            "wtd_not_explained": "without the worse-than-dead screen",
            "wheelchair_short": f"with examples under {duration(protocol.wheelchair_seconds)}",
            "ctto_short": f"with tasks under {duration(protocol.ctto_seconds_per_task)} each",
            "worst_inconsistent": "with 55555 valued inconsistently",
        }
        return f"{count} {causes[rule]}"
