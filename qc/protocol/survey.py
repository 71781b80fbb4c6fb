"""The separate DCE survey: its checks, and who is excluded from it.

Its respondents have no interviewer, so no rule, block, alert or letter concerns them. The default
limits are those of Germany's EQ-5D-Y-3L study (doi:10.1007/s40273-022-01143-9).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork, is_yes
from qc.domain.instrument import Instrument
from qc.domain.settings import SurveyLimits
from qc.domain.states import Array, dominates, severity_gap
from qc.domain.verdicts import Outcome, Reason
from qc.protocol.marks import dce_pattern
from qc.protocol.rules import total_below
from qc.protocol.sample import Profile, Sample

MANY_WITH_CHOICES_ALONE = 20
"""This many respondents with choices and no cTTO task look like a survey. Fewer may well be
interviews whose cTTO tasks are still to come."""
_NEARLY_ALL = 0.9
_NO_PROFILE = Profile("The survey", (), removes_dce=True)


def is_dominated(pairs: pd.DataFrame, instrument: Instrument) -> Array:
    """For each pair, whether one of its states dominates the other."""
    a, b = (instrument.levels_of(pairs[side]) for side in ("state", "state_b"))
    return np.asarray(dominates(a, b) | dominates(b, a))


@dataclass(frozen=True, eq=False)
class Survey:
    fieldwork: Fieldwork
    limits: SurveyLimits
    later: int = 0
    """How many more respondents are dated too late to be assessed."""

    def __len__(self) -> int:
        return len(self.fieldwork.interviews)

    @cached_property
    def choices(self) -> pd.DataFrame:
        """Every answered pair. It `is_check` if one state dominates the other, and is `failed` if
        the dominated state was chosen."""
        pairs, instrument = self.fieldwork.dce, self.fieldwork.instrument
        is_check = is_dominated(pairs, instrument)
        a_is_worse = severity_gap(pairs) > 0
        chose_the_worse = a_is_worse == (pairs["choice"] == "A")
        return pairs.assign(is_check=is_check, failed=chose_the_worse & is_check)

    @cached_property
    def usual_choices(self) -> int:
        """How many choices most respondents made. Those who got no further than half way do not
        count here, since a panel may turn away or lose more people than it keeps."""
        counts = self.choices["interview"].value_counts()
        whole = counts.quantile(_NEARLY_ALL, interpolation="higher")
        return int(max(counts[counts > whole / 2].mode(), default=1))

    @cached_property
    def respondents(self) -> pd.DataFrame:
        """A row for each. `seconds` is missing where a time is, and `speed` is then unknown."""
        fieldwork, choices = self.fieldwork, self.choices
        speed = total_below(fieldwork, choices, self.limits.min_seconds)
        all_timed = fieldwork.count(choices["seconds"].isna()) == 0
        seconds = choices.groupby("interview")["seconds"].sum().round(3)
        return pd.DataFrame(
            {
                "choices": fieldwork.count(choices["choice"].notna()),
                "seconds": seconds.reindex(all_timed.index).where(all_timed),
                "speed": speed["outcome"].where(all_timed, Outcome.UNKNOWN.value),
                "checks": fieldwork.count(choices["is_check"]),
                "failed_checks": fieldwork.count(choices["failed"]),
                "dce_pattern": dce_pattern(fieldwork),
            }
        )

    @cached_property
    def sample(self) -> Sample:
        own = self.respondents
        return self._without(
            {
                **self._no_respondents,
                Reason.INCOMPLETE: own["choices"] < self.usual_choices,
                Reason.SPEEDER: own["speed"] == Outcome.FLAG,
                Reason.FAILED_CHECKS: own["failed_checks"] >= self.limits.failed_checks,
            }
        )

    @cached_property
    def all_complete(self) -> Sample:
        """The sample with the speeders and those who failed the checks put back."""
        incomplete = self.sample.excluded == Reason.INCOMPLETE
        return self._without({**self._no_respondents, Reason.INCOMPLETE: incomplete})

    @property
    def _no_respondents(self) -> dict[Reason, pd.Series]:
        """Only the reasons that apply to anyone, as few surveys have either."""
        about = self.fieldwork.interviews
        reasons = {
            Reason.PILOT: about["phase"].isin(["pilot"]),
            Reason.REJECTED: is_yes(about["rejected"]),
        }
        return {reason: applies for reason, applies in reasons.items() if applies.any()}

    @property
    def unchecked_for_speed(self) -> int:
        return int((self.respondents.loc[self.sample.valid, "speed"] == Outcome.UNKNOWN).sum())

    @property
    def too_few_checks(self) -> int:
        """How many valid respondents had too few checks to be excluded for failing them."""
        checks = self.respondents.loc[self.sample.valid, "checks"]
        return int((checks < self.limits.failed_checks).sum())

    def _without(self, reasons: dict[Reason, pd.Series]) -> Sample:
        """Each respondent is counted under the first reason that applies."""
        excluded = pd.Series(index=self.fieldwork.interviews.index, dtype="str")
        for reason, applies in reasons.items():
            excluded.loc[applies & excluded.isna()] = reason.value
        return Sample(self._without_checks, _NO_PROFILE, tuple(reasons), excluded)

    @cached_property
    def _without_checks(self) -> Fieldwork:
        """Checks never enter a model."""
        tasks = self.fieldwork.dce[~self.choices["is_check"]]
        return Fieldwork(self.fieldwork.interviews, tasks, self.fieldwork.instrument)
