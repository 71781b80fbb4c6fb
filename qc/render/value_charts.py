"""Charts of the values themselves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qc.analysis.survey_figures import SurveyFigures
from qc.analysis.team_figures import Validity
from qc.domain.instrument import Instrument
from qc.domain.states import Array
from qc.render import chart_style
from qc.render.chart_style import ACCENT, GREY, INK, LIGHT, VALUES
from qc.wording.formats import decimal, spelt
from qc.wording.languages import Language

_SPIKES = [-1, -0.5, 0, 0.5, 1]
_EDGES = np.append(VALUES, VALUES[-1] + 0.05) - 0.025
_ACROSS, _PITCH = 4, 2.35
_TIME_BARS = 24


def _bars(
    axes: Axes, shares: Array, colour: str, width: float, shift: float = 0, name: str = ""
) -> None:
    """Draws all 41 bars as one path, which is far quicker to draw and print than 41 shapes."""
    x = np.repeat(VALUES + shift, 4) + np.tile([-1, -1, 1, 1], len(VALUES)) * width / 2
    y = np.repeat(shares, 4) * np.tile([0, 1, 1, 0], len(VALUES))
    axes.fill(x, y, color=colour, linewidth=0, label=name)


@chart_style.shared_style()
def pooled(counts: pd.DataFrame) -> str:
    (axes,) = chart_style.panels(1, 46, across=1, top=2)
    _bars(axes, np.asarray(counts.sum() / counts.to_numpy().sum()), ACCENT, 0.038)
    axes.set(xlim=(-1.05, 1.05), ylim=(0, None))
    axes.set_xticks(_SPIKES, [f"{spike:g}".replace("-", "−") for spike in _SPIKES])
    chart_style.label(axes, "Value (below 0 is worse than dead)", "Share of values", shares=True)
    return chart_style.as_svg(axes)


@chart_style.shared_style()
def small_multiples(counts: pd.DataFrame, interviews: pd.Series) -> list[str]:
    """Each interviewer's values over the team's, all on one scale. Returns a picture for each row
    of charts, so that a page can break between rows."""
    shares = counts.div(counts.sum(axis=1), axis=0)
    team = np.asarray(counts.sum() / counts.to_numpy().sum())
    # Only interviewers with five interviews or more set the scale. Otherwise one respondent's ten
    # equal answers could flatten everybody else's bars.
    ceiling = max(
        team.max(), shares[interviews.reindex(shares.index) >= 5].to_numpy().max(initial=0)
    )
    pictures = []
    for start in range(0, len(shares), _ACROSS):
        row = shares[start : start + _ACROSS]
        (axes,) = chart_style.panels(1, 39, across=1, top=6, bottom=9)
        for place, (name, own) in enumerate(row.iterrows()):
            shift = place * _PITCH
            axes.stairs(team, _EDGES + shift, fill=True, color=LIGHT, linewidth=0)
            _bars(axes, own.to_numpy(), ACCENT, 0.028, shift)
            axes.plot(
                [shift - 1.03, shift + 1.03], [0, 0], color=GREY, linewidth=0.5, clip_on=False
            )
            title = chart_style.short(str(name), 12, shares.index)
            axes.text(
                shift - 1.03, ceiling * 1.07, f"{title} ({interviews[str(name)]:,})", weight=600
            )
            for spike in (-1, 0, 1):
                axes.text(
                    shift + spike, -0.05 * ceiling, decimal(spike), ha="center", va="top", size=7
                )
        axes.set(xlim=(-1.15, (_ACROSS - 1) * _PITCH + 1.05), ylim=(0, ceiling * 1.03), xticks=[])
        axes.spines["bottom"].set_visible(False)
        chart_style.label(axes, "Value", "Share", shares=True, steps=3)
        axes.xaxis.set_label_coords(len(row) / _ACROSS / 2, -0.2)
        pictures.append(chart_style.as_svg(axes))
    return pictures


@chart_style.shared_style()
def own_and_team(shares: pd.DataFrame, name: str, *, width: float = 100, height: float = 42) -> str:
    (axes,) = chart_style.panels(1, height, across=1, width=width, top=5)
    _over_the_team(axes, shares, Language.english(), chart_style.short(name, 20, [name]))
    axes.set(xlabel="Value (below 0 is worse than dead)", ylabel="Share of answers (%)")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=2, borderpad=0, borderaxespad=0.3)
    return chart_style.as_svg(axes)


@chart_style.shared_style()
def for_a_letter(shares: pd.DataFrame, language: Language) -> str:
    """Like `own_and_team`, but the page supplies the labels. Inside a drawing WeasyPrint sets text
    letter by letter, which scrambles Arabic and every other script whose letters join."""
    (axes,) = chart_style.panels(1, 33, across=1, width=100, top=1.5, bottom=5, left=7)
    _over_the_team(axes, shares, language)
    return chart_style.as_svg(axes)


def _over_the_team(axes: Axes, shares: pd.DataFrame, language: Language, name: str = "") -> None:
    axes.stairs(shares["team"], _EDGES, fill=True, color=LIGHT, linewidth=0, label="Team")
    _bars(axes, shares["own"].to_numpy(), ACCENT, 0.026, name=name)
    axes.set(xlim=(-1.05, 1.05), ylim=(0, None))
    axes.set_xticks(_SPIKES, [language.decimal(spike, int(spike % 1 > 0)) for spike in _SPIKES])
    chart_style.label(axes, "", "")
    axes.yaxis.set_major_formatter(chart_style.ticks(lambda share: language.decimal(100 * share)))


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
