"""Gathers what the pack and the app show of the separate DCE survey."""

from typing import Any

from qc.analysis.survey_figures import describe_survey
from qc.assessment import Assessment
from qc.render.flow import survey_flow_diagram
from qc.wording import survey as words
from qc.wording.weights import QuotaWords, without_a_stratum


def survey_context(assessment: Assessment) -> dict[str, Any] | None:
    if not (survey := assessment.survey):
        return None
    figures, representation = describe_survey(survey), assessment.survey_representation
    return {
        "headline": words.survey_headline(survey),
        "gaps": list(words.survey_gaps(survey)),
        "rules": words.survey_rules(survey),
        "findings": words.survey_findings(figures),
        "flow": survey_flow_diagram(assessment),
        "figures": figures,
        "quota_words": QuotaWords.of(representation),
        "unfit": without_a_stratum(representation),
    }
