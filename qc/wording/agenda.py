"""The agenda in words: for each action its evidence, what to do, and the decisions on offer."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from functools import singledispatch
from itertools import groupby

import pandas as pd

from qc.analysis.indicators import INDICATORS
from qc.domain import decision_kinds as kinds
from qc.domain.settings import Settings
from qc.domain.verdicts import Flagged, Gate, Verdict
from qc.meeting import actions
from qc.meeting.actions import Action, ActionKind, Failures, NotDue
from qc.protocol.pilots import Pilots
from qc.wording.analysis import alert_size
from qc.wording.commands import Offer, command
from qc.wording.formats import capitalised, counted, day, decimal, listed, lowered, named
from qc.wording.rules import rule_words

LABELS = {
    ActionKind.EXCLUDE: "Exclude",
    ActionKind.PAUSE: "Pause now",
    ActionKind.RETRAIN: "Retrain",
    ActionKind.STRIKE: "Strike",
    ActionKind.LEFT: "Has left",
    ActionKind.ALERT: "Talk",
    ActionKind.UNCLEARED: "Pilot gate",
    ActionKind.UNDETERMINED: "Find data",
    ActionKind.TEAM_SPLIT: "Team split",
}
OTHER_LABELS = _CHOOSE, _REMOVED, _WATCH = "Choose", "Removed", "Watch"
"""For the items that their kind's label would overstate."""
THE_TEAM = "The team"
"""Stands in the place of an interviewer, for an item that is nobody's."""
_COLUMNS = [
    "interviewer",
    "kind",
    "label",
    "evidence",
    "proposal",
    "command",
    "since",
    "alternative",
]
_MOST_ALERTS = 3
_MOST_SPLITS = 2
_NOT_DUE = {
    NotDue.LATER_PASS: "A later block passed, so no retraining is due.",
    NotDue.LATE_UPLOAD: "It was held before their retraining, and uploaded after it was reported.",
    NotDue.LEFT: "They have left.",
    NotDue.CLOSED: "Fieldwork is closed.",
}


@dataclass(frozen=True)
class Way:
    """One side of a choice, with what it would mean."""

    title: str
    for_the_person: str
    for_the_sample: str


@dataclass(frozen=True)
class Item:
    action: Action
    evidence: str
    proposal: str
    offers: tuple[Offer, ...] = ()
    """The ways to settle it, of which the meeting takes one."""
    own_label: str = ""
    ways: tuple[Way, ...] = ()
    """For a hard choice, one for each of the offers. Pages set them side by side."""

    @property
    def proposal_in_full(self) -> str:
        """For where there is room for only one paragraph."""
        ways = (f"{way.title}: {lowered(way.for_the_sample)}" for way in self.ways)
        return " ".join([self.proposal, *ways])

    @property
    def interviewer(self) -> str:
        return self.action.interviewer

    @property
    def whose(self) -> str:
        return self.action.interviewer or THE_TEAM

    @property
    def kind(self) -> str:
        return self.action.kind.value

    @property
    def label(self) -> str:
        return self.own_label or LABELS[self.action.kind]

    @property
    def since(self) -> dt.date | None:
        return self.action.since

    @property
    def commands(self) -> list[str]:
        return [command(offer) for offer in self.offers]

    @property
    def command(self) -> str:
        return command(self.offers[0]) if self.offers else ""

    @property
    def alternative(self) -> str:
        return command(self.offers[1]) if len(self.offers) > 1 else ""


def word_agenda(agenda: list[Action], settings: Settings) -> list[Item]:
    return [_word(action, settings) for action in agenda]


def lesser_alerts(items: list[Item]) -> list[Item]:
    """The alerts that share one line of the agenda. Among the interviewers who have nothing but an
    alert, that is all but the first few."""
    alone = [own[0] for own in by_interviewer(items) if len(own) == 1]
    alerts = [item for item in alone if item.action.kind is ActionKind.ALERT]
    return alerts[_MOST_ALERTS:] if len(alerts) > _MOST_ALERTS + 1 else []


def in_one_line(alerts: list[Item]) -> str:
    groups = groupby(alerts, lambda item: item.label)
    parts = [
        f"{label.lower()}: {listed((i.interviewer for i in own), most=60)}" for label, own in groups
    ]
    return f"Lesser alerts, the largest first. {capitalised('; '.join(parts))}."


def by_interviewer(items: Iterable[Item]) -> list[list[Item]]:
    return [list(own) for _, own in groupby(items, lambda item: item.interviewer)]


def as_table(items: list[Item]) -> pd.DataFrame:
    rows = [[getattr(item, name) for name in _COLUMNS] for item in items]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.assign(proposal=[item.proposal_in_full for item in items])


def pilot_record(pilots: Pilots, least: int) -> str:
    if pilots.held < least:
        return f"{pilots.held} of {least} pilots done."
    flagged = f"{pilots.flagged} of the last {pilots.judged} pilots flagged"
    return f"{flagged}, {pilots.unknown} unchecked." if pilots.unknown else f"{flagged}."


@singledispatch
def _word(action: Action, settings: Settings) -> Item:
    raise NotImplementedError(type(action))


@_word.register
def _exclude(action: actions.Exclude, settings: Settings) -> Item:
    strike = _strike(len(action.strikes.blocks))
    proposal = f"{strike}: exclude; {_cost(action.strikes.lost)}"
    offer = Offer(kinds.EXCLUDE_INTERVIEWER, action.interviewer, strike)
    return Item(action, _evidence(action.strikes, settings), proposal, (offer,))


@_word.register
def _exclude_or_retrain(action: actions.ExcludeOrRetrain, settings: Settings) -> Item:
    who, strike = action.interviewer, _strike(len(action.strikes.blocks))
    evidence = f"{_evidence(action.strikes, settings)} No retraining came in between."
    if action.held_meanwhile:
        evidence += (
            f" {counted(action.held_meanwhile, 'new interview')} since they were told to pause."
        )
    proposal = f"{strike}: choose whether to exclude or to retrain. They pause until you have."
    last_chance = " One more failed block excludes them." if settings.protocol.strikes == 2 else ""
    kept = action.strikes.lost - action.lost_if_retrained
    rest = f"; {counted(kept, 'stays', 'stay')}" if kept else ", which is all of theirs so far"
    ways = (
        Way(
            "Exclude",
            "They stop interviewing for good.",
            f"{counted(action.strikes.lost, 'interview leaves', 'interviews leave')} the sample, "
            "which is all of theirs.",
        ),
        Way(
            "Retrain",
            f"They carry on afterwards, and these failures count as one strike.{last_chance}",
            f"The {counted(action.lost_if_retrained, 'interview')} in the failed blocks leave the "
            f"sample{rest}. Their later interviews count.",
        ),
    )
    offers = (
        Offer(kinds.EXCLUDE_INTERVIEWER, who, strike),
        _retraining(who, action.strikes, action.retrain_on),
    )
    return Item(action, evidence, proposal, offers, _CHOOSE, ways)


@_word.register
def _excluded_by_decision(action: actions.ExcludedByDecision, settings: Settings) -> Item:
    evidence = "Excluded by a decision."
    if action.arrived_since:
        evidence += f" {counted(action.arrived_since, 'new interview')} came in after it."
    return Item(action, evidence, f"Make sure that they have stopped; {_cost(action.lost)}")


@_word.register
def _works_though_excluded(action: actions.WorksThoughExcluded, settings: Settings) -> Item:
    evidence = f"Was excluded earlier, yet has {counted(len(action.interviews), 'new interview')}."
    proposal = "They cannot be used: make sure that this interviewer has stopped."
    return Item(action, evidence, proposal)


@_word.register
def _works_though_left(action: actions.WorksThoughLeft, settings: Settings) -> Item:
    evidence = f"Has left, yet has {counted(len(action.interviews), 'new interview')}"
    evidence += f", up to {day(action.latest)}." if action.latest else ", undated."
    proposal = (
        "They count as usual. If a colleague used this login, reassign them; if this interviewer "
        "is back, undo the leaving."
    )
    return Item(action, evidence, proposal)


@_word.register
def _last_strike(action: actions.LastStrike, settings: Settings) -> Item:
    proposal = (
        "Pause. On closing, this block is the last strike, whatever is done now. Check its flags; "
        f"if they stand, exclude, and {_cost(action.at_stake)}"
    )
    offer = Offer(kinds.EXCLUDE_INTERVIEWER, action.interviewer, "Last strike")
    return Item(action, _evidence(action.failures, settings), proposal, (offer,))


@_word.register
def _pause(action: actions.Pause, settings: Settings) -> Item:
    proposal = f"Pause and retrain; {_cost(action.failures.lost)}"
    if action.is_last_strike:
        proposal += " With no retraining on record it would also be the last strike."
    offer = _retraining(action.interviewer, action.failures, action.retrain_on)
    return Item(action, _evidence(action.failures, settings), proposal, (offer,))


@_word.register
def _retrain(action: actions.Retrain, settings: Settings) -> Item:
    proposal = f"Retrain before the next interview; {_cost(action.failures.lost)}"
    if block := action.fails_too:
        proposal += (
            f" The retraining closes block {block.number} at {block.flagged} of {block.interviews} "
            "flagged, so that goes too."
        )
    offer = _retraining(action.interviewer, action.failures, action.retrain_on)
    return Item(action, _evidence(action.failures, settings), proposal, (offer,))


@_word.register
def _tell_of_failure(action: actions.TellOfFailure, settings: Settings) -> Item:
    evidence = f"{_evidence(action.failures, settings)} {_NOT_DUE[action.why]}"
    cost = _cost(action.failures.lost)
    if any(block.strike for block in action.failures.blocks):
        return Item(action, evidence, f"Tell them that the strike stands; {cost}")
    return Item(action, evidence, f"It is no strike; {cost}", own_label=_REMOVED)


@_word.register
def _talk(action: actions.Talk, settings: Settings) -> Item:
    sizes = (alert_size(alert, settings) for alert in action.alerts)
    opening = "Differs by more than chance" if action.established else "May differ from colleagues"
    evidence = f"{opening}: {listed(sizes, most=2)}."
    if action.confounded_with:
        verdict = "but that explains no such heap" if action.established else "which may explain it"
        evidence += f" Hardly any colleague shares their {action.confounded_with}, {verdict}."
    if not action.established:
        offer = Offer(kinds.CHECK_ALERT, action.interviewer, "Looked into")
        proposal = "Watch it: over a whole study, chance could still give this."
        if action.confounded_with:
            proposal = "Watch it, and sit in on an interview if you can: the figures cannot tell."
        return Item(action, evidence, proposal, (offer,), _WATCH)
    if not all(INDICATORS[alert.indicator].is_effort for alert in action.alerts):
        evidence += f" Their values lie {decimal(action.shift, 2)} from colleagues’, on average."
    offer = Offer(kinds.CHECK_ALERT, action.interviewer, "Talked through")
    return Item(action, evidence, "Sit in on an interview and talk it through.", (offer,))


@_word.register
def _team_split(action: actions.TeamSplit, settings: Settings) -> Item:
    shared = [split for split in action.splits if any(each.shared for each in split.differences)]
    apart = [split for split in action.splits if split not in shared]
    sentences = []
    if shared:
        heaps = ((s.interviewer, each) for s in shared for each in s.differences if each.shared)
        who, heap = max(heaps, key=lambda found: found[1].own - found[1].team)
        sentences.append(
            "A heap that no region would explain runs through the region, language or mode of "
            f"{listed(split.interviewer for split in shared)}: {who} has "
            f"{alert_size(heap, settings)}."
        )
    sentences += [_one_against_few(split, settings) for split in apart[:_MOST_SPLITS]]
    if more := [split.interviewer for split in apart[_MOST_SPLITS:]]:
        sentences.append(f"Other differences concern {named('interviewer', more)}.")
    if apart:
        sentences.append("Too few are compared to tell which side is right.")
    first, *others = (split.interviewer for split in action.splits)
    offer = Offer(kinds.CHECK_SPLIT, first, "Talked through", more_subjects=tuple(others))
    proposal = "Go through the task together, and sit in with each. It is no alert for anyone."
    return Item(action, " ".join(sentences), proposal, (offer,))


def _one_against_few(split: actions.Split, settings: Settings) -> str:
    sizes = listed((alert_size(each, settings) for each in split.differences), most=1)
    colleagues = listed(split.small_team.split(", ")) if split.small_team else "the newcomers"
    apart = f", and works alone in {split.confounded_with}" if split.confounded_with else ""
    return f"{split.interviewer} differs from {colleagues}, with {sizes}{apart}."


@_word.register
def _pilot_gate(action: actions.PilotGate, settings: Settings) -> Item:
    pilots = action.pilots
    if pilots.gate is Gate.CLEARED:
        evidence = "Cleared by now."
    else:
        evidence = pilot_record(pilots, settings.protocol.min_pilots)
    if not pilots.early:
        return Item(action, evidence, "Keep piloting; no fieldwork yet.")
    evidence += f" {counted(pilots.early, 'field interview')} before clearance."
    proposal = "They stay in the sample: relabel them as pilots, or accept them."
    who = action.interviewer
    relabel = Offer(kinds.RELABEL_PILOT, who, "Before clearance", before_clearance=True)
    return Item(action, evidence, proposal, (relabel, Offer(kinds.ACCEPT_EARLY, who, "Accepted")))


@_word.register
def _find_data(action: actions.FindData, settings: Settings) -> Item:
    words = rule_words(settings)
    lacking = listed(f"{count} without {words[r].needs}" for r, count in action.lacking.items())
    blocks = named("Block", (block.number for block in action.blocks))
    return Item(action, f"{blocks} cannot be judged: {lacking}.", "Import the missing data.")


def _retraining(who: str, failures: Failures, on: dt.date) -> Offer:
    return Offer(kinds.RETRAINED, who, f"Block {failures.blocks[0].number}", on)


def _strike(count: int) -> str:
    return {1: "First", 2: "Second", 3: "Third"}.get(count, "Last") + " strike"


def _cost(lost: int) -> str:
    return f"{counted(lost, 'interview leaves', 'interviews leave')} the sample."


def _evidence(failures: Failures, settings: Settings) -> str:
    """The latest block in full, and the earlier ones by number."""
    *earlier, last = failures.blocks
    words = rule_words(settings)
    commonest_first = sorted(failures.flags.items(), key=lambda flags: -flags[1])
    causes = ", ".join(f"{count} {words[rule].cause}" for rule, count in commonest_first)
    state = "failed" if last.verdict is Verdict.FAIL else "is already failing"
    if erased := sum(m.erased and m.flagged is Flagged.YES for m in last.members):
        causes = ", ".join(filter(None, [causes, f"{erased} erased since"]))
    text = f"Block {last.number} {state} ({last.flagged} of {last.interviews} flagged: {causes})"
    if earlier:
        text += f"; {named('block', (block.number for block in earlier))} failed earlier"
    return f"{text}."
