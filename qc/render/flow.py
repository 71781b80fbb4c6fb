"""The exclusion flow as a diagram for a paper."""

from qc.assessment import Assessment
from qc.domain.verdicts import Reason
from qc.protocol.sample import NOT_ELIGIBLE, PATTERNS, QC_REASONS
from qc.render.pages import environment, fill
from qc.wording.rules import REASONS

_STAGES = {
    "Complete field interviews": NOT_ELIGIBLE,
    "After quality control": (Reason.DECISION, *QC_REASONS),
    "After repeat respondents": (Reason.PERSON_ID,),
    "Modelling sample": tuple(PATTERNS),
}
_BOX, _LINE, _PADDING = 22, 12, 8


def flow_diagram(assessment: Assessment) -> str:
    sample = assessment.sample
    remaining, top = len(sample.excluded), _BOX + 1
    stages = []
    for title, reasons in _STAGES.items():
        steps = sample.flow[sample.flow["reason"].isin(reasons) & (sample.flow["removed"] > 0)]
        remaining -= steps["removed"].sum()
        height = len(steps) * _LINE + _PADDING
        lines = [
            {"title": REASONS[reason], "count": count, "y": top + 4 + (place + 1) * _LINE + 1}
            for place, (reason, count) in enumerate(steps[["reason", "removed"]].to_numpy())
        ]
        stage = {"title": title, "remaining": remaining, "lines": lines, "height": height}
        stages.append(stage | {"top": top, "side": top + 4, "fork": top + 4 + height / 2})
        stages[-1]["y"] = top + height + 8
        top += height + 8 + _BOX
    return fill(
        environment(),
        "flow.svg",
        stored=len(sample.excluded),
        stages=stages,
        sample=sample,
        bottom=top,
        height=top + 18,
        simulated=assessment.settings.study.simulated,
    )
