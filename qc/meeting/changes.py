"""What changed since the last review."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qc.domain.records import Facts
from qc.domain.settings import Settings
from qc.domain.verdicts import Flagged, Status, Verdict
from qc.meeting.case import Case
from qc.protocol.blocks import Block

_NO_VERDICT_YET = (Verdict.OPEN, Verdict.FAILING)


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
class Revision:
    """A verdict that a review gave, and that no longer holds."""

    interviewer: str
    block: int
    was: Verdict
    now: Verdict


@dataclass(frozen=True)
class SettingChange:
    key: str
    was: Any
    now: Any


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
    newcomers: list[str]
    late_uploads: list[str]
    """The interviewer of each."""
    corrections: list[str]
    """The interview of each stored value that was replaced."""
    settings: list[SettingChange]


def since_last_review(
    cases: list[Case], new: pd.DataFrame, facts: Facts, settings: Settings
) -> Changes:
    previous = facts.reviews[-1]
    new_verdicts, new_statuses, revisions = defaultdict(list), defaultdict(list), []
    for case in cases:
        for block in case.record.blocks:
            was = case.told.verdicts.get(block.number, Verdict.OPEN)
            if was is block.verdict:
                continue
            if was in _NO_VERDICT_YET:
                new_verdicts[block.verdict].append(case.who)
            else:
                revisions.append(Revision(case.who, block.number, was, block.verdict))
        if case.record.status is not (case.told.status or Status.ACTIVE):
            new_statuses[case.record.status].append(case.who)
    late = new[new["started"].dt.normalize() <= pd.Timestamp(previous.date)]
    corrected = facts.corrections[facts.corrections["import_id"] > previous.last_import]
    return Changes(
        new_verdicts=dict(new_verdicts),
        revisions=revisions,
        new_statuses=dict(new_statuses),
        newcomers=[case.who for case in cases if case.told.status is None],
        late_uploads=list(late["interviewer"]),
        corrections=list(corrected["interview"]),
        settings=changed_settings(previous.settings, settings.flat()),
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
            before = Tally.of_blocks(block for block in blocks if block.number <= last)
            since = Tally.of_blocks(block for block in blocks if block.number > last)
            yield RetrainingEffect(case.who, on, before, since)
