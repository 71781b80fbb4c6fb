"""What the assessment hands to a fit: the interviews, and any separate DCE survey."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qc.domain.models import Model
from qc.domain.states import Array
from qc.protocol.sample import Exclusions, Sample
from qc.protocol.survey import Survey
from qc.sampling.quotas import cells_and_ages
from qc.sampling.representation import Representation
from qc.valueset.answers import Answers
from qc.valueset.uncertainty import merged_strata


@dataclass(frozen=True, eq=False)
class Basis:
    exclusions: Exclusions
    interviews: Representation
    interview_marks: pd.DataFrame
    survey: Survey
    of_survey: Representation

    def answers(
        self, model: Model, *, sample: Sample | None = None, survey: Sample | None = None
    ) -> Answers:
        """By default, of the modelling sample and the survey's. Each is weighted by itself."""
        sample, survey = sample or self.interviews.sample, survey or self.survey.sample
        weights = [self.weights(model, self.interviews, sample)]
        if not self.survey:
            return Answers.of(sample, weights[0])
        weights.append(self.weights(model, self.of_survey, survey))
        return Answers.of(sample, pd.concat(weights), survey)

    @staticmethod
    def weights(model: Model, own: Representation, sample: Sample) -> pd.Series:
        return own.weights_in_fit(sample) if model.weighted else pd.Series(1.0, sample.respondents)

    @property
    def marks(self) -> pd.DataFrame:
        """A row for each respondent of `answers`."""
        patterns = self.survey.respondents[["dce_pattern"]]
        return pd.concat([self.interview_marks, patterns]).loc[self._respondents]

    @property
    def interviewers(self) -> pd.Series:
        """For each respondent of `answers`; missing for those of the survey."""
        return self.interviews.sample.fieldwork.interviews["interviewer"].reindex(self._respondents)

    @property
    def strata(self) -> Array | None:
        """Each respondent's stratum for the bootstrap. The survey is drawn apart from the
        interviews, and so has strata of its own."""
        if (population := self.interviews.population) is None:
            return None
        strata = np.zeros(0, int)
        for sample in (self.interviews.sample, self.survey.sample):
            if len(respondents := sample.fieldwork.interviews.loc[sample.respondents]):
                own = merged_strata(cells_and_ages(respondents, population))
                strata = np.append(strata, own + strata.max(initial=-1) + 1)
        return strata

    @cached_property
    def _respondents(self) -> pd.Index:
        return self.interviews.sample.respondents.append(self.survey.sample.respondents)
