"""The charts of a fitted value set."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qc.domain.states import Array
from qc.render import chart_style
from qc.render.chart_style import ACCENT, GREY, INK, LIGHT
from qc.render.named_chart import NamedChart
from qc.valueset.tariff import Tariff
from qc.wording.formats import capitalised, decimal, printable

_BIN = 0.05
"""The width of a bar in the histogram of all states' values."""


@chart_style.shared_style()
def scatter_of_values(across: Array, up: Array, across_title: str, up_title: str) -> str:
    """A scatter plot of two values for each state, with the line on which they would be equal."""
    (axes,) = chart_style.panels(1, 74, across=1, width=83, top=2)
    ends = (min(across.min(), up.min(), 0) - 0.08, max(across.max(), up.max(), 1) + 0.04)
    axes.plot(ends, ends, color=GREY, linewidth=0.5)
    axes.plot(across, up, "o", color=ACCENT, markersize=2.8, markeredgewidth=0, alpha=0.8)
    axes.set(xlim=ends, ylim=ends)
    chart_style.label(axes, across_title, up_title, steps=5)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return chart_style.as_svg(axes)


@chart_style.shared_style()
def spread(values: pd.Series) -> str:
    """A histogram of all states' values."""
    (axes,) = chart_style.panels(1, 60, across=1, top=3)
    edges = np.arange(np.floor(values.min() / _BIN), np.ceil(values.max() / _BIN) + 1) * _BIN
    shares = np.histogram(values, edges)[0] / len(values)
    colours = np.where(edges[:-1] < -_BIN / 2, GREY, ACCENT)
    axes.bar(edges[:-1] + _BIN / 2, shares, 0.86 * _BIN, color=colours, linewidth=0)
    axes.axvline(0, color=INK, linewidth=0.5)
    chart_style.label(axes, "Value (below 0 is worse than dead)", "Share of states", shares=True)
    return chart_style.as_svg(axes)


@chart_style.shared_style()
def decrement_bars(tariff: Tariff) -> NamedChart:
    """A bar chart of the decrements, grouped by dimension, with a bar for each level."""
    (axes,) = chart_style.panels(1, 58, across=1, top=3, bottom=12)
    dimensions, steps = tariff.instrument.dimensions, tariff.instrument.levels - 1
    width = 0.8 / steps
    for place, decrements in enumerate(tariff.table[:, 1:]):
        middles = place + (np.arange(steps) - (steps - 1) / 2) * width
        axes.bar(middles, decrements, 0.88 * width, color=[LIGHT] * (steps - 1) + [ACCENT])
        _levels_below(axes, middles)
    axes.set(xlim=(-0.5, len(dimensions) - 0.5), xticks=[])
    chart_style.label(axes, "", "Decrement")
    letters, below, names = 110 // len(dimensions), axes.get_xaxis_transform(), []
    for place, dimension in enumerate(dimensions):
        name = capitalised(printable(dimension.name))
        text = textwrap.fill(name, letters, max_lines=2, placeholder="…")
        names.append(chart_style.name_at(axes, (place, 0), text, "below-axis", transform=below))
    return NamedChart(chart_style.as_svg(axes), names)


def _levels_below(axes: Axes, middles: Array) -> None:
    for level, middle in enumerate(middles, start=2):
        below = axes.get_xaxis_transform()
        axes.text(middle, -0.025, decimal(level), transform=below, ha="center", va="top", size=7)
