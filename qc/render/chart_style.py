"""The look that all charts share. Sizes are in millimetres on the page."""

import io
import math
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from os.path import commonprefix
from typing import Any
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Transform
from numpy.typing import ArrayLike

from qc.domain import release
from qc.domain.states import FULL_HEALTH, SCALE
from qc.render.named_chart import Name, Role
from qc.wording.formats import percent, printable

ACCENT, INK, GREY, LIGHT = "#14508c", "#1d2329", "#6b747d", "#c9cfd5"
WIDTH = 174
VALUES = SCALE / FULL_HEALTH

_MM = 1 / 25.4
_STYLE: dict[Any, Any] = {
    "font.family": release.FONT_FAMILY,
    "font.size": 8,
    "svg.fonttype": "none",  # Text stays text: sharp, searchable and small.
    "svg.hashsalt": "qc",
    "path.simplify": False,  # It would drop the very short lines that `dots` draws.
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 8.5,
    "axes.titleweight": 600,
    "axes.titley": 1.0,
    "axes.titlepad": 5,
    "legend.frameon": False,
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.major.size": 2 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.5 for axis in "xy"},
}


_DRAWING = threading.Lock()


@contextmanager
def shared_style() -> Iterator[None]:
    """Applies the charts' style while one chart is drawn.

    matplotlib has one set of settings for the whole process, so charts are drawn one at a time, and
    each restores the caller's settings. The backend is never changed.
    """
    defaults: dict[Any, Any] = {k: v for k, v in mpl.rcParamsDefault.items() if k != "backend"}
    with _DRAWING, mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        _register_fonts()
        # Missing glyphs are reported when the PDF is made. matplotlib only measures the text.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@cache
def _register_fonts() -> None:
    for file in release.FONTS.values():
        font_manager.fontManager.addfont(file)


def panels(
    count: int,
    height: float,
    *,
    across: int,
    width: float = WIDTH,
    top: float = 6,
    bottom: float = 10,
    left: float = 14,
    right: float = 3,
) -> list[Axes]:
    """Makes a figure of `count` panels, `across` to a row, each of this height. The margins are
    fixed, because an automatic layout would draw everything twice."""
    whole, step = height * math.ceil(count / across), width / across
    figure = Figure(figsize=(width * _MM, whole * _MM))
    box = (step - left - right) / width, (height - bottom - top) / whole
    return [
        figure.add_axes(
            ((column * step + left) / width, 1 - ((row + 1) * height - bottom) / whole, *box)
        )
        for row, column in (divmod(place, across) for place in range(count))
    ]


def label(axes: Axes, x: str, y: str, *, shares: bool = False, steps: int = 4) -> None:
    axes.set_xlabel(x)
    axes.set_ylabel(y)
    axes.yaxis.set_major_locator(MaxNLocator(steps, steps=[1, 2, 5, 10]))
    if shares:
        low, high = axes.get_ylim()
        axes.yaxis.set_major_formatter(ticks(lambda share: percent(share, int(high - low < 0.03))))


def dots(axes: Axes, x: ArrayLike, y: ArrayLike, colour: str, size: float) -> None:
    """Draws the dots as one line that is all round ends, which prints far quicker than a shape for
    each. `size` is their diameter in points."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    gap, hair = np.full(len(x), np.nan), np.abs(x).max(initial=1) * 1e-4
    across, up = (np.column_stack(ends).ravel() for ends in ((x, x + hair, gap), (y, y, gap)))
    axes.plot(across, up, color=colour, lw=size, solid_capstyle="round", clip_on=False)


def name_at(
    axes: Axes,
    point: tuple[float, float],
    text: str,
    role: Role,
    *,
    after: str = "",
    transform: Transform | None = None,
) -> Name:
    """By default the point is in the units of the axes, whose limits must be final."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    axes.get_xlim()  # Brings the transforms up to date.
    x, y = ((transform or axes.transData) - figure.transFigure).transform(point)
    return Name(text, role, x, 1 - y, after)


def whole_numbers(axes: Axes, steps: int = 5) -> None:
    axes.xaxis.set_major_locator(
        MaxNLocator(steps, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )


def ticks(words: Callable[[float], str]) -> FuncFormatter:
    return FuncFormatter(lambda number, _: words(number))


def short(name: str, longest: int, team: Iterable[str]) -> str:
    """Shortens a long id to its two ends. If another id in the team has the same ends, shows the
    part where they differ instead."""
    name, half = _one_line(name), longest // 2
    if len(name) <= longest:
        return name
    head, tail = name[: half - 1], name[-half:]
    alike = [
        other
        for other in map(_one_line, team)
        if other != name and other.startswith(head) and other.endswith(tail)
    ]
    if not alike:
        return f"{head}…{tail}"
    shared = max(len(commonprefix([name, other])) for other in alike)  # noqa: RUF071 (not paths)
    start = shared - (half - 1)
    end = start + longest - 2
    before, after = "…" if start > 0 else "", "…" if end < len(name) else ""
    return f"{before}{name[start:end]}{after}"


def _one_line(name: str) -> str:
    return printable(name).replace("\n", " ")


def as_svg(axes: Axes) -> str:
    figure, text = axes.get_figure(root=True), io.StringIO()
    assert figure is not None
    figure.savefig(
        text,
        format="svg",
        transparent=True,
        metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
    )
    # Add fallback fonts, since an SVG shown as an image cannot use the page's fonts.
    family = f"font-family: '{release.FONT_FAMILY}'"
    return _simplified(text.getvalue().replace(family, f"{family}, Calibri, Arial, sans-serif"))


def _simplified(drawing: str) -> str:
    """The same picture in a form that WeasyPrint reads in half the time: without the groups that
    only name a part, and with attributes in place of styles."""
    drawing = re.sub(r"<defs>\s*<style.*?</defs>", "", drawing, count=1, flags=re.DOTALL)
    # Without its namespaces, ElementTree writes the tags and attributes back as they were.
    root = ElementTree.fromstring(re.sub(r' xmlns(:xlink)?="[^"]*"|xlink:', "", drawing))
    root.attrib |= {"xmlns": "http://www.w3.org/2000/svg", "stroke-linejoin": "round"}
    root[:] = list(_parts(root))
    return ElementTree.tostring(root, encoding="unicode")


def _parts(parent: ElementTree.Element) -> Iterator[ElementTree.Element]:
    for part in parent:
        part[:] = list(_parts(part))
        if part.tag == "g" and part.attrib.keys() <= {"id"}:
            yield from part
            continue
        part.attrib |= re.findall(r"([\w-]+): ([^;]+)", part.attrib.pop("style", ""))
        yield part
