"""Charts of how interviewers differ, of progress over time, and for each interviewer's page in the
pack."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qc.analysis.indicators import INDICATORS, Indicator, Unit, indicators_for
from qc.domain.instrument import Instrument
from qc.domain.verdicts import Outcome
from qc.render import chart_style
from qc.render.chart_style import ACCENT, GREY, INK, LIGHT
from qc.render.named_chart import Name, NamedChart, Role
from qc.sampling.pace import Pace
from qc.wording.formats import clock

_ACROSS = 3
_MOST_TRENDS = 6
_TEAM = {"flagged": "flagged", "ctto_seconds": "time per task", "wtd": "below 0"}
_NOT_SHARES = {
    **{name: indicator.unit.value for name, indicator in INDICATORS.items() if indicator.is_effort},
    "mean_value": "mean",
    "ctto_seconds": "median seconds",
}
_DISTANCES = {
    Unit.SHARE: "Points more or less",
    Unit.VALUE: "Higher or lower",
    Unit.SECONDS: "Seconds more or less",
    Unit.MOVES: "Moves more or less",
}

_EFFORT_PANELS = {
    "wheelchair_seconds": ("Time for the examples", "wheelchair_short"),
    "ctto_seconds": ("Time per task", "ctto_short"),
    "wheelchair_moves": ("Moves in the examples", None),
    "ctto_moves": ("Moves per task", None),
}


@chart_style.shared_style()
def funnels(variation: pd.DataFrame, instrument: Instrument) -> list[NamedChart]:
    """Funnel plots, a picture for each row. They show the indicators of known ways to steer
    answers, and every other indicator with an alert."""
    tested = variation.dropna(subset="alert")
    alerted = set(tested.loc[tested["alert"] == "yes", "indicator"])
    chosen = [n for n, i in INDICATORS.items() if i.steering or n in alerted]
    spare = [name for name in ("at_1", "mean_value", "inconsistent") if name not in chosen]
    chosen += spare[: -len(chosen) % _ACROSS]
    names = [name for name in chosen if name in set(tested["indicator"])]
    headings, pictures = _headings(instrument), []
    for start in range(0, len(names), _ACROSS):
        row = names[start : start + _ACROSS]
        panels = chart_style.panels(len(row), 44, across=_ACROSS)
        alerted_ids: list[Name] = []
        for axes, name in zip(panels, row, strict=True):
            rows = _from_colleagues(tested[tested["indicator"] == name], INDICATORS[name])
            _funnel(axes, rows)
            axes.set_title(headings[name])
            chart_style.label(axes, "Interviews", _DISTANCES[INDICATORS[name].unit])
            chart_style.whole_numbers(axes)
            alerted_ids += _name_points(axes, rows[rows["alert"] == "yes"], rows["interviewer"])
        pictures.append(NamedChart(chart_style.as_svg(panels[0]), alerted_ids))
    return pictures


@chart_style.shared_style()
def trends(
    variation: pd.DataFrame, by_block: pd.DataFrame, learning: pd.DataFrame, instrument: Instrument
) -> list[NamedChart]:
    """Charts by block: first the team's trends, then those of interviewers with an alert."""
    of_team = [name for name in _TEAM if learning[name].count() > 1 and learning[name].any()]
    alerts = variation[variation["alert"] == "yes"].drop_duplicates("interviewer")
    alerted = alerts[["interviewer", "indicator"]].head(_MOST_TRENDS).to_numpy().tolist()
    charts = [(None, name) for name in of_team] + alerted
    team = by_block["interviewer"].unique()
    headings, pictures = _headings(instrument), []
    for start in range(0, len(charts), _ACROSS):
        row = charts[start : start + _ACROSS]
        panels = chart_style.panels(len(row), 38, across=_ACROSS)
        titles = []
        for axes, (who, name) in zip(panels, row, strict=True):
            axes.plot(learning[name], "o-", color=GREY, markersize=2.2, lw=0.8, clip_on=False)
            if who is None:
                title, after = "Team", f": {_TEAM[name]}"
            else:
                title, after = chart_style.short(who, 10, team), f": {headings[name]}"
                _interviewer_trend(axes, by_block[by_block["interviewer"] == who], name)
            if name != "mean_value":
                axes.set_ylim(0, axes.get_ylim()[1] * 1.08)
            _label_trend(axes, name)
            titles.append(
                chart_style.name_at(
                    axes, (0, 1), title, "title", after=after, transform=axes.transAxes
                )
            )
        pictures.append(NamedChart(chart_style.as_svg(panels[0]), titles))
    return pictures


@chart_style.shared_style()
def progress(pace: Pace, target: int, today: dt.date) -> str:
    (axes,) = chart_style.panels(1, 47, across=1, top=6, right=8)
    # Count days from today, and start the lines at 0 on the day before the first interview.
    days = (pd.DatetimeIndex(pace.cumulative.index) - pd.Timestamp(today)).days
    counts = pace.cumulative.set_axis(days).reindex([days[0] - 1, *days], fill_value=0)
    axes.axhline(target, color=INK, linewidth=0.5, linestyle="--", label="Target")
    axes.plot(counts["held"], color=GREY, linewidth=0.7, label="Held")
    axes.plot(counts["valid"], color=ACCENT, linewidth=1.8, label="Valid")
    if pace.finish:
        ahead = [0, (pace.finish - today).days], [counts["valid"].iloc[-1], target]
        axes.plot(*ahead, ":", color=ACCENT, linewidth=1.2, label="At the recent pace")
    axes.set_ylim(0, None)
    chart_style.label(axes, "Date of interview", "Field interviews", steps=6)
    chart_style.whole_numbers(axes, 7)
    axes.xaxis.set_major_formatter(
        chart_style.ticks(lambda day: f"{today + dt.timedelta(days=day):%d %b %Y}".lstrip("0"))
    )
    axes.yaxis.set_major_formatter(chart_style.ticks(lambda count: f"{count:,.0f}"))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderpad=0)
    return chart_style.as_svg(axes)


def _headings(instrument: Instrument) -> dict[str, str]:
    return {name: indicator.heading for name, indicator in indicators_for(instrument).items()}


def _from_colleagues(rows: pd.DataFrame, indicator: Indicator) -> pd.DataFrame:
    """With the figure and its limits as distances from the colleagues' figure."""
    rows = rows.dropna(subset="team").astype({"interviews": float})
    scale = 100 if indicator.unit is Unit.SHARE else 1
    columns = ("adjusted", "lower_limit", "upper_limit")
    return rows.assign(**{name: scale * (rows[name] - rows["team"]) for name in columns})


def _funnel(axes: Axes, rows: pd.DataFrame) -> None:
    odd, usual = rows[rows["alert"] == "yes"], rows[rows["alert"] == "no"]
    axes.axhline(0, color=GREY, linewidth=0.5)
    # Each has limits of their own, which depend on where they work as well as on how much.
    lower, upper = (rows[limit].fillna(0) for limit in ("lower_limit", "upper_limit"))
    axes.vlines(rows["interviews"], lower, upper, color=LIGHT, linewidth=3, zorder=1)
    # Stripes overlap, so an alert's own is drawn through the others.
    axes.vlines(odd["interviews"], lower[odd.index], upper[odd.index], color=ACCENT, linewidth=0.7)
    chart_style.dots(axes, usual["interviews"], usual["adjusted"], GREY, 3.4)
    inside = odd["latest"].notna() | odd["by_rank"]
    for points, fill in ((odd[~inside], ACCENT), (odd[inside], "white")):
        axes.plot(
            points["interviews"], points["adjusted"], "D", color=ACCENT, ms=3.5, mfc=fill, zorder=4
        )
    # Where all have held about as many interviews, the axis would zoom in until the dots are bars.
    middle = rows["interviews"].median()
    axes.update_datalim([(0.9 * middle, 0), (1.1 * middle, 0)])
    axes.margins(0.08)


def _name_points(axes: Axes, rows: pd.DataFrame, team: pd.Series) -> Iterator[Name]:
    """Labels each point on the side towards the middle, unless another point is in the way."""
    points = rows[["interviews", "adjusted"]].to_numpy()
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    places = (points - low) / (high - low)
    for who, point, place in zip(rows["interviewer"], points, places, strict=True):
        name, left = chart_style.short(who, 12, team), place[0] > 0.5
        ahead, above = ((places - place) * [-1 if left else 1, 1]).T
        in_the_way = (ahead >= 0) & (ahead < 0.1 + 0.04 * len(name)) & (abs(above) < 0.1)
        if in_the_way.sum() == 1:  # The point itself is always counted.
            role: Role = "left-of-point" if left else "right-of-point"
            yield chart_style.name_at(axes, tuple(point), name, role)


def _label_trend(axes: Axes, name: str) -> None:
    y = _NOT_SHARES.get(name, "share").capitalize()
    chart_style.label(axes, "Block", y, shares=name not in _NOT_SHARES)
    chart_style.whole_numbers(axes)


def _interviewer_trend(axes: Axes, blocks: pd.DataFrame, name: str) -> None:
    full = blocks[blocks["interviews"] >= blocks["interviews"].max() / 2]
    axes.plot(full["block"], full[name], "D-", color=ACCENT, markersize=3, lw=1.2, clip_on=False)
    for block in blocks.dropna(subset="retrained")["block"]:
        axes.axvline(block + 0.5, color=INK, linewidth=0.6, linestyle=":")


@chart_style.shared_style()
def effort_chart(interviews: pd.DataFrame, team: pd.Series, limits: dict[str, float]) -> str | None:
    """Effort from interview to interview. `interviews` has each interview's effort and rule
    outcomes, and `team` has the team's medians of effort."""
    known = [name for name in _EFFORT_PANELS if interviews[name].notna().any()]
    if not known:
        return None
    panels = chart_style.panels(len(known), 33, across=2)
    for axes, name in zip(panels, known, strict=True):
        _panel(axes, interviews, name, team[name], limits[name.partition("_")[0]])
    return chart_style.as_svg(panels[0])


def _panel(axes: Axes, interviews: pd.DataFrame, name: str, typical: float, limit: float) -> None:
    title, rule = _EFFORT_PANELS[name]
    place, figures = np.arange(1, len(interviews) + 1), interviews[name].to_numpy()
    flagged = (
        (interviews[rule] == Outcome.FLAG).to_numpy() if rule else np.zeros(len(figures), bool)
    )
    pilot = interviews["pilot"].to_numpy()
    # Cap the axis, so that a timer left running is drawn at the top and does not flatten the rest.
    top = 1.1 * np.nanmax(
        [np.nanmin([np.nanmax(figures), 3 * np.nanmedian(figures)]), typical, limit if rule else 1]
    )
    figures = figures.clip(max=top)
    chart_style.dots(axes, place[~flagged], figures[~flagged], GREY, 3.4)
    chart_style.dots(axes, place[~flagged & pilot], figures[~flagged & pilot], "white", 2.2)
    axes.plot(place[flagged], figures[flagged], "x", color=ACCENT, ms=4, clip_on=False)
    axes.axhline(typical, color=GREY, linewidth=0.6, linestyle="--")
    axes.set(title=title, xlim=(0, len(figures) + 1), ylim=(0, top))
    chart_style.label(axes, "Interview, in the order held", "Minutes" if rule else "Moves")
    chart_style.whole_numbers(axes)
    if rule:
        axes.axhline(limit, color=INK, linewidth=0.7)
        step = next(s for s in (15, 30, 60, 120, 300, 600, 1800, top) if top / s <= 5)
        axes.set_yticks(np.arange(0, top, step), [clock(s) for s in np.arange(0, top, step)])
