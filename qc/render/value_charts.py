"""Charts of the values themselves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qc.analysis.survey_figures import SurveyFigures
from qc.analysis.team_figures import Validity
from qc.domain.instrument import Instrument
from qc.render import chart_style
from qc.render.chart_style import ACCENT, GREY, INK, LIGHT, VALUES
from qc.wording.formats import spelt

_SPIKES = [-1, -0.5, 0, 0.5, 1]
_BAR = 0.038
_TIME_BARS = 24


@chart_style.shared_style()
def pooled(counts: pd.DataFrame) -> str:
    (axes,) = chart_style.panels(1, 46, across=1, top=2)
    shares = np.asarray(counts.sum() / counts.to_numpy().sum())
    # All 41 bars are one path, which is far quicker to draw and print than 41 shapes.
    x = np.repeat(VALUES, 4) + np.tile([-1, -1, 1, 1], len(VALUES)) * _BAR / 2
    y = np.repeat(shares, 4) * np.tile([0, 1, 1, 0], len(VALUES))
    axes.fill(x, y, color=ACCENT, linewidth=0)
    axes.set(xlim=(-1.05, 1.05), ylim=(0, None))
    axes.set_xticks(_SPIKES, [f"{spike:g}".replace("-", "−") for spike in _SPIKES])
    chart_style.label(axes, "Value (below 0 is worse than dead)", "Share of values", shares=True)
    return chart_style.as_svg(axes)


@chart_style.shared_style()
def face_validity(validity: Validity, instrument: Instrument) -> str:
    values, choices = validity.by_severity, validity.by_gap
    left, *right = chart_style.panels(2 if len(choices) else 1, 52, across=2)
    left.vlines(values.index, values["q1"], values["q3"], color=LIGHT, linewidth=4)
    left.plot(values.index, values["mean"], "o-", color=ACCENT, markersize=3, linewidth=1)
    left.axhline(0, color=GREY, linewidth=0.4)
    severities = (instrument.digits, instrument.digits * instrument.levels + 1)
    left.set(title="Value by severity", ylim=(-1.05, 1.05), xlim=severities)
    chart_style.label(
        left, f"Severity (sum of the {spelt(instrument.digits)} levels)", "Value", steps=5
    )
    chart_style.whole_numbers(left)
    for axes in right:
        _choices_by_gap(axes, choices)
    return chart_style.as_svg(left)


@chart_style.shared_style()
def of_the_survey(figures: SurveyFigures, least_seconds: float) -> str:
    """The respondents' times, and their choices by severity. Empty if there is neither."""
    has_times, has_choices = len(figures.total_seconds) > 0, pd.notna(figures.milder_chosen)
    if not (has_times or has_choices):
        return ""
    panels = chart_style.panels(has_times + has_choices, 52, across=2)
    if has_times:
        _total_times(panels[0], figures.total_seconds / 60, least_seconds / 60)
    if has_choices:
        _choices_by_gap(panels[-1], figures.by_gap)
    return chart_style.as_svg(panels[0])


def _total_times(axes: Axes, minutes: pd.Series, limit: float) -> None:
    end = max(float(minutes.quantile(0.97)), 2 * limit, 1.0)
    width = end / _TIME_BARS
    if limit > width:  # The limit is to fall between two bars.
        width = limit / np.ceil(limit / width)
    edges = np.arange(np.ceil(end / width) + 2) * width
    shares = np.histogram(minutes.clip(upper=edges[-2]), edges)[0] / len(minutes)
    middles = edges[:-1] + width / 2
    axes.bar(middles, shares, 0.86 * width, color=np.where(middles < limit, GREY, ACCENT))
    axes.axvline(limit, color=INK, linewidth=0.5)
    axes.set(title="Time for all pairs", xlim=(0, edges[-1]))
    chart_style.label(axes, "Minutes", "Share of respondents", shares=True)


def _choices_by_gap(axes: Axes, choices: pd.DataFrame) -> None:
    axes.axhline(0.5, color=GREY, linewidth=0.4)
    axes.plot(
        choices.index, choices["mean"], "o-", color=ACCENT, markersize=3, linewidth=1, clip_on=False
    )
    axes.set(title="DCE choice by difference in severity", ylim=(0, 1))
    chart_style.label(
        axes, "Severity of A less that of B (ends pooled)", "A chosen", shares=True, steps=5
    )
    chart_style.whole_numbers(axes)
