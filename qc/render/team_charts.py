"""Charts of how interviewers differ, and of how the work goes over time."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from qc.analysis.indicators import INDICATORS
from qc.analysis.pace import Pace
from qc.render import drawing
from qc.render.drawing import ACCENT, GREY, INK, LIGHT

_ACROSS = 3
_MOST_TRENDS = 6


def funnels(variation: pd.DataFrame) -> Iterator[str]:
    """For the known ways of steering answers, and for every other indicator with an alert."""
    tested = variation.dropna(subset="alert")
    alerted = set(tested.loc[tested["alert"] == "yes", "indicator"])
    chosen = [n for n, i in INDICATORS.items() if i.steering or n in alerted]
    spare = [name for name in ("at_1", "mean_value", "inconsistent") if name not in chosen]
    chosen += spare[: -len(chosen) % _ACROSS]
    names = [name for name in chosen if name in set(tested["indicator"])]
    for start in range(0, len(names), _ACROSS):
        row = names[start : start + _ACROSS]
        panels = drawing.panels(len(row), 44, across=_ACROSS)
        for axes, name in zip(panels, row, strict=True):
            _funnel(axes, name, tested[tested["indicator"] == name].sort_values("interviews"))
        yield drawing.as_svg(panels[0])


def _funnel(axes: Axes, name: str, rows: pd.DataFrame) -> None:
    rows = rows.astype({"interviews": float})
    alert = rows["alert"] == "yes"
    axes.axhline(rows["team"].median(), color=GREY, linewidth=0.5)
    for limit in ("lower_limit", "upper_limit"):
        # One who stands out is judged against the rest, and so has a limit of their own.
        axes.plot(rows.loc[~alert, "interviews"], rows.loc[~alert, limit], color=LIGHT, linewidth=1)
        axes.plot(
            rows["interviews"], rows[limit], "_", color=INK, markersize=4, markeredgewidth=0.6
        )
    axes.plot(
        rows.loc[~alert, "interviews"],
        rows.loc[~alert, "adjusted"],
        "o",
        color=GREY,
        markersize=2.6,
    )
    middle = (rows["interviews"].min() + rows["interviews"].max()) / 2
    for row in rows[alert].to_dict("records"):
        point, left = (row["interviews"], row["adjusted"]), row["interviews"] > middle
        axes.plot(
            *point,
            "D",
            color=ACCENT,
            markersize=4,
            markerfacecolor="white" if row["latest"] else ACCENT,
        )
        words = {"ha": "right" if left else "left", "va": "center", "color": ACCENT, "weight": 600}
        axes.annotate(
            drawing.short(row["interviewer"], 12),
            point,
            (-5 if left else 5, 0),
            textcoords="offset points",
            **words,
        )
    axes.margins(0.08)
    _about(axes, name, "Interviews", INDICATORS[name].heading, "Adjusted ")


def _about(axes: Axes, name: str, x: str, title: str, kind: str = "") -> None:
    is_share = name != "mean_value"
    axes.set_title(title)
    y = f"{kind}{'share' if is_share else 'mean'}".capitalize()
    drawing.label(axes, x, y, shares=is_share)
    drawing.whole_numbers(axes)


def trends(
    variation: pd.DataFrame, by_block: pd.DataFrame, learning: pd.DataFrame
) -> Iterator[str]:
    """The team's course by block, and then each alerted interviewer's."""
    team = {
        "flagged": "Team: flagged",
        "ctto_seconds": "Team: time per task",
        "wtd": "Team: below 0",
    }
    known = [name for name in team if learning[name].count() > 1 and learning[name].any()]
    alerts = variation[variation["alert"] == "yes"].drop_duplicates("interviewer")
    own = [(w, n) for w, n in alerts[["interviewer", "indicator"]].to_numpy()][:_MOST_TRENDS]
    charts = [(None, name) for name in known] + own
    for start in range(0, len(charts), _ACROSS):
        row = charts[start : start + _ACROSS]
        panels = drawing.panels(len(row), 38, across=_ACROSS)
        for axes, (who, name) in zip(panels, row, strict=True):
            axes.plot(
                learning.index,
                learning[name],
                "o-",
                color=GREY,
                markersize=2.2,
                linewidth=0.8,
                clip_on=False,
            )
            if who is not None:
                _own_course(axes, by_block[by_block["interviewer"] == who], name)
            if name != "mean_value":
                axes.set_ylim(0, axes.get_ylim()[1] * 1.08)
            title = (
                team[name]
                if who is None
                else f"{drawing.short(who, 10)}: {INDICATORS[name].heading}"
            )
            if name == "ctto_seconds":
                axes.set_title(title)
                drawing.label(axes, "Block", "Median seconds")
                drawing.whole_numbers(axes)
            else:
                _about(axes, name, "Block", title)
        yield drawing.as_svg(panels[0])


def _own_course(axes: Axes, blocks: pd.DataFrame, name: str) -> None:
    axes.plot(
        blocks["block"],
        blocks[name],
        "D-",
        color=ACCENT,
        markersize=3,
        linewidth=1.2,
        clip_on=False,
    )
    for block in blocks.dropna(subset="retrained")["block"]:
        axes.axvline(block + 0.5, color=INK, linewidth=0.6, linestyle=":")


def progress(pace: Pace, target: int, today: dt.date) -> str:
    (axes,) = drawing.panels(1, 44, across=1, top=2)
    counts = pace.cumulative
    before = counts.index[:1] - pd.Timedelta(days=1)
    counts = counts.reindex(before.append(counts.index), fill_value=0)
    axes.axhline(target, color=INK, linewidth=0.5)
    axes.annotate(
        "Target",
        (0, target),
        (3, -9),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
    )
    axes.plot(counts.index, counts["held"], color=GREY, linewidth=0.7, label="Held")
    axes.plot(counts.index, counts["valid"], color=ACCENT, linewidth=1.8, label="Valid")
    if pace.finish:
        ahead = pd.Series([counts["valid"].iloc[-1], target], pd.to_datetime([today, pace.finish]))
        axes.plot(ahead, ":", color=ACCENT, linewidth=1.2, label="At the recent pace")
    days = (
        (counts.index[-1] - counts.index[0]).days
        if not pace.finish
        else (pace.finish - counts.index[0].date()).days
    )
    axes.xaxis.set_major_locator(
        dates.AutoDateLocator(minticks=3, maxticks=9) if days > 6 else dates.DayLocator()
    )
    axes.xaxis.set_major_formatter(dates.DateFormatter("%d %b" if days < 300 else "%b %Y"))
    axes.set_ylim(0, None)
    drawing.label(axes, "Date of interview", "Field interviews", steps=6)
    axes.yaxis.set_major_formatter(drawing.ticks(lambda count: f"{count:,.0f}"))
    axes.legend(loc="upper left", bbox_to_anchor=(0, 0.84), ncols=3)
    return drawing.as_svg(axes)
