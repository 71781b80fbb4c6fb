"""What a decision changes."""

from dataclasses import dataclass

from qc.assessment import Assessment
from qc.protocol.blocks import Block
from qc.protocol.compliance import Record


@dataclass(frozen=True)
class RecordChange:
    was: Record
    now: Record

    @property
    def blocks(self) -> list[tuple[Block | None, Block | None]]:
        """Each block as it was and as it is; None where it is new or has gone."""
        was, now = ({b.number: b for b in record.blocks} for record in (self.was, self.now))
        return [(was.get(number), now.get(number)) for number in sorted(was.keys() | now.keys())]


@dataclass(frozen=True)
class Consequences:
    leaving: list[str]
    """The interviews that leave the sample."""
    joining: list[str]
    records: list[RecordChange]
    closes: bool
    reopens: bool
    """Of the fieldwork."""


def consequences(before: Assessment, after: Assessment) -> Consequences:
    was, now = before.compliance.records, after.compliance.records
    pairs = [
        RecordChange(was.get(who, Record(who)), now.get(who, Record(who))) for who in now | was
    ]
    return Consequences(
        leaving=list(before.sample.valid.difference(after.sample.valid)),
        joining=list(after.sample.valid.difference(before.sample.valid)),
        records=[pair for pair in pairs if pair.was != pair.now],
        closes=after.closed and not before.closed,
        reopens=before.closed and not after.closed,
    )
