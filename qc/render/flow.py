"""The exclusion flow as a diagram for a paper."""

from collections.abc import Mapping, Sequence

from qc.assessment import Assessment
from qc.domain.verdicts import Reason
from qc.protocol.sample import NOT_ELIGIBLE, PATTERNS, QC_REASONS, Sample
from qc.render.pages import environment, fill
from qc.wording.rules import REASONS, SURVEY_REASONS

_STAGES = {
    "Complete field interviews": NOT_ELIGIBLE,
    "After quality control": (Reason.REJECTED, Reason.DECISION, *QC_REASONS),
    "After repeat respondents": (Reason.PERSON_ID,),
    "Modelling sample": tuple(PATTERNS),
}
_SURVEY_STAGES = {
    "Complete respondents": (Reason.PILOT, Reason.REJECTED, Reason.INCOMPLETE),
    "The survey’s sample": (Reason.SPEEDER, Reason.FAILED_CHECKS),
}
_BOX, _LINE, _PADDING = 22, 12, 8


def flow_diagram(assessment: Assessment) -> str:
    return _diagram(assessment, assessment.sample, "Interviews", _STAGES, REASONS)


def survey_flow_diagram(assessment: Assessment) -> str:
    sample = assessment.survey.sample
    return _diagram(assessment, sample, "Survey respondents", _SURVEY_STAGES, SURVEY_REASONS)


def _diagram(
    assessment: Assessment,
    sample: Sample,
    first_title: str,
    reasons_by_stage: Mapping[str, Sequence[Reason]],
    titles: Mapping[str, str],
) -> str:
    remaining, top = len(sample.excluded), _BOX + 1
    stages = []
    for title, reasons in reasons_by_stage.items():
        steps = sample.flow[sample.flow["reason"].isin(reasons) & (sample.flow["removed"] > 0)]
        remaining -= steps["removed"].sum()
        height = len(steps) * _LINE + _PADDING
        lines = [
            {"title": titles[reason], "count": count, "y": top + 4 + (place + 1) * _LINE + 1}
            for place, (reason, count) in enumerate(steps[["reason", "removed"]].to_numpy())
        ]
        stage = {"title": title, "remaining": remaining, "lines": lines, "height": height}
        stages.append(stage | {"top": top, "side": top + 4, "fork": top + 4 + height / 2})
        stages[-1]["y"] = top + height + 8
        top += height + 8 + _BOX
    return fill(
        environment(),
        "flow.svg",
        first_title=first_title,
        stored=len(sample.excluded),
        stages=stages,
        sample=sample,
        bottom=top,
        height=top + 18,
        simulated=assessment.settings.study.simulated,
    )
