"""The meeting that follows a review: which of the pack's items are still open, and what has come
up since."""

from dataclasses import dataclass

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from qc.domain.records import ReviewVerdicts
from qc.meeting import actions
from qc.meeting.actions import Action, ActionKind
from qc.meeting.agenda import meeting_agenda_of
from qc.meeting.case import cases_of, new_since
from qc.meeting.round import Round


@dataclass(frozen=True)
class Settled:
    """An item of the pack that needs nothing more."""

    interviewer: str
    """Empty if it concerned the team."""
    kind: ActionKind
    decisions: list[Decision]
    """Those about them since the pack. Without any, newer data or settings have settled it."""


@dataclass(frozen=True)
class Meeting:
    still_open: list[Action]
    """The pack's items, with the evidence as it stands today."""
    settled: list[Settled]
    new: list[Action]
    """What the pack did not have. Before the first review, that is everything."""
    other_decisions: list[Decision]
    """Those since the pack that have settled none of its items."""


def meeting_of(today: Round, said_before: ReviewVerdicts | None) -> Meeting:
    """`said_before` is what the review before the latest said."""
    said, assessment = today.facts.last_verdicts, today.assessment
    if said is None:
        return Meeting([], [], today.agenda, [])
    number = today.number - 2
    earlier = cases_of(assessment, new_since(assessment, number, said_before), number, said_before)
    agenda = [*meeting_agenda_of(today.cases, earlier, today.date), *today.team_split_item]
    decided = [decision for decision in assessment.decisions if decision.first_review is None]
    agenda = [action for action in agenda if not _is_own_decision(action, decided)]
    still_open = [action for action in agenda if action.since]
    waiting = {(action.interviewer, action.kind) for action in still_open}
    asked = dict.fromkeys(
        (assessment.roster.resolve(who), ActionKind(kind))
        for who, kind in said.actions[["interviewer", "kind"]].to_numpy()
    )
    settled = [
        Settled(who, kind, _about(who, decided, today))
        for who, kind in asked
        if (who, kind) not in waiting
    ]
    shown = {decision.number for item in settled for decision in item.decisions}
    others = [decision for decision in decided if decision.number not in shown]
    return Meeting(still_open, settled, [action for action in agenda if not action.since], others)


def _is_own_decision(action: Action, decided: list[Decision]) -> bool:
    """The next pack announces an exclusion. To the meeting that decided on it, it is no news."""
    if not isinstance(action, actions.ExcludedByDecision) or action.arrived_since:
        return False
    exclusion = (kinds.EXCLUDE_INTERVIEWER, action.interviewer)
    return any((decision.kind, decision.subject) == exclusion for decision in decided)


def _about(who: str, decided: list[Decision], today: Round) -> list[Decision]:
    """The decisions that can have settled an item: on the interviewer, on an interview that the
    pack had as theirs, or on the whole fieldwork."""
    if not who:
        return [decision for decision in decided if decision.kind is kinds.CHECK_SPLIT]
    assert today.facts.last_verdicts
    said, roster = today.facts.last_verdicts.interviews, today.assessment.roster
    theirs = set(said.loc[said["interviewer"].isin([who, *roster.aliases_of(who)]), "interview"])
    return [
        decision
        for decision in decided
        if decision.kind is kinds.CLOSE
        or (decision.about_an_interview and decision.subject in theirs)
        or (
            decision.about_an_interviewer
            and decision.subject == who
            and decision.kind is not kinds.NOTE
        )
    ]
