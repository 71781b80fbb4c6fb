import re

import pytest

from qc.render.interviewer_charts import funnels
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import load

DOT = re.compile(r"M ([\d.]+) ([\d.]+)\s+L ([\d.]+) \2")


@pytest.mark.parametrize("counts", [(10, 10, 10), (40, 40, 41)])
def test_a_funnels_dots_are_round_when_all_have_held_about_as_many_interviews(study, counts):
    team = [Interviewer(f"I{n}", count) for n, count in enumerate(counts)]
    load(study, simulate(team, seed=1).to_dict("records"))
    assessment = study.overview().round.assessment
    drawing = funnels(assessment.variation, assessment.settings.instrument)[0].drawing
    paths = [path for path in re.findall(r"<path[^>]*>", drawing) if 'linecap="round"' in path]
    lengths = [float(end) - float(start) for start, _, end in DOT.findall("".join(paths))]
    assert len(lengths) == 9
    assert max(lengths) < 0.1  # In points.
