"""The charts of one interviewer's page in the pack."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qc.domain.verdicts import Outcome
from qc.render import drawing, value_charts
from qc.render.drawing import ACCENT, GREY, INK
from qc.wording.formats import clock

_COURSES = {
    "wheelchair_seconds": ("Time for the examples", "wheelchair_short"),
    "ctto_seconds": ("Time per task", "ctto_short"),
    "wheelchair_moves": ("Moves in the examples", None),
    "ctto_moves": ("Moves per task", None),
}


def course_and_values(
    who: str,
    interviews: pd.DataFrame,
    shares: pd.DataFrame | None,
    team: pd.Series,
    limits: dict[str, float],
) -> dict[str, str | None]:
    """`interviews` has each one's effort and outcomes, and `team` the medians of effort."""
    course = _course(interviews.sort_values("started", kind="stable"), team, limits)
    if shares is None:
        return {"course": course, "values": None}
    height = 46 if course else 130  # It takes what room the page has.
    values = value_charts.own_and_team(shares, who, width=drawing.WIDTH, height=height)
    return {"course": course, "values": values}


@drawing.house_style()
def _course(interviews: pd.DataFrame, team: pd.Series, limits: dict[str, float]) -> str | None:
    known = [name for name in _COURSES if interviews[name].notna().any()]
    if not known:
        return None
    panels = drawing.panels(len(known), 33, across=2)
    for axes, name in zip(panels, known, strict=True):
        _panel(axes, interviews, name, team[name], limits[name.partition("_")[0]])
    return drawing.as_svg(panels[0])


def _panel(axes: Axes, interviews: pd.DataFrame, name: str, typical: float, limit: float) -> None:
    title, rule = _COURSES[name]
    place, own = np.arange(1, len(interviews) + 1), interviews[name].to_numpy()
    flagged = (interviews[rule] == Outcome.FLAG).to_numpy() if rule else np.zeros(len(own), bool)
    pilot = interviews["pilot"].to_numpy()
    # A timer that was left running stands at the top, and does not flatten the rest.
    top = 1.1 * np.nanmax(
        [np.nanmin([np.nanmax(own), 3 * np.nanmedian(own)]), typical, limit if rule else 1]
    )
    own = own.clip(max=top)
    for chosen, style in (
        (~flagged & ~pilot, {"marker": "o", "color": GREY}),
        (~flagged & pilot, {"marker": "o", "color": GREY, "mfc": "white", "mew": 0.6}),
        (flagged, {"marker": "x", "color": ACCENT, "ms": 4}),
    ):
        axes.plot(place[chosen], own[chosen], **{"ls": "", "ms": 2.6, "clip_on": False} | style)  # type: ignore[arg-type]
    axes.axhline(typical, color=GREY, linewidth=0.6, linestyle="--")
    axes.set(title=title, xlim=(0, len(own) + 1), ylim=(0, top))
    drawing.label(axes, "Interview, in the order held", "Minutes" if rule else "Moves")
    drawing.whole_numbers(axes)
    if rule:
        axes.axhline(limit, color=INK, linewidth=0.7)
        step = next(s for s in (15, 30, 60, 120, 300, 600, 1800, top) if top / s <= 5)
        axes.set_yticks(np.arange(0, top, step), [clock(s) for s in np.arange(0, top, step)])
