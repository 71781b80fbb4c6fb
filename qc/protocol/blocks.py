"""Blocks of interviews, their verdicts, and the strikes and statuses that follow."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain.decisions import Decision, Kind, of_kind
from qc.domain.fieldwork import in_natural_order
from qc.domain.settings import Protocol
from qc.domain.verdicts import Verdict


@dataclass
class Block:
    number: int
    members: list[str]
    interviews: int
    flagged: int
    unknown: int
    verdict: Verdict
    strike: bool
    due: bool = False
    """Whether retraining is still due for this block."""
    retrained: dt.date | None = None
    """The day of a due retraining that followed this block."""


def in_block_order(interviews: pd.DataFrame) -> pd.DataFrame:
    """By first review, then start. The stable sort leaves ties in the natural order of ids."""
    return interviews.sort_values(["first_review", "started"], kind="stable", na_position="last")


def cut_blocks(
    interviews: pd.DataFrame, decisions: Sequence[Decision], protocol: Protocol
) -> dict[str, list[Block]]:
    """Cut and judge the blocks of these complete field interviews."""
    ordered = in_block_order(interviews[["interviewer", "first_review", "started", "flagged"]])
    retrainings = sorted(of_kind(decisions, Kind.RETRAINED), key=lambda r: r.on or dt.date.min)
    positions = ordered.groupby("interviewer").indices
    blocks = {}
    for interviewer in in_natural_order(ordered["interviewer"]):
        own = ordered.iloc[np.asarray(positions[interviewer])]
        record = _Record(own["flagged"], protocol)
        for retraining in (r for r in retrainings if r.subject == interviewer):
            record.retrain(_held_before(retraining, own), retraining.on)
        record.finish()
        blocks[interviewer] = record.blocks
    return blocks


def _held_before(retraining: Decision, own: pd.DataFrame) -> int:
    """How many of an interviewer's interviews, in block order, come before a retraining."""
    seen = own["first_review"].fillna(math.inf)
    known = retraining.first_review or math.inf
    # An upload that arrives after the review that reported the retraining cannot reopen the
    # block that it closed. Undated interviews have only their review to place them.
    after = (own["started"] >= pd.Timestamp(str(retraining.on))) | (seen > known)
    after |= own["started"].isna() & (seen == known) & (seen > seen.iloc[0])
    return int(after.to_numpy().argmax()) if after.any() else len(own)


class _Record:
    """One interviewer's record, read from the first interview to the last."""

    def __init__(self, flagged: pd.Series, protocol: Protocol) -> None:
        self._flagged = (flagged == "yes").to_numpy()
        self._unknown = (flagged == "unknown").to_numpy()
        self._ids = list(flagged.index)
        self._size = protocol.block_size
        self._limit = protocol.flags_to_fail
        self._judge_all = protocol.judge == "every_block"
        self._judging = True
        self._start = 0
        self.blocks: list[Block] = []
        self._failures: list[Block] = []

    def retrain(self, position: int, day: dt.date | None) -> None:
        self._close_full_blocks(position)
        if not self._failures and self._verdict(position, closed=False) != Verdict.FAILING:
            return
        if position > self._start:
            self._add(position, closed=True)
        # Only the first is a strike: the others came before the retraining that it called for.
        for block in self._failures[1:]:
            block.strike = False
        self._failures = []
        self.blocks[-1].retrained = day

    def finish(self) -> None:
        end = len(self._flagged)
        self._close_full_blocks(end)
        if end > self._start:
            self._add(end, closed=False)
        for block in self._failures:
            block.due = True

    def _close_full_blocks(self, end: int) -> None:
        while end - self._start >= self._size:
            if self._add(self._start + self._size, closed=True).verdict == Verdict.PASS:
                self._failures = []
                self._judging = self._judge_all

    def _add(self, end: int, *, closed: bool) -> Block:
        verdict = self._verdict(end, closed=closed)
        flagged, unknown = self._counts(end)
        size = end - self._start
        block = Block(
            len(self.blocks) + 1,
            self._ids[self._start : end],
            size,
            flagged,
            unknown,
            verdict,
            verdict is Verdict.FAIL,
        )
        self.blocks.append(block)
        if verdict in (Verdict.FAIL, Verdict.FAILING):
            self._failures.append(block)
        self._start = end
        return block

    def _counts(self, end: int) -> tuple[int, int]:
        span = slice(self._start, end)
        return int(self._flagged[span].sum()), int(self._unknown[span].sum())

    def _verdict(self, end: int, *, closed: bool) -> Verdict:
        flagged, unknown = self._counts(end)
        if not self._judging:
            return Verdict.NOT_JUDGED if closed else Verdict.OPEN
        if flagged >= self._limit:
            return Verdict.FAIL if closed else Verdict.FAILING
        if not closed:
            return Verdict.OPEN
        return Verdict.PASS if flagged + unknown < self._limit else Verdict.UNDETERMINED
