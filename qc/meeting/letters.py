"""What each letter says, as data.

A letter holds the interviewer's own figures and the team's, and nothing about another interviewer,
a respondent or a finding.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from qc.analysis.effort import TIMED_RULES
from qc.analysis.indicators import INDICATORS
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision, of_kind
from qc.domain.mail import WrittenLetter
from qc.domain.records import Facts, Review
from qc.domain.settings import Settings
from qc.domain.verdicts import Flagged, Outcome, Status, Verdict
from qc.meeting.case import Case
from qc.meeting.changes import (
    Events,
    Revision,
    events_since_last_review,
    events_since_letter,
    revisions_for,
)
from qc.meeting.previous_review import PreviousRecord, told_by
from qc.meeting.standing import Standing, standing_of
from qc.protocol.blocks import Block
from qc.protocol.compliance import Record
from qc.protocol.rules import RULES, count_by_rule, rules_on

MOST_LISTED = 20
"""The most interviews that a letter's table lists, which keeps it within two pages."""
MOST_BLOCKS = 12
MOST_ADVICE = 3


@dataclass(frozen=True)
class Advice:
    about: str
    """The name of a rule that has `flags`, or else an indicator's advice, in English."""
    flags: int = 0
    some_are_older: bool = False
    """Whether `flags` includes interviews that an earlier letter listed."""


@dataclass(frozen=True, eq=False)
class Feedback:
    interviewer: str
    name: str
    language: str
    standing: Standing
    record: Record
    block: Block | None
    """The block that the standing rests on."""
    failed: list[Block]
    """Newly failed blocks that the opening sentence does not mention."""
    revisions: list[Revision]
    rules_changed: bool
    exclusion_lifted: bool
    awaited_choice: bool
    """Whether the last letter asked them to pause until the manager had chosen."""
    limits: dict[str, float | None]
    """For each rule that is on and has data, its limit; None where that differs by interview."""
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
    advice: list[Advice]
    notes: list[str]
    note_numbers: list[int]


@dataclass(frozen=True, eq=False)
class News:
    """What an interviewer has not been told yet. In its `case`, `previous` is their last letter."""

    case: Case
    revisions: list[Revision]
    rules_changed: bool
    notes: list[Decision]

    @property
    def is_worth_a_letter(self) -> bool:
        case = self.case
        return bool(
            len(case.new)
            or self.notes
            or self.revisions
            or _failed(case)
            or _standing_changed(case)
        )


def news_for(cases: list[Case], facts: Facts, settings: Settings) -> Iterator[News]:
    """Each goes on from the last letter that was written, also if that was after its review."""
    since_the_pack = events_since_last_review(facts, settings) if facts.reviews else None
    for case in cases:
        events, assessment = since_the_pack, case.assessment
        notes = of_kind(assessment.decisions, kinds.NOTE)
        notes = [note for note in notes if note.subject == case.who and not note.first_review]
        later = [w for w in facts.rewritten if assessment.roster.resolve(w.interviewer) == case.who]
        if later and (basis := later[-1].basis) and facts.last_verdicts:
            told = told_by(basis, facts.last_verdicts)
            counted = [interview for block in told.blocks for interview in block.members]
            case = replace(case, previous=told, new=case.new[~case.new.index.isin(counted)])
            events = events_since_letter(basis, facts, settings)
            notes = [note for note in notes if note.number not in later[-1].notes]
        revisions = list(revisions_for(case, events)) if events else []
        yield News(case, revisions, bool(events and events.rules_changed), notes)


def in_place_of(letter: Feedback, case: Case, told: PreviousRecord, events: Events) -> Feedback:
    """The letter, for a reader who may have had an earlier one for the same review. It adds what
    has changed since that one `told` them."""
    revisions = [*letter.revisions, *revisions_for(replace(case, previous=told), events)]
    lifted = _exclusion_lifted(told, letter.record)
    return replace(
        letter,
        revisions=list({revision.block: revision for revision in revisions}.values()),
        rules_changed=letter.rules_changed or events.rules_changed,
        exclusion_lifted=letter.exclusion_lifted or lifted,
        awaited_choice=told.standing is Standing.AWAITS_CHOICE if lifted else letter.awaited_choice,
    )


def record_of(letter: Feedback, review: Review, stem: str, *, replaces: bool) -> WrittenLetter:
    """As for a letter that is written with the pack."""
    contents = (list(letter.interviews.index), letter.note_numbers, replaces)
    return WrittenLetter(review.token, letter.interviewer, 1, review.token, stem, *contents)


def _exclusion_lifted(told: PreviousRecord, record: Record) -> bool:
    return told.status is Status.EXCLUDED and record.status is not Status.EXCLUDED


def _standing_changed(case: Case) -> bool:
    if case.record.status is not (case.previous.status or Status.ACTIVE):
        return True
    was_waiting = case.previous.standing in (Standing.AWAITS_CHOICE, Standing.LAST_STRIKE)
    return was_waiting and standing_of(case.record)[0] is not case.previous.standing


def feedback_on(news: News) -> Feedback:
    case = news.case
    assessment, new = case.assessment, _new(case)
    judged = new[new["complete"]]
    member = assessment.roster.member(case.who)
    own_times = assessment.times.reindex([case.who]).mean()
    standing, block = standing_of(case.record)
    return Feedback(
        interviewer=case.who,
        name=member.name,
        language=member.language or assessment.settings.study.language,
        standing=standing,
        record=case.record,
        block=block,
        failed=_failed(case),
        revisions=news.revisions,
        rules_changed=news.rules_changed,
        exclusion_lifted=_exclusion_lifted(case.previous, case.record),
        awaited_choice=case.previous.standing is Standing.AWAITS_CHOICE,
        limits={
            name: _shared_limit(judged, name)
            for name in rules_on(assessment.settings.protocol)
            if name not in assessment.unchecked_rules
        },
        kept=[name for name in RULES if len(judged) and (judged[name] == Outcome.PASS).all()],
        recovered=_recovered(case.record.blocks),
        interviews=_worth_listing(new),
        unlisted=max(len(new) - MOST_LISTED, 0),
        blocks=assessment.by_block[assessment.by_block["interviewer"] == case.who].tail(
            MOST_BLOCKS
        ),
        times=pd.DataFrame({"own": own_times, "team": assessment.team_times}),
        values=assessment.value_shares(case.who),
        advice=_advice(case),
        notes=[note.reason for note in news.notes],
        note_numbers=[note.number for note in news.notes],
    )


def _new(case: Case) -> pd.DataFrame:
    return case.new.sort_values("started", kind="stable")


def _failed(case: Case) -> list[Block]:
    return [] if case.record.status is Status.EXCLUDED else case.new_failures


def _shared_limit(interviews: pd.DataFrame, rule: str) -> float | None:
    limits = interviews[f"{rule}_limit"].unique()
    return float(limits[0]) if len(limits) == 1 else None


def _recovered(blocks: list[Block]) -> bool:
    retrained_after = [block.number for block in blocks if block.retrained]
    if not retrained_after:
        return False
    since = [block for block in blocks if block.number > retrained_after[-1] and not block.late]
    verdicts = {block.verdict for block in since} - {Verdict.OPEN}
    return verdicts == {Verdict.PASS} and any(block.full for block in since)


def _worth_listing(interviews: pd.DataFrame) -> pd.DataFrame:
    """The interviews for the letter's table, in the order held. Where there are too many, the
    flagged ones have priority, then those that lack data, then the latest."""
    weight = interviews["flagged"].map({Flagged.YES: 2, Flagged.NO: 0}).fillna(1)
    chosen = weight.sort_values(kind="stable").tail(MOST_LISTED).index
    figures = [f"{name}{part}" for name in RULES for part in ("", "_measured", "_limit")]
    columns = ["started", "pilot", "complete", *figures]
    return interviews.loc[interviews.index.isin(chosen), columns]


def _advice(case: Case) -> list[Advice]:
    # The interviews that the standing rests on may be older than this period.
    at_issue = case.members(block for block in case.record.blocks if block.due).index
    flags = count_by_rule(case.interviews.loc[at_issue.union(_new(case).index)], Outcome.FLAG)
    new_flags = count_by_rule(_new(case), Outcome.FLAG)
    by_rule = [Advice(rule, n, n > new_flags.get(rule, 0)) for rule, n in flags.items()]
    by_rule.sort(key=lambda advice: -advice.flags)
    # What their region may explain is not put to them as a fault. Nor are they told that they keep
    # to the time limits beside a flag for time.
    alerts = case.alerts[
        case.alerts["confounded_with"].isna() | (case.alerts["established"] == "yes")
    ]
    hurried = not flags.keys().isdisjoint(TIMED_RULES.values())
    indicators = (INDICATORS[name] for name in alerts["indicator"])
    sentences = (each.advice for each in indicators if not (hurried and each.is_effort))
    by_alert = [Advice(sentence) for sentence in dict.fromkeys(sentences)]
    # A single flag may be one respondent's doing; a habit or an alert comes first.
    return sorted(by_rule + by_alert, key=lambda advice: advice.flags == 1)[:MOST_ADVICE]
