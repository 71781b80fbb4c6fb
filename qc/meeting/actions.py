"""What an agenda can hold. The pack, the terminal and the browser each put it into words."""

import datetime as dt
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar

from qc.protocol.blocks import Block
from qc.protocol.pilots import Pilots


class ActionKind(StrEnum):
    """The most urgent first."""

    EXCLUDE = "exclude"
    PAUSE = "pause"
    RETRAIN = "retrain"
    STRIKE = "strike"
    LEFT = "left"
    ALERT = "alert"
    UNCLEARED = "uncleared"
    UNDETERMINED = "undetermined"
    TEAM_SPLIT = "team_split"


class NotDue(StrEnum):
    """Why a failed block calls for no retraining."""

    LATER_PASS = "later_pass"
    LATE_UPLOAD = "late_upload"
    LEFT = "left"
    CLOSED = "closed"


@dataclass(frozen=True)
class Failures:
    blocks: list[Block]
    flags: dict[str, int]
    """The flags in the last of the blocks, by rule."""
    lost: int
    """Interviews that leave the sample because of them."""


@dataclass(frozen=True)
class Alert:
    indicator: str
    own: float
    team: float
    latest: int | None
    """Where only a recent change alerts, the number of interviews that show it."""
    established: bool
    drift: float | None
    shift: float
    """How far, on average, the interviewer's values lie from their colleagues'."""
    shared: bool
    """Whether it is a heap that the colleagues of their stratum have too. `team` is then the figure
    of those who work elsewhere."""
    part: int | None
    """For someone who works partly alone, the number of interviews in the part that shows it."""


@dataclass(frozen=True)
class Action:
    kind: ClassVar[ActionKind]
    interviewer: str
    """Empty if it concerns the team."""
    since: dt.date | None = field(default=None, kw_only=True)
    """The earlier review that first asked for it."""


@dataclass(frozen=True)
class Exclude(Action):
    kind = ActionKind.EXCLUDE
    strikes: Failures


@dataclass(frozen=True)
class ExcludeOrRetrain(Action):
    """The last strike came before any retraining, so recording a retraining would remove it."""

    kind = ActionKind.EXCLUDE
    strikes: Failures
    retrain_on: dt.date
    lost_if_retrained: int
    held_meanwhile: int
    """Interviews that are new since a review first asked for this choice."""


@dataclass(frozen=True)
class ExcludedByDecision(Action):
    kind = ActionKind.EXCLUDE
    lost: int
    arrived_since: int


@dataclass(frozen=True)
class WorksThoughExcluded(Action):
    kind = ActionKind.EXCLUDE
    interviews: list[str]


@dataclass(frozen=True)
class WorksThoughLeft(Action):
    kind = ActionKind.LEFT
    interviews: list[str]
    latest: dt.date | None
    leaving: int
    """The number of the decision that says that they have left."""


@dataclass(frozen=True)
class LastStrike(Action):
    """The open block will exclude them, and no retraining could prevent that."""

    kind = ActionKind.PAUSE
    failures: Failures
    at_stake: int


@dataclass(frozen=True)
class Pause(Action):
    kind = ActionKind.PAUSE
    failures: Failures
    retrain_on: dt.date
    is_last_strike: bool
    """Whether the open block would exclude them, if it closed with no retraining on record."""


@dataclass(frozen=True)
class Retrain(Action):
    kind = ActionKind.RETRAIN
    failures: Failures
    retrain_on: dt.date
    fails_too: Block | None
    """The open block, if it fails once the retraining closes it."""


@dataclass(frozen=True)
class TellOfFailure(Action):
    """A block has failed, and calls for no retraining."""

    kind = ActionKind.STRIKE
    failures: Failures
    why: NotDue


@dataclass(frozen=True)
class Talk(Action):
    kind = ActionKind.ALERT
    alerts: list[Alert]
    confounded_with: str | None

    @property
    def established(self) -> bool:
        return any(alert.established for alert in self.alerts)

    @property
    def shift(self) -> float:
        return max(alert.shift for alert in self.alerts)


@dataclass(frozen=True)
class Split:
    """Differences that an interviewer shows, and that cannot be put down to them alone."""

    interviewer: str
    differences: list[Alert]
    small_team: str | None
    """The ids of the colleagues compared with."""
    confounded_with: str | None


@dataclass(frozen=True)
class TeamSplit(Action):
    kind = ActionKind.TEAM_SPLIT
    splits: list[Split]


@dataclass(frozen=True)
class PilotGate(Action):
    kind = ActionKind.UNCLEARED
    pilots: Pilots


@dataclass(frozen=True)
class FindData(Action):
    kind = ActionKind.UNDETERMINED
    blocks: list[Block]
    lacking: dict[str, int]
    """By rule, the interviews that cannot be checked."""
