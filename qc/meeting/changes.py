"""What changed since the last review."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qc.domain.decisions import Kind, in_force, subjects
from qc.domain.records import Facts
from qc.domain.settings import Settings
from qc.domain.verdicts import Flagged, Status, Verdict
from qc.meeting.case import Case
from qc.meeting.revisions import Meanwhile, Revision, revisions_for
from qc.protocol.blocks import Block

_NO_PART_IN_VERDICTS = {
    "drop_flagged",
    "block_size",  # A new size applies only to blocks that are still to close.
    "min_pilots",
    "pilot_window",
    "pilot_threshold",
    "min_interviewers",
    "max_interviewers",
    "max_interviews",
}


@dataclass(frozen=True)
class Tally:
    """Of complete field interviews."""

    interviews: int
    flagged: int
    unknown: int

    @classmethod
    def of_blocks(cls, blocks: Iterable[Block]) -> "Tally":
        counts = [(block.interviews, block.flagged, block.unknown) for block in blocks]
        return cls(*map(sum, zip((0, 0, 0), *counts, strict=True)))

    @classmethod
    def of(cls, flagged: pd.Series) -> "Tally":
        counts = flagged.value_counts()
        return cls(
            len(flagged), int(counts.get(Flagged.YES, 0)), int(counts.get(Flagged.UNKNOWN, 0))
        )

    @property
    def share(self) -> float:
        return self.flagged / self.interviews if self.interviews else float("nan")


@dataclass(frozen=True)
class SettingChange:
    key: str
    was: Any
    now: Any

    @property
    def judges_blocks_again(self) -> bool:
        section, _, key = self.key.partition(".")
        return section == "protocol" and key not in _NO_PART_IN_VERDICTS


@dataclass(frozen=True)
class RetrainingEffect:
    interviewer: str
    on: dt.date
    before: Tally
    since: Tally


@dataclass(frozen=True, eq=False)
class Changes:
    new_verdicts: dict[Verdict, list[str]]
    """The interviewer of each block that got the verdict."""
    revisions: list[Revision]
    new_statuses: dict[Status, list[str]]
    paused: list[str]
    """Those whose status has become `retrain`, but whom no retraining could save."""
    newcomers: list[str]
    late_uploads: list[str]
    """The interviewer of each that joined an open block."""
    late_blocks: list[str]
    """The interviewer of each that came before a retraining, and so is in a block apart."""
    corrections: list[str]
    """The interview of each stored value that was replaced."""
    settings: list[SettingChange]

    @property
    def rules_changed(self) -> bool:
        return any(change.judges_blocks_again for change in self.settings)


def since_last_review(
    cases: list[Case], new: pd.DataFrame, facts: Facts, settings: Settings
) -> Changes:
    previous = facts.reviews[-1]
    changed = changed_settings(previous.settings, settings.flat())
    corrected = facts.corrections[facts.corrections["import_id"] > previous.last_import]
    meanwhile = _meanwhile(facts, set(corrected["interview"]), changed)
    new_verdicts, new_statuses = defaultdict(list), defaultdict(list)
    paused = []
    for case in cases:
        for block in case.record.blocks:
            if _is_first_verdict(case.told_verdict(block), block.verdict):
                new_verdicts[block.verdict].append(case.who)
        if case.record.status is (case.told.status or Status.ACTIVE):
            continue
        if case.record.status is Status.RETRAIN and case.record.beyond_retraining:
            paused.append(case.who)
        else:
            new_statuses[case.record.status].append(case.who)
    late = new[new["in_block"] & (new["started"].dt.normalize() <= pd.Timestamp(previous.date))]
    apart = late.index.isin(
        [m.interview for case in cases for b in case.record.blocks if b.late for m in b.members]
    )
    return Changes(
        new_verdicts=dict(new_verdicts),
        revisions=[revision for case in cases for revision in revisions_for(case, meanwhile)],
        new_statuses=dict(new_statuses),
        paused=paused,
        newcomers=[case.who for case in cases if case.told.status is None],
        late_uploads=list(late.loc[~apart, "interviewer"]),
        late_blocks=list(late.loc[apart, "interviewer"]),
        corrections=list(corrected["interview"]),
        settings=changed,
    )


def _is_first_verdict(was: Verdict, now: Verdict) -> bool:
    if was is Verdict.FAILING:
        return now is Verdict.FAIL
    return was is Verdict.OPEN and now is not Verdict.OPEN


def _meanwhile(facts: Facts, corrected: set[str], settings: list[SettingChange]) -> Meanwhile:
    recent = [entry for entry in facts.log if entry.first_review is None]
    undone = subjects(recent, Kind.UNDO)
    return Meanwhile(
        decided=in_force(recent),
        undone=[entry for entry in facts.log if entry.first_review and str(entry.number) in undone],
        corrected=corrected,
        rules_changed=any(change.judges_blocks_again for change in settings),
        release_changed=facts.reviews[-1].format == "0001",
    )


def changed_settings(before: dict[str, Any], now: dict[str, Any]) -> list[SettingChange]:
    # A key that a review did not have came with a later release, and stood at its default.
    before = Settings().flat() | before
    return [SettingChange(key, before[key], now[key]) for key in now if now[key] != before[key]]


def retraining_effects(cases: list[Case]) -> Iterator[RetrainingEffect]:
    """Each retrained interviewer's flags before and since their latest retraining."""
    for case in cases:
        blocks = case.record.blocks
        retrainings = [(block.number, block.retrained) for block in blocks if block.retrained]
        for last, on in retrainings[-1:]:
            before = Tally.of_blocks(b for b in blocks if b.number <= last or b.late)
            since = Tally.of_blocks(b for b in blocks if b.number > last and not b.late)
            yield RetrainingEffect(case.who, on, before, since)
