"""Figures that describe the separate DCE survey. None of them excludes anyone."""

from dataclasses import dataclass

import pandas as pd

from qc.analysis.team_figures import choices_by_gap
from qc.domain.states import chose_the_milder
from qc.protocol.marks import dce_pattern_chance
from qc.protocol.survey import Survey


@dataclass(frozen=True, eq=False)
class SurveyFigures:
    total_seconds: pd.Series
    seconds_per_pair: float
    """The times are those of the complete respondents, so that the speeders show."""
    patterned: pd.Series
    """For each valid respondent with enough choices, whether they chose in a pattern."""
    pattern_chance: float
    by_gap: pd.DataFrame
    milder_chosen: float
    """Both are of the choices that a model would use."""


def describe_survey(survey: Survey) -> SurveyFigures:
    complete, choices = survey.all_complete.valid, survey.choices
    return SurveyFigures(
        total_seconds=survey.respondents.loc[complete, "seconds"].dropna(),
        seconds_per_pair=choices.loc[choices["interview"].isin(complete), "seconds"].median(),
        patterned=survey.respondents.loc[survey.sample.valid, "dce_pattern"].dropna(),
        pattern_chance=dce_pattern_chance(survey.fieldwork),
        by_gap=choices_by_gap(survey.sample.dce),
        milder_chosen=chose_the_milder(survey.sample.dce).mean(),
    )
