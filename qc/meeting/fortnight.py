"""Where a study is in its round: which steps are done, and which comes next."""

from dataclasses import dataclass
from enum import StrEnum

from qc.meeting.round import Round


class RoundStep(StrEnum):
    IMPORT = "import"
    REVIEW = "review"
    MEETING = "meeting"
    LETTERS = "letters"
    EXPORT = "export"
    VALUE_SET = "value_set"


@dataclass(frozen=True)
class SinceTheReview:
    """What has become of the latest review. Nothing records that a meeting was held, so that is
    told from its decisions and its letters."""

    items: int = 0
    """Those of the pack that are still open."""
    to_decide: int = 0
    """Those among them that a decision would settle."""
    letters: int = 0
    gone_out: int = 0
    corrections: int = 0
    """Letters that have to be written again, or have been and have not gone out."""


@dataclass(frozen=True)
class Fortnight:
    number: int
    """Of the round, and so of its review."""
    done: dict[RoundStep, bool]
    """The round's steps, in their order."""
    days_overdue: int

    @property
    def next(self) -> RoundStep | None:
        return next((step for step, done in self.done.items() if not done), None)


def fortnight_of(today: Round, since: SinceTheReview, *, exported: bool, fitted: bool) -> Fortnight:
    """`exported` and `fitted` say whether the study keeps such a result of its present data."""
    previous, due, has_new = today.previous, today.next_review, len(today.new) > 0
    was_discussed = bool(today.recent_decisions) or not since.items
    met = since.gone_out > 0 or (was_discussed and not since.to_decide)
    told = not since.corrections and (since.gone_out > 0 or not since.letters)
    under_way = {
        RoundStep.IMPORT: True,
        RoundStep.REVIEW: True,
        RoundStep.MEETING: met,
        RoundStep.LETTERS: met and told,
    }
    coming = dict.fromkeys(under_way, False) | {RoundStep.IMPORT: has_new}

    if today.final:
        if previous is None or due is not None or has_new:
            return Fortnight(today.number, coming | {RoundStep.IMPORT: True}, 0)
        hand_over = {RoundStep.EXPORT: exported, RoundStep.VALUE_SET: fitted}
        return Fortnight(previous.number, under_way | hand_over, 0)
    if previous is None or due is None:
        return Fortnight(today.number, coming, 0)
    overdue = max((today.date - due).days, 0)
    # A manager who leaves a round unfinished has moved on once they import for the next review.
    has_moved_on = has_new and today.date >= due and today.facts.last_import > previous.last_import
    if has_moved_on or all(under_way.values()):
        return Fortnight(today.number, coming, overdue)
    return Fortnight(previous.number, under_way, overdue)
